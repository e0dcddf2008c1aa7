"""Durbin and Koopman's (2002) simulation smoother, for the one form that every block takes:

    observed[t, i] = design[t, i] @ x[t] + N(0, 1)
    x[t] = persistence * x[t - 1] + N(0, root' root),    x[0] ~ N(0, diag(first²))

The caller whitens the observations, so they are filtered one at a time (Koopman and Durbin, 2000)
and no matrix is inverted. A row of zeros is a missing observation.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simcore.compiled import inlined, kernel
from simcore.fecm.rows import add, add_outer, add_rows, clear, dot, put
from simcore.lanes import WIDTH, fma, load, padded, scratch, store
from simcore.random import normals_into

# An observation's variance is at least 1, unless rounding has ruined the states' covariance.
_LEAST_VARIANCE = 0.999


@inlined
def _predict(
    covariance: NDArray[np.float64],
    gains: NDArray[np.float64],
    persistence: float,
    step: NDArray[np.float64],
) -> None:
    """Takes in a period's observations and moves on, in one pass that keeps exact symmetry."""
    for row in range(len(covariance)):
        for at in range(0, covariance.shape[1], WIDTH):
            sums = load(covariance, (row, at))
            for i in range(len(gains)):
                sums = fma(-gains[i, row], load(gains, (i, at)), sums)
            store(covariance, (row, at), fma(persistence**2, sums, load(step, (row, at))))


@inlined
def _filter(
    design: NDArray[np.float64],
    errors: NDArray[np.float64],
    persistence: float,
    shocks: NDArray[np.float64],
    step: NDArray[np.float64],
    covariance: NDArray[np.float64],
    gains: NDArray[np.float64],
    precisions: NDArray[np.float64],
    mean: NDArray[np.float64],
) -> bool:
    """Filters the data less a simulated copy.

    Each forecast error, and its covariance with the states in `gains`, is left divided by its
    deviation, and `precisions` holds one over that.
    """
    for t in range(len(design)):
        put(mean, persistence, mean)
        add(mean, 1.0, shocks[t])
        for i in range(design.shape[1]):
            z, gain = design[t, i], gains[t, i]
            clear(gain)
            add_rows(gain, z, covariance)
            for earlier in range(i):
                add(gain, -dot(z, gains[t, earlier]), gains[t, earlier])
            variance, error = 1.0 + dot(z, gain), errors[t, i] - dot(z, mean)
            if not (_LEAST_VARIANCE < variance < math.inf and abs(error) < math.inf):
                return False
            precisions[t, i] = precision = 1.0 / math.sqrt(variance)
            errors[t, i] = error * precision
            put(gain, precision, gain)
            add(mean, error * precision, gain)
        _predict(covariance, gains[t], persistence, step)
    return True


@inlined
def _smooth(
    design: NDArray[np.float64],
    errors: NDArray[np.float64],
    persistence: float,
    first: NDArray[np.float64],
    step: NDArray[np.float64],
    gains: NDArray[np.float64],
    precisions: NDArray[np.float64],
    score: NDArray[np.float64],
    states: NDArray[np.float64],
) -> None:
    """Adds its smoothed value to each simulated shock in `states`, and then sums them."""
    clear(score)
    for t in range(len(design) - 1, -1, -1):
        put(score, persistence, score)
        for i in range(design.shape[1] - 1, -1, -1):
            add(score, precisions[t, i] * (errors[t, i] - dot(gains[t, i], score)), design[t, i])
        if t:
            add_rows(states[t], score, step)
    for place in range(len(first)):
        states[0, place] += first[place] ** 2 * score[place]
    for t in range(1, len(design)):
        add(states[t], persistence, states[t - 1])


@inlined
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


@kernel
def _draw(
    design: NDArray[np.float64],
    errors: NDArray[np.float64],
    persistence: float,
    first: NDArray[np.float64],
    root: NDArray[np.float64],
    noise: NDArray[np.float64],
    work: NDArray[np.float64],
    gains: NDArray[np.float64],
    out: NDArray[np.float64],
    precisions: NDArray[np.float64],
) -> bool:
    """One call for it all, since each call gives up the interpreter's lock and must win it back."""
    size = len(first)
    for row in range(len(work)):
        clear(work[row])
    step, covariance = work[:size], work[size : 2 * size]
    vector, states = work[2 * size], work[2 * size + 1 :]
    _simulate(first, root, noise, step, covariance, states)
    if not _filter(
        design, errors, persistence, states, step, covariance, gains, precisions, vector
    ):
        return False
    _smooth(design, errors, persistence, first, step, gains, precisions, vector, states)
    for t in range(len(out)):
        for place in range(size):
            out[t, place] = states[t, place]
    return True


def _noise(count: int, random: np.random.Generator) -> NDArray[np.float64]:
    """Standard normals. For thousands, the vectorised generator repays the cost of calling it."""
    if count < 2000:
        return random.standard_normal(count)
    noise = np.empty((4, padded(-(-count // 4))))
    normals_into(int(random.integers(2**63)), 0, scratch(4, WIDTH), noise)
    return noise.ravel()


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
    noise = _noise(size + (periods - 1) * len(root), random)
    errors = observed - random.standard_normal(observed.shape)
    rows, states = 2 * size + 1 + periods, np.empty((periods, size))
    work = scratch(rows + periods * count, width)
    space = work[:rows], work[rows:].reshape(design.shape), states, np.empty(observed.shape)
    return states if _draw(design, errors, persistence, first, root, noise, *space) else None
