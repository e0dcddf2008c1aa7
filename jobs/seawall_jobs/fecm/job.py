"""A FECM job: sample each model's chains, forecast from them, and put the results in tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from seawall_jobs import limits, simulation
from seawall_jobs.errors import InputError, Notice, check_known, listing
from seawall_jobs.fecm.checks import forecasts as doubts
from seawall_jobs.fecm.inputs.history import Target, ppnr_signs, read_history
from seawall_jobs.fecm.model import fitted
from seawall_jobs.fecm.model import posteriors as chains
from seawall_jobs.fecm.model.fitted import Fitted, Rules, UnfitError
from seawall_jobs.fecm.model.impulses import find_impulses
from seawall_jobs.fecm.model.outlook import Outlook, stored_posterior
from seawall_jobs.fecm.model.parameters import Review
from seawall_jobs.fecm.model.scenarios import Scenarios, read_scenarios
from seawall_jobs.fecm.results import chains as result_tables
from seawall_jobs.fecm.results.fits import fit_tables
from seawall_jobs.fecm.spec import FecmSpec, names
from seawall_jobs.fecm.stages.backtest import Backtest, find_origins, score_table
from seawall_jobs.formatting import counted, periods
from seawall_jobs.protocol import Arrays, Plan, Results, Tables
from seawall_jobs.replay import check_choice
from seawall_jobs.summary import figure, matching, stacked
from seawall_jobs.tables import Inputs
from simcore.fecm.conditions import Conditions, conditions
from simcore.fecm.draws import Kept, moment_size

_MOST_KEPT_NUMBERS = 500_000_000


class FecmJob:
    def __init__(self, spec: FecmSpec, inputs: Inputs) -> None:
        history, targets, self.notices = read_history(spec, inputs)
        rules, signs = Rules.of(spec), ppnr_signs(spec, [target.series for target in targets])
        economy = fitted.find_economy(history, rules, len(history.usable))
        self.spec, self._rules, self.history, self.economy = spec, rules, history, economy
        factors = fitted.fit_factors(history, rules, economy)
        if isinstance(spec.rank, int) and spec.rank > (size := factors.series.factors + 1):
            raise InputError(f"rank is {spec.rank}, but a model has only {size} series. Lower it.")
        entities = self._fit(targets)
        self.models = [factors, *(model for own in entities.values() for model in own)]
        self.notices += doubts.before(history, economy, self.models, signs)
        self.notices += doubts.of_constant_models(self.models[1:], spec.max_root)
        if spec.rank == "thesis":
            self.notices += doubts.of_tabulated_ranks(self.models)
        self.notices += simulation.check_thin_tails(spec)
        self.scenarios: Scenarios | None = None
        self._given: dict[str, Conditions | None] = {names.UNCONDITIONAL: None}
        if spec.scenarios:
            self.scenarios, notices = read_scenarios(spec, inputs, history, economy)
            self.notices += notices
            for name, changes in self.scenarios.changes.items():
                self._given[name] = conditions(self.scenarios.link, changes)
        self._impulses, notices = find_impulses(spec.responses, history, economy)
        self.notices += notices
        self.outlooks = {
            entity: Outlook(entity, tuple(own), spec, history, signs, self._given)
            for entity, own in entities.items()
        }
        self.backtests: list[Backtest] = []
        if spec.backtest:
            origins = find_origins(spec.backtest, history, rules)
            shared = signs, rules, spec.backtest, origins, spec.band, spec.max_root, spec.seed
            for outlook in self.outlooks.values():
                self.backtests.append(Backtest(history, economy.adjusted, outlook.targets, *shared))
        self._check_size()

    def _fit(self, targets: Sequence[Target]) -> dict[str, list[Fitted]]:
        entities: dict[str, list[Fitted]] = {}
        reasons = []
        for target in targets:
            try:
                model = fitted.fit_target(self.history, self._rules, self.economy, target)
                entities.setdefault(target.entity, []).append(model)
            except UnfitError as error:
                reasons.append(f"{target.name} {error}")
        if not entities:
            raise InputError(
                f"No series of data can be modelled: {listing(reasons, 3)}. Check the data, or "
                "change `last_period`, `factors` or `lags`."
            )
        if reasons:
            message = f"There is no forecast, nor a PPNR that needs one, where {listing(reasons)}."
            self.notices.append(Notice("series_left_out", message))
        check_known(self.spec.focus, entities, "focus: the run has no bank")
        return entities

    def _check_size(self) -> None:
        spec, moments = self.spec, 2 + len(self._impulses.places)
        each = (moment_size(x.model) * moments + len(x.model.sample.used) for x in self.models)
        if (numbers := spec.chains * spec.draws * sum(each)) > _MOST_KEPT_NUMBERS:
            raise InputError(
                f"The draws would hold {numbers:,} numbers, and the limit is "
                f"{_MOST_KEPT_NUMBERS:,}. Lower `draws` and raise `thin`, or choose fewer `banks`."
            )
        figures = len(names.FORECASTING) * len(self._given) * spec.horizon * (len(spec.levels) + 4)
        rows = figures * (len(self.models) + len(self.outlooks))
        limits.check_result_rows(rows, "Ask for fewer `scenarios`, `banks` or `quantiles`.")

    def outline(self) -> list[str]:
        spec, history, labels = self.spec, self.history, self.history.labels()
        span = periods(spec.horizon, history.calendar.frequency)
        left_out = history.labels(np.flatnonzero(~history.usable))
        lines = [
            f"{counted(self.models[0].series.factors, 'factor')} from "
            f"{self.economy.kept.sum():,} series, {labels[0]} to {labels[-1]}"
            + (f", with no fit to {listing(left_out)}." if left_out else "."),
            f"{counted(len(self.models) - 1, 'target')} and the factors alone, each with "
            f"{counted(spec.chains, 'chain')} of {spec.sweeps:,} sweeps.",
            f"{spec.paths:,} paths of {span}: {listing(list(self._given))}.",
        ]
        origins = [len(stage.origins) for stage in self.backtests[:1]]
        return lines + [f"A backtest from {counted(count, 'origin')}." for count in origins]

    def plan(self) -> Plan:
        spec, models, impulses = self.spec, self.models, self._impulses
        kept = yield from chains.sample_chains(spec, models, [impulses.rows(x) for x in models])
        reviews = yield [
            Review(model, own, spec.horizon, spec.band, impulses.loadings, impulses.horizon)
            for model, own in zip(models, kept, strict=True)
        ]
        each = map(self._model_tables, models, kept, reviews)
        tables = stacked(part for own in each for part in own.items())
        del each, kept, reviews
        factors, outlooks = stored_posterior(models[0], tables, spec.max_root), self.outlooks
        stages = [stage for x in outlooks.values() for stage in x.stages(factors, tables)]
        outputs = yield [*stages, *self.backtests]
        found = map(Outlook.tables, outlooks.values(), outputs[::2], outputs[1::2])
        tables = stacked(part for own in found for part in own.items()) | tables
        if self.scenarios:
            means = outputs[0]["factors"][1:, 0]
            tables |= result_tables.scenario_tables(self.history, self.scenarios, means)
        tables |= fit_tables(self.history, self._rules, self.economy, models)
        notices: list[Notice] = []
        if spec.backtest:
            tested = outputs[len(stages) :]
            parts = map(Backtest.forecasts, self.backtests, tested)
            tables["backtest_forecasts"] = forecasts = pd.concat(parts, ignore_index=True)
            tables["backtest"] = score_table(forecasts, spec.backtest.every)
            notices += doubts.of_backtest(np.vstack([x["counts"] for x in tested]).sum(axis=0))
        return Results(tables, [*doubts.after(spec, tables), *notices])

    def _model_tables(self, model: Fitted, kept: Kept, output: Arrays) -> dict[str, pd.DataFrame]:
        review = {name: array[0] for name, array in output.items()}
        tables = result_tables.chain_tables(self.history, model, kept, review, self.spec.max_root)
        if self._impulses.rows(model):
            tables["responses"] = self._impulses.table(self.history, model, review["responses"])
        return tables

    def replay(self, tables: Tables, path: int | None, choice: Mapping[str, str]) -> pd.DataFrame:
        known = {
            "bank": [*self.outlooks],
            "scenario": [*self._given],
            "model": [*names.FORECASTING],
        }
        check_choice(choice, known)
        known |= {option: [name] for option, name in choice.items()}
        if path is not None:
            simulation.replayed_path(self.spec, path)
        factors, parts = stored_posterior(self.models[0], tables, self.spec.max_root), []
        model = known["model"][0]
        for entity in known["bank"]:
            outlook = self.outlooks[entity]
            forecaster = outlook.forecasters(factors, tables)[model]
            worst = matching(tables["worst_paths"], entity=entity, model=model, rank=1)
            for scenario in known["scenario"]:
                number = int(figure(worst, scenario=scenario).path if path is None else path)
                parts.append(outlook.path(model, forecaster, scenario, number))
        return pd.concat(parts, ignore_index=True)
