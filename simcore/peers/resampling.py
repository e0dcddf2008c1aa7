"""Whether groups survive a change of sample, and whether their mean curves differ."""

import numpy as np
from numpy.typing import NDArray

from simcore.arrays import Floats
from simcore.peers.distances import pairs_before
from simcore.peers.tree import OUTLIER, Labels
from simcore.verdicts import Verdict

_PERMUTATIONS_AT_ONCE = 250
# A variance below this, in standardised ratios, is rounding.
_NO_VARIANCE = 1e-12


def among(distances: Floats, banks: int, chosen: NDArray[np.intp]) -> Floats:
    """The condensed distances among some of the banks, which must be in rising order."""
    starts = pairs_before(chosen, banks) - chosen - 1
    return np.concatenate([distances[x + chosen[n + 1 :]] for n, x in enumerate(starts)])


def _crossed(first: Labels, second: Labels, count: int = 0) -> Labels:
    """How many banks have each pair of labels. The outliers come first."""
    shape = max(first.max() + 1, count) + 1, max(second.max(), 0) + 2
    return np.bincount((first + 1) * shape[1] + second + 1, minlength=np.prod(shape)).reshape(shape)


def overlaps(first: Labels, second: Labels, count: int) -> Floats:
    """Jaccard's index of each of the first `count` groups with each group of the second labels."""
    table = _crossed(first, second, count)
    either = table.sum(axis=1, keepdims=True) + table.sum(axis=0) - table
    return (table / np.maximum(either, 1))[1:, 1:]


def agreement(original: Labels, again: Labels, count: int) -> tuple[Floats, NDArray[np.bool_]]:
    """Sets the same banks' labels from two groupings side by side, after Hennig (2007).

    Returns each original group's best Jaccard index, or NaN if it has no bank here, and whether
    each bank is in that best match. An outlier agrees if it is an outlier again.
    """
    table = overlaps(original, again, count)
    present = np.isin(np.arange(count), original)
    matches = np.append(table.argmax(axis=1), OUTLIER)
    return np.where(present, table.max(axis=1), np.nan), matches[original] == again


def _largest_t(in_first: Floats, values: Floats, size: int) -> Floats:
    """For each row of 0s and 1s, the largest of Welch's statistics over the columns."""
    sums, squares, rest = in_first @ values, in_first @ values**2, len(values) - size
    halves = (
        (sums, squares, size),
        (values.sum(axis=0) - sums, np.sum(values**2, axis=0) - squares, rest),
    )
    # The columns are centred, so these differences of squares lose little.
    variance = sum((q - s**2 / n) / (n * (n - 1)) for s, q, n in halves)
    gap = np.abs(sums / size - halves[1][0] / rest)
    return np.max(gap / np.sqrt(np.maximum(variance, _NO_VARIANCE)), axis=1)


def permutation_test(
    first: Floats, second: Floats, permutations: int, random: np.random.Generator
) -> Verdict:
    """The null is that two sets of standardised curves, one in each row, are exchangeable.

    The statistic is the largest pointwise t. The observed labels count as one permutation, so the
    p-value is never 0. It is valid only for groups that were formed without these curves.
    """
    if min(len(first), len(second)) < 2:
        return Verdict()
    values = np.vstack((first, second))
    values -= values.mean(axis=0)
    labels = (np.arange(len(values)) < len(first)).astype(np.float64)
    observed, as_large = _largest_t(labels[None], values, len(first))[0], 1
    for done in range(0, permutations, _PERMUTATIONS_AT_ONCE):
        copies = np.tile(labels, (min(_PERMUTATIONS_AT_ONCE, permutations - done), 1))
        shuffled = _largest_t(random.permuted(copies, axis=1), values, len(first))
        as_large += int(np.sum(shuffled >= observed * (1 - 1e-9)))
    return Verdict(float(observed), as_large / (permutations + 1))
