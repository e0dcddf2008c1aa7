"""Forecast errors of the size that a model has really made, out of sample.

A model's own interval takes its shocks to be normal, independent over time and of constant size.
Those of banks' ratios are none of these. So an interval here reaches

    volatility of the series now  x  tail multiple  x  growth with the horizon  x  t / z

to each side. The tail multiple and the growth are measured on past errors, pooled over the series.
Student's t over the normal's z allows for how few of those errors are independent.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from simcore.arrays import Floats
from simcore.intervals import ENDS, Z

FEWEST_ORIGINS = 3
"""The origins with one-period errors that a calibration needs."""
COVERAGE = ENDS[1] - ENDS[0]
# The exponentially weighted mean's decay in a period, and its share of the current volatility.
_DECAY, _RECENT_SHARE = 0.85, 0.8
# How far each volatility is shrunk towards the pool's median.
_SHRINKAGE = 0.1
# Banks share their shocks, so a date counts as two independent errors at most.
_MOST_ERRORS_IN_A_DATE = 2
# As a share of the long-run volatility. With it, a random walk is covered 95% of the time.
_VOLATILITY_FLOOR = 0.8
# A normal's 95% quantile of absolute errors, over their mean.
_NORMAL_TAIL = Z / np.sqrt(2 / np.pi)


class Calibration(NamedTuple):
    """The size of the forecast errors to expect."""

    std_error: Floats
    """The standard deviation of a normal with the errors' 95% quantile, `(series, horizons)`."""
    degrees_of_freedom: Floats
    """The degrees of freedom of Student's t, `(horizons,)`."""


def _mean(sums: Floats, counts: Floats | NDArray[np.intp]) -> Floats:
    return np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)


def _shrunk(sizes: Floats, pool: NDArray[np.bool_]) -> Floats:
    """Each date's volatilities, shrunk towards the pool's median, which also replaces NaN."""
    pooled = sizes[pool]
    median = np.median(pooled, axis=0)
    # nanmedian is many times slower, and only dates before a series' first change need it.
    if (has_gap := np.isnan(median) & ~np.isnan(pooled).all(axis=0)).any():
        median[has_gap] = np.nanmedian(pooled[:, has_gap], axis=0)
    median = np.nan_to_num(median)
    return (1 - _SHRINKAGE) * np.where(np.isnan(sizes), median, sizes) + _SHRINKAGE * median


