"""A deposits job: fit the models, simulate them, test them, and put the results in tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from seawall_jobs import limits, simulation
from seawall_jobs.deposits.checks.fits import check_mergers, check_model, check_unused_keys
from seawall_jobs.deposits.inputs.history import read_history, sudden_falls
from seawall_jobs.deposits.inputs.starts import find_starts
from seawall_jobs.deposits.model.cases import Cases
from seawall_jobs.deposits.model.fitted import Fitted, fit_model
from seawall_jobs.deposits.model.pools import read_groups, ungrouped
from seawall_jobs.deposits.model.system import find_system
from seawall_jobs.deposits.results import paths as path_tables
from seawall_jobs.deposits.results.backtest import backtest_tables
from seawall_jobs.deposits.results.fits import fit_tables, historical_drawdowns
from seawall_jobs.deposits.results.focus import choose_focus, recent_balances
from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.deposits.stages import paths as stages
from seawall_jobs.deposits.stages.backtest import plan_backtest
from seawall_jobs.errors import check_known
from seawall_jobs.formatting import counted, periods
from seawall_jobs.protocol import Plan, Results, Stage, Tables
from seawall_jobs.replay import check_choice
from seawall_jobs.summary import SYSTEM, matching, summary_table, tidy
from seawall_jobs.tables import Inputs

_STEPS_IN_A_SHARD = 400_000_000
# A bank's step costs about so many times as much within a system.
_COST_IN_A_SYSTEM = 4


class DepositsJob:
    def __init__(self, spec: DepositsSpec, inputs: Inputs) -> None:
        self._spec, self.history = spec, read_history(spec, inputs)
        history, groups = self.history, read_groups(spec, inputs, self.history)
        notices = [*simulation.thin_tails(spec), *check_unused_keys(spec), *sudden_falls(history)]
        models, systems = [], []
        for name, settings in spec.settings.items():
            starts, start_notices = find_starts(spec, name, settings, history)
            fits = fit_model(name, settings, history, groups, starts)
            notices += start_notices
            if settings.by_group:
                notices += ungrouped([start for x in fits if not x.group for start in x.starts])
            notices += [notice for fitted in fits for notice in check_model(fitted)]
            models += fits
            if system := find_system(fits, history):
                systems.append(system)
        self.notices = list(dict.fromkeys(notices + check_mergers(models, history)))
        self.cases = cases = Cases(tuple(models), tuple(systems), spec.seed, spec.reported_horizons)
        entities = set(filter(None, cases.labels["entity"]))
        check_known(spec.focus, entities, "focus: the run has no bank")
        rows = len(stages.figures(simulation.Statistics.of(spec), spec.confidence))
        limits.check_result_rows(
            len(cases.balances) * len(cases.horizons) * (2 * simulation.BINS + rows),
            "Ask for fewer `horizons` or `banks`.",
        )
        self._paths = self._path_stages()
        paths = len(cases.banks) * (spec.paths + spec.refits * stages.refit_paths(spec.confidence))
        self._backtest = plan_backtest(spec, history, groups, paths)

    def _path_stages(self) -> list[Stage]:
        spec, cases, banks = self._spec, self.cases, len(self.cases.banks)
        statistics, steps = simulation.Statistics.of(spec), cases.horizons[-1]

        def stage(kind: type[stages.Paths], numbers: range, steps: int) -> Stage:
            usual = max(_STEPS_IN_A_SHARD // (steps + 3 * len(cases.horizons)), 1)
            shard = simulation.shard_paths(spec, usual, len(numbers))
            return kind(spec.paths, shard, cases, tuple(numbers), statistics, spec.confidence)

        planned = [stage(stages.Paths, range(banks), steps)]
        if cases.systems:
            steps *= _COST_IN_A_SYSTEM * max(len(system.starts) for system in cases.systems)
            planned.append(stage(stages.SystemPaths, range(banks, len(cases.balances)), steps))
        return planned

    def _refit_stages(self) -> list[Stage]:
        spec, cases = self._spec, self.cases
        if not spec.refits:
            return []
        shared = spec.seed, cases.horizons, spec.confidence, spec.refits
        return [
            *(stages.BankRefits(*shared, fitted) for fitted in cases.models),
            *(stages.SystemRefits(*shared, system) for system in cases.systems),
        ]

    def _describe(self, fitted: Fitted) -> str:
        settings, sample = fitted.settings, fitted.sample
        form = f"an AR({settings.lags}) in {settings.scale}s"
        if settings.is_scaled:
            form = "shocks scaled to each bank's volatility"
        span = periods(self.cases.horizons[-1], self.history.calendar.frequency)
        return (
            f"{fitted.name}{f', {fitted.group}' if fitted.group else ''}: {form}, on "
            f"{len(sample.y):,} observations of {counted(len(np.unique(sample.bank)), 'bank')}; "
            f"{self._spec.paths:,} paths of {span} from {counted(len(fitted.starts), 'start')}."
        )

    def outline(self) -> list[str]:
        lines = [self._describe(fitted) for fitted in self.cases.models]
        lines += [
            f"{x.name}: a system of {len(x.starts):,} banks, whose shocks correlate at "
            f"{x.correlation.value:.2f}."
            for x in self.cases.systems
        ]
        if test := self._backtest:
            span = periods(test.horizon, self.history.calendar.frequency)
            lines.append(f"A backtest over {span}, from {counted(len(test.origins), 'origin')}.")
        return lines

    def plan(self) -> Plan:
        spec, cases, history = self._spec, self.cases, self.history
        refits, tests = self._refit_stages(), [self._backtest] if self._backtest else []
        outputs = iter((yield [*self._paths, *refits, *tests]))
        parts = [next(outputs) for _ in self._paths]
        paths = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
        simulated, notices = path_tables.simulated_figures(spec, cases, paths)
        intervals = [next(outputs) for _ in refits]

        shares = matching(simulated, measure="stable_share", horizon=cases.horizons[-1])
        reasons, entities = (
            choose_focus(spec, cases, shares.value.to_numpy()),
            cases.labels["entity"],
        )
        focus = tuple(case for x in reasons for case, name in enumerate(entities) if name == x)
        (fans,) = yield [stages.Fans(cases, focus, min(spec.paths, simulation.FAN_PATHS))]
        tables = {
            "summary": summary_table([simulated, historical_drawdowns(history)]),
            "estimation_error": path_tables.estimation_error(spec, cases, simulated, intervals),
            **path_tables.chart_tables(spec, cases, focus, paths, fans),
            "focus": pd.DataFrame(list(reasons.items()), columns=["entity", "reason"], dtype="str"),
            "recent_balances": recent_balances(cases, focus, history),
            **fit_tables(cases, history, spec.groups is not None),
        }
        for test, output in zip(tests, outputs, strict=True):
            scores, failures = backtest_tables(test, output)
            tables, notices = tables | scores, notices + failures
        return Results(tables, notices)

    def replay(self, tables: Tables, path: int | None, choice: Mapping[str, str]) -> pd.DataFrame:
        """A system's paths are drawn apart from its banks' own, so it is replayed only by name."""
        cases = self.cases
        chosen = tidy(cases.balances, [cases.labels], ["balance"])
        if "model" in choice:
            chosen = matching(chosen, model=choice["model"])
        check_choice(choice, {"model": self._spec.settings, "bank": set(chosen.entity.dropna())})
        if "bank" in choice:
            chosen = matching(chosen, entity=choice["bank"])
        else:
            chosen = chosen[chosen.entity != SYSTEM]
        if path is None:
            numbers = matching(tables["worst_paths"], rank=1).path.to_numpy()
        else:
            numbers = np.full(len(cases.balances), simulation.replayed_path(self._spec, path))
        parts = []
        for case in chosen.index:
            parts.append(path_tables.one_path(cases, case, numbers[case]))
            parts += path_tables.member_paths(cases, case, numbers[case])
        return pd.concat(parts, ignore_index=True)
