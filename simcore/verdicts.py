"""Tests of hypotheses about one series, which several kinds of job report."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

_FEWEST_FOR_A_UNIT_ROOT = 12
# From this many periods on, the large-sample p-value of Dickey and Fuller's test is near enough.
_LARGE_SAMPLE = 100
# A range below this share of the largest absolute value is rounding error.
_ROUNDING = 1e-13


class Verdict(NamedTuple):
    """A test's outcome. It is NaN where the sample cannot support the test."""

    statistic: float = np.nan
    p_value: float = np.nan


def chi_squared(statistic: float, freedom: int) -> Verdict:
    """The verdict on a statistic that is chi-squared with `freedom` degrees under the null."""
    return Verdict(float(statistic), float(stats.chi2.sf(statistic, freedom)))


def varies(values: NDArray[np.float64]) -> bool:
    """Whether the values, of any shape but not empty, differ by more than rounding error."""
    return bool(np.ptp(values) > _ROUNDING * np.abs(values).max())


def jarque_bera(values: NDArray[np.float64]) -> Verdict:
    """Jarque and Bera's test, whose null is the skewness and kurtosis of a normal.

    Args:
        values: (observations,).

    Returns:
        n (skewness**2 + (kurtosis - 3)**2 / 4) / 6, with its chi-squared p-value. Both are NaN if
        the values are constant.
    """
    if not varies(values):
        return Verdict()
    return Verdict(*map(float, stats.jarque_bera(stats.zscore(values))))


def _regression_columns(values: NDArray[np.float64], lags: int) -> NDArray[np.float64]:
    """A constant, the lagged level, the lagged changes from the latest back, and the change."""
    windows = np.lib.stride_tricks.sliding_window_view(np.diff(values), lags + 1)
    lagged, change = windows[:, -2::-1], windows[:, -1]
    return np.column_stack((np.ones(len(windows)), values[lags:-1], lagged, change))


def _most_lags(values: NDArray[np.float64]) -> int | None:
    """The most lags to try in the Dickey-Fuller regression, or None if it is always singular.

    It is Schwert's number, or fewer in two cases: where a short sample would let AIC choose lags
    that give a false rejection, and where they are collinear, as in a series that seldom moves.
    """
    n = len(values)
    for lags in range(min(int(np.ceil(12 * (n / 100) ** 0.25)), (n - 8) // 8), -1, -1):
        columns = _regression_columns(values, lags)
        if np.linalg.matrix_rank(columns, rtol=1e-9) == columns.shape[1]:
            return lags
    return None


def _lags_by_aic(values: NDArray[np.float64], most: int) -> int:
    """The lags that statsmodels' `adfuller` chooses, from one QR in place of a fit for each."""
    columns = _regression_columns(values, most)
    # The squares of R's last column, from row k on, sum to the residual's on k regressors.
    squares = np.linalg.qr(columns).R[2:, -1] ** 2
    residuals = np.cumsum(squares[::-1])[::-1]
    return int(np.argmin(len(columns) * np.log(residuals) + 2 * np.arange(most + 1)))


def dickey_fuller(values: NDArray[np.float64]) -> Verdict:
    """The augmented test of a unit root, with a constant, lags by AIC and MacKinnon's p-value.

    In a short sample the p-value is that of the statistic times the ratio of MacKinnon's critical
    values at 5%, for a large sample and for this one.

    Args:
        values: (periods,), with no gap.

    Returns:
        The t statistic and its p-value. Both are NaN for fewer than 12 periods, and for a series
        without noise, such as a constant or a straight line.
    """
    from statsmodels.tsa.adfvalues import mackinnoncrit, mackinnonp
    from statsmodels.tsa.stattools import adfuller

    if len(values) < _FEWEST_FOR_A_UNIT_ROOT or not varies(values):
        return Verdict()
    # Beside a series of 1e12, statsmodels would drop the constant as rounding.
    values = stats.zscore(values)
    if (most := _most_lags(values)) is None:
        return Verdict()
    test = adfuller(values, _lags_by_aic(values, most), autolag=None, result_object=True)
    ratio = 1.0
    if len(values) < _LARGE_SAMPLE:
        ratio = mackinnoncrit()[1] / mackinnoncrit(nobs=test.nobs)[1]
    return Verdict(float(test.statistic), float(mackinnonp(ratio * test.statistic)))
