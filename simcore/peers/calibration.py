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
COVERAGE = ENDS[1] - ENDS[0]
_DECAY, _RECENT_SHARE, _POOL_SHARE = 0.85, 0.8, 0.1
# Banks share their shocks, so a date counts as two independent errors at most.
_MOST_ERRORS_IN_A_DATE = 2
# As a share of the long-run volatility. With it, a random walk is covered 95% of the time.
_LEAST_VOLATILITY = 0.8
_NORMAL_TAIL = Z / np.sqrt(2 / np.pi)


class Calibration(NamedTuple):
    std_error: Floats
    """Series by horizons: the standard deviation of a normal with the errors' 95% quantile."""
    freedom: Floats
    """The degrees of freedom of Student's t at each horizon."""


def _mean(sums: Floats, counts: Floats | NDArray[np.intp]) -> Floats:
    return np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)


def _shrunk(sizes: Floats, pool: NDArray[np.bool_]) -> Floats:
    """Each column, a little nearer to the pool's median, which also stands in for what is NaN."""
    median, known = np.zeros(sizes.shape[1]), ~np.isnan(sizes[pool]).all(axis=0)
    median[known] = np.nanmedian(sizes[pool][:, known], axis=0)
    return (1 - _POOL_SHARE) * np.where(np.isnan(sizes), median, sizes) + _POOL_SHARE * median


def volatilities(changes: Floats, pool: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """The current and the long-run mean absolute change of each series, as known at each date.

    `changes` and both results are series by dates, and a change that was not observed is NaN. The
    current one gives most of its weight to an exponentially weighted mean. `pool` marks the series
    towards whose median both are shrunk, so that one which has not yet moved may still do so.
    """
    sizes, seen = np.nan_to_num(np.abs(changes)), 1.0 - np.isnan(changes)
    recent = _mean(*(lfilter([1], [1, -_DECAY], x) for x in (sizes, seen)))
    long_run = _mean(sizes.cumsum(axis=1), seen.cumsum(axis=1))
    current = _RECENT_SHARE * recent + (1 - _RECENT_SHARE) * long_run
    return _shrunk(current, pool), _shrunk(long_run, pool)


def calibrate(
    errors: Floats, changes: Floats, pool: NDArray[np.bool_], horizon: int
) -> Calibration | None:
    """The errors to expect from the last date, or None if past ones are too few or all zero.

    `errors` is series by origins by horizons, with NaN where there is none. The origins are
    consecutive dates, of which the last is one before the series' end. `changes` is series by
    dates, and has more dates than there are origins. Only the errors of the `pool` are counted.
    Beyond the longest horizon that has errors, they grow in proportion to the horizon.
    """
    pool = pool & (np.abs(changes) > 0).any(axis=1)
    sizes = np.abs(errors[pool])
    seen = ~np.isnan(sizes)
    origins = seen.any(axis=0).sum(axis=0)
    if origins[0] < FEWEST_ORIGINS or not (sizes[:, :, 0] > 0).any():
        return None
    current, long_run = volatilities(changes, pool)
    usual = long_run[pool, -1:]
    # A shock that ended a calm spell would otherwise be magnified by today's higher volatility.
    then = np.maximum(current[pool, -sizes.shape[1] - 1 : -1], _LEAST_VOLATILITY * usual)
    multiples = (sizes[:, :, 0] / then)[seen[:, :, 0]]
    # A few errors seldom show their tail, so it counts as no thinner than a normal's.
    tail = max(np.quantile(multiples, COVERAGE, method="higher"), _NORMAL_TAIL * multiples.mean())

    typical = _mean(np.sum(np.nansum(sizes, axis=1) / usual, axis=0), seen.sum(axis=(0, 1)))
    ahead, known = np.arange(1, horizon + 1), np.flatnonzero(origins)
    growth = np.interp(ahead, known + 1, typical[known]) * np.maximum(ahead / (known[-1] + 1), 1)
    growth = np.maximum.accumulate(growth / typical[0])
    # Forecasts from neighbouring origins overlap, and share their errors.
    windows = (np.interp(ahead, known + 1, origins[known]) + ahead - 1) / ahead
    freedom = 1 + windows * min(int(pool.sum()), _MOST_ERRORS_IN_A_DATE)
    return Calibration(current[:, -1:] * tail / Z * growth, freedom)


def gain_over_no_change(
    losses: Floats, naive: Floats, origins: NDArray[np.int64], horizon: int
) -> tuple[float, float]:
    """The share of no change's squared error that a model saves, and its standard error.

    `losses` and `naive` hold the two sums of squared errors at each of the rising `origins`.
    Origins count as independent only as far as their `horizon` periods do not overlap. With one
    origin the standard error is NaN, and both figures are if no change made no error.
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
