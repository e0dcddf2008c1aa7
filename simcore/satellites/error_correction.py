"""The panel error-correction model (Pesaran, Shin and Smith, 1999).

    Δy[b, t] = a[b] + w[b, t] δ[b] + φ[b] (y[b, t-1] - x[b, t] θ) + e[b, t]

A sample's y is Δy, and its columns are w, then y[t-1], then the `size` columns of x: the terms
of the long run. Coefficients come as a, δ, φ, θ. The banks share θ alone under pooled mean group,
nothing under mean group, and all but a under dynamic fixed effects. After one pass over the data,
all work is on each bank's small matrix of moments.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from simcore.arrays import Flags, Floats
from simcore.satellites import panel
from simcore.satellites.sample import Estimate, Sample, Within, inverse, mean_over_banks, within
from simcore.verdicts import Verdict, chi_squared

# A bank needs this many observations more than it has coefficients.
_SPARE_OBSERVATIONS = 3
_ITERATIONS = 500
# The likelihood's maximum is reached when a step is under this, in squared standard errors.
_TOLERANCE = 1e-14
# A bank's residual squares are at least this share of its total, so the likelihood stays finite.
_EXACT_FIT = 1e-12


def _long_run_form(slopes: Floats, covariance: Floats, size: int) -> tuple[Floats, Floats]:
    """Replaces the coefficients β of x by θ = -β / φ, with a covariance by the delta method."""
    speed = slopes[..., -size - 1, None]
    converted = slopes.copy()
    jacobian = np.zeros(covariance.shape) + np.eye(slopes.shape[-1])
    with np.errstate(all="ignore"):
        converted[..., -size:] /= -speed
        jacobian[..., -size:, :] /= -speed[..., None]
        jacobian[..., -size:, -size - 1] = -converted[..., -size:] / speed
        return converted, jacobian @ covariance @ jacobian.mT


def in_linear_form(coefficients: Floats, size: int) -> Floats:
    """The coefficients of the sample's own columns, with -φ θ in place of θ.

    Args:
        coefficients: (..., k), which end in φ and θ.
        size: How many terms the long run has.

    Returns:
        (..., k)
    """
    linear = -coefficients[..., -size - 1, None] * coefficients[..., -size:]
    return np.concatenate((coefficients[..., :-size], linear), axis=-1)


def _estimable_banks(data: Within, moments: Floats, size: int) -> Flags:
    """(banks,): whether each bank can be fitted alone. A short-run column may be constant."""
    identified = inverse(moments)[1]
    is_constant = np.diagonal(moments, axis1=1, axis2=2) == 0
    is_constant[:, -size - 2 :] = False
    enough = data.counts >= identified.sum(axis=1) + _SPARE_OBSERVATIONS
    return enough & (identified | is_constant).all(axis=1)


def _mean_group_estimate(
    sample: Sample, data: Within, is_fitted: Flags, slopes: Floats, variances: Floats, size: int
) -> Estimate:
    """Adds intercepts and residuals to the (fitted banks, columns) slopes, and takes the mean.

    The slope of a column that is constant for a bank is NaN. It stays out of the mean, and the bank
    is projected with that mean.
    """
    estimated, errors = np.full((2, len(is_fitted), slopes.shape[1] + 1), np.nan)
    estimated[is_fitted, 1:] = slopes
    errors[is_fitted, 1:] = np.sqrt(variances)
    means = np.nan_to_num(mean_over_banks(estimated)[0])
    filled = np.where(np.isnan(estimated), means, estimated)
    weights = np.column_stack((-in_linear_form(filled[:, 1:], size), np.ones(len(filled))))
    intercepts = (data.means * weights).sum(axis=1)
    estimated[is_fitted, 0] = filled[is_fitted, 0] = intercepts[is_fitted]
    filled[~is_fitted] = np.nan
    residuals = (data.values @ weights[..., None])[..., 0]
    residuals = np.where(sample.used & is_fitted[:, None], residuals, np.nan)
    return Estimate(*mean_over_banks(estimated), filled, errors, residuals)


def _fit_each_bank(moments: Floats, counts: np.ndarray, size: int) -> tuple[Floats, Floats]:
    """Each bank's δ, φ and θ by least squares, and their variances: both (banks, columns)."""
    bread, identified = inverse(moments[:, :-1, :-1])
    slopes = (bread @ moments[:, :-1, -1:])[..., 0]
    squares = moments[:, -1, -1] - (slopes * moments[:, :-1, -1]).sum(axis=1)
    variance = squares / (counts - identified.sum(axis=1) - 1)
    slopes, covariance = _long_run_form(slopes, bread * variance[:, None, None], size)
    variances = np.diagonal(covariance, axis1=1, axis2=2)
    return np.where(identified, slopes, np.nan), np.where(identified, variances, np.nan)


