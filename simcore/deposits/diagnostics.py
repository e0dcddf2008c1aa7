"""Tests of a fitted panel autoregression (Costa, 2019, sections 3.2.2 and 3.2.3)."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, stats

from simcore.arrays import Floats
from simcore.deposits.panel import Sample, fit, place_in_spell, spell_starts
from simcore.random import generator
from simcore.verdicts import Verdict, chi_squared, varies

_MOST_FOR_SHAPIRO_WILK = 5000
_HAUSMAN_DRAWS, _HAUSMAN_ROWS = 99, 5000


def shapiro_wilk(residuals: Floats) -> Verdict:
    """Shapiro and Wilk's test, whose null is normality.

    Args:
        residuals: (rows,). The p-value is valid for up to 5,000, so more are thinned evenly.

    Returns:
        W and its p-value. Both are NaN for fewer than three residuals, or constant ones.
    """
    if len(residuals) < 3:
        return Verdict()
    residuals = residuals[:: -(-len(residuals) // _MOST_FOR_SHAPIRO_WILK)]
    if not varies(residuals):
        return Verdict()
    return Verdict(*map(float, stats.shapiro(stats.zscore(residuals))))


def skewness_and_kurtosis(residuals: Floats) -> tuple[float, float]:
    """The third and fourth standardised moments: 0 and 3 for a normal.

    Args:
        residuals: (rows,). If they are constant, both moments are NaN.
    """
    if not varies(residuals):
        return np.nan, np.nan
    return float(stats.skew(residuals)), float(stats.kurtosis(residuals, fisher=False))


def autocorrelations(
    values: Floats, bank: NDArray[np.int64], time: NDArray[np.int64], lags: int
) -> tuple[Floats, NDArray[np.int64]]:
    """The ACF of a panel, from pairs that lie within one bank and one unbroken spell.

    Args:
        values: (rows,), centred, and sorted by bank and then by period.
        bank: (rows,). Each row's bank number.
        time: (rows,). Each row's period number.
        lags: The last lag.

    Returns:
        The autocorrelations at lags 1 to `lags`, and the number of pairs behind each: (lags,)
        twice. The autocorrelations are NaN if all values are zero.
    """
    place = place_in_spell(spell_starts(bank, time))
    squares = float(values @ values)
    later = [np.flatnonzero(place >= lag) for lag in range(1, lags + 1)]
    products = [values[rows] @ values[rows - lag] for lag, rows in enumerate(later, 1)]
    return np.array(products) / (squares or np.nan), np.array([len(rows) for rows in later])


def partial_autocorrelations(acf: Floats) -> Floats:
    """The PACF, by the Yule-Walker equations.

    Args:
        acf: (lags,). The autocorrelations from lag 1 on.

    Returns:
        (lags,). All NaN if any autocorrelation is.
    """
    if not np.isfinite(acf).all():
        return np.full_like(acf, np.nan)
    full = np.append(1.0, acf)
    return np.array([linalg.solve_toeplitz(full[:k], acf[:k])[-1] for k in range(1, len(full))])


def _design_effect(sample: Sample, centred: Floats, lags: int) -> tuple[float, int]:
    """The variance of the autocorrelations, over that for independent homoskedastic residuals.

    It is estimated from how the sums of the lagged products vary between periods. The second result
    is its degrees of freedom.
    """
    place = place_in_spell(spell_starts(sample.bank, sample.time))
    scores = centred / centred.std()
    squares = expected = 0.0
    freedom = 0
    for lag in range(1, lags + 1):
        rows = np.flatnonzero(place >= lag)
        products = scores[rows] * scores[rows - lag]
        _, period, counts = np.unique(sample.time[rows], return_inverse=True, return_counts=True)
        squares += np.sum(np.bincount(period, products - products.mean()) ** 2)
        expected += len(rows) - counts @ counts / len(rows)
        freedom += len(counts) - 1
    return (float(squares / expected) if freedom else np.nan), freedom


def _absorbed(sample: Sample, centred: Floats, lags: int) -> float:
    """The degrees of freedom that the fit takes from the first `lags` autocorrelations.

    It is less than the number of fitted lags where a root is near 1, as it is for deposits.
    """
    place = place_in_spell(spell_starts(sample.bank, sample.time))
    basis = np.linalg.qr(sample.x - sample.x.mean(axis=0))[0]
    earlier = np.array([np.roll(centred, lag) * (place >= lag) for lag in range(1, lags + 1)])
    return float(np.sum((earlier @ basis) ** 2 / np.sum(earlier**2, axis=1, keepdims=True)))


def ljung_box(sample: Sample, residuals: Floats, lags: int, fitted_lags: int = 0) -> Verdict:
    """Ljung and Box's test, whose null is no autocorrelation up to `lags`.

    The statistic is n (n + 2) times the sum of acf[k]**2 / pairs[k]. For a single series the pairs
    are the usual n - k, and it is chi-squared with `lags - fitted_lags` degrees of freedom. Banks
    differ in volatility and share shocks, so a panel's statistic is divided by the variance that
    this adds, and its p-value is that of an F ratio.

    Args:
        sample: Gives each residual's bank, period and regressors.
        residuals: (rows,).
        lags: The last lag tested.
        fitted_lags: The order of the autoregression that left the residuals, or 0.

    Returns:
        The statistic and its p-value. Both are NaN if a lag has no pair, no degree of freedom is
        left, or the residuals are constant.
    """
    centred = residuals - residuals.mean()
    size = len(residuals)
    freedom = lags - fitted_lags
    acf, pairs = autocorrelations(centred, sample.bank, sample.time, lags)
    if not (pairs.all() and freedom > 0 and varies(residuals)):
        return Verdict()
    statistic = float(size * (size + 2) * np.sum(acf**2 / pairs))
    is_one_bank = not np.ptp(sample.bank)
    if is_one_bank:
        return chi_squared(statistic, freedom)
    effect, effect_freedom = _design_effect(sample, centred, lags)
    statistic /= effect or np.nan
    panel_freedom = lags - _absorbed(sample, centred, lags) if fitted_lags else lags
    p_value = stats.f.sf(statistic / panel_freedom, panel_freedom, effect_freedom)
    return Verdict(statistic, float(p_value))


def breusch_pagan(sample: Sample, pooled_residuals: Floats) -> Verdict:
    """Breusch and Pagan's test, whose null is no bank or time effects.

    This is Baltagi and Li's form for unbalanced panels.

    Args:
        sample: Gives each residual's bank and period.
        pooled_residuals: (rows,). Those of the pooled estimator.

    Returns:
        The statistic and its p-value, chi-squared with 2 degrees of freedom. Both are NaN with one
        bank or period, with one row for each, or with an exact fit.
    """
    size = len(pooled_residuals)
    squares = pooled_residuals @ pooled_residuals
    statistic = 0.0
    for labels in (sample.bank, sample.time):
        _, group, counts = np.unique(labels, return_inverse=True, return_counts=True)
        if len(counts) in {1, size} or not squares:
            return Verdict()
        excess = np.sum(np.bincount(group, pooled_residuals) ** 2) / squares - 1
        statistic += size**2 / (2 * (counts @ counts - size)) * excess**2
    return chi_squared(statistic, 2)


def _hausman_statistic(sample: Sample) -> float:
    """Hausman's statistic for the lag coefficients, or NaN if either estimator fails.

    Both covariances use the within variance, which keeps their difference positive definite.
    """
    try:
        fixed, random = fit(sample, "fixed_effects"), fit(sample, "random_effects")
    except ValueError:
        return np.nan
    if not fixed.sigma:
        return np.nan
    gap = (fixed.coefficients - random.coefficients)[1:]
    gap_covariance = fixed.covariance - random.covariance * (
        fixed.sigma**2 / random.regression_variance
    )
    return float(gap @ np.linalg.pinv(gap_covariance[1:, 1:], hermitian=True) @ gap)


def _null_samples(sample: Sample, draws: int) -> list[Sample]:
    """A wild bootstrap of the pooled fit, which starts from each spell's first values.

    A period's residuals all take one random sign, so the banks keep their volatility and the
    shocks that they share.
    """
    pooled = fit(sample)
    period = sample.time - sample.time.min()
    signs = generator(0).choice([-1.0, 1.0], (draws, period.max() + 1))
    y = pooled.coefficients[0] + pooled.residuals * signs[:, period]
    x = np.repeat(sample.x[None], draws, axis=0)
    places = place_in_spell(spell_starts(sample.bank, sample.time))
    for place in range(places.max() + 1):
        rows = np.flatnonzero(places == place)
        if place:
            x[:, rows] = np.concatenate((y[:, rows - 1, None], x[:, rows - 1, :-1]), axis=-1)
        y[:, rows] += x[:, rows] @ pooled.coefficients[1:]
    return [sample._replace(y=drawn_y, x=drawn_x) for drawn_y, drawn_x in zip(y, x, strict=True)]


def hausman(sample: Sample, draws: int = _HAUSMAN_DRAWS) -> Verdict:
    """Hausman's test, whose null is that the random-effects estimator is consistent.

    With lagged values as regressors, that holds only if there are no bank effects at all. Fixed
    effects are biased then (Nickell, 1981), and the chi-squared table would nearly always reject.
    So the null distribution is simulated.

    Args:
        sample: The panel. For speed, a large one is thinned to about 5,000 rows, by whole banks.
        draws: The number of samples simulated under the null.

    Returns:
        The statistic and its p-value. Both are NaN if either estimator cannot be fitted.
    """
    banks = np.unique(sample.bank)
    step = max(min(len(sample.y) // _HAUSMAN_ROWS, len(banks) // 20), 1)
    sample = sample.take(np.isin(sample.bank, banks[::step]))
    if np.isnan(statistic := _hausman_statistic(sample)):
        return Verdict()
    null = np.array([_hausman_statistic(x) for x in _null_samples(sample, draws)])
    return Verdict(statistic, float((1 + np.sum(~(null < statistic))) / (1 + draws)))
