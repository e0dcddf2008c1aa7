"""Transforms and recursions along time, which is the last axis. A missing value is NaN."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simcore.arrays import Floats

Link: TypeAlias = Literal["logit", "linear", "log"]
Transform: TypeAlias = Literal["level", "log", "difference", "growth", "log_growth", "mean"]


def lagged(x: Floats, periods: int) -> Floats:
    """x[t - periods]."""
    if not periods:
        return x
    earlier = np.full(x.shape, np.nan)
    earlier[..., periods:] = x[..., :-periods]
    return earlier


def transformed(x: Floats, transform: Transform, periods: int = 1) -> Floats:
    """A series, its logarithm, or its change or mean over `periods`.

    Logarithms and growth rates of values that are not positive are NaN.
    """
    if transform in {"log", "log_growth", "growth"}:
        x = np.where(x > 0, x, np.nan)
        if transform == "growth":
            return x / lagged(x, periods) - 1
        x = np.log(x)
    if transform in {"difference", "log_growth"}:
        return x - lagged(x, periods)
    if transform == "mean":
        return sum((lagged(x, lag) for lag in range(1, periods)), x) / periods
    return x


def linked(values: ArrayLike, link: Link) -> Floats:
    """Values on the scale on which an equation is linear, and NaN where they have none."""
    x = np.asarray(values, np.float64)
    if link == "logit":
        return special.logit(np.where((x > 0) & (x < 1), x, np.nan))
    return transformed(x, "log") if link == "log" else x


def unlinked(values: ArrayLike, link: Link) -> Floats:
    """The inverse of `linked`."""
    x = np.asarray(values, np.float64)
    return special.expit(x) if link == "logit" else np.exp(x) if link == "log" else x


def recursion(drive: Floats, lags: ArrayLike, start: ArrayLike) -> Floats:
    """y[t] = drive[t] + lags[0] y[t-1] + lags[1] y[t-2] + ..., from `start`, oldest first.

    Leading axes of the three broadcast. With a start of zeros, this carries shocks forward.
    """
    weights, past = np.asarray(lags, np.float64), np.asarray(start, np.float64)
    if not (order := weights.shape[-1]):
        return drive
    leading = np.broadcast_shapes(drive.shape[:-1], weights.shape[:-1], past.shape[:-1])
    y = np.empty((*leading, order + drive.shape[-1]))
    y[..., :order], y[..., order:] = past[..., -order:], drive
    for t in range(order, y.shape[-1]):
        for lag in range(order):
            y[..., t] += weights[..., lag] * y[..., t - 1 - lag]
    return y[..., order:]


def lags_in_levels(speed: ArrayLike, lags: ArrayLike) -> Floats:
    """The weights of y[t-1], y[t-2], ... if Δy[t] = speed y[t-1] + lags[0] Δy[t-1] + ..."""
    changes, first = np.asarray(lags, np.float64), 1 + np.asarray(speed, np.float64)[..., None]
    return np.diff(changes, prepend=-first, append=0.0)
