"""Missing and extreme values, in histories of banks by ratios by periods."""

import numpy as np

from simcore.arrays import Floats


def fences(values: Floats, limit: float) -> tuple[Floats, Floats]:
    """For each ratio, the bounds that lie `limit` spreads beyond its first and last decile.

    The spread is the gap between those deciles. Unlike a median deviation, it is not zero when
    most banks report the same value. Where it is zero all the same, nothing is extreme.
    """
    low, high = np.full(values.shape[1], -np.inf), np.full(values.shape[1], np.inf)
    for ratio in range(values.shape[1]):
        seen = values[:, ratio][~np.isnan(values[:, ratio])]
        if len(seen):
            first = np.quantile(seen, 0.1, method="higher")
            last = np.quantile(seen, 0.9, method="lower")
            if (reach := limit * (last - first)) > 0:
                low[ratio], high[ratio] = first - reach, last + reach
    return low[:, None], high[:, None]


def excess(values: Floats, low: Floats, high: Floats) -> Floats:
    """How far each value lies outside its ratio's fences, in gaps between them; 0 if inside."""
    return np.abs(values - np.clip(values, low, high)) / (high - low)


def fill_gaps(values: Floats) -> Floats:
    """Gaps are bridged by straight lines, and missing ends take the nearest value."""
    filled, periods = values.copy(), np.arange(values.shape[-1])
    rows = filled.reshape(-1, len(periods))
    for row in np.flatnonzero(np.isnan(rows).any(axis=1)):
        seen = ~np.isnan(rows[row])
        rows[row] = np.interp(periods, periods[seen], rows[row, seen])
    return filled


def centres_and_scales(values: Floats) -> tuple[Floats, Floats]:
    """Each ratio's mean and deviation over all banks and periods. A constant's scale is 1."""
    varies = np.ptp(values, axis=(0, 2)) > 0
    return values.mean(axis=(0, 2))[:, None], np.where(varies, values.std(axis=(0, 2)), 1)[:, None]
