"""Kernels that put each block of the model in the smoother's form.

With A the unit lower triangle whose rows `triangle` stacks, A error[t] has independent elements
of deviation exp(log_sd[t]). `coefficients` are (periods, regressors, equations), the loadings
first, and `vectors` are (periods, relations, series). Outputs arrive as zeros.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simcore.arrays import Floats
from simcore.compiled import kernel

# Kim, Shephard and Chib's (1998) seven normals for the logarithm of a squared standard normal.
MIXTURE_WEIGHTS = np.array([0.00730, 0.10556, 0.00002, 0.04395, 0.34001, 0.24566, 0.25750])
MIXTURE_MEANS = np.array([-10.12999, -3.97281, -8.56686, 2.77786, 0.61942, 1.79518, -1.08819])
MIXTURE_MEANS -= 1.2704
MIXTURE_VARIANCES = np.array([5.79596, 2.61369, 5.17950, 0.16735, 0.64009, 0.34023, 1.26261])
_PRECISIONS = MIXTURE_VARIANCES**-0.5
_HEIGHTS = MIXTURE_WEIGHTS * _PRECISIONS
# Keeps the logarithm of a zero residual finite. Changes have a variance of 1.
_OFFSET = 1e-10


@kernel
def whitening(triangle: Floats, log_sd: Floats, used: NDArray[np.bool_], out: Floats) -> None:
    """The matrices that make each period's errors standard normal, or zero if it is not used."""
    for t in range(len(out)):
        for i in range(out.shape[1] if used[t] else 0):
            out[t, i, i] = math.exp(-log_sd[t, i])
            for k in range(i):
                out[t, i, k] = out[t, i, i] * triangle[t, i * (i - 1) // 2 + k]


@kernel
def regressors(levels: Floats, others: Floats, vectors: Floats, out: Floats) -> None:
    rank = vectors.shape[1]
    for t in range(len(out)):
        for relation in range(rank):
            for k in range(levels.shape[1]):
                out[t, relation] += vectors[t, relation, k] * levels[t, k]
        for j in range(others.shape[1]):
            out[t, rank + j] = others[t, j]


@kernel
def residuals(changes: Floats, last: Floats, coefficients: Floats, out: Floats) -> None:
    """The changes less the part of the `last` so many regressors."""
    skipped = coefficients.shape[1] - last.shape[1]
    for t in range(len(out)):
        for i in range(out.shape[1]):
            rest = changes[t, i]
            for j in range(last.shape[1]):
                rest -= coefficients[t, skipped + j, i] * last[t, j]
            out[t, i] = rest


@kernel
def for_coefficients(
    white: Floats, given: Floats, changes: Floats, design: Floats, observed: Floats
) -> None:
    n = changes.shape[1]
    for t in range(len(design)):
        for i in range(n):
            for k in range(i + 1):
                weight = white[t, i, k]
                observed[t, i] += weight * changes[t, k]
                for j in range(given.shape[1]):
                    design[t, i, j * n + k] = weight * given[t, j]


@kernel
def for_vectors(
    white: Floats, loadings: Floats, levels: Floats, rest: Floats, design: Floats, observed: Floats
) -> None:
    n = levels.shape[1]
    for t in range(len(design)):
        for i in range(n):
            for k in range(i + 1):
                observed[t, i] += white[t, i, k] * rest[t, k]
            for relation in range(loadings.shape[1]):
                weight = 0.0
                for k in range(i + 1):
                    weight += white[t, i, k] * loadings[t, relation, k]
                for k in range(n):
                    design[t, i, relation * n + k] = weight * levels[t, k]


@kernel
def for_triangle(
    errors: Floats, log_sd: Floats, used: NDArray[np.bool_], design: Floats, observed: Floats
) -> None:
    for t in range(len(design)):
        for i in range(1, errors.shape[1] if used[t] else 0):
            weight = math.exp(-log_sd[t, i])
            observed[t, i - 1] = weight * errors[t, i]
            for k in range(i):
                design[t, i - 1, i * (i - 1) // 2 + k] = -weight * errors[t, k]


@kernel
def for_log_sd(
    errors: Floats,
    triangle: Floats,
    log_sd: Floats,
    used: NDArray[np.bool_],
    uniforms: Floats,
    odds: Floats,
    design: Floats,
    observed: Floats,
) -> None:
    """Draws each shock's normal of the mixture, given which its log square is linear in log_sd."""
    for t in range(len(design)):
        for i in range(errors.shape[1] if used[t] else 0):
            shock = errors[t, i]
            for k in range(i):
                shock += triangle[t, i * (i - 1) // 2 + k] * errors[t, k]
            log_square, total = math.log(shock * shock + _OFFSET), 0.0
            for part in range(len(odds)):
                z = (log_square - 2.0 * log_sd[t, i] - MIXTURE_MEANS[part]) * _PRECISIONS[part]
                total += _HEIGHTS[part] * math.exp(-0.5 * z * z)
                odds[part] = total
            # Should every density underflow, this is the first normal, which is the widest.
            chosen = 0
            for part in range(len(odds) - 1):
                chosen += odds[part] < uniforms[t, i] * total
            design[t, i, i] = 2.0 * _PRECISIONS[chosen]
            observed[t, i] = (log_square - MIXTURE_MEANS[chosen]) * _PRECISIONS[chosen]
