"""A vector autoregression with a constant, fitted by least squares:

    y[t] = intercept + Σ lags[k] y[t-1-k] + factor z[t],    z standard normal

Series are (periods, variables), and a missing value is NaN.
"""

from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats

# Shocks that explain more of another's variance than all but this share are taken as the same.
_DISTINCT = 1e-10


class Var(NamedTuple):
    intercept: Floats
    lags: Floats
    """(lags, equations, variables), the latest first."""
    factor: Floats
    """The Cholesky factor of the residuals' covariance, corrected for degrees of freedom."""
    residuals: Floats
    """The sample's z, scaled to the variance 1."""

    @property
    def largest_root(self) -> float:
        """From 1 on, shocks never die out."""
        order, size, _ = self.lags.shape
        companion = np.vstack(
            (np.hstack(list(self.lags)), np.eye((order - 1) * size, order * size))
        )
        return float(np.abs(np.linalg.eigvals(companion)).max())


def fit(series: Floats, order: int) -> Var:
    """On every period that has all its values and lags. Raises ValueError if that is too little."""
    size = series.shape[1]
    ends = np.arange(order, len(series))
    rows = np.hstack([series[ends - lag] for lag in range(order + 1)])
    rows = rows[~np.isnan(rows).any(axis=1)]
    if (freedom := len(rows) - size * order - 1) < size + 2:
        raise ValueError(
            f"{len(rows)} periods have every variable and its lags, and at least "
            f"{size * (order + 1) + 3} are needed"
        )
    mean, scale = rows.mean(axis=0), rows.std(axis=0)
    repeats = ValueError("a variable is constant, or follows exactly from the others")
    if np.any(scale <= _DISTINCT * np.abs(mean)):
        raise repeats
    y, x = np.hsplit((rows - mean) / scale, [size])
    slopes, _, rank, _ = np.linalg.lstsq(x, y)
    residuals = y - x @ slopes
    covariance = residuals.T @ residuals / freedom
    if rank < x.shape[1] or np.linalg.eigvalsh(covariance)[0] < _DISTINCT:
        raise repeats
    factor = np.linalg.cholesky(covariance)
    slopes = slopes * scale[:size] / scale[size:, None]
    return Var(
        intercept=mean[:size] - mean[size:] @ slopes,
        lags=slopes.reshape(order, size, size).transpose(0, 2, 1).copy(),
        factor=factor * scale[:size, None],
        residuals=np.linalg.solve(factor, residuals.T).T * np.sqrt(len(rows) / freedom),
    )


def forecast(var: Var, past: Floats, periods: int) -> Floats:
    """The mean of the periods after `past`."""
    path = list(past)
    for _ in range(periods):
        path.append(var.intercept + sum(a @ path[-1 - lag] for lag, a in enumerate(var.lags)))
    return np.array(path[len(past) :])


def responses(var: Var, periods: int) -> Floats:
    """What z[s, j] adds to y[t, i], as `responses[t, i, s, j]`."""
    size, impulses = len(var.intercept), [var.factor]
    for step in range(1, periods):
        impulses.append(
            np.sum([a @ impulses[-1 - n] for n, a in enumerate(var.lags[:step])], axis=0)
        )
    found = np.zeros((periods, size, periods, size))
    for s in range(periods):
        found[s:, :, s] = impulses[: periods - s]
    return found
