"""Tests of a fitted panel autoregression (Costa, 2019, sections 3.2.2 and 3.2.3)."""

import warnings

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, stats

from simcore.arrays import Floats
from simcore.deposits.panel import Sample, fit, place_in_spell, spell_starts
from simcore.verdicts import Verdict, chi_squared


def shapiro_wilk(residuals: Floats) -> Verdict:
    """The null is normality. Beyond 5,000 residuals the p-value is rough."""
    if len(residuals) < 3 or not np.ptp(residuals):
        return Verdict()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*N > 5000")
        return Verdict(*map(float, stats.shapiro(residuals / np.std(residuals))))


def skewness_and_kurtosis(residuals: Floats) -> tuple[float, float]:
    """The third and fourth standardised moments: 0 and 3 for a normal."""
    if not np.ptp(residuals):
        return np.nan, np.nan
    return float(stats.skew(residuals)), float(stats.kurtosis(residuals, fisher=False))


def autocorrelations(
    values: Floats, bank: NDArray[np.int64], time: NDArray[np.int64], lags: int
) -> tuple[Floats, NDArray[np.int64]]:
    """The ACF of centred values at lags 1 to `lags`, and the number of pairs behind each.

    A pair lies within one bank and one unbroken spell.
    """
    place, squares = place_in_spell(spell_starts(bank, time)), float(values @ values)
    later = [np.flatnonzero(place >= lag) for lag in range(1, lags + 1)]
    products = [values[rows] @ values[rows - lag] for lag, rows in enumerate(later, 1)]
    return np.array(products) / (squares or np.nan), np.array([len(rows) for rows in later])


def partial_autocorrelations(acf: Floats) -> Floats:
    """The PACF that the Yule-Walker equations give for an ACF from lag 1 on."""
    if not np.isfinite(acf).all():
        return np.full_like(acf, np.nan)
    full = np.append(1.0, acf)
    return np.array([linalg.solve_toeplitz(full[:k], acf[:k])[-1] for k in range(1, len(full))])


def ljung_box(sample: Sample, residuals: Floats, lags: int, fitted_lags: int = 0) -> Verdict:
    """The null is no autocorrelation up to `lags`, with `lags - fitted_lags` degrees of freedom.

    The usual n - k is replaced by the number of pairs, to which it is equal for a single series.
    """
    acf, pairs = autocorrelations(residuals - residuals.mean(), sample.bank, sample.time, lags)
    if not pairs.all() or lags <= fitted_lags:
        return Verdict()
    size = len(residuals)
    return chi_squared(size * (size + 2) * np.sum(acf**2 / pairs), lags - fitted_lags)


def breusch_pagan(sample: Sample, pooled_residuals: Floats) -> Verdict:
    """The null is no bank or time effects. This is Baltagi and Li's form for unbalanced data."""
    size, squares, statistic = len(pooled_residuals), pooled_residuals @ pooled_residuals, 0.0
    for labels in (sample.bank, sample.time):
        _, group, counts = np.unique(labels, return_inverse=True, return_counts=True)
        if len(counts) in {1, size} or not squares:
            return Verdict()
        excess = np.sum(np.bincount(group, pooled_residuals) ** 2) / squares - 1
        statistic += size**2 / (2 * (counts @ counts - size)) * excess**2
    return chi_squared(statistic, 2)


def hausman(sample: Sample) -> Verdict:
    """The null is that random effects are consistent, against fixed effects.

    Both covariances use the within variance, which keeps their difference positive definite.
    """
    try:
        fixed, random = fit(sample, "fixed_effects"), fit(sample, "random_effects")
    except ValueError:
        return Verdict()
    if not fixed.sigma:
        return Verdict()
    gap = (fixed.coefficients - random.coefficients)[1:]
    spread = fixed.covariance - random.covariance * (fixed.sigma**2 / random.regression_variance)
    return chi_squared(float(gap @ np.linalg.pinv(spread[1:, 1:], hermitian=True) @ gap), len(gap))
