"""A FECM job: sample each model's chains, forecast from them, and put the results in tables."""

from collections.abc import Generator, Mapping, Sequence

import numpy as np
import pandas as pd

from seawall_jobs import simulation
from seawall_jobs.errors import check_known, listing
from seawall_jobs.fecm.checks.models import (
    check_constant_models,
    check_impulses,
    check_rank,
    check_series,
    check_size,
    check_tabulated_ranks,
    check_unmodelled,
)
from seawall_jobs.fecm.checks.results import check_backtest, check_forecasts
from seawall_jobs.fecm.checks.scenarios import check_scenarios
from seawall_jobs.fecm.inputs.history import Target, ppnr_signs, read_history
from seawall_jobs.fecm.inputs.scenarios import read_past, read_scenarios
from seawall_jobs.fecm.model.economy import find_economy
from seawall_jobs.fecm.model.fitted import CannotModelError, Fitted, fit_factors, fit_target
from seawall_jobs.fecm.model.impulses import Impulses, find_impulses
from seawall_jobs.fecm.model.outlook import Outlook
from seawall_jobs.fecm.model.posteriors import stored_posterior
from seawall_jobs.fecm.model.rules import Rules
from seawall_jobs.fecm.model.scenarios import Scenarios, link_scenarios
from seawall_jobs.fecm.model.variables import find_variables
from seawall_jobs.fecm.results.backtest import backtest_tables
from seawall_jobs.fecm.results.chains import chain_tables, response_table
from seawall_jobs.fecm.results.fits import fit_tables
from seawall_jobs.fecm.results.forecasts import forecast_tables, path_table
from seawall_jobs.fecm.results.scenarios import scenario_tables
from seawall_jobs.fecm.spec import FecmSpec, RollingOrigins, names
from seawall_jobs.fecm.stages.backtest import Backtest, find_origins
from seawall_jobs.fecm.stages.chains import sample_chains
from seawall_jobs.fecm.stages.paths import forecast_stages
from seawall_jobs.fecm.stages.review import Review
from seawall_jobs.formatting import counted, periods
from seawall_jobs.protocol import Arrays, Plan, Results, Stage, Tables
from seawall_jobs.replay import check_choice
from seawall_jobs.summary import figure, matching, stacked
from seawall_jobs.tables import Inputs
from simcore.fecm.conditions import Conditions, make_conditions


