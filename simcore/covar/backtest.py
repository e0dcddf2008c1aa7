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
    """The first row that is forecast. The half before it is only used for fitting."""
    return rows // 2


def refits(rows: int) -> tuple[Integers, Counts]:
    """Divides the second half of the rows among `REFITS` fits on an expanding window.

    Args:
        rows: The length of the series.

    Returns:
        The rows that each fit forecasts, (fits, width), in which the last row is repeated to fill
        the width; and each fit's copies, (fits, rows), which are 1 before those rows and else 0.
    """
    start = first_tested(rows)
    width = -(-(rows - start) // REFITS)
    tested = np.minimum(start + np.arange(REFITS * width), rows - 1).reshape(REFITS, width)
    return tested, (np.arange(rows) < tested[:, :1]).astype(np.int64)


def forecasts(estimator: Estimator | None, x: Floats, y: Floats, level: float) -> Floats:
    """Forecasts the quantile of each later outcome, given its features, by a fit on earlier rows.

    Args:
        estimator: What is fitted, `REFITS` times. None gives the historical quantile of `y`.
        x: The features, (rows, features).
        y: The outcomes, (rows,).
        level: The quantile's level.

    Returns:
        A forecast for each row from `first_tested` on, (tested rows,).
    """
    levels = np.array([level])
    tested, copies = refits(len(y))
    if estimator is None:
        quantiles = np.repeat(sample_quantiles(y, copies, levels), tested.shape[1])
    else:
        quantiles = estimator.quantiles(x, y, copies, x[tested], levels, None).ravel()
    return quantiles[: len(y) - first_tested(len(y))]


class Coverage(NamedTuple):
    """The three tests of a quantile forecast's breaches."""

    kupiec: Verdict
    """The null is that breaches come at the level's rate (Kupiec, 1995)."""
    independence: Verdict
    """The null is that a breach makes the next no likelier (Christoffersen, 1998)."""
    christoffersen: Verdict
    """Conditional coverage: the null is that breaches have the right rate and are independent."""


def _log_likelihood(breaches: NDArray[np.bool_]) -> float:
    """The Bernoulli log likelihood at the observed rate of breaches."""
    count = np.count_nonzero(breaches)
    rate = count / max(len(breaches), 1)
    return float(xlogy(count, rate) + xlogy(len(breaches) - count, 1 - rate))


def _kupiec(breaches: NDArray[np.bool_], level: float) -> Verdict:
    """Kupiec's test with an exact p-value, since chi-squared is too harsh if few are expected."""
    size = len(breaches)
    counts = np.arange(size + 1)
    ratios = 2 * (
        xlogy(counts, counts / (size * level))
        + xlogy(size - counts, (size - counts) / (size * (1 - level)))
    )
    observed = ratios[np.count_nonzero(breaches)]
    p_value = stats.binom.pmf(counts[ratios >= observed], size, level).sum()
    return Verdict(max(float(observed), 0.0), min(float(p_value), 1.0))


def coverage(breaches: NDArray[np.bool_], level: float) -> Coverage:
    """The likelihood-ratio tests of Kupiec (1995) and Christoffersen (1998).

    Args:
        breaches: Whether each outcome fell below its forecast, in order of time, (periods,).
        level: The forecast quantile's level, which is the rate of breaches under the null.

    Returns:
        Each test's statistic and p-value. Kupiec's p-value is the binomial's, and the other two
        are chi-squared.
    """
    kupiec = _kupiec(breaches, level)
    previous, current = breaches[:-1], breaches[1:]
    markov = _log_likelihood(current[previous]) + _log_likelihood(current[~previous])
    independence = max(2 * (markov - _log_likelihood(current)), 0.0)
    return Coverage(
        kupiec, chi_squared(independence, 1), chi_squared(kupiec.statistic + independence, 2)
    )


def diebold_mariano(differences: Floats) -> Verdict:
    """Diebold and Mariano's (1995) test that two forecasts have the same mean loss.

    The variance is Newey and West's, with the cube root of the periods as its lags.

    Args:
        differences: One forecast's loss less the other's, in order of time, (periods,).

    Returns:
        The t statistic and its two-sided p-value. Both are NaN if the differences do not vary.
    """
    count = len(differences)
    variance = variance_of_sum(differences - differences.mean(), int(count ** (1 / 3)))
    if not variance > 0:
        return Verdict()
    statistic = differences.sum() / np.sqrt(variance)
    return Verdict(float(statistic), float(2 * stats.t.sf(abs(statistic), count - 1)))
