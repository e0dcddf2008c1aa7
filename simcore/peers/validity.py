"""How well groups fit a condensed matrix of distances."""

from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats
from simcore.compiled import kernel
from simcore.peers.tree import OUTLIER, Labels

INDICES = ("silhouette", "dunn", "calinski_harabasz")


class Validity(NamedTuple):
    """A row for each partition. Figures are NaN for one with fewer than two groups."""

    indices: Floats
    """A column for each of `INDICES`. Outliers count as 0 in the first, and not in the others."""
    silhouettes: Floats
    """Each bank's."""
    neighbours: Labels
    """The group, other than its own, that is nearest to each bank on average."""


@kernel
def _tally(distances: Floats, cells: Labels, sums: Floats, tallies: Floats) -> None:
    """Sums from each bank to each cell; and squares, least and greatest from cell to cell."""
    place = 0
    for i in range(len(cells)):
        own = cells[i]
        for j in range(i + 1, len(cells)):
            distance, other = distances[place], cells[j]
            place += 1
            sums[other, i] += distance
            sums[own, j] += distance
            tallies[own, other, 0] += distance * distance
            tallies[own, other, 1] = min(tallies[own, other, 1], distance)
            tallies[own, other, 2] = max(tallies[own, other, 2], distance)


def _silhouettes(labels: Labels, sums: Floats) -> tuple[Floats, Labels]:
    """`sums` is groups by banks. A bank that is alone, or in no group, has a width of 0."""
    sizes, grouped = np.bincount(labels[labels != OUTLIER]), np.flatnonzero(labels != OUTLIER)
    own, means = labels[grouped], sums / sizes[:, None]
    inside = sums[own, grouped] / np.maximum(sizes[own] - 1, 1)
    means[own, grouped] = np.inf
    outside, widths = means.min(axis=0)[grouped], np.zeros(len(labels))
    widths[grouped] = np.nan_to_num((outside - inside) / np.maximum(outside, inside)) * (
        sizes[own] > 1
    )
    return widths, means.argmin(axis=0)


def _separation(labels: Labels, groups: Labels, tallies: Floats) -> tuple[float, float]:
    """Dunn's index, and Caliński and Harabasz's. `groups` holds the group of each cell."""
    sizes, kept = np.bincount(labels[labels != OUTLIER]), groups != OUTLIER
    groups, (squares, least, greatest) = groups[kept], np.moveaxis(tallies[kept][:, kept], -1, 0)
    same = groups[:, None] == groups
    within = np.sum(squares * same / sizes[groups])
    between = squares.sum() / sizes.sum() - within
    ratio = between * (sizes.sum() - len(sizes)) / (within * (len(sizes) - 1))
    return least[~same].min() / greatest[same].max(), ratio


def validity(distances: Floats, partitions: Labels) -> Validity:
    """Judges partitions, one in each row, in a single pass over the distances.

    The pass tallies cells, which are the sets of banks that no partition separates.
    """
    banks = partitions.shape[1]
    if distances.shape != (banks * (banks - 1) // 2,):
        raise ValueError("the distances are not those of these banks")
    of_cells, cells = np.unique(partitions, axis=1, return_inverse=True)
    count = of_cells.shape[1]
    sums, tallies = np.zeros((count, banks)), np.tile([0.0, np.inf, 0.0], (count, count, 1))
    _tally(np.ascontiguousarray(distances, np.float64), cells.ravel(), sums, tallies)
    found = Validity(
        np.full((len(partitions), len(INDICES)), np.nan),
        np.full(partitions.shape, np.nan),
        np.full(partitions.shape, OUTLIER),
    )
    for row, (labels, groups) in enumerate(zip(partitions, of_cells, strict=True)):
        if labels.max() > 0:
            to_groups = np.array([sums[groups == g].sum(axis=0) for g in range(labels.max() + 1)])
            with np.errstate(divide="ignore", invalid="ignore"):
                found.silhouettes[row], found.neighbours[row] = _silhouettes(labels, to_groups)
                separation = _separation(labels, groups, tallies)
            found.indices[row] = found.silhouettes[row].mean(), *separation
    return found
