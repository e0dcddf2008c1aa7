"""Row and column effects: which nodes send and receive more than the average.

They follow De Robertis, section 7.1.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from simcore.arrays import Floats


class Effects(NamedTuple):
    """A matrix of ties, split into its mean and each node's effect as source and as target."""

    grand_mean: float
    rows: Floats
    """Each row's mean less the grand mean, (nodes,)."""
    columns: Floats
    """Each column's mean less the grand mean, (nodes,)."""
    effect_correlation: float
    """The correlation between a node's row effect and its column effect."""
    dyadic_correlation: float
    """The correlation between the residual of a tie and the residual of the reverse tie."""


class FTest(NamedTuple):
    """A line of an analysis of variance. The residual's has no statistic and no p-value."""

    sum_of_squares: float
    degrees_of_freedom: int
    statistic: float = np.nan
    p_value: float = np.nan


def nan_mean(values: Floats, axis: int | None = None) -> Floats:
    """The mean of the values that are not NaN, over one axis or all.

    Where all are NaN, so is the mean. Unlike NumPy's `nanmean`, it then gives no warning.
    """
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.where(known, values, 0.0).sum(axis) / known.sum(axis)


def correlation(x: Floats, y: Floats) -> float:
    """Pearson's correlation, over the elements at which neither array is NaN.

    Args:
        x: An array of any shape.
        y: An array of the same shape.

    Returns:
        The correlation. It is NaN if there are under three such elements, or either is constant.
    """
    both = ~np.isnan(x + y)
    if both.sum() < 3:
        return np.nan
    x, y = x[both] - x[both].mean(), y[both] - y[both].mean()
    scale = np.sqrt((x @ x) * (y @ y))
    return float(x @ y / scale) if scale > 0 else np.nan


def effects(ties: Floats) -> Effects:
    """Splits each tie into the grand mean, a row effect, a column effect and a residual.

    Args:
        ties: The matrix, with NaN where a tie is unknown and on the diagonal, (nodes, nodes).

    Returns:
        The effects. A row or a column with no known tie has an effect of NaN.
    """
    mean = float(nan_mean(ties))
    rows = nan_mean(ties, 1) - mean
    columns = nan_mean(ties, 0) - mean
    residuals = ties - mean - rows[:, None] - columns
    return Effects(
        mean, rows, columns, correlation(rows, columns), correlation(residuals, residuals.T)
    )


def _f_test(sum_of_squares: float, freedom: int, residual: FTest) -> FTest:
    if not (freedom and residual.degrees_of_freedom and residual.sum_of_squares):
        return FTest(sum_of_squares, freedom)
    ratio = sum_of_squares / freedom / (residual.sum_of_squares / residual.degrees_of_freedom)
    p_value = float(stats.f.sf(ratio, freedom, residual.degrees_of_freedom))
    return FTest(sum_of_squares, freedom, ratio, p_value)


def anova(ties: Floats) -> tuple[FTest, FTest, FTest]:
    """A two-way analysis of variance of the ties, by row and by column.

    With no diagonal the two factors are not orthogonal, so both sums of squares are of type II.

    Args:
        ties: The matrix, with NaN where a tie is unknown and on the diagonal, (nodes, nodes).

    Returns:
        The test of the rows given the columns, the test of the columns given the rows, and the
        residual. A test is NaN if the factor or the residual has no degree of freedom, or if the
        fit is exact.
    """
    nodes, known = len(ties), ~np.isnan(ties)
    centred = np.where(known, ties - nan_mean(ties), 0.0)
    # The normal equations of a dummy for each row, and then for each column.
    counts = np.r_[known.sum(1), known.sum(0)]
    sums = np.r_[centred.sum(1), centred.sum(0)]
    zeros = np.zeros(ties.shape)
    normal = np.diag(counts) + np.block([[zeros, known], [known.T, zeros]])
    solution, _, rank, _ = np.linalg.lstsq(normal, sums, rcond=1e-10)
    predicted = solution[:nodes, None] + solution[nodes:]
    residual = FTest(float(((centred - predicted)[known] ** 2).sum()), int(known.sum() - rank))

    def test_given(other: slice) -> FTest:
        explained = solution @ sums - np.sum(sums[other] ** 2 / np.maximum(counts[other], 1))
        freedom = int(rank - np.count_nonzero(counts[other]))
        return _f_test(max(float(explained), 0.0), freedom, residual)

    rows, columns = slice(nodes), slice(nodes, None)
    return test_given(columns), test_given(rows), residual
