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
"""The first periods, which have no instrument and so no residual."""
# A lag that varies by less than this share of its size, given the regressors, is a constant.
_CONSTANT_TOLERANCE = 1e-9


class Forecast(NamedTuple):
    """Estimates with their standard errors. For forecasts, the last axis is the horizon."""

    value: Floats
    """The estimates, `(..., horizons)`."""
    std_error: Floats
    """The estimates' standard errors, in the same shape."""
    degrees_of_freedom: float | Floats
    """The degrees of freedom of Student's t: one number, or `(horizons,)`."""

    def figures(self) -> Floats:
        """The value, its standard error and the ends of its 95% interval, `(..., horizons, 4)`."""
        return with_interval(self.value, self.std_error, self.degrees_of_freedom)


class Fit(NamedTuple):
    """An ARX for each series."""

    coefficients: Floats
    """b, a, and then c: `(series, 2 + regressors)`."""
    influence: Floats
    """How each coefficient moves with each shock, `(series, 2 + regressors, periods - 2)`."""
    residuals: Floats
    """The residuals from the third period on, `(series, periods - 2)`."""
    held: NDArray[np.bool_]
    """Whether b was held at a bound, and so is taken as known: `(series,)`."""

    @property
    def degrees_of_freedom(self) -> int:
        return self.residuals.shape[1] - self.coefficients.shape[1]

    @property
    def std_errors(self) -> Floats:
        """The coefficients' standard errors, `(series, 2 + regressors)`. A held b has 0."""
        variances = np.sum(self.residuals**2, axis=1) / self.degrees_of_freedom
        return np.sqrt(variances[:, None] * np.sum(self.influence**2, axis=2))


def _slopes(
    current: Floats, lag: Floats, instrument: Floats
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """The estimate of b, its weight on each period, and whether it is held at a bound.

    The instrument is net of the regressors. Where it says nothing about the lag, b is 1.
    """
    strength = np.sum(instrument * lag, axis=1)
    lag_norm = np.linalg.norm(lag, axis=1)
    instrument_norm = np.linalg.norm(instrument, axis=1)
    varies = instrument_norm > _CONSTANT_TOLERANCE * lag_norm
    usable = varies & (np.abs(strength) > _CONSTANT_TOLERANCE * instrument_norm * lag_norm)
    weights = instrument / np.where(usable, strength, np.inf)[:, None]
    slopes = np.where(usable, np.sum(weights * current, axis=1), 1.0)
    held = np.abs(slopes) >= 1
    return np.clip(slopes, -1, 1)[:, None], weights * ~held[:, None], held


def fit(series: Floats, regressors: Floats, observed: Floats | None = None) -> Fit:
    """Fits the module's ARX to each series, by two-stage least squares.

    Args:
        series: The values x, `(series, periods)`, without NaN.
        regressors: The regressors z that all series share, `(periods, regressors)`. There may be
            none.
        observed: If the series are smoothed, their observations, `(series, periods)`. The
            residuals are then theirs, since those of a smooth curve say nothing of how far the
            next observation may fall from a forecast.

    Returns:
        The fits. A constant series has b held at 1.
    """
    observed = series if observed is None else observed
    exogenous = np.column_stack((np.ones(len(regressors)), regressors))[LOST_PERIODS:]
    lengths = np.linalg.norm(exogenous, axis=0)
    solver = np.linalg.pinv(exogenous / lengths) / lengths[:, None]
    current, lag, instrument = series[:, 2:], series[:, 1:-1], series[:, :-2]
    instrument = instrument - instrument @ solver.T @ exogenous.T
    slopes, weights, held = _slopes(current, lag, instrument)
    others = (current - slopes * lag) @ solver.T
    influence = solver - (lag @ solver.T)[:, :, None] * weights[:, None, :]
    return Fit(
        coefficients=np.hstack((slopes, others)),
        influence=np.concatenate((weights[:, None, :], influence), axis=1),
        residuals=observed[:, 2:] - slopes * observed[:, 1:-1] - others @ exogenous.T,
        held=held,
    )


def forecast(fitted: Fit, last: Floats, regressors: Floats) -> tuple[Forecast, Forecast]:
    """Forecasts each series, and their mean, by iterating the fitted equation.

    The standard errors hold future shocks, and the error of estimation to first order. Both are
    sums of shocks, whose covariance across the series is that of the residuals.

    Args:
        fitted: The series' fits.
        last: The values that the forecasts start from, `(series,)`.
        regressors: The regressors in the periods ahead, `(horizons, regressors)`.

    Returns:
        The forecasts of the series, `(series, horizons)`, and of their mean, `(horizons,)`.
    """
    count, horizons = len(last), len(regressors)
    slopes = fitted.coefficients[:, :1]
    residual_squares = np.sum(fitted.residuals**2, axis=1)
    values, squares = np.empty((2, count, horizons))
    mean_squares = np.empty(horizons)
    gradient = np.zeros_like(fitted.coefficients)
    for step, row in enumerate(regressors):
        terms = np.column_stack((last, np.tile(np.append(1.0, row), (count, 1))))
        last = np.sum(terms * fitted.coefficients, axis=1)
        gradient = terms + slopes * gradient
        past_weights = np.einsum("sc,sct->st", gradient, fitted.influence)
        shock_weights = np.hstack((past_weights, slopes ** np.arange(step + 1)))
        values[:, step] = last
        squares[:, step] = residual_squares * np.sum(shock_weights**2, axis=1)
        mean_squares[step] = np.sum((shock_weights.T @ fitted.residuals / count) ** 2)
    degrees = fitted.degrees_of_freedom
    return (
        Forecast(values, np.sqrt(squares / degrees), degrees),
        Forecast(values.mean(axis=0), np.sqrt(mean_squares / degrees), degrees),
    )


def expected_changes(fitted: Fit, starts: Floats, regressors: Floats) -> Floats:
    """The changes that the same fits forecast from each of several origins.

    Args:
        fitted: The series' fits.
        starts: Each series' value at each origin, `(series, origins)`.
        regressors: The regressors after each origin, `(origins, horizons, regressors)`.

    Returns:
        The forecasts less their starts, `(series, origins, horizons)`.
    """
    slopes, intercepts = fitted.coefficients[:, :1], fitted.coefficients[:, 1:2]
    changes = np.empty((*starts.shape, regressors.shape[1]))
    last = starts
    for step in range(regressors.shape[1]):
        last = intercepts + slopes * last + fitted.coefficients[:, 2:] @ regressors[:, step].T
        changes[:, :, step] = last - starts
    return changes


def no_change(series: Floats, horizon: int) -> Forecast:
    """Forecasts the last value, with a random walk's variance: h times the mean squared change.

    Args:
        series: The values, `(..., periods)`.
        horizon: The number of periods ahead.

    Returns:
        The forecasts, `(..., horizon)`.
    """
    variances = np.mean(np.diff(series) ** 2, axis=-1, keepdims=True) * np.arange(1, horizon + 1)
    values = np.repeat(series[..., -1:], horizon, axis=-1)
    return Forecast(values, np.sqrt(variances), series.shape[-1] - 1)