class FecmJob:
    """A FECM spec with its inputs read, and each model's lags and rank chosen.

    Attributes:
        models: The factors' own model, and then each target's.
        outlooks: What is to be forecast, by entity.
    """

    def __init__(self, spec: FecmSpec, inputs: Inputs) -> None:
        history, targets, self.notices = read_history(spec, inputs)
        rules, signs = Rules.of(spec), ppnr_signs(spec, [target.series for target in targets])
        economy = find_economy(history, rules, len(history.usable))
        self.spec, self._rules, self.history, self.economy = spec, rules, history, economy

        factors = fit_factors(history, rules, economy)
        check_rank(spec, factors)
        by_entity = self._fit_targets(targets)
        self.models = [factors, *(model for models in by_entity.values() for model in models)]
        self.notices += check_series(history, economy, self.models, signs)
        self.notices += check_constant_models(self.models[1:], spec.max_root)
        if spec.rank == "thesis":
            self.notices += check_tabulated_ranks(self.models)
        self.notices += simulation.check_thin_tails(spec)

        self.scenarios = self._link_scenarios(inputs) if spec.scenarios else None
        self._conditions: dict[str, Conditions | None] = {names.UNCONDITIONAL: None}
        if self.scenarios:
            for name, changes in self.scenarios.changes.items():
                self._conditions[name] = make_conditions(self.scenarios.link, changes)
        self._impulses: Impulses | None = None
        if spec.responses:
            self._impulses = find_impulses(spec.responses, history, economy)
            self.notices += check_impulses(self._impulses)

        self.outlooks = {
            entity: Outlook(entity, tuple(models), spec, history, signs, self._conditions)
            for entity, models in by_entity.items()
        }
        self.backtests = self._backtest_stages(spec.backtest) if spec.backtest else []
        dates = len(self._impulses.dates) if self._impulses else 0
        check_size(spec, self.models, len(self.outlooks), len(self._conditions), dates)

    def _fit_targets(self, targets: Sequence[Target]) -> dict[str, list[Fitted]]:
        by_entity: dict[str, list[Fitted]] = {}
        reasons = []
        for target in targets:
            try:
                model = fit_target(self.history, self._rules, self.economy, target)
                by_entity.setdefault(target.entity, []).append(model)
            except CannotModelError as error:
                reasons.append(f"{target.name} {error}")
        self.notices += check_unmodelled(len(targets), reasons)
        check_known(self.spec.focus, by_entity, "focus: the run has no bank")
        return by_entity

    def _link_scenarios(self, inputs: Inputs) -> Scenarios:
        spec, history, economy = self.spec, self.history, self.economy
        tables = read_scenarios(spec, inputs, history)
        variables = find_variables(
            tables.mapping, "scenario_variables", history, economy, bool(spec.history)
        )
        past = read_past(spec, inputs, history, tables.mapping)
        scenarios = link_scenarios(variables, tables.paths, past, history, economy, tables.where)
        self.notices += [*check_scenarios(scenarios, history), *tables.notices]
        return scenarios

    def _backtest_stages(self, settings: RollingOrigins) -> list[Backtest]:
        origins = find_origins(settings, self.history, self._rules)
        return [
            Backtest(
                history=self.history,
                adjusted=self.economy.adjusted,
                targets=outlook.targets,
                signs=outlook.signs,
                rules=self._rules,
                settings=settings,
                origins=origins,
                band=self.spec.band,
                max_root=self.spec.max_root,
                seed=self.spec.seed,
            )
            for outlook in self.outlooks.values()
        ]

    def outline(self) -> list[str]:
        spec, history, labels = self.spec, self.history, self.history.labels()
        span = periods(spec.horizon, history.calendar.frequency)
        left_out = history.labels(np.flatnonzero(~history.usable))
        sentences = [
            f"{counted(self.models[0].levels.factors, 'factor')} from "
            f"{self.economy.in_factors.sum():,} series, {labels[0]} to {labels[-1]}"
            + (f", with no fit to {listing(left_out)}." if left_out else "."),
            f"{counted(len(self.models) - 1, 'target')} and the factors alone, each with "
            f"{counted(spec.chains, 'chain')} of {spec.sweeps:,} sweeps.",
            f"{spec.paths:,} paths of {span}: {listing(list(self._conditions))}.",
        ]
        if self.backtests:
            origins = len(self.backtests[0].origins)
            sentences.append(f"A backtest from {counted(origins, 'origin')}.")
        return sentences

    def _sample(self) -> Generator[Sequence[Stage], Sequence[Arrays], dict[str, pd.DataFrame]]:
        """The part of the plan that samples the models, and returns their chains' tables."""
        spec, history, impulses = self.spec, self.history, self._impulses
        chains = yield from sample_chains(spec, self.models, impulses)
        loadings, horizon = (impulses.loadings, impulses.horizon) if impulses else (np.empty(0), 0)
        outputs = yield [
            Review(fitted, chain, spec.horizon, spec.band, loadings, horizon)
            for fitted, chain in zip(self.models, chains, strict=True)
        ]
        parts: list[tuple[str, pd.DataFrame]] = []
        for fitted, chain, output in zip(self.models, chains, outputs, strict=True):
            review = {name: array[0] for name, array in output.items()}
            parts += chain_tables(history, fitted, chain, review, spec.max_root).items()
            if impulses and impulses.rows(fitted):
                table = response_table(history, fitted, impulses, review["responses"])
                parts.append(("responses", table))
        return stacked(parts)

    def plan(self) -> Plan:
        spec, outlooks = self.spec, self.outlooks.values()
        tables = yield from self._sample()
        factors = stored_posterior(self.models[0], tables, spec.max_root)
        stages = [stage for x in outlooks for stage in forecast_stages(x, factors, tables)]
        outputs = yield [*stages, *self.backtests]
        paths, effects = outputs[0 : len(stages) : 2], outputs[1 : len(stages) : 2]
        by_entity = map(forecast_tables, outlooks, paths, effects)
        tables = stacked(part for parts in by_entity for part in parts.items()) | tables
        if self.scenarios:
            # All entities and both models share the factors' paths.
            mean_changes = paths[0]["factors"][1:, 0]
            tables |= scenario_tables(self.history, self.scenarios, mean_changes)
        tables |= fit_tables(self.history, self._rules, self.economy, self.models)
        notices = list(check_forecasts(spec, tables))
        if self.backtests:
            tables |= backtest_tables(self.backtests, outputs[len(stages) :])
            notices += check_backtest(tables["backtest"], outputs[len(stages) :])
        return Results(tables, notices)

    def replay(self, tables: Tables, path: int | None, choice: Mapping[str, str]) -> pd.DataFrame:
        known = {
            "bank": [*self.outlooks],
            "scenario": [*self._conditions],
            "model": [*names.FORECASTING],
        }
        check_choice(choice, known)
        chosen = known | {option: [name] for option, name in choice.items()}
        if path is not None:
            simulation.replayed_path(self.spec, path)
        factors, parts = stored_posterior(self.models[0], tables, self.spec.max_root), []
        model = chosen["model"][0]
        for entity in chosen["bank"]:
            outlook = self.outlooks[entity]
            forecaster = outlook.forecasters(factors, tables)[model]
            worst = matching(tables["worst_paths"], entity=entity, model=model, rank=1)
            for scenario in chosen["scenario"]:
                number = int(figure(worst, scenario=scenario).path if path is None else path)
                parts.append(path_table(outlook, model, forecaster, scenario, number))
        return pd.concat(parts, ignore_index=True)
