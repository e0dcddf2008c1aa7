"""Durbin and Koopman's (2002) simulation smoother, for the one form that every block takes:

    observed[t, i] = design[t, i] @ x[t] + N(0, 1)
    x[t] = persistence * x[t - 1] + N(0, root' root),    x[0] ~ N(0, diag(first²))

The caller whitens the observations, so they are filtered one at a time (Koopman and Durbin, 2000)
and no matrix is inverted. A row of zeros is a missing observation.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simcore.compiled import kernel
from simcore.fecm.rows import add, add_outer, add_rows, clear, dot, put
from simcore.lanes import aligned, padded

# An observation's variance is at least 1, unless rounding has ruined the states' covariance.
_LEAST_VARIANCE = 0.999


@kernel
def _filter(
    design: NDArray[np.float64],
    errors: NDArray[np.float64],
    persistence: float,
    shocks: NDArray[np.float64],
    step: NDArray[np.float64],
    covariance: NDArray[np.float64],
    gains: NDArray[np.float64],
    mean: NDArray[np.float64],
) -> bool:
    """Filters the data less a simulated copy. Leaves each error over its variance in `errors`."""
    for t in range(len(design)):
        if t:
            put(mean, persistence, mean)
            for row in range(len(covariance)):
                if persistence != 1.0:
                    put(covariance[row], persistence * persistence, covariance[row])
                add(covariance[row], 1.0, step[row])
        add(mean, 1.0, shocks[t])
        for i in range(design.shape[1]):
            z, gain = design[t, i], gains[t, i]
            clear(gain)
            add_rows(gain, z, covariance)
            variance = 1.0 + dot(z, gain)
            error = (errors[t, i] - dot(z, mean)) / variance
            if not (_LEAST_VARIANCE < variance < math.inf and abs(error) < math.inf):
                return False
            errors[t, i], shrink = error, 1.0 / math.sqrt(variance)
            add(mean, error, gain)
            put(gain, shrink, gain)
            add_outer(covariance, -1.0, gain)
            put(gain, shrink, gain)
    return True


@kernel
def _smooth(
    design: NDArray[np.float64],
    errors: NDArray[np.float64],
    persistence: float,
    first: NDArray[np.float64],
    step: NDArray[np.float64],
    gains: NDArray[np.float64],
    score: NDArray[np.float64],
    states: NDArray[np.float64],
) -> None:
    """Adds its smoothed value to each simulated shock in `states`, and then sums them."""
    clear(score)
    for t in range(len(design) - 1, -1, -1):
        put(score, persistence, score)
        for i in range(design.shape[1] - 1, -1, -1):
            add(score, errors[t, i] - dot(gains[t, i], score), design[t, i])
        if t:
            add_rows(states[t], score, step)
    for place in range(len(first)):
        states[0, place] += first[place] ** 2 * score[place]
    for t in range(1, len(design)):
        add(states[t], persistence, states[t - 1])


@kernel
def _simulate(
    first: NDArray[np.float64],
    root: NDArray[np.float64],
    noise: NDArray[np.float64],
    step: NDArray[np.float64],
    covariance: NDArray[np.float64],
    shocks: NDArray[np.float64],
) -> None:
    for row in range(len(root)):
        add_outer(step, 1.0, root[row])
    for place in range(len(first)):
        covariance[place, place] = first[place] ** 2
        shocks[0, place] = first[place] * noise[place]
    for t in range(1, len(shocks)):
        add_rows(shocks[t], noise[len(first) + (t - 1) * len(root) :], root)


def draw_states(
    design: NDArray[np.float64],
    observed: NDArray[np.float64],
    first: NDArray[np.float64],
    root: NDArray[np.float64],
    random: np.random.Generator,
    persistence: float = 1.0,
) -> NDArray[np.float64] | None:
    """One draw of (periods, states) given the data, or None if the filter broke down.

    The last axis of `design` and `root` is the states', padded with zeros to whole lanes.
    """
    (periods, count, width), size = design.shape, len(first)
    if not width == root.shape[1] == padded(size) or observed.shape != (periods, count):
        raise ValueError("the design, the observations and the states differ in size")
    work = aligned(2 * size + 1 + periods * (1 + count), width)
    work[: 2 * size + 1 + periods] = 0.0
    step, covariance, vector = work[:size], work[size : 2 * size], work[2 * size]
    states = work[2 * size + 1 :][:periods]
    gains = work[2 * size + 1 + periods :].reshape(design.shape)
    noise = random.standard_normal(size + (periods - 1) * len(root))
    errors = observed - random.standard_normal(observed.shape)
    _simulate(first, root, noise, step, covariance, states)
    if not _filter(design, errors, persistence, states, step, covariance, gains, vector):
        return None
    _smooth(design, errors, persistence, first, step, gains, vector, states)
    return states[:, :size].copy()
