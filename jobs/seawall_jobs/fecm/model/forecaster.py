"""One entity's predictive paths, under each scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.fecm.model.fitted import Fitted
from seawall_jobs.fecm.spec.names import PPNR
from seawall_jobs.protocol import Arrays, Stage
from simcore.fecm.conditions import Conditions
from simcore.fecm.forecast import Posterior, factor_paths, joint_shocks, target_paths
from simcore.fecm.scores import describe

WORST = 5
_PATHS_AT_ONCE = 4096


def total_signs(series: Sequence[str], signs: Mapping[str, float]) -> NDArray[np.float64]:
    """The weight of each series in PPNR, as one row, or as none if a part of it is missing."""
    is_whole = bool(signs) and set(signs) <= set(series)
    return np.array([[signs.get(name, 0.0) for name in series]])[: int(is_whole)]


def measures(series: Sequence[str], signs: Mapping[str, float]) -> list[str]:
    return [*series, *[PPNR] * len(total_signs(series, signs))]


def with_total(values: NDArray[np.float64], signs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Series along the first axis, and then PPNR if there is one. It needs only its own parts."""
    totals = [sum(sign * x for sign, x in zip(row, values, strict=True) if sign) for row in signs]
    return np.array([*values, *totals])


@dataclass(frozen=True)
class Forecaster:
    """All that one entity's paths depend on, but for the scenario."""

    factors: Posterior
    targets: tuple[Posterior, ...]
    seasons: NDArray[np.float64]
    """(targets, horizon)"""
    signs: NDArray[np.float64]
    seed: int

    @classmethod
    def of(
        cls,
        factors: Posterior,
        targets: Sequence[tuple[Fitted, Posterior]],
        signs: Mapping[str, float],
        year: int,
        horizon: int,
        seed: int,
    ) -> Self:
        seasons = np.array([fitted.series.season_ahead(year, horizon) for fitted, _ in targets])
        series = [fitted.target.series for fitted, _ in targets if fitted.target]
        return cls(factors, tuple(x for _, x in targets), seasons, total_signs(series, signs), seed)

    def trace(self, paths: range, given: Conditions | None) -> tuple[NDArray[np.float64], ...]:
        """The values, (paths, measures, horizon), and the factors' changes."""
        horizon = self.seasons.shape[1]
        factors = factor_paths(self.factors, self.seed, paths, horizon, given)
        shocks = joint_shocks(self.targets, self.seed, paths, horizon)
        return self.values(paths, factors, shocks).swapaxes(0, 1), factors

    def values(
        self, paths: range, factors: NDArray[np.float64], shocks: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """(measures, paths, horizon), given the factors' changes and the targets' own shocks."""
        values = [
            target_paths(target, self.seed, paths, factors, own) + season
            for target, own, season in zip(self.targets, shocks, self.seasons, strict=True)
        ]
        return with_total(np.array(values), self.signs)

    def simulate(self, count: int, given: Conditions | None) -> tuple[NDArray[np.float64], ...]:
        """As `trace`, for the first so many paths."""
        blocks = [
            self.trace(range(count)[first : first + _PATHS_AT_ONCE], given)
            for first in range(0, count, _PATHS_AT_ONCE)
        ]
        return tuple(np.concatenate(part) for part in zip(*blocks, strict=True))


@dataclass(frozen=True)
class Paths(Stage):
    """A group for each scenario, whose arrays have a first axis for the forecasters."""

    name = "revenue paths"

    forecasters: tuple[Forecaster, ...]
    scenarios: tuple[Conditions | None, ...]
    count: int
    levels: tuple[float, ...]

    @property
    def memory(self) -> int:
        one = self.forecasters[0]
        series = len(one.targets) + 1 + one.factors.sample.size
        return super().memory + 24 * self.count * series * one.seasons.shape[1]

    def shape(self) -> tuple[int, int]:
        return len(self.scenarios), 1

    def paths(self, shard: int) -> int:
        return self.count * len(self.forecasters)

    def run(self, group: int, shard: int) -> Arrays:
        found = [self._figures(x, self.scenarios[group]) for x in self.forecasters]
        return {name: np.array([x[name] for x in found]) for name in found[0]}

    def _figures(self, forecaster: Forecaster, given: Conditions | None) -> Arrays:
        values, factors = forecaster.simulate(self.count, given)
        leading = values[:, -1 if len(forecaster.signs) else 0].mean(axis=1)
        worst = np.argsort(leading, kind="stable")[:WORST]
        return {
            "figures": describe(values, self.levels),
            "average": describe(leading, self.levels),
            "factors": factors.mean(axis=0),
            "worst": worst,
            "worst_averages": leading[worst],
        }


@dataclass(frozen=True)
class Effects(Stage):
    """The mean change that each scenario makes, by each of some models, on the same draws."""

    name = "effects of the scenarios"

    forecasters: tuple[Forecaster, ...]
    scenarios: tuple[Conditions | None, ...]
    """The first is the one that the others are set against."""
    count: int

    def shape(self) -> tuple[int, int]:
        return len(self.forecasters), 1

    def run(self, group: int, shard: int) -> Arrays:
        simulate = self.forecasters[group].simulate
        free = simulate(self.count, self.scenarios[0])[0]
        effects, averages = [], []
        for given in self.scenarios[1:]:
            moves = simulate(self.count, given)[0] - free
            effects.append(describe(moves, [0.5])[..., 0, :])
            averages.append(describe(moves[:, -1].mean(axis=1), [0.5])[0])
        return {"effects": np.array(effects), "average": np.array(averages)}
