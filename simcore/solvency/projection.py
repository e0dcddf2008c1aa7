"""An equation for many banks and paths at once, each path with coefficients of its own.

z[t]  = intercept + Σ lags[k] z[t-1-k] + Σ terms + e[t]
Δz[t] = intercept + Σ lags[k] Δz[t-1-k] + Σ terms + speed (z[t-1] - Σ long_run) + e[t]
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore.arrays import Floats
from simcore.random import normals

_ATTEMPTS = 12


class Projection(NamedTuple):
    """Arrays have a row for each bank, or one for all."""

    coefficients: Floats
    """The intercept, lags and terms; then, for error correction, the speed and the long run."""
    lags: int
    terms: int
    start: Floats
    """The last values of z, oldest first."""
    means: Floats
    """Of what the coefficients multiply. A bank whose means are zero keeps its intercept."""
    factor: Floats
    """A factor of the coefficients' covariance."""
    key: int
    """Of the stream from which they are drawn."""


def _parts(equation: Projection, values: Floats) -> list[Floats]:
    """The intercept, lags, terms, speed and long run of `values[bank, coefficient, path]`."""
    terms, speed = 1 + equation.lags, 1 + equation.lags + equation.terms
    ends = 0, 1, terms, speed, speed + 1, None
    return [values[:, start:end] for start, end in pairwise(ends)]


def _at_means(equation: Projection, values: Floats) -> Floats:
    _, lags, terms, speed, long_run = _parts(equation, values * equation.means[..., None])
    pull = _parts(equation, values)[3].sum(axis=1) * long_run.sum(axis=1)
    return lags.sum(axis=1) + terms.sum(axis=1) + speed.sum(axis=1) - pull


def _moved(equation: Projection, first: int, count: int, attempt: int) -> Floats:
    own, size = equation.coefficients[..., None], len(equation.factor)
    draws = normals(equation.key, first, count, size * (attempt + 1))[-size:]
    moved = own + equation.factor @ draws
    moved[:, 0] += _at_means(equation, own) - _at_means(equation, moved)
    return moved


def is_stable(equation: Projection, coefficients: Floats) -> NDArray[np.bool_]:
    """Whether shocks die out, for each bank and path, by the Schur-Cohn recursion."""
    lags = in_levels(equation, coefficients)[1]
    stable = np.ones(coefficients.shape[::2], bool)
    while lags.shape[1]:
        stable &= np.abs(lags[:, -1]) < 1
        last = np.where(stable, lags[:, -1], 0.0)[:, None]
        lags = (lags[:, :-1] + last * lags[:, -2::-1]) / (1 - last * last)
    return stable


def upsets(equation: Projection, coefficients: Floats) -> NDArray[np.bool_]:
    """For each path, whether its coefficients are explosive for a bank whose own are not."""
    was_stable = is_stable(equation, equation.coefficients[..., None])
    return np.asarray((was_stable & ~is_stable(equation, coefficients)).any(axis=0))


def drawn(equation: Projection, first: int, count: int, attempts: int = _ATTEMPTS) -> Floats:
    """Normal `coefficients[bank, coefficient, path]`, with which each bank still fits its mean.

    A draw that `upsets` the equation is drawn again. The last attempt's place goes to the estimate.
    """
    found = _moved(equation, first, count, 0)
    for attempt in range(1, attempts):
        if not (again := upsets(equation, found)).any():
            break
        if attempt < attempts - 1:
            found[..., again] = _moved(equation, first, count, attempt)[..., again]
        else:
            found[..., again] = equation.coefficients[..., None]
    return found


def in_levels(equation: Projection, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
    """The intercept, the weights of z[t-1], z[t-2] and so on, and those of all the terms."""
    intercept, lags, terms, speed, long_run = _parts(equation, coefficients)
    if speed.shape[1]:
        lags = np.hstack((lags, np.zeros_like(speed))) - np.hstack((-1 - speed, lags))
        terms = np.hstack((terms, -speed * long_run))
    return intercept, lags, terms


def project(
    equation: Projection,
    regressors: Sequence[Floats],
    periods: int,
    coefficients: Floats | None = None,
    shocks: Floats | None = None,
) -> Floats:
    """`z[bank, period, path]`. The terms' values and the shocks broadcast to that shape."""
    own = equation.coefficients[..., None] if coefficients is None else coefficients
    intercept, lags, slopes = in_levels(equation, own)
    z = np.repeat(intercept, periods, axis=1)
    # Adding the small arrays first saves passes over the large one.
    parts = [slopes[:, [term]] * x for term, x in enumerate(regressors)]
    for part in sorted(parts + ([] if shocks is None else [shocks]), key=np.size):
        fits = np.broadcast_shapes(z.shape, part.shape) == z.shape
        z = np.add(z, part, out=z if fits else None)
    for t in range(periods if lags.shape[1] else 0):
        for lag in range(lags.shape[1]):
            before = z[:, t - 1 - lag] if t > lag else equation.start[:, [t - 1 - lag]]
            z[:, t] += lags[:, lag] * before
    return z
