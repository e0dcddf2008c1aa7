"""Errors for paths that are not independent, because each batch of them shares some draws.

Path p is in batch `p % batches`. The batches are independent, so the spread of their means holds
the error of the shared draws as well as that of the paths.
"""

from collections.abc import Sequence

import numpy as np

from simcore.arrays import Floats
from simcore.summaries.summary import AT_LOWEST, PATHS, Summary

_FEWEST_IN_A_BATCH = 5


def batch_sums(values: Floats, first: int, batches: int) -> Floats:
    """Each batch's sum, and its count above zero: (2, series, batches).

    `values[series, path]` are for the paths from number `first`.
    """
    sums = np.zeros((2, len(values), batches))
    for batch in range(batches):
        own = values[:, (batch - first) % batches :: batches]
        sums[:, :, batch] = own.sum(axis=1), (own > 0).sum(axis=1)
    return sums


def _widened(figures: Floats, further: Floats) -> Floats:
    """With a further variance. The last axis holds the value, its error and its interval."""
    value, error = figures[..., :1], figures[..., 1:2]
    whole = np.where(error > 0, np.sqrt(error**2 + further[..., None]), error)
    stretch = np.divide(whole, error, out=np.ones_like(error), where=error > 0)
    ends = np.where(stretch > 1, value + (figures[..., 2:] - value) * stretch, figures[..., 2:])
    return np.concatenate((value, whole, ends), axis=-1)


def with_batch_errors(
    figures: Floats, summary: Summary, sums: Floats, levels: Sequence[float]
) -> Floats:
    """Widens (series, statistics, 4): the mean, the deviation, those at `levels`, and the chance.

    The first and last take the batches' error where it is the larger. A quantile or an expected
    shortfall takes the mean's further error, as if the shared draws shifted the distribution. Where
    most paths lie on a floor, such as no shortfall, only the rest shift, and so by that much more.
    """
    batches, paths = sums.shape[-1], int(summary.tallies[0, PATHS])
    if paths < _FEWEST_IN_A_BATCH * batches:
        return figures
    sizes = (paths - np.arange(batches) + batches - 1) // batches
    between = np.var(sums / sizes, axis=-1, ddof=1) / batches
    of_mean, of_share = np.maximum(between - figures[:, [0, -1], 1].T ** 2, 0.0)[..., None]
    moving = np.maximum(1 - summary.tallies[:, AT_LOWEST, None] / paths, 1 - np.array(levels))
    further = np.hstack((of_mean, np.zeros_like(of_mean), of_mean / moving**2, of_share))
    widened = _widened(figures, further)
    widened[:, -1] = widened[:, -1].clip(0.0, 1.0)
    return widened
