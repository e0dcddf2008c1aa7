"""The network that a covar job will study: its nodes, its covariates and its models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.covar.spec import NetworkOptions
from seawall_jobs.version import installed_version
from simcore.arrays import Floats, Integers

FEWEST_NODES = 4
_FEWEST_NODES_FOR_A_DEFAULT_RANK = 10
_DEFAULT_RANK = 2


class NetworkModel(NamedTuple):
    """A special case of the additive and multiplicative effects model."""

    name: str
    """`srm`, `srrm` or `ame`."""
    covariates: Mapping[str, Floats]
    """A matrix for each term, (nodes, nodes)."""
    rank: int
    """The rank of the multiplicative effects, or 0 for none."""


@dataclass(frozen=True)
class Network:
    """What is known of the network before its ties are."""

    options: NetworkOptions
    nodes: list[str]
    """The banks, and perhaps the system, that have a known tie."""
    positions: Integers
    """Each node's row and column in the matrix of all the banks, (nodes,)."""
    infomap_version: str | None
    """The version of the optional package `infomap`, or None if it is not installed."""
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    """A matrix for each term, (nodes, nodes)."""

    @classmethod
    def of(cls, options: NetworkOptions, names: Sequence[str], is_known: NDArray[np.bool_]) -> Self:
        """The network of the names that have a tie in `is_known`, (names, names)."""
        positions = np.flatnonzero((is_known | is_known.T).any(axis=0))
        nodes = [names[position] for position in positions.tolist()]
        return cls(options, nodes, positions, installed_version("infomap"))

    @property
    def exists(self) -> bool:
        """Whether there are enough nodes to study a network at all."""
        return len(self.nodes) >= FEWEST_NODES

    @property
    def rank(self) -> int:
        """The rank of the multiplicative effects."""
        if self.options.rank is not None:
            return self.options.rank
        return _DEFAULT_RANK if len(self.nodes) >= _FEWEST_NODES_FOR_A_DEFAULT_RANK else 0

    @property
    def models(self) -> list[NetworkModel]:
        """The models to sample, the simplest first."""
        if not self.options.chains:
            return []
        models = [NetworkModel("srm", {}, 0)]
        if self.covariates:
            models.append(NetworkModel("srrm", self.covariates, 0))
        if self.rank:
            models.append(NetworkModel("ame", self.covariates, self.rank))
        return models

    def among_nodes(self, matrices: np.ndarray) -> np.ndarray:
        """Cuts matrices of all the banks, (..., names, names), to (..., nodes, nodes)."""
        if len(self.positions) == matrices.shape[-1]:
            return matrices
        return matrices[..., self.positions[:, None], self.positions]


def strengths(ties: Floats, threshold: float) -> Floats:
    """Turns Delta-CoVaR into the weights in which communities are found.

    Args:
        ties: Delta-CoVaR, with NaN where it is unknown, (nodes, nodes).
        threshold: A tie that is no deeper than this counts as none.

    Returns:
        The depth of each tie below zero, or 0 for none, (nodes, nodes).
    """
    return np.where(-ties > threshold, -ties, 0).astype(np.float64)
