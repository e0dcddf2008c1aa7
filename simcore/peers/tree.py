"""Groups from a dendrogram.

A cluster of fewer than `min_size` banks is no group: its banks are outliers. So a cut into k
groups is the highest cut that has k clusters of that size, whatever else it has split off.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.cluster import hierarchy

from simcore.arrays import Floats

Labels = NDArray[np.int64]

OUTLIER = -1
# Kaufman and Rousseeuw (1990) see no structure up to the first width, and a weak one to the second.
WEAK_SILHOUETTE, FAIR_SILHOUETTE = 0.25, 0.5
_DOMINANT = 0.9
# Banks that differ by rounding alone are never split.
_NO_HEIGHT = 1e-9


def usual_min_size(banks: int) -> int:
    """5% of the banks, or their square root if that is less, and at least 2."""
    return max(2, math.ceil(min(banks / 20, math.sqrt(banks))))


def cuts(tree: Floats, min_size: int, most: int) -> Labels:
    """Row k - 1 holds the cut into k groups, or only outliers where the tree has no such cut.

    `tree` is a linkage matrix of scipy's. Groups are numbered from 0, the largest first.
    """
    banks = len(tree) + 1
    sizes, leaves = (
        np.append(np.ones(banks, int), tree[:, 3].astype(int)),
        hierarchy.leaves_list(tree),
    )
    labels = np.full((most, banks), OUTLIER)
    labels[0] = 0
    # Each large cluster, with the place where its banks start among the leaves.
    large, found = {2 * banks - 2: 0}, 1
    for node in range(2 * banks - 2, banks - 1, -1):
        if found == most:
            break
        left, right, height = (
            int(tree[node - banks, 0]),
            int(tree[node - banks, 1]),
            tree[node - banks, 2],
        )
        if node not in large or height <= _NO_HEIGHT:
            continue
        start = large.pop(node)
        halves = {left: start, right: start + sizes[left]}
        large |= {half: place for half, place in halves.items() if sizes[half] >= min_size}
        if len(large) > found:
            groups = [leaves[place : place + sizes[each]] for each, place in large.items()]
            for number, members in enumerate(sorted(groups, key=lambda x: (-len(x), x.min()))):
                labels[found, members] = number
            found += 1
    return labels


def with_leaves_on_top(tree: Floats, is_new: NDArray[np.bool_]) -> Floats:
    """A linkage matrix with more leaves, which join one by one at the height of its root.

    `is_new` has an entry for each leaf of the result. The old leaves keep their order.
    """
    old, banks = len(tree) + 1, len(is_new)
    nodes = np.concatenate((np.flatnonzero(~is_new), banks + np.arange(old - 1)))
    renumbered = np.column_stack((nodes[tree[:, :2].astype(int)], tree[:, 2:]))
    steps = np.arange(banks - old)
    heights = np.full(len(steps), tree[:, 2].max())
    joins = np.column_stack((np.flatnonzero(is_new), nodes[-1] + steps, heights, old + 1 + steps))
    return np.vstack((renumbered, joins))


def nearest_count(labels: Labels, wanted: int) -> int:
    """The number of groups that is wanted, or else the most that the cuts have."""
    return min(wanted, int(labels.max()) + 1)


def is_lopsided(labels: Labels) -> NDArray[np.bool_]:
    """Whether a cut leaves over nine banks in ten together, and so has only trimmed the edge."""
    return np.mean(labels == 0, axis=-1) > _DOMINANT


def best_cut(labels: Labels, silhouettes: Floats) -> int:
    """The row with the widest silhouette, among the cuts that are not lopsided if there are any.

    A lopsided cut with a fair silhouette counts too if the others show no structure at all, since
    they would only slice one population. Cuts without a silhouette come last, and the earlier row
    wins a tie.
    """
    passed_over = is_lopsided(labels)
    if not np.any(silhouettes[~passed_over] > WEAK_SILHOUETTE):
        passed_over &= ~(silhouettes > FAIR_SILHOUETTE)
    widths = silhouettes.round(6) - 3 * passed_over
    return int(np.argmax(np.nan_to_num(widths, nan=-np.inf)))
