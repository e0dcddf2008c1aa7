"""Out-of-sample forecasts of a conditional quantile, and tests of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.special import xlogy

from simcore.arrays import Floats, Integers
from simcore.covar.estimators import Counts, Estimator
from simcore.covar.measures import sample_quantiles
from simcore.newey_west import variance_of_sum
from simcore.verdicts import Verdict, chi_squared

REFITS = 5


def first_tested(rows: int) -> int:
    """The rows before this one are only learnt from."""
    return rows // 2


def refits(rows: int) -> tuple[Integers, Counts]:
    """The rows that each fit forecasts, (fits, width), and its copies of the rows before those.

    The last row is repeated to fill the width.
    """
    start = first_tested(rows)
    width = -(-(rows - start) // REFITS)
    tested = np.minimum(start + np.arange(REFITS * width), rows - 1).reshape(REFITS, width)
    return tested, (np.arange(rows) < tested[:, :1]).astype(np.int64)


def forecasts(estimator: Estimator | None, x: Floats, y: Floats, level: float) -> Floats:
    """The quantile of each `y` from `first_tested` on, given its `x`, by a fit on earlier rows.

    The fit is renewed `REFITS` times. With no estimator it is the historical quantile of `y`.
    """
    start, levels = first_tested(len(y)), np.array([level])
    tested, copies = refits(len(y))
    if estimator is None:
        found = np.repeat(sample_quantiles(y, copies, levels), tested.shape[1])
    else:
        found = estimator.quantiles(x, y, copies, x[tested], levels, None).ravel()
    return found[: len(y) - start]


class Coverage(NamedTuple):
    kupiec: Verdict
    """The null is that breaches come at the level's rate (Kupiec, 1995)."""
    independence: Verdict
    """The null is that a breach makes the next no likelier (Christoffersen, 1998)."""
    christoffersen: Verdict
    """Both at once."""


def _log_likelihood(hits: NDArray[np.bool_]) -> float:
    count = np.count_nonzero(hits)
    rate = count / max(len(hits), 1)
    return float(xlogy(count, rate) + xlogy(len(hits) - count, 1 - rate))


def _kupiec(hits: NDArray[np.bool_], level: float) -> Verdict:
    """With the binomial's exact p-value: where few breaches are due, chi-squared is too harsh."""
    size, counts = len(hits), np.arange(len(hits) + 1)
    ratios = 2 * (
        xlogy(counts, counts / (size * level))
        + xlogy(size - counts, (size - counts) / (size * (1 - level)))
    )
    observed = ratios[np.count_nonzero(hits)]
    p_value = stats.binom.pmf(counts[ratios >= observed], size, level).sum()
    return Verdict(max(float(observed), 0.0), min(float(p_value), 1.0))


def coverage(hits: NDArray[np.bool_], level: float) -> Coverage:
    """Likelihood-ratio tests of a series of breaches."""
    kupiec = _kupiec(hits, level)
    before, after = hits[:-1], hits[1:]
    apart = _log_likelihood(after[before]) + _log_likelihood(after[~before])
    runs = max(2 * (apart - _log_likelihood(after)), 0.0)
    return Coverage(kupiec, chi_squared(runs, 1), chi_squared(kupiec.statistic + runs, 2))


def diebold_mariano(differences: Floats) -> Verdict:
    """The null is that two forecasts' losses differ by 0 on average, with Newey-West's variance."""
    count = len(differences)
    variance = variance_of_sum(differences - differences.mean(), int(count ** (1 / 3)))
    if not variance > 0:
        return Verdict()
    statistic = differences.sum() / np.sqrt(variance)
    return Verdict(float(statistic), float(2 * stats.t.sf(abs(statistic), count - 1)))
