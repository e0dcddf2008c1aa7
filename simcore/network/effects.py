"""Who gives and who takes more than the average (De Robertis, section 7.1)."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from simcore.arrays import Floats


class Effects(NamedTuple):
    grand_mean: float
    rows: Floats
    """Each row's mean less the grand mean."""
    columns: Floats
    effect_correlation: float
    """Between a node's two effects."""
    dyadic_correlation: float
    """Between what the effects leave of a tie, and of the tie back."""


class FTest(NamedTuple):
    sum_of_squares: float
    freedom: int
    statistic: float = np.nan
    p_value: float = np.nan


def known_mean(values: Floats, axis: int | None = None) -> Floats:
    """As `nanmean`, but silent where nothing is known."""
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.where(known, values, 0.0).sum(axis) / known.sum(axis)


def correlation(x: Floats, y: Floats) -> float:
    """Over the places where both are known; NaN if either is constant there."""
    both = ~np.isnan(x + y)
    if both.sum() < 3:
        return np.nan
    x, y = x[both] - x[both].mean(), y[both] - y[both].mean()
    spread = np.sqrt((x @ x) * (y @ y))
    return float(x @ y / spread) if spread > 0 else np.nan


def effects(ties: Floats) -> Effects:
    mean = float(known_mean(ties))
    rows, columns = known_mean(ties, 1) - mean, known_mean(ties, 0) - mean
    rest = ties - mean - rows[:, None] - columns
    return Effects(mean, rows, columns, correlation(rows, columns), correlation(rest, rest.T))


def anova(ties: Floats) -> tuple[FTest, FTest, FTest]:
    """The rows given the columns, the columns given the rows, and the residual.

    With no diagonal the two are not orthogonal, so both sums of squares are of type II.
    """
    known = ~np.isnan(ties)
    centred = np.where(known, ties - known_mean(ties), 0.0)
    counts, sums = np.r_[known.sum(1), known.sum(0)], np.r_[centred.sum(1), centred.sum(0)]
    blank = np.zeros(ties.shape)
    normal = np.diag(counts) + np.block([[blank, known], [known.T, blank]])
    solution, _, rank, _ = np.linalg.lstsq(normal, sums, rcond=1e-10)
    fitted = solution[: len(ties), None] + solution[len(ties) :]
    residual = FTest(float(((centred - fitted)[known] ** 2).sum()), int(known.sum() - rank))

    def given(other: slice) -> FTest:
        explained = solution @ sums - np.sum(sums[other] ** 2 / np.maximum(counts[other], 1))
        found = FTest(max(float(explained), 0.0), int(rank - np.count_nonzero(counts[other])))
        if not (found.freedom and residual.freedom and residual.sum_of_squares):
            return found
        ratio = found.sum_of_squares / found.freedom / (residual.sum_of_squares / residual.freedom)
        return FTest(*found[:2], ratio, float(stats.f.sf(ratio, found.freedom, residual.freedom)))

    return given(slice(len(ties), None)), given(slice(len(ties))), residual
