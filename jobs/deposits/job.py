"""A deposits job: fit the models, simulate them, and put the results in tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from jobs import limits, simulation
from jobs.deposits.doubts import doubts, unused_keys
from jobs.deposits.fit_tables import fit_tables, historical_drawdowns
from jobs.deposits.fitted import Fitted, fit_model
from jobs.deposits.history import find_starts, read_history, sudden_falls
from jobs.deposits.pools import pools, read_groups, ungrouped
from jobs.deposits.spec import DepositsSpec
from jobs.deposits.stages import DISTRIBUTIONS, Cases, Fans, Paths, Refits, figures, refit_figures
from jobs.errors import InputError, Notice, listing, suggestion
from jobs.protocol import Arrays, Plan, Results, Tables
from jobs.report.numbers import counted, periods
from jobs.summary import Axis, matching, summary_table, tidy
from jobs.tables import Inputs
from simcore.deposits import BALANCE, MAX_DRAWDOWN
from simcore.deposits.paths import CEILING

_STEPS_IN_A_SHARD = 400_000_000
_BANKS_IN_FOCUS = 4


class DepositsJob:
    def __init__(self, spec: DepositsSpec, inputs: Inputs) -> None:
        self._spec, self.history = spec, read_history(spec, inputs)
        models, groups = [], read_groups(spec, inputs, self.history)
        notices = simulation.thin_tails(spec) + unused_keys(spec) + sudden_falls(self.history)
        for name, settings in spec.settings.items():
            # First, since data that is too short to fit is too short to start from as well.
            whole = fit_model(name, settings, self.history)
            starts, about_starts = find_starts(spec, name, settings, self.history)
            notices += about_starts + (ungrouped(groups, starts) if settings.by_group else [])
            for group, banks, own in pools(groups, settings, starts):
                fit = fit_model(name, settings, self.history, group, banks) if group else whole
                models.append(Fitted(name, settings, *fit, own, group))
                notices += doubts(models[-1])
        self.notices = list(dict.fromkeys(notices))
        self.cases = cases = Cases(tuple(models), spec.seed, spec.reported_horizons)
        self._labels = cases.labels()
        self._balances = np.array([cases.models[m].starts[s].balances[-1] for m, s in cases.pairs])
        self._focus = self._find_focus()
        self._statistics = simulation.Statistics.of(spec)
        rows = 2 * simulation.BINS + len(figures(self._statistics, spec.confidence))
        limits.check_result_rows(
            len(cases.pairs) * len(cases.horizons) * rows, "Ask for fewer `horizons` or `banks`."
        )
        usual = _STEPS_IN_A_SHARD // (cases.horizons[-1] + 3 * len(cases.horizons))
        self._shard_paths = simulation.shard_paths(spec, usual, len(cases.pairs))

    def _find_focus(self) -> tuple[int, ...]:
        names = self._labels["entity"]
        by_size = dict.fromkeys(names[case] for case in np.argsort(-self._balances, kind="stable"))
        for bank in self._spec.focus or ():
            if bank not in by_size:
                known = filter(None, by_size)
                raise InputError(f"focus: {bank!r} is not simulated. {suggestion(bank, known)}")
        # A model of one bank is there to be compared, so its bank comes before the largest.
        alone = [settings.bank for settings in self._spec.settings.values()]
        usual = list(
            dict.fromkeys([*(bank for bank in alone if bank and bank in by_size), *by_size])
        )
        chosen = dict.fromkeys(self._spec.focus or usual[:_BANKS_IN_FOCUS])
        return tuple(case for bank in chosen for case, name in enumerate(names) if name == bank)

    def outline(self) -> list[str]:
        span = periods(self.cases.horizons[-1], self.history.calendar.frequency)
        return [
            (
                f"{x.name}{f', {x.group}' if x.group else ''}: an AR({x.settings.lags}) in "
                f"{x.settings.scale}s, on "
                f"{len(x.sample.y):,} observations of {counted(len(x.fit.banks), 'bank')}; "
                f"{self._spec.paths:,} paths of {span} from {counted(len(x.starts), 'start')}."
            )
            for x in self.cases.models
        ]

    def plan(self) -> Plan:
        spec, cases = self._spec, self.cases
        paths, fans, *refits = yield [
            Paths(spec.paths, self._shard_paths, cases, self._statistics, spec.confidence),
            Fans(cases, self._focus, min(spec.paths, simulation.FAN_PATHS)),
            *(
                Refits(fitted, spec.seed, cases.horizons, spec.confidence, spec.refits)
                for fitted in cases.models
                if spec.refits
            ),
        ]
        simulated, notices = self._simulated(paths)
        horizons: Axis = {"horizon": cases.horizons}
        in_focus = {key: [each[case] for case in self._focus] for key, each in self._labels.items()}
        every_period = {"horizon": range(1, cases.horizons[-1] + 1)}
        fan_statistics = {"statistic": simulation.FAN_STATISTICS}
        bin_axes: list[Axis] = [
            {"measure": list(DISTRIBUTIONS)},
            horizons,
            {"bin": range(simulation.BINS)},
        ]
        tables = {
            "summary": summary_table([simulated, historical_drawdowns(self.history)]),
            "estimation_error": self._estimation_error(simulated, refits),
            "fan": tidy(
                fans["fan"], [in_focus, {"measure": ["balance"]}, every_period, fan_statistics]
            ),
            "distributions": tidy(
                paths["bins"], [self._labels, *bin_axes], ("left", "right", "probability")
            ),
            "worst_paths": tidy(
                paths["worst_scores"],
                [self._labels, {"rank": simulation.worst_ranks(spec)}],
                ["max_drawdown"],
            ).assign(path=paths["worst"].ravel()),
            "paths": pd.concat(
                [self._path(case, path) for case in self._focus for path in paths["worst"][case]],
                ignore_index=True,
            ),
        }
        return Results(
            tables | fit_tables(cases.models, self.history, spec.groups is not None), notices
        )

    def _simulated(self, paths: Arrays) -> tuple[pd.DataFrame, list[Notice]]:
        rows = figures(self._statistics, self._spec.confidence)
        measures = {"measure": [x.measure for x in rows], "statistic": [x.statistic for x in rows]}
        table = tidy(paths["figures"], [self._labels, {"horizon": self.cases.horizons}, measures])
        exploded = paths["largest_balance"] >= CEILING * self._balances[:, None]
        if not exploded.any():
            return table, []
        # What depends on the size of the ceiling means nothing.
        unbounded = table.measure.eq("balance") & table.statistic.isin(["mean", "sd"])
        table.loc[
            np.repeat(exploded, len(rows)) & unbounded, ["value", "std_error", "lower", "upper"]
        ] = np.nan
        models = sorted({str(self._labels["model"][case]) for case in np.nonzero(exploded)[0]})
        message = (
            f"Some paths of {listing(models)} explode, and are held at {CEILING:g} times their "
            "start. The mean and deviation of those balances are left blank; quantiles short of "
            "them stand."
        )
        return table, [Notice("explosive_paths", message)]

    def _estimation_error(self, simulated: pd.DataFrame, refits: Sequence[Arrays]) -> pd.DataFrame:
        measures, statistics = zip(*refit_figures(self._spec.confidence), strict=True)
        intervals = np.concatenate(
            [np.ravel(stage["intervals"]) for stage in refits] or [np.empty(0)]
        )
        axes: list[Axis] = [
            self._labels if refits else {key: [] for key in self._labels},
            {"horizon": self.cases.horizons},
            {"measure": measures, "statistic": statistics},
        ]
        table = tidy(intervals, axes, ("lower", "upper"))
        keys = list(table.columns[:-2])
        return table.merge(simulated[[*keys, "value"]], on=keys)[[*keys, "value", "lower", "upper"]]

    def _path(self, case: int, path: int) -> pd.DataFrame:
        outcomes = self.cases.trace(case, int(path), 1)[[BALANCE, MAX_DRAWDOWN], :, 0]
        values = np.vstack(([self._balances[case], 0.0], outcomes.T))
        labels = {key: [each[case]] for key, each in self._labels.items()} | {"path": [path]}
        return tidy(values, [labels, {"horizon": range(len(values))}], ("balance", "max_drawdown"))

    def replay(self, tables: Tables, path: int | None, choice: Mapping[str, str]) -> pd.DataFrame:
        if "scenario" in choice:
            raise InputError("A deposits run has no scenarios. Choose with --model and --bank.")
        chosen = tidy(self._balances, [self._labels], ["balance"])
        for option, column in (("model", "model"), ("bank", "entity")):
            if option in choice:
                known = set(chosen[column].dropna())
                if choice[option] not in known:
                    hint = suggestion(choice[option], known)
                    raise InputError(f"The run has no {option} {choice[option]!r}. {hint}")
                chosen = chosen[chosen[column] == choice[option]]
        if path is not None:
            path = simulation.replayed_path(self._spec, path)
            return pd.concat([self._path(case, path) for case in chosen.index], ignore_index=True)
        worst = matching(tables["worst_paths"], rank=1).path.to_numpy()
        return pd.concat(
            [self._path(case, worst[case]) for case in chosen.index], ignore_index=True
        )
