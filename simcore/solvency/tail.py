"""Each bank's part in the system's expected shortfall: its mean over the system's worst paths.

These are Euler contributions. Paths on the threshold share what room is left in the tail, as in
Tasche (2002), which matters where the loss has a point mass. The threshold comes from an earlier
pass, so a block of paths leaves only sums, which add.
"""

import numpy as np

from simcore.arrays import Floats
from simcore.summaries.buckets import PER_DOUBLING

_ROUNDING = 1e-9
# With so many paths on the threshold, their own mean is used for the error.
_ENOUGH_ON_THRESHOLD = 30


def reach(threshold: float, floor: float) -> float:
    """How far from the threshold a sketch with this floor cannot tell a value from it."""
    return max(abs(threshold) / PER_DOUBLING, floor)


def tail_sums(values: Floats, threshold: float, floor: float) -> Floats:
    """The sums over one block of paths from which `contributions` are worked out.

    Args:
        values: (entities, paths), the system last.
        threshold: The system's quantile, from the earlier pass.
        floor: The resolution of the sketch that gave the quantile.

    Returns:
        (2, 4, entities). The first axis is the paths beyond the threshold, and those that the
        sketch cannot tell from it. The second is their count, and the sums of the value, its
        square, and its product with the system's excess over the threshold.
    """
    excess, near = values[-1] - threshold, reach(threshold, floor)
    sums = []
    for x in (values[:, excess > near], values[:, np.abs(excess) <= near]):
        moments = (y.sum(axis=1) for y in (x, x * x, x * (x[-1] - threshold)))
        sums.append((np.full(len(x), x.shape[1]), *moments))
    return np.array(sums)


def _along_a_line(sums: Floats, threshold: float) -> Floats:
    """Each entity's mean at the threshold, from its regression on the system in the tail."""
    count, total, squares, products = sums
    mean = total / max(count[0], _ROUNDING)
    joint = products - total * (excess := mean[-1] - threshold)
    return mean - excess * joint / joint[-1] if joint[-1] > _ROUNDING * squares[-1] else mean


def contributions(
    sums: Floats, threshold: float, paths: int, level: float, whole: float
) -> tuple[Floats, Floats]:
    """Each entity's contribution to the system's expected shortfall.

    What the threshold's resolution leaves over is shared in proportion, so they add up. The error
    is that of the excess over each entity's mean at the threshold.

    Args:
        sums: (2, 4, entities), the `tail_sums` of all blocks added up.
        threshold: The system's quantile at `level`.
        paths: The number of all paths.
        level: The confidence level.
        whole: The system's expected shortfall, from the earlier pass.

    Returns:
        The contributions and their standard errors, each (entities,).
    """
    (beyond, on), tail = sums, round(paths * (1 - level), 9)
    weight = np.clip((tail - beyond[0, 0]) / max(on[0, 0], 1.0), 0.0, 1.0)
    within = beyond + weight * on
    parts = within[1] / tail
    if parts[-1]:
        parts *= whole / parts[-1]
    has_enough = on[0, 0] >= _ENOUGH_ON_THRESHOLD
    edge = on[1] / on[0] if has_enough else _along_a_line(within, threshold)
    count, total, squares, _ = beyond + weight**2 * on
    variance = (
        squares - edge * (2 * total - count * edge) - (within[1] - within[0] * edge) ** 2 / paths
    )
    return parts, np.sqrt(np.maximum(variance, 0.0)) / tail
