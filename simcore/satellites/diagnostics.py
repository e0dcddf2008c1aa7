"""Tests of a least-squares regression of one series, and of its variables.

A function that returns a `Statistic` leaves its p-value to `Regression.verdicts`.
"""

import numpy as np
from numpy.typing import ArrayLike

from simcore.arrays import Floats
from simcore.newey_west import bandwidth, variance_of_sum
from simcore.satellites.dynamics import lagged
from simcore.satellites.nulls import SimulatedVerdict
from simcore.satellites.persistent import Regression, Statistic, orthonormal, untestable
from simcore.satellites.sample import Sample, inverse, within
from simcore.verdicts import Verdict, chi_squared, varies

_FEWEST_FOR_KPSS = 12


def kpss(values: Floats, random: np.random.Generator, draws: int) -> SimulatedVerdict:
    """The test of Kwiatkowski, Phillips, Schmidt and Shin, with a simulated p-value.

    The null is stationarity around a level, with a persistence of at most 1 - 1 / √periods.
    Some such bound is needed, since no test can tell a unit root from one just under it.

    Args:
        values: (periods,) a series without gaps.
        random: The source of the null's draws.
        draws: How many series to draw under the null.

    Returns:
        The verdict, which is all NaN for a constant series or one of under 12 periods.
    """
    n = len(values)
    if n < _FEWEST_FOR_KPSS or not varies(values):
        return SimulatedVerdict()

    def statistic(e: Floats) -> Floats:
        return (e.cumsum(axis=0) ** 2).mean(axis=0) / variance_of_sum(e.T, bandwidth(n))

    level = Regression(Sample(values[None], np.empty((1, n, 0)), np.ones((1, n), bool)))
    return level.verdicts([statistic], random, draws, highest_root=1 - n**-0.5)[0]


def variance_inflation(sample: Sample) -> Floats:
    """For each column, 1 / (1 - R²) of its regression on the others, within banks.

    Returns:
        (columns,), with infinity for a column that is a combination of those before it.
    """
    moments = within(sample).moments.sum(axis=0)[:-1, :-1]
    bread, identified = inverse(moments)
    return np.where(identified, np.diag(bread) * np.diag(moments), np.inf)


def jarque_bera(e: Floats) -> Floats:
    """Jarque and Bera's statistic, n (S² / 6 + (K - 3)² / 24).

    The null is that the skewness S and the kurtosis K are a normal distribution's.

    Args:
        e: (rows, series) residuals, with a mean of zero.

    Returns:
        (series,)
    """
    squares = e * e
    variance = squares.mean(axis=0)
    skewness = (squares * e).mean(axis=0) / variance**1.5
    kurtosis = (squares * squares).mean(axis=0) / variance**2
    return len(e) * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)


def _added_basis(basis: Floats, columns: Floats) -> Floats:
    """An orthonormal basis of what the columns add to `basis`."""
    return orthonormal(np.hstack((basis, columns)))[:, basis.shape[1] :]


def _explained_squares(basis: Floats, values: Floats) -> Floats:
    """(series,): the squares of (rows, series) values that an orthonormal basis explains."""
    return ((basis.T @ values) ** 2).sum(axis=0)


def white(fit: Regression) -> Statistic:
    """White's statistic: n R² of the squared residuals on the products of the regressors.

    The null is a constant variance. A short sample takes the regressors and their squares alone.
    With no regressor, or too few rows even for those, the statistic is `untestable`.
    """
    x = fit.x
    n, k = x.shape
    if k < 2 or n < 2 * k + 2:
        return untestable
    left, right = np.triu_indices(k)
    products = x[:, left] * x[:, right] if n >= k * (k + 1) else np.hstack((x, x**2))
    added = _added_basis(fit.basis[:, :1], products)

    def statistic(e: Floats) -> Floats:
        return _explained_squares(added, e**2) / (e**2).var(axis=0)

    return statistic


def breusch_godfrey(fit: Regression, lags: int) -> Verdict:
    """The Breusch-Godfrey test: n R² of the residuals on the regressors and their last values.

    The null is no autocorrelation. A residual before the start or in a gap counts as zero.

    Args:
        fit: The regression to test.
        lags: How many earlier residuals to add.

    Returns:
        The statistic and its chi-squared p-value, or NaN for an exact fit or too few rows.
    """
    n, k = fit.x.shape
    e = fit.residuals[:, 0]
    if n < k + lags + 2 or fit.is_exact:
        return Verdict()
    spaced = np.zeros(fit.periods[-1] + 1)
    spaced[fit.periods] = e
    earlier = [np.nan_to_num(lagged(spaced, lag))[fit.periods] for lag in range(1, lags + 1)]
    added = _added_basis(fit.basis, np.column_stack(earlier))
    return chi_squared(n * float(_explained_squares(added, e)) / (e @ e), added.shape[1])


def durbin_watson(residuals: Floats) -> Verdict:
    """Durbin and Watson's Σ (Δe)² / Σ e²: near 2 without autocorrelation, near 0 with much.

    Args:
        residuals: (periods,), with NaN in gaps. No change spans a gap, and the ratio is scaled
            up for the changes that are missing.

    Returns:
        The statistic, with no p-value. It is NaN without two neighbours, or if all are zero.
    """
    changes = np.diff(residuals)
    present = residuals[np.isfinite(residuals)]
    pairs = np.isfinite(changes).sum()
    if not pairs or not present.any():
        return Verdict()
    return Verdict(float(np.nansum(changes**2) / (present @ present) * (len(present) - 1) / pairs))


def reset(fit: Regression) -> Statistic:
    """Ramsey's RESET: the F ratio whose null is that the fit's square and cube add nothing.

    It is `untestable` with no regressor, if the powers add no column, or with too few rows.
    """
    fitted = fit.y[:, None] - fit.residuals
    added = _added_basis(fit.basis, np.hstack((fitted**2, fitted**3)))
    restrictions = added.shape[1]
    degrees_of_freedom = len(fitted) - fit.basis.shape[1] - restrictions
    if fit.basis.shape[1] < 2 or not restrictions or degrees_of_freedom < 2:
        return untestable
    return lambda e: f_ratio(_explained_squares(added, e), e, degrees_of_freedom / restrictions)


def f_ratio(gains: Floats, e: Floats, freedom_per_restriction: ArrayLike) -> Floats:
    """The F ratio of a wider regression against the one that left the residuals `e`.

    Args:
        gains: (..., series) how far the wider regression lowers the sum of squared residuals.
        e: (rows, series) the residuals of the narrower one.
        freedom_per_restriction: The wider one's degrees of freedom over the number of columns
            that it adds. It broadcasts against `gains`.

    Returns:
        (..., series), which stays finite even if the wider regression fits exactly.
    """
    total = (e**2).sum(axis=0)
    return gains / np.maximum(total - gains, 1e-14 * total) * np.asarray(freedom_per_restriction)
