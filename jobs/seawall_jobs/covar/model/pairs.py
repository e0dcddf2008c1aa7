"""The ordered pairs of series that a covar job estimates."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.covar.inputs.market import Market
from seawall_jobs.summary import SYSTEM
from simcore.arrays import Floats, Integers


class Overlap(NamedTuple):
    """The periods in which a pair's returns and states are all known, and their values then."""

    periods: Integers
    """Positions on the timeline, (rows,)."""
    source: Floats
    """The source's returns, (rows,)."""
    target: Floats
    """The target's returns, (rows,)."""
    states: Floats
    """The state variables, (rows, variables)."""

    @property
    def features(self) -> Floats:
        """The source's returns and then the states, (rows, 1 + variables)."""
        return np.c_[self.source, self.states]


class Spans(NamedTuple):
    """The extent of each pair's overlap. Each array is (pairs,), and 0 for an empty overlap."""

    sizes: Integers
    first_periods: Integers
    last_periods: Integers


@dataclass(frozen=True)
class Pairs:
    """Ordered pairs of nodes, with their data. The nodes are the banks and then the system."""

    names: tuple[str, ...]
    """The nodes' names."""
    nodes: Integers
    """Each pair's source, which is in distress, and its target, (pairs, 2)."""
    returns: Floats
    """The banks' returns, (banks, periods)."""
    systems: Floats
    """The returns of the system that each bank faces, (banks, periods)."""
    states: Floats
    """The state variables, (variables, periods). There may be none."""

    @classmethod
    def of(cls, market: Market) -> Self:
        """Every ordered pair in the market, without the states."""
        nodes = np.argwhere(~np.eye(len(market.banks) + 1, dtype=bool))
        names = (*market.banks, SYSTEM)
        return cls(names, nodes, market.returns, market.systems, market.states[:0])

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def includes_system(self) -> NDArray[np.bool_]:
        """Whether the system is each pair's source or its target, (pairs,)."""
        return self.nodes.max(axis=1) == len(self.returns)

    def select(self, mask: NDArray[np.bool_]) -> Self:
        """The pairs for which `mask`, (pairs,), is true."""
        return replace(self, nodes=self.nodes[mask])

    def labels(self) -> dict[str, list[str]]:
        """The sources' and the targets' names, under their columns in the result tables."""
        sources, targets = np.array(self.names, object)[self.nodes.T]
        return {"entity": list(sources), "counterparty": list(targets)}

    def overlap(self, pair: int) -> Overlap:
        """The data of the pair with this number."""
        ends = self.nodes[pair]
        # Where one end is the system, the lower number is the bank that faces it.
        source, target = (
            self.returns[node] if node < len(self.returns) else self.systems[ends.min()]
            for node in ends
        )
        periods = np.flatnonzero(~np.isnan(source + target + self.states.sum(axis=0)))
        return Overlap(periods, source[periods], target[periods], self.states[:, periods].T)

    def spans(self) -> Spans:
        """Measures every pair's overlap."""
        spans = np.zeros((len(self), 3), np.int64)
        for pair in range(len(self)):
            if len(periods := self.overlap(pair).periods):
                spans[pair] = len(periods), periods[0], periods[-1]
        return Spans(*spans.T)

    def as_matrix(self, values: Floats) -> Floats:
        """Turns `values`, (..., pairs), into (..., nodes, nodes), with NaN where no pair is."""
        nodes = len(self.names)
        matrix = np.full((*values.shape[:-1], nodes, nodes), np.nan, values.dtype)
        matrix[..., self.nodes[:, 0], self.nodes[:, 1]] = values
        return matrix
