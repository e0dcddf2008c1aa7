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


def subset_distances(distances: Floats, banks: int, chosen: NDArray[np.intp]) -> Floats:
    """The condensed distances among some of the banks.

    Args:
        distances: The condensed matrix of all banks, `(pairs,)`.
        banks: The number of banks in it.
        chosen: The indices of some banks, rising, `(chosen,)`.

    Returns:
        Their condensed matrix, `(chosen * (chosen - 1) / 2,)`.
    """
    starts = pairs_before(chosen, banks) - chosen - 1
    return np.concatenate([distances[start + chosen[n + 1 :]] for n, start in enumerate(starts)])


def _contingency_table(first: Labels, second: Labels, count: int) -> Labels:
    """How many banks have each pair of labels. The first row and column are the outliers'."""
    rows = max(first.max() + 1, count) + 1
    columns = max(second.max(), 0) + 2
    counts = np.bincount((first + 1) * columns + second + 1, minlength=rows * columns)
    return counts.reshape(rows, columns)


def overlaps(first: Labels, second: Labels, count: int) -> Floats:
    """Jaccard's index between the groups of two groupings: the banks in both over those in either.

    Args:
        first: The banks' labels in one grouping, `(banks,)`.
        second: Their labels in another, `(banks,)`.
        count: The number of groups in the first, of which some may have no bank here.

    Returns:
        The indices, `(count, groups of the second)`, with at least one column. Outliers are no
        group.
    """
    both = _contingency_table(first, second, count)
    either = both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both
    return (both / np.maximum(either, 1))[1:, 1:]


def agreement(original: Labels, resampled: Labels, count: int) -> tuple[Floats, NDArray[np.bool_]]:
    """Matches each original group with its most similar in a resample, after Hennig (2007).

    Args:
        original: The resampled banks' labels in the original grouping, `(banks,)`.
        resampled: Their labels in the resample's grouping, `(banks,)`.
        count: The number of original groups.

    Returns:
        Each original group's best Jaccard index, or NaN if it has no bank here, `(count,)`; and
        whether each bank is in its group's best match, `(banks,)`. An outlier agrees if it is an
        outlier again.
    """
    jaccard = overlaps(original, resampled, count)
    present = np.isin(np.arange(count), original)
    matches = np.append(jaccard.argmax(axis=1), OUTLIER)
    return np.where(present, jaccard.max(axis=1), np.nan), matches[original] == resampled


def _variance_of_mean(sums: Floats, squares: Floats, count: int) -> Floats:
    # The columns are centred, so this difference of squares loses little.
    return (squares - sums**2 / count) / (count * (count - 1))


def _largest_t(in_first: Floats, values: Floats, count: int) -> Floats:
    """For each split of the banks, the largest of Welch's statistics over the points.

    `in_first` is `(splits, banks)`, with `count` ones in each row, and `values` is
    `(banks, points)`.
    """
    sums, squares = in_first @ values, in_first @ values**2
    other_sums = values.sum(axis=0) - sums
    other_squares = np.sum(values**2, axis=0) - squares
    other_count = len(values) - count
    variance = _variance_of_mean(sums, squares, count)
    variance += _variance_of_mean(other_sums, other_squares, other_count)
    difference = np.abs(sums / count - other_sums / other_count)
    return np.max(difference / np.sqrt(np.maximum(variance, _NO_VARIANCE)), axis=1)


def permutation_test(
    first: Floats, second: Floats, permutations: int, random: np.random.Generator
) -> Verdict:
    """Tests the null that two sets of curves are exchangeable, by the largest pointwise Welch's t.

    It is valid only for groups that were formed without these curves.

    Args:
        first: One group's standardised curves, `(its banks, points)`.
        second: The other group's, `(its banks, points)`.
        permutations: The number of random permutations. The observed labels count as one more,
            so the p-value is never 0.
        random: Draws the permutations.

    Returns:
        The statistic and its p-value, which are NaN if a group has fewer than two banks.
    """
    if min(len(first), len(second)) < 2:
        return Verdict()
    values = np.vstack((first, second))
    values -= values.mean(axis=0)
    in_first = (np.arange(len(values)) < len(first)).astype(np.float64)
    observed = _largest_t(in_first[None], values, len(first))[0]
    as_large = 1
    for start in range(0, permutations, _PERMUTATIONS_AT_ONCE):
        copies = np.tile(in_first, (min(_PERMUTATIONS_AT_ONCE, permutations - start), 1))
        shuffled = _largest_t(random.permuted(copies, axis=1), values, len(first))
        as_large += int(np.sum(shuffled >= observed * (1 - 1e-9)))
    return Verdict(float(observed), as_large / (permutations + 1))
