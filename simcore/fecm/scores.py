"""How good a forecast was, and how sure a simulated figure is."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from simcore.arrays import Floats
from simcore.fecm.forecast import BATCHES
from simcore.intervals import with_interval
from simcore.newey_west import variance_of_sum


def crps_of_paths(paths: Floats, outcome: Floats) -> Floats:
    """E|X - y| - E|X - X'| / 2 (Gneiting and Raftery, 2007), unbiased, for paths along axis 0."""
    count = len(paths)
    weights = (2 * np.arange(count) + 1 - count) / (count * (count - 1))
    return np.abs(paths - outcome).mean(axis=0) - np.tensordot(weights, np.sort(paths, axis=0), 1)


def crps_of_normal(mean: Floats, deviation: Floats, outcome: Floats) -> Floats:
    z = (outcome - mean) / deviation
    return deviation * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)


def random_walk(values: Floats, usable: NDArray[np.bool_], horizon: int) -> tuple[Floats, Floats]:
    """No change, with the root mean square of past changes over each horizon as its deviation.

    That is a harder rival than one whose variance grows in line with the horizon.
    """
    deviations = []
    for span in range(1, horizon + 1):
        lag = min(span, len(values) // 2)
        changes = (values[lag:] - values[:-lag])[usable[lag:] & usable[:-lag]]
        deviations.append(np.sqrt(np.mean(changes**2) * span / lag))
    return np.full(horizon, values[-1]), np.array(deviations)


def mean_error(values: Floats, overlap: int) -> float:
    """The standard error of a mean of scores whose forecasts overlap, by Newey and West (1987)."""
    count, centred = len(values), values - values.mean()
    if count < 2 * (overlap + 1):
        return np.nan
    return float(np.sqrt(variance_of_sum(centred, overlap) / (count * (count - 1))))


def describe(paths: Floats, levels: Sequence[float]) -> Floats:
    """The mean, deviation and quantiles of paths 0, 1, ... along axis 0: (..., statistics, 4).

    Each has its value, standard error and 95% interval, from the spread between batches of paths.
    """

    def statistics(some: Floats) -> Floats:
        found = some.mean(axis=0), some.std(axis=0, ddof=1), *np.quantile(some, levels, axis=0)
        return np.stack(found, axis=-1)

    value = statistics(paths)
    batches = np.stack([statistics(paths[batch::BATCHES]) for batch in range(BATCHES)])
    error = batches.std(axis=0, ddof=1) / np.sqrt(BATCHES)
    return with_interval(value, error, BATCHES - 1)
