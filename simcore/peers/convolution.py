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


class Steps(NamedTuple):
    """A regressor. Each value holds until the next starts, and those at the ends hold for ever.

    Time is in periods of the ratios. The first ends at 0, so it runs from -1.
    """

    starts: Floats
    values: Floats

    def since_start(self) -> "Steps":
        """With 0 for all time before the end of the first period."""
        starts = np.maximum(self.starts, 0)
        return Steps(np.append(-1.0, starts), np.append(0.0, self.values))

    def _edges(self, first: float, last: float) -> Floats:
        return np.clip(np.concatenate(([first], self.starts[1:], [last])), first, last)

    def means(self, periods: int, first: int = 0) -> Floats:
        """The regressor's mean over each period from the `first`."""
        times = range(first, periods)
        return np.array([np.diff(self._edges(t - 1, t)) @ self.values for t in times])

    def convolved(self, periods: int, size: int, memory: int, first: int = 0) -> Floats:
        """At the end of each period from the `first`, its convolution with each Fourier function.

        It reaches back before the first period. Cut off there, the regressor would seem to leap
        from 0 to its level, and that leap would decide the kernel.
        """
        lags = (t - self._edges(t - memory, t) for t in range(first, periods))
        primitives = (fourier(each, size, memory, -1) for each in lags)
        return np.array([-self.values @ np.diff(each, axis=0) for each in primitives])


def design(
    regressors: Sequence[Steps], periods: int, size: int, memory: int, first: int = 0
) -> Floats:
    """A row for each period from the `first`, past or to come."""
    return np.hstack([each.convolved(periods, size, memory, first) for each in regressors])


class Fit(NamedTuple):
    coefficients: Floats
    influence: Floats
    """How each coefficient moves with a shock of one deviation in each period."""
    sigma: float
    freedom: int


def _solver(terms: Floats) -> Floats:
    lengths = np.maximum(np.linalg.norm(terms, axis=0), 1e-300)
    return np.linalg.pinv(terms / lengths, rcond=1e-10) / lengths[:, None]


def fit(series: Floats, terms: Floats, observed: Floats | None = None, levels: bool = False) -> Fit:
    """Least squares on the changes from period to period, over the first rows of a `design`.

    What the regressors miss builds up over time, so a fit to the `levels`, measured from the first,
    is far less precise. Its errors allow for that. If the series is smoothed, the size of the
    shocks is measured on the `observed` one.
    """
    observed = series if observed is None else observed
    changes = np.diff(terms[: len(series)], axis=0)
    solver, freedom = _solver(changes), len(changes) - changes.shape[1]
    residuals = np.diff(observed) - changes @ solver @ np.diff(series)
    sigma = float(np.linalg.norm(residuals) / np.sqrt(freedom))
    if levels:
        sums = np.tri(len(changes))
        solver = _solver(sums @ changes) @ sums
    return Fit(solver @ np.diff(series), sigma * solver, sigma, freedom)


def forecast(fitted: Fit, last: float, terms: Floats, horizon: int) -> Forecast:
    """The last value, plus the change that the model expects over the design's last rows."""
    changes = terms[-horizon:] - terms[-horizon - 1]
    variances = fitted.sigma**2 * np.arange(1, horizon + 1)
    variances += np.sum((changes @ fitted.influence) ** 2, axis=1)
    return Forecast(last + changes @ fitted.coefficients, np.sqrt(variances), fitted.freedom)


def kernels(fitted: Fit, size: int, memory: int, lags: Floats) -> Forecast:
    """Each regressor's kernel, at lags from 0 to `memory`."""
    functions = fourier(lags, size, memory)
    influence = functions @ fitted.influence.reshape(-1, size, fitted.influence.shape[1])
    values = fitted.coefficients.reshape(-1, size) @ functions.T
    return Forecast(values, np.linalg.norm(influence, axis=2), fitted.freedom)
