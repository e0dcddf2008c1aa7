"""Tests of hypotheses about one series, which several kinds of job report."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

_FEWEST_FOR_A_UNIT_ROOT = 12


class Verdict(NamedTuple):
    """A test's outcome. It is NaN where the sample cannot support the test."""

    statistic: float = np.nan
    p_value: float = np.nan


def chi_squared(statistic: float, freedom: int) -> Verdict:
    return Verdict(float(statistic), float(stats.chi2.sf(statistic, freedom)))


def jarque_bera(values: NDArray[np.float64]) -> Verdict:
    """The null is the skewness and kurtosis of a normal."""
    return Verdict(*map(float, stats.jarque_bera(values))) if np.ptp(values) else Verdict()


def dickey_fuller(values: NDArray[np.float64], trend: Literal["n", "c", "ct"] = "c") -> Verdict:
    """The augmented test, whose null is a unit root, with lags by AIC and MacKinnon's p-value."""
    from statsmodels.tsa.stattools import adfuller

    if len(values) < _FEWEST_FOR_A_UNIT_ROOT or not np.ptp(np.diff(values)):
        return Verdict()
    found = adfuller(values, regression=trend, result_object=True)
    return Verdict(float(found.statistic), float(found.pvalue))
