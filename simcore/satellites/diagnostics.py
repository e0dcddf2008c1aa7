"""Tests of a least-squares regression of one series, and of its variables."""

import warnings

import numpy as np
from scipy import stats

from simcore.arrays import Floats
from simcore.satellites.dynamics import lagged
from simcore.satellites.sample import Sample, inverse, within
from simcore.verdicts import Verdict, chi_squared

_FEWEST_FOR_KPSS = 12


def kpss(values: Floats) -> Verdict:
    """The null is stationarity around a level. Its table holds the p-value within 0.01 to 0.1."""
    from statsmodels.tsa import stattools

    if len(values) < _FEWEST_FOR_KPSS or not np.ptp(values):
        return Verdict()
    with warnings.catch_warnings(action="ignore"):
        try:
            found = stattools.kpss(values, result_object=True)
        except (OverflowError, ValueError):  # Its choice of lags divides by a long-run variance.
            return Verdict()
    return Verdict(float(found.statistic), float(found.pvalue))


def variance_inflation(sample: Sample) -> Floats:
    """For each column, 1 / (1 - R²) of its regression on the others, within banks."""
    moments = within(sample).moments.sum(axis=0)[:-1, :-1]
    bread, known = inverse(moments)
    return np.where(known, np.diag(bread) * np.diag(moments), np.inf)


def _standardised(sample: Sample) -> tuple[Floats, Floats]:
    """The tests do not depend on units and origins, but their rounding would."""
    y, x = sample.rows()
    x[:, 1:] = (x[:, 1:] - x[:, 1:].mean(axis=0)) / x[:, 1:].std(axis=0)
    return (y - y.mean()) / y.std(), x


def white(sample: Sample, residuals: Floats) -> Verdict:
    """The null is a constant variance. Products of columns are left out if the sample is short."""
    from statsmodels.stats.diagnostic import het_white

    x, e = _standardised(sample)[1], residuals[sample.used]
    n, k = x.shape
    if k < 2 or n < 2 * k + 2:
        return Verdict()
    with warnings.catch_warnings(action="ignore"):  # A dummy is its own square.
        if n >= k * (k + 1):
            return Verdict(*map(float, het_white(e / e.std(), x)[:2]))
    return _explained(e**2 - np.mean(e**2), np.hstack((x, x[:, 1:] ** 2)), 1)


def _explained(y: Floats, x: Floats, known: int) -> Verdict:
    """n R² for the columns after the first `known`, which explain nothing by themselves."""
    solution, _, rank, _ = np.linalg.lstsq(x, y, rcond=1e-9)
    if rank <= known or not y.any():
        return Verdict()
    return chi_squared(len(y) * np.sum((x @ solution) ** 2) / (y @ y), int(rank) - known)


def breusch_godfrey(sample: Sample, residuals: Floats, lags: int) -> Verdict:
    """The null is no autocorrelation. A residual before the start or in a gap counts as zero."""
    x, e = _standardised(sample)[1], residuals / np.nanstd(residuals)
    if len(x) < x.shape[1] + lags + 2:
        return Verdict()
    earlier = [np.nan_to_num(lagged(e, lag))[sample.used] for lag in range(1, lags + 1)]
    return _explained(e[sample.used], np.column_stack((x, *earlier)), x.shape[1])


def durbin_watson(residuals: Floats) -> Verdict:
    """Near 2 without autocorrelation, and near 0 with much. No change spans a gap."""
    changes, present = np.diff(residuals), residuals[np.isfinite(residuals)]
    if not (pairs := np.isfinite(changes).sum()):
        return Verdict()
    return Verdict(float(np.nansum(changes**2) / (present @ present) * (len(present) - 1) / pairs))


def reset(sample: Sample) -> Verdict:
    """Ramsey's F test that the fit's square and cube add nothing."""
    from statsmodels.regression.linear_model import OLS

    y, x = _standardised(sample)
    fit = OLS(y, x).fit()
    wider = np.column_stack((x, fit.fittedvalues**2, fit.fittedvalues**3))
    solution, _, rank, _ = np.linalg.lstsq(wider, y, rcond=1e-9)
    if not x.shape[1] < rank < len(y) - 1:
        return Verdict()
    squares = float(np.sum((y - wider @ solution) ** 2))
    return f_test(fit.ssr - squares, int(rank) - x.shape[1], squares, len(y) - int(rank))


def f_test(gain: float, restrictions: int, squares: float, freedom: int) -> Verdict:
    if not (restrictions > 0 and freedom > 0 and squares > 0):
        return Verdict()
    statistic = float(gain / restrictions / (squares / freedom))
    return Verdict(statistic, float(stats.f.sf(statistic, restrictions, freedom)))
