"""Panel tests whose null is a unit root in every bank's series.

Im, Pesaran and Shin's statistic is the mean of the banks' augmented Dickey-Fuller t ratios.
Fisher's is -2 Σ log p, over MacKinnon's p-values of those ratios or of Phillips and Perron's.
Functions take any leading axes, so that the data and the simulated null go through the same code.
"""

import functools
from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats
from simcore.newey_west import bandwidth, variance_of_sum
from simcore.satellites.nulls import Spells
from simcore.satellites.sample import inverse

UNIT_ROOT_TESTS = {"im_pesaran_shin": False, "fisher_adf": True, "fisher_pp": True}
"""Whether each rejects above its critical value."""


def dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...t,...t->...", a, b)


def long_run_variance(u: Floats) -> Floats:
    """By Bartlett's kernel, along the last axis."""
    return variance_of_sum(u, bandwidth(u.shape[-1])) / u.shape[-1]


def detrended(values: Floats, deterministic: int) -> Floats:
    """Less nothing, a constant, or a constant and a trend, along the last axis."""
    if not deterministic:
        return values
    n = values.shape[-1]
    values = values - np.einsum("...t->...", values)[..., None] / n
    if deterministic == 1:
        return values
    time = np.arange(n) - (n - 1) / 2
    return values - (dot(values, time) / (time @ time))[..., None] * time


class Augmented(NamedTuple):
    """The regression of Δy on y[t-1], once the lags of Δy are taken out of both."""

    squares: Floats
    """Of y[t-1]."""
    products: Floats
    residual_squares: Floats
    freedom: Floats
    observations: Floats

    @property
    def t_ratio(self) -> Floats:
        return self.products / np.sqrt(self.squares * self.residual_squares / self.freedom)


def _columns(y: Floats, lags: int, deterministic: int) -> Floats:
    """y[t-1], the lags of Δy, and Δy."""
    changes, n = np.diff(y), y.shape[-1] - 1 - lags
    earlier = (changes[..., lags - lag : lags - lag + n] for lag in range(1, lags + 1))
    return detrended(np.stack((y[..., lags:-1], *earlier, changes[..., lags:]), -2), deterministic)


def _with_lags(y: Floats, lags: int, deterministic: int) -> Floats:
    columns = _columns(y, lags, deterministic)
    moments = columns @ columns.mT
    ends, between = moments[..., :: lags + 1, :: lags + 1], moments[..., :: lags + 1, 1:-1]
    rest = ends - between @ inverse(moments[..., 1:-1, 1:-1])[0] @ between.mT
    squares, products, total = rest[..., 0, 0], rest[..., 0, 1], rest[..., 1, 1]
    n = np.full(squares.shape, columns.shape[-1])
    left = np.maximum(total - products**2 / squares, 1e-14 * ends[..., 1, 1])
    return np.stack((squares, products, left, n - 1 - lags - deterministic, n))


def most_lags(periods: int) -> int:
    return max(min(bandwidth(periods), (periods - 8) // 4), 0)


def augmented(y: Floats, deterministic: int, lags: int | None) -> Augmented:
    """With so many lags, or else those of the lowest AIC up to `most_lags`."""
    if lags is not None:
        return Augmented(*_with_lags(y, lags, deterministic))
    most = most_lags(y.shape[-1])
    columns = _columns(y, most, deterministic)
    rest, scores = columns @ columns.mT, []
    for lag in range(most + 1):
        pivot = np.where(rest[..., :1, :1] > 0, rest[..., :1, :1], np.inf)
        rest = rest[..., 1:, 1:] - rest[..., 1:, :1] * rest[..., :1, 1:] / pivot
        scores.append(columns.shape[-1] * np.log(rest[..., -1, -1].clip(1e-300)) + 2 * lag)
    chosen = np.argmin(scores, axis=0)
    found = np.empty((len(Augmented._fields), *chosen.shape))
    for lag in np.unique(chosen).tolist():
        found[:, chosen == lag] = _with_lags(y[chosen == lag], lag, deterministic)
    return Augmented(*found)


def phillips_perron(y: Floats, deterministic: int) -> Floats:
    """Their Z(t), as in Hamilton (1994), section 17.6."""
    level, change = (detrended(x, deterministic) for x in (y[..., :-1], np.diff(y)))
    n, squares = level.shape[-1], dot(level, level)
    slope = dot(level, change) / squares
    u = change - slope[..., None] * level
    short, long = dot(u, u) / n, long_run_variance(u)
    t_ratio = slope * np.sqrt(squares * (n - 1 - deterministic) / (n * short))
    return np.sqrt(short / long) * t_ratio - (long - short) * n / (2 * np.sqrt(long * squares))


@functools.cache
def _log_p_values(deterministic: int) -> tuple[Floats, Floats]:
    from statsmodels.tsa.adfvalues import mackinnonp

    ratios = np.linspace(-16, 3, 1901)
    return ratios, np.log([mackinnonp(x, ("n", "c", "ct")[deterministic]) for x in ratios])


def unit_root_statistics(y: Floats, spells: Spells, trend: bool, lags: int | None) -> Floats:
    """(..., tests) for (..., banks, periods), in the order of `UNIT_ROOT_TESTS`."""
    deterministic, total = 1 + trend, np.zeros((*y.shape[:-2], len(UNIT_ROOT_TESTS)))
    table = _log_p_values(deterministic)
    for banks, periods in spells.groups():
        own = y[..., banks, periods]
        own = own - own[..., :1]
        ratios = augmented(own, deterministic, lags).t_ratio
        total[..., 0] += ratios.sum(axis=-1) / len(spells.banks)
        total[..., 1] -= 2 * np.interp(ratios, *table).sum(axis=-1)
        total[..., 2] -= 2 * np.interp(phillips_perron(own, deterministic), *table).sum(axis=-1)
    return total
