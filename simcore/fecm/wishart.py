"""The covariance of a random walk's steps, drawn given its path."""

import math

import numpy as np
from numpy.typing import NDArray

from simcore.compiled import kernel
from simcore.fecm.priors import Walk
from simcore.fecm.rows import add, add_outer, clear, put
from simcore.lanes import padded, scratch

_MANY = 16


@kernel
def _draw_root(
    path: NDArray[np.float64],
    moving: NDArray[np.int64],
    prior: NDArray[np.float64],
    chi_squared: NDArray[np.float64],
    noise: NDArray[np.float64],
    work: NDArray[np.float64],
    out: NDArray[np.float64],
) -> bool:
    """With the scale U'U and Bartlett's lower triangle B, the root is inverse(B) U."""
    size = len(moving)
    for row in range(len(work)):
        clear(work[row])
    rows, step = work[:size], work[size]
    for t in range(1, len(path)):
        for place in range(size):
            step[place] = path[t, moving[place]] - path[t - 1, moving[place]]
        add_outer(rows, 1.0, step)
    for i in range(size):
        rows[i, i] += prior[moving[i]]
        for k in range(i):
            add(rows[i], -rows[k, i], rows[k])
        if not 0.0 < rows[i, i] < math.inf:
            return False
        put(rows[i], 1.0 / math.sqrt(rows[i, i]), rows[i])
        for k in range(i):
            rows[i, k] = 0.0
    for i in range(size):
        for k in range(i):
            add(rows[i], -noise[i * (i - 1) // 2 + k], rows[k])
        put(rows[i], 1.0 / math.sqrt(chi_squared[i]), rows[i])
        for place in range(size):
            out[i, moving[place]] = rows[i, place]
    return True


def prior_root(walk: Walk) -> NDArray[np.float64]:
    """The root of the prior mean: a row for each state that moves, padded to whole lanes."""
    moving = np.flatnonzero(walk.drift)
    root = np.zeros((len(moving), padded(len(walk.drift))))
    root[np.arange(len(moving)), moving] = np.sqrt(walk.drift[moving])
    return root


def draw_root(
    walk: Walk, path: NDArray[np.float64], random: np.random.Generator
) -> NDArray[np.float64] | None:
    """R such that R'R is an inverse Wishart draw, or None if its scale could not be factorised.

    `path` is (periods, states). With one period this draws from the prior.
    """
    moving = walk.drift.nonzero()[0]
    size, freedom = len(moving), len(moving) + walk.weight + len(path)
    work, out = scratch(size + 1, padded(size)), np.zeros((size, padded(len(walk.drift))))
    # For a few, one at a time is quicker than NumPy's checks of an array, and draws the same.
    if size < _MANY:
        chi_squared = np.array([random.chisquare(freedom - row) for row in range(size)])
    else:
        chi_squared = random.chisquare(freedom - np.arange(size))
    noise = random.standard_normal(size * (size - 1) // 2)
    done = _draw_root(path, moving, walk.weight * walk.drift, chi_squared, noise, work, out)
    return out if done else None