def mean_group(sample: Sample, size: int) -> Estimate:
    """Least squares for each bank alone, and the mean of the banks' coefficients.

    A bank with too few periods, or with collinear columns, is left out.

    Args:
        sample: Δy on the columns w, y[t-1] and x.
        size: How many terms the long run has.
    """
    data = within(sample)
    moments = data.moments
    is_fitted = _estimable_banks(data, moments, size)
    slopes, variances = _fit_each_bank(moments[is_fitted], data.counts[is_fitted], size)
    return _mean_group_estimate(sample, data, is_fitted, slopes, variances, size)


def dynamic_fixed_effects(
    sample: Sample, size: int, errors: panel.Errors = "driscoll_kraay", lags: int | None = None
) -> Estimate:
    """Fixed effects, with the long run θ = -β / φ and its errors by the delta method.

    Args:
        sample: Δy on the columns w, y[t-1] and x.
        size: How many terms the long run has.
        errors: Which standard errors to compute.
        lags: The lags of Driscoll and Kraay's errors, or None for Newey and West's rule.
    """
    fit = panel.fixed_effects(sample, errors, lags)
    is_unidentified = np.isnan(fit.coefficients)
    values, covariance = _long_run_form(np.nan_to_num(fit.coefficients), fit.covariance, size)
    by_bank = fit.bank_coefficients.copy()
    by_bank[:, -size:] = np.where(np.isnan(by_bank[:, -size:]), np.nan, values[-size:])
    return fit._replace(
        coefficients=np.where(is_unidentified, np.nan, values),
        covariance=covariance,
        bank_coefficients=by_bank,
    )


class _Profile(NamedTuple):
    """The profile likelihood of a long run: each bank's other parameters are at their best."""

    long_run: Floats
    """(size,): θ."""
    log_likelihood: float
    gradient: Floats
    """(size,)"""
    information: Floats
    """(size, size): the expected information."""
    curvature: Floats
    """(size, size): the observed information, which is minus the Hessian."""
    speeds: Floats
    """(banks,): φ."""
    variances: Floats
    """(banks,): the variance of each bank's errors."""


def _profile(long_run: Floats, moments: Floats, counts: np.ndarray) -> _Profile:
    """The profile likelihood at θ, where the gap is y[t-1] - x θ.

    `moments` is (banks, size + 2, size + 2), for y[t-1], x and Δy once w and the constant are
    partialled out.
    """
    with_gap = moments[:, :, :-1] @ np.append(1.0, -long_run)
    squares = with_gap[:, :-1] @ np.append(1.0, -long_run)
    speeds = with_gap[:, -1] / squares
    total = moments[:, -1, -1]
    variances = np.maximum(total - speeds * with_gap[:, -1], _EXACT_FIT * total) / counts
    x_gap = with_gap[:, 1:-1]
    xx = moments[:, 1:-1, 1:-1]
    x_residual = moments[:, 1:-1, -1] - speeds[:, None] * x_gap
    scores = -(speeds / variances)[:, None] * x_residual
    direct = np.tensordot(speeds**2 / variances, xx, 1)
    expected = speeds[:, None] * x_gap
    cross = expected - x_residual
    weights = 1 / (variances * squares)
    return _Profile(
        long_run,
        float(-0.5 * counts @ (1 + np.log(2 * np.pi * variances))),
        scores.sum(axis=0),
        direct - expected.T * weights @ expected,
        direct - cross.T * weights @ cross - scores.T * (2 / counts) @ scores,
        speeds,
        variances,
    )


def _maximise(start: Floats, moments: Floats, counts: np.ndarray) -> tuple[_Profile, bool]:
    """The local maximum that is reached from `start`, and whether the search converged there.

    It takes Newton's steps where the likelihood is concave, and elsewhere Fisher's scoring.
    """
    current = _profile(start, moments, counts)
    for _ in range(_ITERATIONS):
        bread, identified = inverse(current.curvature)
        is_concave = identified.all() and (np.diag(current.curvature) > 0).all()
        if not is_concave:
            bread = inverse(current.information)[0]
        step = bread @ current.gradient
        if step @ current.gradient < _TOLERANCE:
            return current, bool(is_concave)
        rounding = 1e-13 * (abs(current.log_likelihood) + counts.sum())
        for halvings in range(40):
            trial = _profile(current.long_run + step / 2**halvings, moments, counts)
            if trial.log_likelihood >= current.log_likelihood - rounding:
                break
        else:
            break
        current = trial
    return current, False


def _pooled_long_run(moments: Floats, counts: np.ndarray, size: int) -> tuple[_Profile, bool]:
    """The best of the maxima from five starts, and whether it converged. One that did wins."""
    short = moments.shape[-1] - size - 2
    on_short = inverse(moments[:, :short, :short])[0] @ moments[:, :short, short:]
    partialled = moments[:, short:, short:] - moments[:, short:, :short] @ on_short
    by_bank = _fit_each_bank(moments, counts, size)[0][:, -size:]
    pooled = _fit_each_bank(partialled.sum(axis=0)[None], counts.sum()[None], size)[0][0, -size:]
    starts = pooled, by_bank.mean(axis=0), *np.quantile(by_bank, [0.5, 0.25, 0.75], axis=0)
    with np.errstate(all="ignore"):
        maxima = [_maximise(start, partialled, counts) for start in starts]

    def rank(maximum: tuple[_Profile, bool]) -> tuple[bool, float]:
        profile, converged = maximum
        return converged, np.nan_to_num(profile.log_likelihood, nan=-1e99)

    return max(maxima, key=rank)


