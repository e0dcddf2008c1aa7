"""Each bank's part in the system's expected shortfall: its mean over the system's worst paths.

These are Euler contributions. The threshold comes from an earlier pass, so a block of paths
leaves only sums, which add.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Keeps paths that lie on the threshold in the tail, however they are rounded.
_SLACK = 1e-9


def tail_sums(values: Floats, threshold: float) -> Floats:
    """From `values[entity, path]`, the system last: (4, entities), over the paths in the tail.

    The rows are the count, and the sums of the value, its square, and its product with the
    system's excess over the threshold.
    """
    x = values[:, values[-1] >= threshold - _SLACK * abs(threshold)]
    count = np.full(len(x), x.shape[1])
    return np.stack((count, *(y.sum(axis=1) for y in (x, x * x, x * (x[-1] - threshold)))))


def contributions(
    sums: Floats, threshold: float, paths: int, level: float, whole: float
) -> tuple[Floats, Floats]:
    """The contributions to an expected shortfall of `whole`, and their standard errors.

    What the threshold's resolution leaves over is shared in proportion, so they add up. The error
    is that of the excess over each entity's mean at the threshold, taken from a line in the tail.
    """
    count, total, squares, products = sums
    tail, taken = paths * (1 - level), max(count[0], 1.0)
    parts = total / tail
    if parts[-1]:
        parts *= whole / parts[-1]
    excess = total[-1] / taken - threshold
    joint = products - total * excess
    slopes = joint / joint[-1] if joint[-1] > _SLACK * squares[-1] else np.zeros_like(joint)
    at_threshold = (total / taken - slopes * excess) * (threshold != 0)
    over = total - taken * at_threshold
    variance = squares - at_threshold * (total + over) - over * over / paths
    return parts, np.sqrt(np.maximum(variance, 0.0)) / tail