def volatilities(changes: Floats, pool: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """The current and the long-run mean absolute change of each series, as known at each date.

    The current one gives most of its weight to an exponentially weighted mean.

    Args:
        changes: The changes from date to date, `(series, dates)`. One that was not observed is NaN.
        pool: The series towards whose median both volatilities are shrunk, so that one which has
            not yet moved may still do so: `(series,)`.

    Returns:
        The current and the long-run volatility, each `(series, dates)`.
    """
    sizes = np.nan_to_num(np.abs(changes))
    observed = 1.0 - np.isnan(changes)
    recent = _mean(lfilter([1], [1, -_DECAY], sizes), lfilter([1], [1, -_DECAY], observed))
    long_run = _mean(sizes.cumsum(axis=1), observed.cumsum(axis=1))
    current = _RECENT_SHARE * recent + (1 - _RECENT_SHARE) * long_run
    return _shrunk(current, pool), _shrunk(long_run, pool)


def _tail_multiple(sizes: Floats, current: Floats, long_run: Floats) -> float:
    """The 95% quantile of absolute one-period errors, each over the volatility at its origin.

    `sizes` is `(series, origins)`, `current` is `(series, dates)` and `long_run` is `(series, 1)`.
    """
    # A shock that ended a quiet spell would otherwise be magnified by today's higher volatility.
    at_origins = np.maximum(current[:, -sizes.shape[1] - 1 : -1], _VOLATILITY_FLOOR * long_run)
    multiples = (sizes / at_origins)[~np.isnan(sizes)]
    # A few errors seldom show their tail, so it counts as no thinner than a normal's.
    quantile = np.quantile(multiples, COVERAGE, method="higher")
    return float(max(quantile, _NORMAL_TAIL * multiples.mean()))


def _growth(sizes: Floats, long_run: Floats, horizon: int) -> Floats:
    """The mean absolute error at each horizon over that at one period. It never falls.

    `sizes` is `(series, origins, horizons)`, and `long_run` is `(series, 1)`.
    """
    counts = np.sum(~np.isnan(sizes), axis=(0, 1))
    means = _mean(np.sum(np.nansum(sizes, axis=1) / long_run, axis=0), counts)
    ahead = np.arange(1, horizon + 1)
    known = np.flatnonzero(counts)
    growth = np.interp(ahead, known + 1, means[known]) * np.maximum(ahead / (known[-1] + 1), 1)
    return np.maximum.accumulate(growth / means[0])


def _degrees_of_freedom(origin_counts: NDArray[np.intp], series: int, horizon: int) -> Floats:
    """One more than the independent errors at each horizon, given the origins with errors."""
    ahead = np.arange(1, horizon + 1)
    known = np.flatnonzero(origin_counts)
    # Forecasts from neighbouring origins overlap, and share their errors.
    windows = (np.interp(ahead, known + 1, origin_counts[known]) + ahead - 1) / ahead
    return 1 + windows * min(series, _MOST_ERRORS_IN_A_DATE)


def calibrate(
    errors: Floats, changes: Floats, pool: NDArray[np.bool_], horizon: int
) -> Calibration | None:
    """The errors to expect of forecasts from the last date, by the module's formula.

    Args:
        errors: Past forecasts' errors, `(series, origins, horizons)`, with NaN where there is
            none. The origins are consecutive dates, of which the last is one before the series'
            end.
        changes: The series' changes, `(series, dates)`, with more dates than there are origins.
        pool: The series whose errors are counted, `(series,)`. Those that never move are not.
        horizon: The number of periods ahead. Beyond the longest horizon that has errors, they
            grow in proportion to the horizon.

    Returns:
        The calibration of every series, or None if past errors are too few or all zero.
    """
    pool = pool & (np.abs(changes) > 0).any(axis=1)
    sizes = np.abs(errors[pool])
    origin_counts = (~np.isnan(sizes)).any(axis=0).sum(axis=0)
    if origin_counts[0] < FEWEST_ORIGINS or not (sizes[:, :, 0] > 0).any():
        return None
    current, long_run = volatilities(changes, pool)
    tail = _tail_multiple(sizes[:, :, 0], current[pool], long_run[pool, -1:])
    growth = _growth(sizes, long_run[pool, -1:], horizon)
    return Calibration(
        current[:, -1:] * tail / Z * growth,
        _degrees_of_freedom(origin_counts, int(pool.sum()), horizon),
    )


def gain_over_no_change(
    losses: Floats, naive: Floats, origins: NDArray[np.int64], horizon: int
) -> tuple[float, float]:
    """The share of no change's squared error that a model saves: 1 - sum(losses) / sum(naive).

    Args:
        losses: The model's sum of squared errors at each origin, `(origins,)`.
        naive: The sum of squared errors of no change at each origin, `(origins,)`.
        origins: The origins' periods, rising, `(origins,)`.
        horizon: The periods forecast from each origin. Origins count as independent only as far
            as these do not overlap.

    Returns:
        The gain and its standard error. With one origin the standard error is NaN, and both
        figures are if no change made no error.
    """
    if not naive.mean() > 0:
        return np.nan, np.nan
    share = losses.sum() / naive.sum()
    if len(origins) < 2:
        return float(1 - share), np.nan
    # The standard error of a ratio of means, to first order.
    spread = np.std(losses - share * naive, ddof=1) / naive.mean()
    independent = 1 + np.minimum(np.diff(origins) / horizon, 1).sum()
    return float(1 - share), float(spread / np.sqrt(independent))
