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
    """The null is stationarity around a level, with a persistence of at most 1 - 1 / √periods.

    Some such bound is needed, since no test can tell a unit root from one just under it.
    """
    if (n := len(values)) < _FEWEST_FOR_KPSS or not varies(values):
        return SimulatedVerdict()

    def statistic(e: Floats) -> Floats:
        return (e.cumsum(axis=0) ** 2).mean(axis=0) / variance_of_sum(e.T, bandwidth(n))

    level = Regression(Sample(values[None], np.empty((1, n, 0)), np.ones((1, n), bool)))
    return level.verdicts([statistic], random, draws, highest_root=1 - n**-0.5)[0]


def variance_inflation(sample: Sample) -> Floats:
    """For each column, 1 / (1 - R²) of its regression on the others, within banks."""
    moments = within(sample).moments.sum(axis=0)[:-1, :-1]
    bread, known = inverse(moments)
    return np.where(known, np.diag(bread) * np.diag(moments), np.inf)


def jarque_bera(e: Floats) -> Floats:
    """The statistic for (rows, series) residuals. The null is a normal's skewness and kurtosis."""
    squares = e * e
    variance = squares.mean(axis=0)
    skewness = (squares * e).mean(axis=0) / variance**1.5
    kurtosis = (squares * squares).mean(axis=0) / variance**2
    return len(e) * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)


def _beyond(basis: Floats, columns: Floats) -> Floats:
    """An orthonormal basis of what the columns add to `basis`."""
    return orthonormal(np.hstack((basis, columns)))[:, basis.shape[1] :]


def _squares_on(basis: Floats, values: Floats) -> Floats:
    return ((basis.T @ values) ** 2).sum(axis=0)


def white(fit: Regression) -> Statistic:
    """The null is a constant variance. Products of columns are left out if the sample is short."""
    x, (n, k) = fit.x, fit.x.shape
    if k < 2 or n < 2 * k + 2:
        return untestable
    left, right = np.triu_indices(k)
    products = x[:, left] * x[:, right] if n >= k * (k + 1) else np.hstack((x, x**2))
    added = _beyond(fit.basis[:, :1], products)

    def statistic(e: Floats) -> Floats:
        return _squares_on(added, e**2) / (e**2).var(axis=0)

    return statistic


def breusch_godfrey(fit: Regression, lags: int) -> Verdict:
    """The null is no autocorrelation. A residual before the start or in a gap counts as zero."""
    (n, k), e = fit.x.shape, fit.residuals[:, 0]
    if n < k + lags + 2 or fit.is_exact:
        return Verdict()
    spaced = np.zeros(fit.periods[-1] + 1)
    spaced[fit.periods] = e
    earlier = [np.nan_to_num(lagged(spaced, lag))[fit.periods] for lag in range(1, lags + 1)]
    added = _beyond(fit.basis, np.column_stack(earlier))
    return chi_squared(n * float(_squares_on(added, e)) / (e @ e), added.shape[1])


def durbin_watson(residuals: Floats) -> Verdict:
    """Near 2 without autocorrelation, and near 0 with much. No change spans a gap."""
    changes, present = np.diff(residuals), residuals[np.isfinite(residuals)]
    if not (pairs := np.isfinite(changes).sum()) or not present.any():
        return Verdict()
    return Verdict(float(np.nansum(changes**2) / (present @ present) * (len(present) - 1) / pairs))


def reset(fit: Regression) -> Statistic:
    """Ramsey's F ratio, whose null is that the fit's square and cube add nothing."""
    fitted = fit.y[:, None] - fit.residuals
    added = _beyond(fit.basis, np.hstack((fitted**2, fitted**3)))
    restrictions = added.shape[1]
    freedom = len(fitted) - fit.basis.shape[1] - restrictions
    if fit.basis.shape[1] < 2 or not restrictions or freedom < 2:
        return untestable
    return lambda e: f_ratio(_squares_on(added, e), e, freedom / restrictions)


def f_ratio(gains: Floats, e: Floats, freedom_per_restriction: ArrayLike) -> Floats:
    """From how far a wider regression lowers the squares of (rows, series) residuals."""
    total = (e**2).sum(axis=0)
    return gains / np.maximum(total - gains, 1e-14 * total) * np.asarray(freedom_per_restriction)
