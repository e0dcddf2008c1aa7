"""Simulates one entity's paths under each scenario, and reduces them to statistics."""

from dataclasses import dataclass

import numpy as np

from seawall_jobs.fecm.model.forecaster import Forecaster
from seawall_jobs.fecm.model.outlook import Outlook
from seawall_jobs.protocol import Arrays, Stage, Tables
from simcore.fecm.conditions import Conditions
from simcore.fecm.forecast import Posterior
from simcore.fecm.scores import path_statistics

WORST_PATHS = 5
# A difference on the same draws needs far fewer than a quantile does.
_PATHS_FOR_EFFECTS = 1000


@dataclass(frozen=True)
class Paths(Stage):
    """The forecasts, with a group for each scenario. A group's arrays start with the models."""

    name = "revenue paths"

    forecasters: tuple[Forecaster, ...]
    scenarios: tuple[Conditions | None, ...]
    count: int
    levels: tuple[float, ...]

    @property
    def memory(self) -> int:
        forecaster = self.forecasters[0]
        series = len(forecaster.targets) + 1 + forecaster.factors.sample.size
        return super().memory + 24 * self.count * series * forecaster.seasons.shape[1]

    def shape(self) -> tuple[int, int]:
        return len(self.scenarios), 1

    def paths(self, shard: int) -> int:
        return self.count * len(self.forecasters)

    def run(self, group: int, shard: int) -> Arrays:
        by_model = [self._summarise(x, self.scenarios[group]) for x in self.forecasters]
        return {name: np.array([arrays[name] for arrays in by_model]) for name in by_model[0]}

    def _summarise(self, forecaster: Forecaster, conditions: Conditions | None) -> Arrays:
        values, factors = forecaster.simulate(self.count, conditions)
        # Paths are ranked by their average PPNR, or without one by that of the first series.
        averages = values[:, -1 if forecaster.ppnr_weights else 0].mean(axis=1)
        worst = np.argsort(averages, kind="stable")[:WORST_PATHS]
        return {
            "figures": path_statistics(values, self.levels),
            "average": path_statistics(averages, self.levels),
            "factors": factors.mean(axis=0),
            "worst": worst,
            "worst_averages": averages[worst],
        }


@dataclass(frozen=True)
class Effects(Stage):
    """The mean change that each scenario makes on the same draws, with a group for each model."""

    name = "effects of the scenarios"

    forecasters: tuple[Forecaster, ...]
    scenarios: tuple[Conditions | None, ...]
    """The first is the one that the others are compared with."""
    count: int

    def shape(self) -> tuple[int, int]:
        return len(self.forecasters), 1

    def run(self, group: int, shard: int) -> Arrays:
        simulate = self.forecasters[group].simulate
        unconditional = simulate(self.count, self.scenarios[0])[0]
        effects, averages = [], []
        for conditions in self.scenarios[1:]:
            differences = simulate(self.count, conditions)[0] - unconditional
            effects.append(path_statistics(differences, [])[..., 0, :])
            averages.append(path_statistics(differences[:, -1].mean(axis=1), [])[0])
        return {"effects": np.array(effects), "average": np.array(averages)}


def forecast_stages(outlook: Outlook, factors: Posterior, tables: Tables) -> tuple[Paths, Effects]:
    """An entity's two stages. Without scenarios, the second has no work."""
    spec, scenarios = outlook.spec, tuple(outlook.scenarios.values())
    forecasters = tuple(outlook.forecasters(factors, tables).values())
    compared = forecasters if len(scenarios) > 1 else ()
    return (
        Paths(forecasters, scenarios, spec.paths, spec.levels),
        Effects(compared, scenarios, min(spec.paths, _PATHS_FOR_EFFECTS)),
    )
