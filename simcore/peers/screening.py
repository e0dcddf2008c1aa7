"""Missing and extreme values, in histories of banks by ratios by periods."""

import numpy as np

from simcore.arrays import Floats


def fences(values: Floats, limit: float) -> tuple[Floats, Floats]:
    """For each ratio, the bounds that lie `limit` spreads beyond its first and last decile.

    The spread is the gap between those deciles. Unlike the median absolute deviation, it is not
    zero when most banks report the same value.

    Args:
        values: The histories, `(banks, ratios, periods)`, with NaN where a value is missing.
        limit: The number of spreads.

    Returns:
        The lower and the upper fences, each `(ratios, 1)`. They are infinite for a ratio with no
        values or no spread, so that nothing is extreme.
    """
    low, high = np.full(values.shape[1], -np.inf), np.full(values.shape[1], np.inf)
    for ratio in range(values.shape[1]):
        observed = values[:, ratio][~np.isnan(values[:, ratio])]
        if not len(observed):
            continue
        first_decile = np.quantile(observed, 0.1, method="higher")
        last_decile = np.quantile(observed, 0.9, method="lower")
        margin = limit * (last_decile - first_decile)
        if margin > 0:
            low[ratio], high[ratio] = first_decile - margin, last_decile + margin
    return low[:, None], high[:, None]


def excess(values: Floats, low: Floats, high: Floats) -> Floats:
    """How far each value lies outside its fences, over the distance between them.

    Args:
        values: The values, in any shape.
        low: The lower fences, in a shape that broadcasts against them.
        high: The upper fences, in the shape of `low`.

    Returns:
        The excess, in the shape of `values`: 0 inside the fences, and NaN for NaN.
    """
    return np.abs(values - np.clip(values, low, high)) / (high - low)


def fill_gaps(values: Floats) -> Floats:
    """Bridges gaps by straight lines. Missing ends take the nearest value.

    Args:
        values: The series, `(..., periods)`, with NaN in the gaps. Each needs at least one value.

    Returns:
        A filled copy.
    """
    filled = values.copy()
    periods = np.arange(values.shape[-1])
    rows = filled.reshape(-1, len(periods))
    for row in np.flatnonzero(np.isnan(rows).any(axis=1)):
        observed = ~np.isnan(rows[row])
        rows[row] = np.interp(periods, periods[observed], rows[row, observed])
    return filled


def centres_and_scales(values: Floats) -> tuple[Floats, Floats]:
    """Each ratio's mean and standard deviation over all banks and periods.

    Args:
        values: The histories, `(banks, ratios, periods)`, without NaN.

    Returns:
        The means and the scales, each `(ratios, 1)`. A constant ratio's scale is 1.
    """
    varies = np.ptp(values, axis=(0, 2)) > 0
    return values.mean(axis=(0, 2))[:, None], np.where(varies, values.std(axis=(0, 2)), 1)[:, None]
