"""Kernels that put each block of the model in the smoother's form.

With A the unit lower triangle whose rows `triangle` stacks, A error[t] has independent elements
with the standard deviations exp(log_sd[t]). The kernels' arguments have these shapes:

    changes, levels, errors, log_sd   (periods, series)
    used                              (periods,)
    short_run, regressors             (periods, regressors)
    coefficients                      (periods, regressors, equations), the loadings first
    loadings, vectors                 (periods, relations, series)
    triangle                          (periods, series * (series - 1) / 2)
    whitening                         (periods, series, series)
    design                            (periods, observations, padded states), zeros to fill
    observed                          (periods, observations), zeros to fill
"""

import math

import numpy as np

from simcore.arrays import Flags, Floats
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
def fill_whitening(triangle: Floats, log_sd: Floats, used: Flags, out: Floats) -> None:
    """Writes the matrices that make each used period's errors standard normal into zeros."""
    for t in range(len(out)):
        if not used[t]:
            continue
        for i in range(out.shape[1]):
            out[t, i, i] = math.exp(-log_sd[t, i])
            for k in range(i):
                out[t, i, k] = out[t, i, i] * triangle[t, i * (i - 1) // 2 + k]


@kernel
def fill_regressors(levels: Floats, short_run: Floats, vectors: Floats, out: Floats) -> None:
    """Writes the cointegrating relations and then `short_run` into zeros, (periods, regressors)."""
    rank = vectors.shape[1]
    for t in range(len(out)):
        for relation in range(rank):
            for k in range(levels.shape[1]):
                out[t, relation] += vectors[t, relation, k] * levels[t, k]
        for j in range(short_run.shape[1]):
            out[t, rank + j] = short_run[t, j]


@kernel
def fill_residuals(changes: Floats, regressors: Floats, coefficients: Floats, out: Floats) -> None:
    """Writes the changes less the part of `regressors`, which take the last coefficients."""
    skipped = coefficients.shape[1] - regressors.shape[1]
    for t in range(len(out)):
        for i in range(out.shape[1]):
            residual = changes[t, i]
            for j in range(regressors.shape[1]):
                residual -= coefficients[t, skipped + j, i] * regressors[t, j]
            out[t, i] = residual


@kernel
def for_coefficients(
    whitening: Floats, regressors: Floats, changes: Floats, design: Floats, observed: Floats
) -> None:
    """The block of alpha and Phi: the whitened changes observe them through the regressors."""
    n = changes.shape[1]
    for t in range(len(design)):
        for i in range(n):
            for k in range(i + 1):
                weight = whitening[t, i, k]
                observed[t, i] += weight * changes[t, k]
                for j in range(regressors.shape[1]):
                    design[t, i, j * n + k] = weight * regressors[t, j]


@kernel
def for_vectors(
    whitening: Floats,
    loadings: Floats,
    levels: Floats,
    residual: Floats,
    design: Floats,
    observed: Floats,
) -> None:
    """The block of beta. `residual`, (periods, series), is the changes less Phi's part."""
    n = levels.shape[1]
    for t in range(len(design)):
        for i in range(n):
            for k in range(i + 1):
                observed[t, i] += whitening[t, i, k] * residual[t, k]
            for relation in range(loadings.shape[1]):
                weight = 0.0
                for k in range(i + 1):
                    weight += whitening[t, i, k] * loadings[t, relation, k]
                for k in range(n):
                    design[t, i, relation * n + k] = weight * levels[t, k]


@kernel
def for_triangle(
    errors: Floats, log_sd: Floats, used: Flags, design: Floats, observed: Floats
) -> None:
    """The block of A: each equation's error is regressed on those of the equations before it."""
    for t in range(len(design)):
        if not used[t]:
            continue
        for i in range(1, errors.shape[1]):
            weight = math.exp(-log_sd[t, i])
            observed[t, i - 1] = weight * errors[t, i]
            for k in range(i):
                design[t, i - 1, i * (i - 1) // 2 + k] = -weight * errors[t, k]


@kernel
def for_log_sd(
    errors: Floats,
    triangle: Floats,
    log_sd: Floats,
    used: Flags,
    uniforms: Floats,
    cumulative: Floats,
    design: Floats,
    observed: Floats,
) -> None:
    """The block of h. Given its mixture component, a shock's log square is linear in `log_sd`.

    `uniforms`, (periods, series), draw the components. `cumulative`, (7,), is working space.
    """
    for t in range(len(design)):
        if not used[t]:
            continue
        for i in range(errors.shape[1]):
            shock = errors[t, i]
            for k in range(i):
                shock += triangle[t, i * (i - 1) // 2 + k] * errors[t, k]
            log_square, total = math.log(shock * shock + _OFFSET), 0.0
            for component in range(len(cumulative)):
                gap = log_square - 2.0 * log_sd[t, i] - MIXTURE_MEANS[component]
                z = gap * _PRECISIONS[component]
                total += _HEIGHTS[component] * math.exp(-0.5 * z * z)
                cumulative[component] = total
            # Should every density underflow, this is the first component, which is the widest.
            chosen = 0
            for component in range(len(cumulative) - 1):
                chosen += cumulative[component] < uniforms[t, i] * total
            design[t, i, i] = 2.0 * _PRECISIONS[chosen]
            observed[t, i] = (log_square - MIXTURE_MEANS[chosen]) * _PRECISIONS[chosen]
