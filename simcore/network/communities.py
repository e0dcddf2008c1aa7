"""Groups of nodes that are tied more to each other than to the rest.

`strengths` is (nodes, nodes), with 0 for no tie. A partition numbers its communities from 0 in the
order of their first nodes. Both methods depend on the order of the nodes, so sort them first.
"""

import threading
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from simcore.arrays import Floats

Partition: TypeAlias = NDArray[np.int64]

_TRIALS = 3
# Infomap keeps some settings for the whole process.
_INFOMAP = threading.Lock()


def _renumbered(labels: Partition) -> Partition:
    _, firsts, places = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[places]


def modularity(strengths: Floats, partition: Partition) -> float:
    """Newman's, of the graph in which a pair's two ties are added up."""
    both = strengths + strengths.T
    if not both.any():
        return np.nan
    shares = both.sum(axis=1) / both.sum()
    return float(
        (both / both.sum() - np.outer(shares, shares))[partition[:, None] == partition].sum()
    )


def louvain(strengths: Floats, seed: int) -> Partition:
    """The best of three tries at the greatest `modularity` (Blondel and others, 2008)."""
    import networkx

    graph, tries = networkx.from_numpy_array(strengths + strengths.T), []
    for trial in range(_TRIALS):
        tries.append(np.arange(len(strengths)))
        for members in networkx.community.louvain_communities(graph, seed=seed + trial):
            tries[-1][list(members)] = min(members)
    return _renumbered(max(tries, key=lambda partition: modularity(strengths, partition)))


def infomap(strengths: Floats, seed: int) -> Partition:
    """The shortest two-level map of a directed random walk (Rosvall and Bergstrom, 2008)."""
    from infomap import Infomap, Options

    labels, (sources, targets) = -1 - np.arange(len(strengths)), np.nonzero(strengths)
    if len(sources):
        weights = strengths[sources, targets] / strengths.max()
        options = Options(
            directed=True, two_level=True, num_trials=_TRIALS, seed=seed % 2**30 + 1, num_threads=1
        )
        with _INFOMAP:
            search = Infomap()
            search.add_links(np.c_[sources, targets, weights])
            modules = search.run(options=options).modules()
        labels[list(modules)] = list(modules.values())
    return _renumbered(labels)


METHODS = {"louvain": louvain, "infomap": infomap}


def company_kept(one: Partition, other: Partition) -> Floats:
    """For each node, the Jaccard overlap of its communities in two partitions."""
    first, second = (each[:, None] == each for each in (one, other))
    return (first & second).sum(axis=1) / (first | second).sum(axis=1)
