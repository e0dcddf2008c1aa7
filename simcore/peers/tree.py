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
"""Banks' groups, numbered from 0, or `OUTLIER` for a bank in none."""

OUTLIER = -1
# Kaufman and Rousseeuw (1990) see no structure up to the first width, and a weak one to the second.
WEAK_SILHOUETTE, FAIR_SILHOUETTE = 0.25, 0.5
_LOPSIDED_SHARE = 0.9
# Banks that differ by rounding alone are never split.
_NO_HEIGHT = 1e-9


def default_min_size(banks: int) -> int:
    """The least size of a group: 5% of the banks, or their square root if less, and at least 2."""
    return max(2, math.ceil(min(banks / 20, math.sqrt(banks))))


def cuts(tree: Floats, min_size: int, most_groups: int) -> Labels:
    """Cuts a tree into 1, 2 and more groups. Groups are numbered from 0, the largest first.

    Args:
        tree: A linkage matrix of scipy's, `(banks - 1, 4)`.
        min_size: The fewest banks that make a group.
        most_groups: The largest number of groups.

    Returns:
        The labels, `(most_groups, banks)`. Row k - 1 holds the cut into k groups, or only outliers
        where the tree has no such cut.
    """
    banks = len(tree) + 1
    sizes = np.append(np.ones(banks, int), tree[:, 3].astype(int))
    leaves = hierarchy.leaves_list(tree)
    labels = np.full((most_groups, banks), OUTLIER)
    labels[0] = 0
    root = 2 * banks - 2
    # For each cluster that is large enough for a group, where its banks start among the leaves.
    starts = {root: 0}
    cuts_made = 1
    for node in range(root, banks - 1, -1):
        if cuts_made == most_groups:
            break
        left, right = int(tree[node - banks, 0]), int(tree[node - banks, 1])
        if node not in starts or tree[node - banks, 2] <= _NO_HEIGHT:
            continue
        start = starts.pop(node)
        children = {left: start, right: start + sizes[left]}
        starts |= {child: first for child, first in children.items() if sizes[child] >= min_size}
        if len(starts) > cuts_made:
            groups = [leaves[first : first + sizes[cluster]] for cluster, first in starts.items()]
            groups.sort(key=lambda members: (-len(members), members.min()))
            for label, members in enumerate(groups):
                labels[cuts_made, members] = label
            cuts_made += 1
    return labels


def with_leaves_on_top(tree: Floats, is_new: NDArray[np.bool_]) -> Floats:
    """Adds leaves to a tree, which join it one by one at the height of its root.

    Args:
        tree: A linkage matrix, `(old leaves - 1, 4)`.
        is_new: Which leaves of the result are new, `(banks,)`. The old ones keep their order.

    Returns:
        The linkage matrix of all the leaves, `(banks - 1, 4)`.
    """
    old, banks = len(tree) + 1, len(is_new)
    nodes = np.concatenate((np.flatnonzero(~is_new), banks + np.arange(old - 1)))
    renumbered = np.column_stack((nodes[tree[:, :2].astype(int)], tree[:, 2:]))
    steps = np.arange(banks - old)
    heights = np.full(len(steps), tree[:, 2].max())
    joins = np.column_stack((np.flatnonzero(is_new), nodes[-1] + steps, heights, old + 1 + steps))
    return np.vstack((renumbered, joins))


def nearest_count(labels: Labels, requested: int) -> int:
    """The requested number of groups, or the most that any of the `(cuts, banks)` has if fewer."""
    return min(requested, int(labels.max()) + 1)


def is_lopsided(labels: Labels) -> NDArray[np.bool_]:
    """Whether a cut leaves over nine banks in ten together, and so has only trimmed the edge.

    Args:
        labels: One cut or several, `(..., banks)`.

    Returns:
        The answer for each cut, `(...)`.
    """
    return np.mean(labels == 0, axis=-1) > _LOPSIDED_SHARE


def best_cut(labels: Labels, silhouettes: Floats) -> int:
    """The cut with the widest silhouette, among those that are not lopsided if there are any.

    A lopsided cut with a fair silhouette counts too if the others show no structure at all, since
    they would only slice one population.

    Args:
        labels: The cuts, `(cuts, banks)`.
        silhouettes: Their mean silhouettes, `(cuts,)`. Cuts with NaN come last.

    Returns:
        The cut's row. The earlier row wins a tie.
    """
    passed_over = is_lopsided(labels)
    if not np.any(silhouettes[~passed_over] > WEAK_SILHOUETTE):
        passed_over &= ~(silhouettes > FAIR_SILHOUETTE)
    # Silhouettes lie in [-1, 1], so 3 less puts a cut behind all that are not passed over.
    widths = silhouettes.round(6) - np.where(passed_over, 3, 0)
    return int(np.argmax(np.nan_to_num(widths, nan=-np.inf)))
