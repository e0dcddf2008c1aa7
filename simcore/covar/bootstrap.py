"""The circular block bootstrap (Politis and Romano, 1992), and intervals from its replicates."""

from collections.abc import Sequence

import numpy as np

from simcore.arrays import Floats
from simcore.covar.estimators import Counts
from simcore.intervals import ENDS
from simcore.random import generator


def usual_block_length(periods: int) -> int:
    """Twice the cube root: longer than a mean would need, since volatility persists."""
    return max(round(2 * periods ** (1 / 3)), 1)


def block_copies(key: int, periods: int, block_length: int, replicates: Sequence[int]) -> Counts:
    """How often each replicate draws each period. Replicate 0 is the sample itself."""
    copies = np.ones((len(replicates), periods), np.int64)
    for row, number in zip(copies, replicates, strict=True):
        if number:
            starts = generator(key, number).integers(periods, size=-(-periods // block_length))
            drawn = (starts[:, None] + np.arange(block_length)).ravel()[:periods] % periods
            row[:] = np.bincount(drawn, minlength=periods)
    return copies


def intervals(figures: Floats) -> Floats:
    """From the sample's figures and then the replicates', the value, error and 95% interval.

    The first axis gives way to a last one of four. The interval is the percentile one, at ranks
    (replicates + 1) * 0.025 and 0.975. A replicate that is NaN is left out; if most are, there is
    no interval.
    """
    value, draws = figures[0], np.sort(np.moveaxis(figures[1:], 0, -1))
    out = np.full((*value.shape, 4), np.nan)
    out[..., 0], count = value, np.count_nonzero(~np.isnan(draws), axis=-1)
    known = (count > max(draws.shape[-1] / 2, 1)) & ~np.isnan(value)
    if known.any():
        draws, count = draws[known], count[known, None]
        place = np.clip((count + 1) * np.array(ENDS) - 1, 0, count - 1)
        below, above = (
            np.take_along_axis(draws, f(place).astype(int), -1) for f in (np.floor, np.ceil)
        )
        ends = below + (place % 1) * (above - below)
        out[known, 1:] = np.c_[np.nanstd(draws, axis=-1, ddof=1), ends]
    return out


def rank_intervals(figures: Floats) -> Floats:
    """As `intervals`, for the ranks along the last axis, with 1 for the lowest figure."""
    from scipy.stats import rankdata

    found = intervals(rankdata(figures, "min", axis=-1, nan_policy="omit").astype(np.float64))
    found[..., 2], found[..., 3] = np.floor(found[..., 2]), np.ceil(found[..., 3])
    return found
