"""A FECM job: sample each model's chains, forecast from them, and put the results in tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from jobs import limits, simulation
from jobs.errors import InputError, Notice, listing, suggestion
from jobs.fecm import chains, doubts, fitted, names, result_tables
from jobs.fecm.backtest import Backtest, find_origins, score_table
from jobs.fecm.fit_tables import fit_tables
from jobs.fecm.fitted import Fitted, Rules, UnfitError
from jobs.fecm.history import Target, ppnr_signs, read_history
from jobs.fecm.paths import WORST, Forecaster, Paths, measures, total_signs, with_total
from jobs.fecm.review import Review, parameter_names
from jobs.fecm.scenarios import past_link, read_scenarios
from jobs.fecm.spec import FecmSpec
from jobs.protocol import Arrays, Plan, Results, Tables
from jobs.report.numbers import counted, periods
from jobs.summary import Axis, figure, matching, summary_table, tidy
from jobs.tables import Inputs
from simcore.fecm.conditions import Conditions, conditions
from simcore.fecm.draws import moment_size
from simcore.fecm.forecast import Posterior

_MOST_KEPT_NUMBERS = 500_000_000


class FecmJob:
    def __init__(self, spec: FecmSpec, inputs: Inputs) -> None:
        self._spec, self._rules = spec, Rules.of(spec)
        history, targets, self.notices = read_history(spec, inputs)
        self._history, self._signs = history, ppnr_signs(spec, [x.series for x in targets])
        self._economy = economy = fitted.find_economy(history, self._rules, len(history.usable))
        self._factors = fitted.fit_factors(history, self._rules, economy)
        if isinstance(spec.rank, int) and spec.rank > (size := self._factors.model.sample.size + 1):
            raise InputError(f"rank is {spec.rank}, but a model has only {size} series. Lower it.")
        self._entities = self._fit(targets)
        self._models = [self._factors, *(x for own in self._entities.values() for x in own)]
        kept = [model.target for model in self._models if model.target]
        self.notices += [*doubts.before(history, economy, kept, self._signs)]
        self.notices += simulation.thin_tails(spec)  # type: ignore[arg-type]
        self._scenarios = None
        self._conditions: dict[str, Conditions | None] = {names.UNCONDITIONAL: None}
        if spec.scenarios:
            self._scenarios, notices = read_scenarios(spec, inputs, history, economy)
            self.notices += notices
            for name, changes in self._scenarios.changes.items():
                self._conditions[name] = conditions(self._scenarios.link, changes)
        self._impulses, self._loadings, self._dates = self._find_impulses()
        self.backtests = self._find_backtests()
        self._check_size()

    def _fit(self, targets: Sequence[Target]) -> dict[str, list[Fitted]]:
        entities: dict[str, list[Fitted]] = {}
        reasons = []
        for target in targets:
            try:
                model = fitted.fit_target(self._history, self._rules, self._economy, target)
                entities.setdefault(target.entity, []).append(model)
            except UnfitError as error:
                reasons.append(f"{target.name} {error}")
        if not entities:
            raise InputError(
                f"No series of data can be modelled: {listing(reasons, 3)}. Check the data, or "
                "change `last_period`, `factors` or `lags`."
            )
        if reasons:
            message = (
                f"There is no forecast, and no PPNR that needs it, where {listing(reasons, 5)}."
            )
            self.notices.append(Notice("series_left_out", message))
        for bank in self._spec.focus or ():
            if bank not in entities:
                raise InputError(f"focus: {bank!r} is not forecast. {suggestion(bank, entities)}")
        return entities

    def _find_impulses(self) -> tuple[pd.DataFrame, np.ndarray, list[int]]:
        """Their labels, their loadings in units of the shock, and the dates' places."""
        asked, history = self._spec.responses, self._history
        if asked is None:
            return pd.DataFrame(), np.empty(0), []
        series = list(dict.fromkeys(asked.to))
        columns = [history.column(name, "responses.to") for name in series]
        changes = np.diff(self._economy.adjusted[:, columns], axis=0)
        link = past_link(self._economy, changes, series, "responses.to")
        if len(weak := [x for x, r in zip(series, link.r_squared, strict=True) if r < 0.2]):
            message = (
                f"The factors explain under a fifth of the changes in {listing(weak)}, so the "
                "responses to it are to a far larger move of the factors than ever goes with it."
            )
            self.notices.append(Notice("weak_loadings", message))
        logged = [history.logged[column] for column in columns]
        labels = pd.DataFrame({"impulse": series, "size": link.deviation, "logged": logged})
        dates = sorted({history.place(label, "responses.at") for label in asked.at})
        return labels, link.loadings / link.deviation[:, None], dates or [len(history.usable) - 1]

    def _dates_of(self, model: Fitted) -> list[int]:
        return [place for place in self._dates if model.target and place > model.series.start]

    def _find_backtests(self) -> list[Backtest]:
        spec, history, rules = self._spec, self._history, self._rules
        if spec.backtest is None:
            return []
        origins = find_origins(spec.backtest, history, rules)
        shared = self._signs, rules, spec.backtest, origins, spec.band, spec.max_root, spec.seed
        return [
            Backtest(history, self._economy.adjusted, self._targets(x), *shared)
            for x in self._entities
        ]

    def _targets(self, entity: str) -> tuple[Target, ...]:
        return tuple(model.target for model in self._entities[entity] if model.target)

    def _measures(self, entity: str) -> list[str]:
        return measures([target.series for target in self._targets(entity)], self._signs)

    def _check_size(self) -> None:
        spec, width = self._spec, 2 + len(self._dates)
        each = (moment_size(x.model) * width + len(x.model.sample.used) for x in self._models)
        if (numbers := spec.chains * spec.draws * sum(each)) > _MOST_KEPT_NUMBERS:
            raise InputError(
                f"The draws would hold {numbers:,} numbers, and the limit is "
                f"{_MOST_KEPT_NUMBERS:,}. Lower `draws` and raise `thin`, or choose fewer `banks`."
            )
        figures = len(self._conditions) * spec.horizon * (len(spec.levels) + 2)
        rows = figures * (len(self._models) + len(self._entities))
        limits.check_result_rows(rows, "Ask for fewer `scenarios`, `banks` or `quantiles`.")

    def outline(self) -> list[str]:
        spec, history, labels = self._spec, self._history, self._history.labels()
        span = periods(spec.horizon, history.calendar.frequency)
        left_out = history.labels(np.flatnonzero(~history.usable))
        lines = [
            f"{counted(self._factors.series.factors, 'factor')} from "
            f"{self._economy.kept.sum():,} series, {labels[0]} to {labels[-1]}"
            + (f", with no fit to {listing(left_out)}." if left_out else "."),
            f"{counted(len(self._models) - 1, 'target')} and the factors alone, each with "
            f"{counted(spec.chains, 'chain')} of {spec.sweeps:,} sweeps.",
            f"{spec.paths:,} paths of {span}: {listing(list(self._conditions))}.",
        ]
        origins = [len(stage.origins) for stage in self.backtests[:1]]
        return lines + [f"A backtest from {counted(count, 'origin')}." for count in origins]

    def _posterior(self, model: Fitted, tables: Tables) -> Posterior:
        """From the tables, so that a replay has just what the run had."""
        labels = {key: label for key, (label,) in model.labels.items()}
        draws = matching(tables["draws"], **labels)
        shocks = matching(tables["observations"], **labels).shock if model.target else pd.Series()
        flat, explosive = draws[parameter_names(model)], draws.root > self._spec.max_root
        return chains.posterior(
            model, flat.to_numpy(), explosive.to_numpy(), shocks.to_numpy(float)[1:]
        )

    def _forecaster(self, entity: str, factors: Posterior, tables: Tables) -> Forecaster:
        targets = [(model, self._posterior(model, tables)) for model in self._entities[entity]]
        spec, year = self._spec, self._history.periods_in_a_year or 1
        return Forecaster.of(factors, targets, self._signs, year, spec.horizon, spec.seed)

    def plan(self) -> Plan:
        spec, history, models = self._spec, self._history, self._models
        rows = [tuple(at - x.series.start - 1 for at in self._dates_of(x)) for x in models]
        kept = yield from chains.sample_chains(spec, models, rows)
        shared = (
            spec.horizon,
            spec.band,
            self._loadings,
            spec.responses.horizon if spec.responses else 0,
        )
        reviews = yield [Review(*pair, *shared) for pair in zip(models, kept, strict=True)]
        tables = result_tables.stacked(map(self._model_tables, models, kept, reviews))
        del kept, reviews
        factors, given = self._posterior(self._factors, tables), tuple(self._conditions.values())
        outputs = yield [
            *(
                Paths(self._forecaster(entity, factors, tables), given, spec.paths, spec.levels)
                for entity in self._entities
            ),
            *self.backtests,
        ]
        tables |= result_tables.stacked(map(self._path_tables, self._entities, outputs))
        if self._scenarios:
            means = outputs[0]["factors"][1:]
            tables |= result_tables.scenario_tables(history, self._scenarios, means)
        tables |= fit_tables(history, self._rules, self._economy, models)
        notices = []
        if spec.backtest:
            tested = outputs[len(self._entities) :]
            forecasts = pd.concat(
                map(Backtest.forecasts, self.backtests, tested), ignore_index=True
            )
            tables["backtest_forecasts"] = forecasts
            tables["backtest"] = score_table(forecasts, spec.backtest.every)
            notices += doubts.of_backtest(np.sum([x["counts"].sum(axis=0) for x in tested], axis=0))
        return Results(tables, [*doubts.after(spec, tables), *notices])

    def _model_tables(
        self, model: Fitted, kept: chains.Kept, output: Arrays
    ) -> dict[str, pd.DataFrame]:
        review, history = {name: array[0] for name, array in output.items()}, self._history
        tables = result_tables.chain_tables(history, model, kept, review, self._spec.max_root)
        if dates := history.labels(self._dates_of(model)):
            tables["responses"] = result_tables.response_table(model, review, dates, self._impulses)
        return tables

    def _opening(self, entity: str) -> np.ndarray:
        targets = self._targets(entity)
        signs = total_signs([target.series for target in targets], self._signs)
        return with_total(np.array([target.values[-1] for target in targets]), signs)

    def _path_tables(self, entity: str, output: Arrays) -> dict[str, pd.DataFrame]:
        spec, found = self._spec, self._measures(entity)
        has_total = len(found) > len(self._entities[entity])
        own: Axis = {"model": [names.MODEL], "entity": [entity]}
        scenarios: Axis = {"scenario": list(self._conditions)}
        statistics: Axis = {"statistic": simulation.Statistics(spec.levels).spread}
        ahead: Axis = {"horizon": range(1, spec.horizon + 1)}
        opening: Axis = {"entity": [entity], "horizon": [0], "statistic": ["value"]}
        parts = [
            tidy(self._opening(entity), [opening, {"measure": found}], ["value"]),
            tidy(output["figures"], [own, scenarios, {"measure": found}, ahead, statistics]),
        ]
        if has_total:
            average: Axis = {"measure": [names.AVERAGE_PPNR], "horizon": [spec.horizon]}
            parts.append(tidy(output["average"], [own, scenarios, average, statistics]))
        leading: Axis = {"entity": [entity], "measure": [found[-1 if has_total else 0]]}
        ranks: list[Axis] = [leading, scenarios, {"rank": range(1, WORST + 1)}]
        worst = tidy(output["worst_averages"], ranks, ["average"])
        return {
            "summary": summary_table(parts),
            "worst_paths": worst.assign(path=output["worst"].ravel()),
        }

    def replay(self, tables: Tables, path: int | None, choice: Mapping[str, str]) -> pd.DataFrame:
        known = {"bank": [*self._entities], "scenario": [*self._conditions], "model": [names.MODEL]}
        for option, name in choice.items():
            if name not in known[option]:
                hint = suggestion(name, known[option])
                raise InputError(f"The run has no {option} {name!r}. {hint}")
            known[option] = [name]
        if path is not None:
            simulation.replayed_path(self._spec, path)  # type: ignore[arg-type]
        factors, parts = self._posterior(self._factors, tables), []
        ahead = range(self._history.last, self._history.last + self._spec.horizon + 1)
        times: Axis = {
            "horizon": range(len(ahead)),
            "time": [*map(self._history.calendar.label, ahead)],
        }
        levels = self._economy.factors.values[-1]
        factor_names = [f"factor_{number + 1}" for number in range(len(levels))]
        for entity in known["bank"]:
            forecaster = self._forecaster(entity, factors, tables)
            for scenario in known["scenario"]:
                worst = figure(tables["worst_paths"], entity=entity, scenario=scenario, rank=1)
                number = int(worst.path if path is None else path)
                block, place = divmod(number, forecaster.block)
                values, changes = forecaster.trace(block, self._conditions[scenario])
                moved = levels + changes[place].cumsum(axis=0)
                rows = np.block([[self._opening(entity), levels], [values[place].T, moved]])
                labels: Axis = {"entity": [entity], "scenario": [scenario], "path": [number]}
                parts.append(tidy(rows, [labels, times], self._measures(entity) + factor_names))
        return pd.concat(parts, ignore_index=True)
