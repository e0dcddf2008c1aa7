"""The work of a satellites job that splits into shards: searches, backtests and simulated nulls."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seawall_jobs.protocol import Arrays, Stage
from simcore.arrays import Floats
from simcore.random import generator
from simcore.satellites import search
from simcore.satellites.cointegration import pedroni_statistics
from simcore.satellites.estimator import Choice, Estimator
from simcore.satellites.nulls import Spells, random_walks
from simcore.satellites.sample import Sample
from simcore.satellites.unit_roots import unit_root_statistics

Window = tuple[int, int]
"""The first and last period that a fit may see."""

MODELS_IN_A_SHARD = 500_000
_CELLS_IN_A_SHARD = 1_000_000


@dataclass(frozen=True)
class Search(Stage):
    """The best models of each window. One that is ruled out has an infinite score."""

    name = "search"

    sample: Sample
    space: search.Space
    criterion: search.Criterion
    keep: int
    windows: tuple[Window, ...]
    shard_models: int = MODELS_IN_A_SHARD

    def shape(self) -> tuple[int, int]:
        return len(self.windows), -(-int(self.space.ways[0, -1]) // self.shard_models)

    def _best(self, models: np.ndarray, scores: Floats, admitted: ArrayLike) -> Arrays:
        models, scores = search.best_models(models, scores, self.keep)
        return {"models": models, "scores": scores, "admitted": np.array(admitted)}

    def run(self, group: int, shard: int) -> Arrays:
        first = shard * self.shard_models
        count = min(self.shard_models, int(self.space.ways[0, -1]) - first)
        sample = self.sample.between(*self.windows[group])
        scores = search.score_models(sample, self.space, self.criterion, first, count)
        return self._best(np.arange(first, first + count), scores, np.isfinite(scores).sum())

    def merge(self, total: Arrays, part: Arrays) -> Arrays:
        models, scores = (np.append(total[name], part[name]) for name in ("models", "scores"))
        return self._best(models, scores, total["admitted"] + part["admitted"])

    def choices(self, output: Arrays, average: int) -> list[Choice]:
        """For each window."""
        found = []
        for models, scores in zip(output["models"], output["scores"], strict=True):
            count = min(average, np.isfinite(scores).sum())
            columns = tuple(tuple(self.space.columns(model)) for model in models[:count].tolist())
            found.append(Choice(columns, search.model_weights(scores[:count], self.criterion)))
        return found


@dataclass(frozen=True)
class Backtest(Stage):
    """A fit on each window, and its forecasts from the window's last period."""

    name = "backtest"

    estimator: Estimator
    sample: Sample
    level: Floats
    windows: tuple[Window, ...]
    horizon: int
    final: Choice | None = None
    """The models whose coefficients are followed through time."""
    choices: tuple[Choice, ...] = ()
    """Those that forecast: what a search chose from each window alone."""

    @property
    def memory(self) -> int:
        return super().memory + 8 * self.sample.x.nbytes

    def shape(self) -> tuple[int, int]:
        return len(self.windows), 1

    def run(self, group: int, shard: int) -> Arrays:
        sample, origin = self.sample.between(*self.windows[group]), self.windows[group][1]
        with np.errstate(all="ignore"):
            followed = fit = self.estimator.fit(sample, self.final, quick=True)
            if self.choices:
                fit = self.estimator.fit(sample, self.choices[group], quick=True)
            ahead = self.estimator.forecast(fit.own, sample.x, self.level, origin, self.horizon)
            errors = np.sqrt(np.diag(followed.covariance))
        return {"forecasts": ahead, "coefficients": followed.coefficients, "errors": errors}


@dataclass(frozen=True)
class PanelTest(Stage):
    """Unit-root statistics, or with `x` Pedroni's, of random walks in the place of `y`."""

    name = "critical_values"

    y: Floats
    x: Floats | None
    spells: Spells
    trend: bool
    lags: int | None
    correlation: float
    """Between two banks' steps."""
    persistence: float
    """Of a bank's steps."""
    key: int
    draws: int

    @property
    def _shard_draws(self) -> int:
        return min(max(_CELLS_IN_A_SHARD // self.y.size, 1), self.draws)

    def shape(self) -> tuple[int, int]:
        return 1, -(-self.draws // self._shard_draws)

    def statistics(self, y: Floats) -> Floats:
        with np.errstate(all="ignore"):
            if self.x is None:
                return unit_root_statistics(y, self.spells, self.trend, self.lags)
            return pedroni_statistics(y, self.x, self.spells, self.trend, self.lags)

    def run(self, group: int, shard: int) -> Arrays:
        count = min(self._shard_draws, self.draws - shard * self._shard_draws)
        random = generator(self.key, shard)
        walks = random_walks(random, count, self.y.shape, self.correlation, self.persistence)
        return {"null": self.statistics(walks)}

    def merge(self, total: Arrays, part: Arrays) -> Arrays:
        return {"null": np.concatenate((total["null"], part["null"]))}
