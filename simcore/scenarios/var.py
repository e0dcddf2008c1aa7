"""A vector autoregression with a constant, fitted by least squares:

    y[t] = intercept + Σ lags[k] y[t-1-k] + factor z[t],    z standard normal

Series are (periods, variables), and a missing value is NaN.
"""

from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats

# A variable is collinear if the others leave less than this share of its variance unexplained.
_DISTINCT = 1e-10


class Var(NamedTuple):
    """A fitted vector autoregression."""

    intercept: Floats
    """(variables,)."""
    lags: Floats
    """(lags, equations, variables): the coefficients, those of the latest period first."""
    factor: Floats
    """(variables, variables): the Cholesky factor of the residuals' covariance.

    The covariance is corrected for degrees of freedom.
    """
    residuals: Floats
    """(observations, variables): the sample's z, scaled to the variance 1."""

    @property
    def largest_root(self) -> float:
        """The companion matrix's spectral radius. At 1 or more, shocks never die out."""
        order, size, _ = self.lags.shape
        companion = np.vstack(
            (np.hstack(list(self.lags)), np.eye((order - 1) * size, order * size))
        )
        return float(np.abs(np.linalg.eigvals(companion)).max())


def fit(series: Floats, order: int) -> Var:
    """Fits each equation by least squares, on every period that has all its values and lags.

    Args:
        series: (periods, variables), with NaN for a value that is missing or left out.
        order: The number of lags.

    Raises:
        ValueError: If too few periods are complete, or a variable is constant or collinear.
    """
    size = series.shape[1]
    ends = np.arange(order, len(series))
    rows = np.hstack([series[ends - lag] for lag in range(order + 1)])
    rows = rows[~np.isnan(rows).any(axis=1)]
    if (degrees_of_freedom := len(rows) - size * order - 1) < size + 2:
        raise ValueError(
            f"{len(rows)} periods have every variable and its lags, and at least "
            f"{size * (order + 1) + 3} are needed"
        )
    mean, scale = rows.mean(axis=0), rows.std(axis=0)
    collinear = ValueError("a variable is constant, or follows exactly from the others")
    if np.any(scale <= _DISTINCT * np.abs(mean)):
        raise collinear
    y, x = np.hsplit((rows - mean) / scale, [size])
    slopes, _, rank, _ = np.linalg.lstsq(x, y)
    residuals = y - x @ slopes
    covariance = residuals.T @ residuals / degrees_of_freedom
    if rank < x.shape[1] or np.linalg.eigvalsh(covariance)[0] < _DISTINCT:
        raise collinear
    factor = np.linalg.cholesky(covariance)
    slopes = slopes * scale[:size] / scale[size:, None]
    return Var(
        intercept=mean[:size] - mean[size:] @ slopes,
        lags=slopes.reshape(order, size, size).transpose(0, 2, 1).copy(),
        factor=factor * scale[:size, None],
        residuals=np.linalg.solve(factor, residuals.T).T * np.sqrt(len(rows) / degrees_of_freedom),
    )


def forecast(var: Var, past: Floats, periods: int) -> Floats:
    """The mean of the periods after `past`.

    Args:
        var: The fitted model.
        past: (periods before, variables), oldest first. Its last rows serve the lags.
        periods: How many periods to forecast.

    Returns:
        (periods, variables).
    """
    path = list(past)
    for _ in range(periods):
        path.append(
            var.intercept
            + sum(coefficients @ path[-1 - lag] for lag, coefficients in enumerate(var.lags))
        )
    return np.array(path[len(past) :])


def responses(var: Var, periods: int) -> Floats:
    """The orthogonalised impulse responses, for a shock in each period.

    Args:
        var: The fitted model.
        periods: How many periods they cover.

    Returns:
        (periods, variables, periods, variables): `[t, i, s, j]` is what a unit of z[s, j] adds to
        y[t, i]. It is zero where t is before s.
    """
    size, impulses = len(var.intercept), [var.factor]
    for step in range(1, periods):
        impulses.append(
            np.sum([a @ impulses[-1 - n] for n, a in enumerate(var.lags[:step])], axis=0)
        )
    effects = np.zeros((periods, size, periods, size))
    for s in range(periods):
        effects[s:, :, s] = impulses[: periods - s]
    return effects
