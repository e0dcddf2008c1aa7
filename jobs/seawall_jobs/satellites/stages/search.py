"""The search for an equation's terms, on the whole sample and on each backtest's window."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seawall_jobs.protocol import Arrays, Stage
from seawall_jobs.satellites.model.design import Design
from seawall_jobs.satellites.stages.backtest import Window
from simcore.arrays import Floats
from simcore.satellites import search
from simcore.satellites.estimator import Selection
from simcore.satellites.sample import Sample

_MODELS_IN_A_SHARD = 500_000
_MODELS_SHOWN = 20


@dataclass(frozen=True)
class Search(Stage):
    """Scores every model on each window, and keeps the best.

    Its output has `models` and `scores` as (windows, keep), best first, and as (windows,) the
    number of models that are `admitted`. A model that is ruled out has an infinite score.
    """

    name = "search"

    sample: Sample
    space: search.ModelSpace
    criterion: search.Criterion
    keep: int
    windows: tuple[Window, ...]
    shard_models: int = _MODELS_IN_A_SHARD

    def shape(self) -> tuple[int, int]:
        return len(self.windows), -(-self.space.size // self.shard_models)

    def _keep_best(self, models: np.ndarray, scores: Floats, admitted: ArrayLike) -> Arrays:
        models, scores = search.best_models(models, scores, self.keep)
        return {"models": models, "scores": scores, "admitted": np.array(admitted)}

    def run(self, group: int, shard: int) -> Arrays:
        first = shard * self.shard_models
        count = min(self.shard_models, self.space.size - first)
        sample = self.sample.between(*self.windows[group])
        scores = search.score_models(sample, self.space, self.criterion, first, count)
        return self._keep_best(np.arange(first, first + count), scores, np.isfinite(scores).sum())

    def merge(self, total: Arrays, part: Arrays) -> Arrays:
        models = np.append(total["models"], part["models"])
        scores = np.append(total["scores"], part["scores"])
        return self._keep_best(models, scores, total["admitted"] + part["admitted"])

    def selections(self, output: Arrays, average: int) -> list[Selection]:
        """For each window, its best `average` models and their weights."""
        selections = []
        for models, scores in zip(output["models"], output["scores"], strict=True):
            count = min(average, np.isfinite(scores).sum())
            columns = tuple(tuple(self.space.columns(model)) for model in models[:count].tolist())
            weights = search.model_weights(scores[:count], self.criterion)
            selections.append(Selection(columns, weights))
        return selections


def search_stage(design: Design, backtest_windows: tuple[Window, ...]) -> Search:
    """The search over the whole sample, and again in each backtest, which must not see ahead."""
    assert design.search is not None
    space = design.model_space()
    keep = min(max(design.search.average, _MODELS_SHOWN), space.size)
    windows = ((0, design.span.length), *backtest_windows)
    return Search(design.sample, space, design.search.criterion, keep, windows)
