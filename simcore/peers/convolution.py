"""The functional regression  X(t) = a + sum over j of  integral  Z_j(t-s) b_j(s) ds.

Each kernel b_j is a short Fourier series on [0, memory] and zero beyond it, so the model is linear
in its coefficients. A regressor is a step function, which may have any frequency. Its integrals
are exact, and use nothing after t.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats
from simcore.peers.arx import Forecast
from simcore.peers.bases import fourier


class StepFunction(NamedTuple):
    """A regressor. Each value holds until the next starts, and those at the ends hold for ever.

    Time is in periods of the ratios. The first ends at 0, so it runs from -1.
    """

    starts: Floats
    """The time at which each step starts, rising, `(steps,)`."""
    values: Floats
    """The value of each step, `(steps,)`."""

    def since_start(self) -> "StepFunction":
        """The same function, but 0 for all time before the end of the first period."""
        starts = np.maximum(self.starts, 0)
        return StepFunction(np.append(-1.0, starts), np.append(0.0, self.values))

    def _edges(self, first: float, last: float) -> Floats:
        return np.clip(np.concatenate(([first], self.starts[1:], [last])), first, last)

    def means(self, periods: int, first: int = 0) -> Floats:
        """The regressor's mean over each period.

        Args:
            periods: The period to stop before.
            first: The period to start with.

        Returns:
            The means, `(periods - first,)`.
        """
        times = range(first, periods)
        return np.array([np.diff(self._edges(t - 1, t)) @ self.values for t in times])

    def convolved(self, periods: int, size: int, memory: int, first: int = 0) -> Floats:
        """The regressor's convolution with each Fourier function, at the end of each period.

        It reaches back before the first period. Cut off there, the regressor would seem to leap
        from 0 to its level, and that leap would decide the kernel.

        Args:
            periods: The period to stop before.
            size: The number of Fourier functions.
            memory: The longest lag in periods, after which the functions would repeat.
            first: The period to start with.

        Returns:
            The integrals, `(periods - first, size)`.
        """
        integrals = []
        for t in range(first, periods):
            lags = t - self._edges(t - memory, t)
            antiderivatives = fourier(lags, size, memory, -1)
            integrals.append(-self.values @ np.diff(antiderivatives, axis=0))
        return np.array(integrals)


def design(
    regressors: Sequence[StepFunction], periods: int, size: int, memory: int, first: int = 0
) -> Floats:
    """The regression's design matrix, for periods that are past or to come.

    Args:
        regressors: At least one regressor.
        periods: The period to stop before.
        size: The number of Fourier functions in each kernel.
        memory: The kernels' longest lag, in periods.
        first: The period to start with.

    Returns:
        The regressors' convolutions side by side, `(periods - first, regressors * size)`.
    """
    return np.hstack([steps.convolved(periods, size, memory, first) for steps in regressors])


class Fit(NamedTuple):
    """The functional regression of one series."""

    coefficients: Floats
    """The Fourier coefficients of each kernel in turn, `(terms,)`."""
    influence: Floats
    """How each coefficient moves with a shock of `sigma` in each period, `(terms, periods - 1)`."""
    sigma: float
    """The standard deviation of a period's shock."""
    degrees_of_freedom: int


def _solver(terms: Floats) -> Floats:
    """The pseudo-inverse, taken with the columns scaled so that their units do not matter."""
    lengths = np.maximum(np.linalg.norm(terms, axis=0), 1e-300)
    return np.linalg.pinv(terms / lengths, rcond=1e-10) / lengths[:, None]


def fit(series: Floats, terms: Floats, observed: Floats | None = None, levels: bool = False) -> Fit:
    """Fits the regression by least squares on the changes from period to period.

    Args:
        series: The values X, `(periods,)`.
        terms: A `design`, `(periods or more, terms)`, whose first rows are used.
        observed: If the series is smoothed, its observations, `(periods,)`. The size of the
            shocks is measured on them.
        levels: Whether to fit the levels, measured from the first, instead. What the regressors
            miss builds up over time, so that is far less precise. Its errors allow for that.

    Returns:
        The fit.
    """
    observed = series if observed is None else observed
    changes = np.diff(terms[: len(series)], axis=0)
    solver = _solver(changes)
    degrees_of_freedom = len(changes) - changes.shape[1]
    residuals = np.diff(observed) - changes @ solver @ np.diff(series)
    sigma = float(np.linalg.norm(residuals) / np.sqrt(degrees_of_freedom))
    if levels:
        cumulate = np.tri(len(changes))
        solver = _solver(cumulate @ changes) @ cumulate
    return Fit(solver @ np.diff(series), sigma * solver, sigma, degrees_of_freedom)


def forecast(fitted: Fit, last: float, terms: Floats, horizon: int) -> Forecast:
    """Forecasts the last value plus the change that the model expects.

    The variance is that of a random walk of the shocks, plus that of estimation.

    Args:
        fitted: The series' fit.
        last: The value that the forecast starts from.
        terms: A `design`, `(periods + horizon, terms)`, whose last rows are the periods ahead.
        horizon: The number of periods ahead.

    Returns:
        The forecast, `(horizon,)`.
    """
    changes = terms[-horizon:] - terms[-horizon - 1]
    variances = fitted.sigma**2 * np.arange(1, horizon + 1)
    variances += np.sum((changes @ fitted.influence) ** 2, axis=1)
    values = last + changes @ fitted.coefficients
    return Forecast(values, np.sqrt(variances), fitted.degrees_of_freedom)


def kernels(fitted: Fit, size: int, memory: int, lags: Floats) -> Forecast:
    """Evaluates each regressor's kernel b_j.

    Args:
        fitted: The series' fit.
        size: The number of Fourier functions in each kernel.
        memory: The kernels' longest lag, in periods.
        lags: Lags from 0 to `memory`, `(lags,)`.

    Returns:
        The kernels with their standard errors, `(regressors, lags)`.
    """
    functions = fourier(lags, size, memory)
    influence = functions @ fitted.influence.reshape(-1, size, fitted.influence.shape[1])
    values = fitted.coefficients.reshape(-1, size) @ functions.T
    return Forecast(values, np.linalg.norm(influence, axis=2), fitted.degrees_of_freedom)
