"""How well groups fit a condensed matrix of distances."""

from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats
from simcore.compiled import kernel
from simcore.peers.tree import OUTLIER, Labels

INDICES = ("silhouette", "dunn", "calinski_harabasz")


class Validity(NamedTuple):
    """How well each partition fits. Figures are NaN for one with fewer than two groups."""

    indices: Floats
    """The `INDICES`, `(partitions, 3)`. Outliers count as 0 in the first, and not in the others."""
    silhouettes: Floats
    """Each bank's silhouette width, `(partitions, banks)`."""
    neighbours: Labels
    """The other group that is nearest to each bank on average, `(partitions, banks)`."""


@kernel
def _tally(distances: Floats, cells: Labels, sums: Floats, tallies: Floats) -> None:
    """Passes over the distances once, and accumulates them by cell.

    Args:
        distances: A condensed matrix, `(pairs,)`.
        cells: Each bank's cell, `(banks,)`.
        sums: Added to: the distances from each cell's banks to each bank, `(cells, banks)`.
        tallies: Updated: the sum of squares, the least and the greatest of the distances from cell
            to cell, `(cells, cells, 3)`. A pair counts once, in the row of its earlier bank's cell.
    """
    pair = 0
    for i in range(len(cells)):
        cell = cells[i]
        for j in range(i + 1, len(cells)):
            distance, other = distances[pair], cells[j]
            pair += 1
            sums[other, i] += distance
            sums[cell, j] += distance
            tallies[cell, other, 0] += distance * distance
            tallies[cell, other, 1] = min(tallies[cell, other, 1], distance)
            tallies[cell, other, 2] = max(tallies[cell, other, 2], distance)


def _silhouettes(labels: Labels, sums: Floats) -> tuple[Floats, Labels]:
    """Each bank's silhouette width and nearest other group, from `(groups, banks)` sums.

    A bank that is alone, or in no group, has a width of 0.
    """
    grouped = np.flatnonzero(labels != OUTLIER)
    groups = labels[grouped]
    sizes = np.bincount(groups)
    inside = sums[groups, grouped] / np.maximum(sizes[groups] - 1, 1)
    means = sums / sizes[:, None]
    means[groups, grouped] = np.inf
    outside = means.min(axis=0)[grouped]
    widths = np.zeros(len(labels))
    widths[grouped] = np.nan_to_num((outside - inside) / np.maximum(outside, inside))
    widths[grouped[sizes[groups] == 1]] = 0
    return widths, means.argmin(axis=0)


def _separation(labels: Labels, cell_groups: Labels, tallies: Floats) -> tuple[float, float]:
    """Dunn's index, and Caliński and Harabasz's, over the banks that have a group."""
    sizes = np.bincount(labels[labels != OUTLIER])
    has_group = cell_groups != OUTLIER
    groups = cell_groups[has_group]
    squares, least, greatest = np.moveaxis(tallies[has_group][:, has_group], -1, 0)
    same = groups[:, None] == groups
    within = np.sum(squares * same / sizes[groups])
    between = squares.sum() / sizes.sum() - within
    dunn = least[~same].min() / greatest[same].max()
    calinski_harabasz = between * (sizes.sum() - len(sizes)) / (within * (len(sizes) - 1))
    return dunn, calinski_harabasz


def validity(distances: Floats, partitions: Labels) -> Validity:
    """The silhouette, Dunn's and Caliński and Harabasz's indices of several partitions at once.

    A single pass over the distances tallies cells: the sets of banks that no partition separates.

    Args:
        distances: A condensed matrix, `(pairs,)`.
        partitions: The banks' labels, `(partitions, banks)`.

    Returns:
        Each partition's figures.
    """
    banks = partitions.shape[1]
    if distances.shape != (banks * (banks - 1) // 2,):
        raise ValueError("the distances are not those of these banks")
    cell_partitions, cells = np.unique(partitions, axis=1, return_inverse=True)
    cell_count = cell_partitions.shape[1]
    sums = np.zeros((cell_count, banks))
    tallies = np.tile([0.0, np.inf, 0.0], (cell_count, cell_count, 1))
    _tally(np.ascontiguousarray(distances, np.float64), cells.ravel(), sums, tallies)

    indices = np.full((len(partitions), len(INDICES)), np.nan)
    silhouettes = np.full(partitions.shape, np.nan)
    neighbours = np.full(partitions.shape, OUTLIER)
    for row, (labels, cell_groups) in enumerate(zip(partitions, cell_partitions, strict=True)):
        if labels.max() < 1:
            continue
        groups = range(labels.max() + 1)
        group_sums = np.array([sums[cell_groups == group].sum(axis=0) for group in groups])
        with np.errstate(divide="ignore", invalid="ignore"):
            silhouettes[row], neighbours[row] = _silhouettes(labels, group_sums)
            separation = _separation(labels, cell_groups, tallies)
        indices[row] = silhouettes[row].mean(), *separation
    return Validity(indices, silhouettes, neighbours)
