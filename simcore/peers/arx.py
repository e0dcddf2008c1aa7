"""Forecasts from  x[t] = a + b x[t-1] + c'z[t] + e[t],  fitted to each of many series.

The fit is two-stage least squares, with x[t-2] and z[t] as instruments. With one instrument for
one lag that estimate has no mean, and among many short series some would explode. So b is held to
[-1, 1], and the other coefficients are then fitted given b.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore.arrays import Floats
from simcore.intervals import with_interval

LOST_PERIODS = 2
# A lag that varies by less than this share of its size, given the regressors, is a constant.
_FLAT = 1e-9


class Forecast(NamedTuple):
    """Periods ahead lie along the last axis."""

    value: Floats
    std_error: Floats
    freedom: float | Floats

    def figures(self) -> Floats:
        """With a last axis of the value, its error, and the ends of a 95% interval."""
        return with_interval(self.value, self.std_error, self.freedom)


class Fit(NamedTuple):
    """A row for each series."""

    coefficients: Floats
    """b, a, and then c."""
    influence: Floats
    """How each coefficient moves with each period's shock."""
    residuals: Floats
    held: NDArray[np.bool_]
    """Whether b was held at a bound, and so is taken as known."""

    @property
    def freedom(self) -> int:
        return self.residuals.shape[1] - self.coefficients.shape[1]

    @property
    def std_errors(self) -> Floats:
        variances = np.sum(self.residuals**2, axis=1) / self.freedom
        return np.sqrt(variances[:, None] * np.sum(self.influence**2, axis=2))


def fit(series: Floats, regressors: Floats, observed: Floats | None = None) -> Fit:
    """`series` has a row for each, and `regressors` a row for each period.

    If the series are smoothed, give the `observed` ones too. The residuals are then theirs, since
    those of a smooth curve say nothing of how far the next observation may fall from a forecast.
    """
    observed = series if observed is None else observed
    common = np.column_stack((np.ones(len(regressors)), regressors))[LOST_PERIODS:]
    lengths = np.linalg.norm(common, axis=0)
    solver = np.linalg.pinv(common / lengths) / lengths[:, None]
    now, lag, instrument = series[:, 2:], series[:, 1:-1], series[:, :-2]
    instrument = instrument - instrument @ solver.T @ common.T
    strength, size = np.sum(instrument * lag, axis=1), np.linalg.norm(lag, axis=1)
    moves = np.linalg.norm(instrument, axis=1)
    usable = (moves > _FLAT * size) & (np.abs(strength) > _FLAT * moves * size)
    weights = instrument / np.where(usable, strength, np.inf)[:, None]
    slopes = np.where(usable, np.sum(weights * now, axis=1), 1.0)
    held = np.abs(slopes) >= 1
    slopes, weights = np.clip(slopes, -1, 1)[:, None], weights * ~held[:, None]
    others = (now - slopes * lag) @ solver.T
    influence = solver - (lag @ solver.T)[:, :, None] * weights[:, None, :]
    return Fit(
        np.hstack((slopes, others)),
        np.concatenate((weights[:, None, :], influence), axis=1),
        observed[:, 2:] - slopes * observed[:, 1:-1] - others @ common.T,
        held,
    )


def forecast(fitted: Fit, last: Floats, regressors: Floats) -> tuple[Forecast, Forecast]:
    """The forecast of each series, and of their mean, with a row of regressors for each period.

    The errors hold future shocks, and the error of estimation to first order. Both are sums of
    shocks, whose covariance across the series is that of the residuals.
    """
    slopes, residuals, count = fitted.coefficients[:, :1], fitted.residuals, len(last)
    values, variances = np.empty((2, count, len(regressors)))
    of_mean, squares = np.empty(len(regressors)), np.sum(residuals**2, axis=1)
    gradient = np.zeros_like(fitted.coefficients)
    for step, row in enumerate(regressors):
        terms = np.column_stack((last, np.tile(np.append(1.0, row), (count, 1))))
        last, gradient = np.sum(terms * fitted.coefficients, axis=1), terms + slopes * gradient
        past = np.einsum("sc,sct->st", gradient, fitted.influence)
        weights = np.hstack((past, slopes ** np.arange(step + 1)))
        values[:, step], variances[:, step] = last, squares * np.sum(weights**2, axis=1)
        of_mean[step] = np.sum((weights.T @ residuals / count) ** 2)
    freedom = fitted.freedom
    return (
        Forecast(values, np.sqrt(variances / freedom), freedom),
        Forecast(values.mean(axis=0), np.sqrt(of_mean / freedom), freedom),
    )


def expected_changes(fitted: Fit, starts: Floats, regressors: Floats) -> Floats:
    """Forecasts from several origins, less their starts, as series by origins by horizons.

    `starts` is series by origins, and `regressors` is origins by horizons by regressors.
    """
    slopes, intercepts = fitted.coefficients[:, :1], fitted.coefficients[:, 1:2]
    changes, last = np.empty((*starts.shape, regressors.shape[1])), starts
    for step in range(regressors.shape[1]):
        last = intercepts + slopes * last + fitted.coefficients[:, 2:] @ regressors[:, step].T
        changes[:, :, step] = last - starts
    return changes


def no_change(series: Floats, horizon: int) -> Forecast:
    """The last value along the last axis, with the error of a random walk."""
    variances = np.mean(np.diff(series) ** 2, axis=-1, keepdims=True) * np.arange(1, horizon + 1)
    values = np.repeat(series[..., -1:], horizon, axis=-1)
    return Forecast(values, np.sqrt(variances), series.shape[-1] - 1)
