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
"""For each test, whether it rejects above its critical value rather than below."""


def dot(a: Floats, b: Floats) -> Floats:
    """The sum of products along the last axis: (..., periods) gives (...)."""
    return np.einsum("...t,...t->...", a, b)


def long_run_variance(u: Floats) -> Floats:
    """The long-run variance about zero, by Bartlett's kernel with Newey and West's bandwidth.

    Args:
        u: (..., periods), without gaps.

    Returns:
        (...)
    """
    return variance_of_sum(u, bandwidth(u.shape[-1])) / u.shape[-1]


def detrended(values: Floats, deterministic: int) -> Floats:
    """The residuals of a series on its deterministic terms.

    Args:
        values: (..., periods), without gaps.
        deterministic: 0 for no term, 1 for a constant, or 2 for a constant and a trend.

    Returns:
        (..., periods)
    """
    if not deterministic:
        return values
    n = values.shape[-1]
    values = values - np.einsum("...t->...", values)[..., None] / n
    if deterministic == 1:
        return values
    time = np.arange(n) - (n - 1) / 2
    return values - (dot(values, time) / (time @ time))[..., None] * time


class AdfRegression(NamedTuple):
    """The regression of Δy on y[t-1], once the lags of Δy are partialled out of both.

    Each field has a value for each series, in the shape of the leading axes of y.
    """

    squares: Floats
    """The sum of squares of y[t-1]."""
    products: Floats
    """The sum of products of y[t-1] and Δy."""
    residual_squares: Floats
    residual_df: Floats
    """The residuals' degrees of freedom."""
    observations: Floats

    @property
    def t_ratio(self) -> Floats:
        """The augmented Dickey-Fuller statistic."""
        return self.products / np.sqrt(self.squares * self.residual_squares / self.residual_df)


def _columns(y: Floats, lags: int, deterministic: int) -> Floats:
    """(..., lags + 2, rows): y[t-1], the lags of Δy, and Δy, all detrended."""
    changes = np.diff(y)
    n = y.shape[-1] - 1 - lags
    earlier = (changes[..., lags - lag : lags - lag + n] for lag in range(1, lags + 1))
    return detrended(np.stack((y[..., lags:-1], *earlier, changes[..., lags:]), -2), deterministic)


def _with_lags(y: Floats, lags: int, deterministic: int) -> Floats:
    """(5, ...): the fields of `AdfRegression`, with this many lags of Δy."""
    columns = _columns(y, lags, deterministic)
    moments = columns @ columns.mT
    # A stride of lags + 1 picks the first and last columns, which are y[t-1] and Δy.
    ends = moments[..., :: lags + 1, :: lags + 1]
    between = moments[..., :: lags + 1, 1:-1]
    rest = ends - between @ inverse(moments[..., 1:-1, 1:-1])[0] @ between.mT
    squares, products, total = rest[..., 0, 0], rest[..., 0, 1], rest[..., 1, 1]
    n = np.full(squares.shape, columns.shape[-1])
    residual_squares = np.maximum(total - products**2 / squares, 1e-14 * ends[..., 1, 1])
    return np.stack((squares, products, residual_squares, n - 1 - lags - deterministic, n))


def most_lags(periods: int) -> int:
    """The most lags that AIC may choose: Newey and West's bandwidth, or fewer in a short series."""
    return max(min(bandwidth(periods), (periods - 8) // 4), 0)


def adf_regression(y: Floats, deterministic: int, lags: int | None) -> AdfRegression:
    """The augmented Dickey-Fuller regression of each series.

    Args:
        y: (..., periods), without gaps.
        deterministic: 0 for no term, 1 for a constant, or 2 for a constant and a trend.
        lags: How many lags of Δy to take. With None, each series takes the number with the lowest
            AIC, up to `most_lags`.
    """
    if lags is not None:
        return AdfRegression(*_with_lags(y, lags, deterministic))
    most = most_lags(y.shape[-1])
    columns = _columns(y, most, deterministic)
    rest = columns @ columns.mT
    scores = []
    # Each pass partials out one more column, which leaves the residual squares in the last cell.
    for lag in range(most + 1):
        pivot = np.where(rest[..., :1, :1] > 0, rest[..., :1, :1], np.inf)
        rest = rest[..., 1:, 1:] - rest[..., 1:, :1] * rest[..., :1, 1:] / pivot
        scores.append(columns.shape[-1] * np.log(rest[..., -1, -1].clip(1e-300)) + 2 * lag)
    chosen = np.argmin(scores, axis=0)
    fields = np.empty((len(AdfRegression._fields), *chosen.shape))
    for lag in np.unique(chosen).tolist():
        fields[:, chosen == lag] = _with_lags(y[chosen == lag], lag, deterministic)
    return AdfRegression(*fields)


def phillips_perron(y: Floats, deterministic: int) -> Floats:
    """Phillips and Perron's Z(t), as in Hamilton (1994), section 17.6.

    Args:
        y: (..., periods), without gaps.
        deterministic: 0 for no term, 1 for a constant, or 2 for a constant and a trend.

    Returns:
        (...)
    """
    level, change = (detrended(x, deterministic) for x in (y[..., :-1], np.diff(y)))
    n = level.shape[-1]
    squares = dot(level, level)
    slope = dot(level, change) / squares
    u = change - slope[..., None] * level
    variance, long_run = dot(u, u) / n, long_run_variance(u)
    t_ratio = slope * np.sqrt(squares * (n - 1 - deterministic) / (n * variance))
    return np.sqrt(variance / long_run) * t_ratio - (long_run - variance) * n / (
        2 * np.sqrt(long_run * squares)
    )


@functools.cache
def _log_p_values(deterministic: int) -> tuple[Floats, Floats]:
    """A grid of t ratios, and the logarithm of MacKinnon's p-value at each."""
    from statsmodels.tsa.adfvalues import mackinnonp

    ratios = np.linspace(-16, 3, 1901)
    return ratios, np.log([mackinnonp(x, ("n", "c", "ct")[deterministic]) for x in ratios])


def unit_root_statistics(y: Floats, spells: Spells, trend: bool, lags: int | None) -> Floats:
    """Im, Pesaran and Shin's mean t ratio, and the two Fisher statistics.

    Args:
        y: (..., banks, periods) the series. Leading axes may hold draws of the null.
        spells: The run of periods to use for each bank.
        trend: Whether each bank's regression has a trend besides its constant.
        lags: The lags of the Dickey-Fuller regressions, or None for each bank's by AIC.

    Returns:
        (..., 3), in the order of `UNIT_ROOT_TESTS`.
    """
    deterministic = 1 + trend
    total = np.zeros((*y.shape[:-2], len(UNIT_ROOT_TESTS)))
    table = _log_p_values(deterministic)
    for banks, periods in spells.groups():
        series = y[..., banks, periods]
        series = series - series[..., :1]
        ratios = adf_regression(series, deterministic, lags).t_ratio
        total[..., 0] += ratios.sum(axis=-1) / len(spells.banks)
        total[..., 1] -= 2 * np.interp(ratios, *table).sum(axis=-1)
        total[..., 2] -= 2 * np.interp(phillips_perron(series, deterministic), *table).sum(axis=-1)
    return total
