"""The ordered pairs of series that a job estimates, and the estimators for each."""

import json
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.covar.inputs.market import Market
from seawall_jobs.covar.spec import CovarSpec, ForestOptions
from seawall_jobs.summary import SYSTEM
from simcore.arrays import Floats, Integers
from simcore.covar import Estimator, Forest, Linear, ScaledPair
from simcore.covar.scaled import can_be_scaled
from simcore.random import stream_key

LATEST = "scaled_latest"
"""The label of the scaled model's figures for the period after the data."""


class Overlap(NamedTuple):
    """The periods in which all that a pair needs is known, and its data in them."""

    periods: Integers
    source: Floats
    target: Floats
    states: Floats

    @property
    def features(self) -> Floats:
        return np.c_[self.source, self.states]


@dataclass(frozen=True)
class Pairs:
    """A node is a bank's number, or for the system the number of banks."""

    names: tuple[str, ...]
    nodes: Integers
    """(pairs, 2): the source, which is in distress, and the target."""
    returns: Floats
    systems: Floats
    states: Floats

    @classmethod
    def of(cls, market: Market) -> Self:
        """Every pair, without the states."""
        nodes = np.argwhere(~np.eye(len(market.banks) + 1, dtype=bool))
        names = (*market.banks, SYSTEM)
        return cls(names, nodes, market.returns, market.systems, market.states[:0])

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def with_system(self) -> NDArray[np.bool_]:
        return self.nodes.max(axis=1) == len(self.returns)

    def only(self, kept: NDArray[np.bool_]) -> Self:
        return replace(self, nodes=self.nodes[kept])

    def labels(self) -> dict[str, list[str]]:
        sources, targets = np.array(self.names, object)[self.nodes.T]
        return {"entity": list(sources), "counterparty": list(targets)}

    def overlap(self, pair: int) -> Overlap:
        ends = self.nodes[pair]
        source, target = (
            self.returns[node] if node < len(self.returns) else self.systems[ends.min()]
            for node in ends
        )
        periods = np.flatnonzero(~np.isnan(source + target + self.states.sum(axis=0)))
        return Overlap(periods, source[periods], target[periods], self.states[:, periods].T)

    def spans(self) -> Integers:
        """Each overlap's size, first period and last period: (pairs, 3)."""
        found = np.zeros((len(self), 3), np.int64)
        for pair, row in enumerate(found):
            if len(periods := self.overlap(pair).periods):
                row[:] = len(periods), periods[0], periods[-1]
        return found

    def as_matrix(self, values: Floats) -> Floats:
        """From (..., pairs) to (..., nodes, nodes), with NaN where there is no pair."""
        matrix = np.full((*values.shape[:-1], *(len(self.names),) * 2), np.nan, values.dtype)
        matrix[..., self.nodes[:, 0], self.nodes[:, 1]] = values
        return matrix


@dataclass(frozen=True)
class Models:
    """What the spec says of the estimators."""

    names: tuple[str, ...]
    level: float
    distress_level: float
    options: ForestOptions
    seed: int
    decay: float

    @classmethod
    def of(cls, spec: CovarSpec, frequency: str) -> Self:
        decay = spec.decay_for(frequency)
        return cls(spec.models, spec.level, spec.distress, spec.forest, spec.seed, decay)

    @property
    def chooses_leaves(self) -> bool:
        return "forest" in self.names and self.options.leaf_size is None

    @property
    def unscaled(self) -> Self:
        """Without the scaled model. These are the models that take states."""
        return replace(self, names=tuple(name for name in self.names if name != "scaled"))

    def forest(self, pairs: Pairs, pair: int, leaf_size: int = 1) -> Forest:
        name = json.dumps([pairs.names[node] for node in pairs.nodes[pair]])
        key = stream_key(self.seed, "covar forest", name)
        return Forest(self.options.trees, int(leaf_size), self.options.features_per_split, key)

    def estimator(self, name: str, pairs: Pairs, pair: int, leaf_size: int) -> Estimator:
        """The `linear` or the `forest` model's, which take returns as they are."""
        return Linear() if name == "linear" else self.forest(pairs, pair, leaf_size)

    def scaled(self, data: Overlap) -> ScaledPair:
        return ScaledPair.of(data.source, data.target, self.decay)

    def can_fit(self, pairs: Pairs) -> NDArray[np.bool_]:
        """For each pair, whether its prices move often enough for all the models."""
        if "scaled" not in self.names:
            return np.ones(len(pairs), bool)
        overlaps = map(pairs.overlap, range(len(pairs)))
        return np.array([can_be_scaled(data.source, data.target) for data in overlaps], bool)

    def seconds(self, pairs: Pairs, through_time: bool) -> float:
        """Roughly what one pair's fits take, for sizing shards."""
        rows, features = pairs.returns.shape[1], 1 + len(pairs.states)
        trees = self.options.trees if "forest" in self.names else 0
        regression = 40 if "scaled" in self.names else 15
        # Through time every period has figures to sort. Counting them also bounds a shard's size.
        return (
            1e-8
            * rows
            * (features * (regression + trees * (5 if through_time else 1)) + 150 * through_time)
        )

    def labels(self, pairs: Pairs) -> dict[str, str]:
        """The models that are fitted to these pairs, by their labels in the tables."""
        if len(pairs.states):
            return {f"{name}_states": name for name in self.unscaled.names}
        return {name: name for name in self.names}