def _short_runs(moments: Floats, best: _Profile, covariance: Floats) -> tuple[Floats, Floats]:
    """Each bank's δ and φ, from its regression on w and the gap, and their variances.

    The variances include the effect of the long run's `covariance`.
    """
    short = moments.shape[-1] - len(best.long_run) - 2
    to_gap = np.eye(moments.shape[1], short + 1)
    to_gap[short + 1 : -1, short] = -best.long_run
    bread, identified = inverse(to_gap.T @ moments @ to_gap)
    solved = bread @ to_gap.T @ moments[:, :, short + 1 :]
    shift = solved[..., :-1] * best.speeds[:, None, None]
    variances = np.diagonal(bread, axis1=1, axis2=2) * best.variances[:, None]
    variances = variances + (shift @ covariance * shift).sum(axis=-1)
    return np.where(identified, solved[..., -1], np.nan), np.where(identified, variances, np.nan)


def pooled_mean_group(sample: Sample, size: int) -> Estimate:
    """One long run by maximum likelihood, with each bank's own short run and variance.

    The likelihood can have several peaks, so it is maximised from the pooled long run and from the
    mean and quartiles of the banks' own. A bank that `mean_group` leaves out is left out here too.

    Args:
        sample: Δy on the columns w, y[t-1] and x.
        size: How many terms the long run has.

    Returns:
        The estimate, whose `statistics` are `log_likelihood` and `converged`, which is 0 or 1.
    """
    data = within(sample)
    moments = data.moments
    is_fitted = _estimable_banks(data, moments, size)
    if not is_fitted.any():
        return mean_group(sample, size)
    moments, counts = moments[is_fitted], data.counts[is_fitted]
    best, converged = _pooled_long_run(moments, counts, size)
    covariance = inverse(best.information)[0]
    slopes, variances = _short_runs(moments, best, covariance)

    ones = np.ones((len(counts), 1))
    slopes = np.hstack((slopes, ones * best.long_run))
    variances = np.hstack((variances, ones * np.diag(covariance)))
    estimate = _mean_group_estimate(sample, data, is_fitted, slopes, variances, size)
    estimate.coefficients[-size:] = best.long_run
    estimate.covariance[-size:] = estimate.covariance[:, -size:] = 0.0
    estimate.covariance[-size:, -size:] = covariance
    statistics = {"log_likelihood": best.log_likelihood, "converged": float(converged)}
    return estimate._replace(statistics=statistics)


def hausman(pooled: Estimate, separate: Estimate, size: int, scaled: bool = False) -> Verdict:
    """Hausman's test, whose null is one long run for all banks.

    The statistic is d' (V_separate - V_pooled)⁻¹ d, for the difference d between the long runs.
    In directions in which the mean group seems the more precise, nothing can be tested, and the
    degrees of freedom fall.

    Args:
        pooled: The pooled mean group's estimate.
        separate: The mean group's estimate.
        size: How many terms the long run has.
        scaled: Multiplies the mean group's covariance by the squared ratio of the two fits'
            residual squares, and takes a chi-squared p-value. Stata's `hausman, sigmamore` does so
            after xtpmg: it squares the ratio of their e(sigma), where xtpmg 1.1.1 stores a
            variance and not a standard deviation.

    Returns:
        The statistic and its p-value, which are NaN if no direction can be tested.
    """
    scale = 1.0
    if scaled:
        scale = (np.nansum(pooled.residuals**2) / np.nansum(separate.residuals**2)) ** 2
    gap = (separate.coefficients - pooled.coefficients)[-size:]
    errors = np.sqrt(np.diag(separate.covariance)[-size:])
    spread = (scale * separate.covariance - pooled.covariance)[-size:, -size:]
    if not (np.isfinite(spread).all() and errors.all()):
        return Verdict()
    eigenvalues, directions = np.linalg.eigh(spread / np.outer(errors, errors))
    is_testable = eigenvalues > 1e-10
    if not is_testable.any():
        return Verdict()
    statistic = float(
        (((gap / errors) @ directions[:, is_testable]) ** 2 / eigenvalues[is_testable]).sum()
    )
    count = is_testable.sum()
    if scaled:
        return chi_squared(statistic, count)
    # Hotelling's distribution, since the mean group's covariance is the spread of a few banks.
    banks = np.isfinite(separate.bank_coefficients[:, -1]).sum()
    ratio = statistic * (banks - count) / (count * (banks - 1))
    return Verdict(statistic, float(stats.f.sf(ratio, count, banks - count)))
