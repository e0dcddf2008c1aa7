"""One entity's forecasts: the stages that make them, their tables, and any one path."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs.fecm.inputs.history import History, Target
from seawall_jobs.fecm.model import posteriors as chains
from seawall_jobs.fecm.model.fitted import Fitted
from seawall_jobs.fecm.model.forecaster import (
    WORST,
    Effects,
    Forecaster,
    Paths,
    measures,
    total_signs,
    with_total,
)
from seawall_jobs.fecm.model.parameters import parameter_names
from seawall_jobs.fecm.spec import FecmSpec, names
from seawall_jobs.protocol import Arrays, Stage, Tables
from seawall_jobs.simulation import Statistics
from seawall_jobs.summary import Axis, matching, summary_table, tidy
from simcore.fecm.conditions import Conditions
from simcore.fecm.forecast import Posterior

# A difference on the same draws needs far fewer than a quantile does.
_PATHS_FOR_EFFECTS = 1000


def stored_posterior(fitted: Fitted, tables: Tables, max_root: float) -> Posterior:
    """From a run's tables, so that a replay has just what the run had."""
    labels = {key: label for key, (label,) in fitted.labels.items()}
    draws, shocks = matching(tables["draws"], **labels), np.empty(0)
    if fitted.target:
        shocks = matching(tables["observations"], **labels).shock.to_numpy()[1:]
    flat, explosive = draws[parameter_names(fitted)].to_numpy(), draws.root.to_numpy() > max_root
    return chains.posterior(fitted, flat, explosive, shocks)


@dataclass(frozen=True)
class Outlook:
    entity: str
    models: tuple[Fitted, ...]
    spec: FecmSpec
    history: History
    signs: Mapping[str, float]
    scenarios: Mapping[str, Conditions | None]
    """The forecast without one comes first."""

    @cached_property
    def targets(self) -> tuple[Target, ...]:
        return tuple(model.target for model in self.models if model.target)

    @cached_property
    def measures(self) -> list[str]:
        return measures([target.series for target in self.targets], self.signs)

    @cached_property
    def opening(self) -> NDArray[np.float64]:
        signs = total_signs([target.series for target in self.targets], self.signs)
        return with_total(np.array([target.values[-1] for target in self.targets]), signs)

    def forecasters(self, factors: Posterior, tables: Tables) -> dict[str, Forecaster]:
        """Of each model. They share the factors' paths."""
        spec, year = self.spec, self.history.periods_in_a_year or 1
        pairs = [(model, stored_posterior(model, tables, spec.max_root)) for model in self.models]
        ours = Forecaster.of(factors, pairs, self.signs, year, spec.horizon, spec.seed)
        plain = replace(ours, targets=tuple(map(chains.constant_model, self.models)))
        return dict(zip(names.FORECASTING, (ours, plain), strict=True))

    def stages(self, factors: Posterior, tables: Tables) -> tuple[Stage, Stage]:
        spec, given = self.spec, tuple(self.scenarios.values())
        both = tuple(self.forecasters(factors, tables).values())
        return (
            Paths(both, given, spec.paths, spec.levels),
            Effects(both if len(given) > 1 else (), given, min(spec.paths, _PATHS_FOR_EFFECTS)),
        )

    def tables(self, paths: Arrays, effects: Arrays) -> dict[str, pd.DataFrame]:
        spec, has_total = self.spec, len(self.measures) > len(self.models)
        entity: Axis = {"entity": [self.entity]}
        cases: list[Axis] = [entity, {"model": names.FORECASTING}, {"scenario": [*self.scenarios]}]
        paths = {name: array.swapaxes(0, 1) for name, array in paths.items()}
        average: Axis = {"measure": [names.AVERAGE_PPNR], "horizon": [spec.horizon]}
        statistics: Axis = {"statistic": Statistics(spec.levels).spread}
        ahead: list[Axis] = [{"measure": self.measures}, {"horizon": range(1, spec.horizon + 1)}]
        opening: Axis = {**entity, "horizon": [0], "statistic": ["value"]}
        parts = [
            tidy(self.opening, [opening, ahead[0]], ["value"]),
            tidy(paths["figures"], [*cases, *ahead, statistics]),
        ]
        if has_total:
            parts.append(tidy(paths["average"], [*cases, average, statistics]))
        leading: Axis = {"measure": [self.measures[-1 if has_total else 0]]}
        ranks: Axis = {"rank": range(1, WORST + 1)}
        worst = tidy(paths["worst_averages"], [*cases, leading, ranks], ["average"])
        found = {
            "summary": summary_table(parts),
            "worst_paths": worst.assign(path=paths["worst"].ravel()),
        }
        if effects:
            cases[-1] = {"scenario": [*self.scenarios][1:]}
            parts = [tidy(effects["effects"], [*cases, *ahead])]
            if has_total:
                parts.append(tidy(effects["average"], [*cases, average]))
            found["scenario_effects"] = pd.concat(parts, ignore_index=True)
        return found

    def path(self, model: str, forecaster: Forecaster, scenario: str, number: int) -> pd.DataFrame:
        values, changes = forecaster.trace(range(number, number + 1), self.scenarios[scenario])
        levels, history = forecaster.factors.sample.last, self.history
        moved = levels + changes[0].cumsum(axis=0)
        rows = np.block([[self.opening, levels], [values[0].T, moved]])
        times = [history.calendar.label(history.last + ahead) for ahead in range(len(rows))]
        axes: list[Axis] = [
            {"entity": [self.entity], "model": [model], "scenario": [scenario], "path": [number]},
            {"horizon": range(len(rows)), "time": times},
        ]
        factors = [f"factor_{factor + 1}" for factor in range(len(levels))]
        return tidy(rows, axes, self.measures + factors)
