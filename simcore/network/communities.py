"""Community detection: groups of nodes that are tied more to each other than to the rest.

A partition gives each node's community, numbered from 0 in the order of the communities' first
nodes. Both methods depend on the order of the nodes, so sort them first.
"""

import threading
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from simcore.arrays import Floats

Partition: TypeAlias = NDArray[np.int64]

_TRIALS = 3
# Infomap keeps some settings for the whole process.
_INFOMAP_LOCK = threading.Lock()


def _renumbered(labels: Partition) -> Partition:
    _, first_nodes, communities = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first_nodes))[communities]


def _undirected_graph(strengths: Floats) -> Any:
    """A networkx graph in which a pair's two ties are added up."""
    import networkx

    return networkx.from_numpy_array(strengths + strengths.T)


def modularity(strengths: Floats, partition: Partition) -> float:
    """Newman's modularity, in the undirected graph in which a pair's two ties are added up.

    Args:
        strengths: The directed ties, with 0 for none and on the diagonal, (nodes, nodes).
        partition: Each node's community, (nodes,).

    Returns:
        The share of the strength that lies within communities, less the share expected from the
        nodes' degrees. It is NaN if there is no tie.
    """
    import networkx

    if not strengths.any():
        return np.nan
    communities = [np.flatnonzero(partition == label).tolist() for label in np.unique(partition)]
    return float(networkx.community.modularity(_undirected_graph(strengths), communities))


def louvain(strengths: Floats, seed: int) -> Partition:
    """Louvain's method (Blondel and others, 2008): of three tries, the greatest `modularity`.

    Args:
        strengths: The directed ties, with 0 for none and on the diagonal, (nodes, nodes).
        seed: The seed of the first try.

    Returns:
        Each node's community, (nodes,). A node without ties is alone in one.
    """
    import networkx

    partition = np.arange(len(strengths))
    if not strengths.any():
        return partition
    graph = _undirected_graph(strengths)
    tries = [networkx.community.louvain_communities(graph, seed=seed + n) for n in range(_TRIALS)]
    for members in max(tries, key=lambda tried: networkx.community.modularity(graph, tried)):
        partition[list(members)] = min(members)
    return _renumbered(partition)


def infomap(strengths: Floats, seed: int) -> Partition:
    """Infomap (Rosvall and Bergstrom, 2008): the shortest two-level map of a directed random walk.

    It takes the best of three tries, and needs the optional package `infomap`.

    Args:
        strengths: The directed ties, with 0 for none and on the diagonal, (nodes, nodes).
        seed: The seed of the search.

    Returns:
        Each node's community, (nodes,). A node without ties is alone in one.
    """
    from infomap import Infomap, Options

    # Infomap's modules are positive, so a node that it does not see keeps a label to itself.
    labels = -1 - np.arange(len(strengths))
    sources, targets = np.nonzero(strengths)
    if len(sources):
        weights = strengths[sources, targets] / strengths.max()
        options = Options(
            directed=True, two_level=True, num_trials=_TRIALS, seed=seed % 2**30 + 1, num_threads=1
        )
        with _INFOMAP_LOCK:
            search = Infomap()
            search.add_links(np.c_[sources, targets, weights])
            modules = search.run(options=options).modules()
        labels[list(modules)] = list(modules.values())
    return _renumbered(labels)


METHODS = {"louvain": louvain, "infomap": infomap}


def jaccard_overlap(first: Partition, second: Partition) -> Floats:
    """How much each node's community in one partition overlaps its community in another.

    Args:
        first: Each node's community in one partition, (nodes,).
        second: Each node's community in the other, (nodes,).

    Returns:
        The nodes in both communities over the nodes in either, the node itself included, (nodes,).
    """
    together_in_first = first[:, None] == first
    together_in_second = second[:, None] == second
    in_both = (together_in_first & together_in_second).sum(axis=1)
    return in_both / (together_in_first | together_in_second).sum(axis=1)
