"""The panel error-correction model (Pesaran, Shin and Smith, 1999).

    Δy[b, t] = a[b] + w[b, t] δ[b] + φ[b] (y[b, t-1] - x[b, t] θ) + e[b, t]

A sample's y is Δy, and its columns are w, then y[t-1], then the `size` columns of x. Coefficients
come as a, δ, φ, θ. Pooled mean group shares θ alone, mean group nothing, and dynamic fixed effects
all but a. After one pass over the data, all work is on each bank's small matrix of moments.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from simcore.arrays import Flags, Floats
from simcore.satellites import panel
from simcore.satellites.sample import Estimate, Sample, Within, inverse, mean_over_banks, within
from simcore.verdicts import Verdict, chi_squared

_SPARE_OBSERVATIONS = 3
_ITERATIONS = 500
# Of the last step, in squared standard errors.
_TOLERANCE = 1e-14
_EXACT_FIT = 1e-12


def _long_run_form(slopes: Floats, covariance: Floats, size: int) -> tuple[Floats, Floats]:
    """From the coefficients β of x to θ = -β / φ, by the delta method."""
    speed = slopes[..., -size - 1, None]
    moved, jacobian = slopes.copy(), np.zeros(covariance.shape) + np.eye(slopes.shape[-1])
    with np.errstate(all="ignore"):
        moved[..., -size:] /= -speed
        jacobian[..., -size:, :] /= -speed[..., None]
        jacobian[..., -size:, -size - 1] = -moved[..., -size:] / speed
        return moved, jacobian @ covariance @ jacobian.mT


def in_linear_form(coefficients: Floats, size: int) -> Floats:
    """The coefficients of the sample's columns: -φ θ in place of θ."""
    pull = -coefficients[..., -size - 1, None] * coefficients[..., -size:]
    return np.concatenate((coefficients[..., :-size], pull), axis=-1)


def _fit_for_their_own(data: Within, moments: Floats, size: int) -> Flags:
    """The banks whose own regression can be run. A short-run column may be constant."""
    known = inverse(moments)[1]
    is_constant = np.diagonal(moments, axis1=1, axis2=2) == 0
    is_constant[:, -size - 2 :] = False
    enough = data.counts >= known.sum(axis=1) + _SPARE_OBSERVATIONS
    return enough & (known | is_constant).all(axis=1)


def _assembled(
    sample: Sample, data: Within, is_in: Flags, slopes: Floats, variances: Floats, size: int
) -> Estimate:
    """From the slopes of the banks that are in, with NaN for those of constant columns.

    Such a slope stays out of the mean, and the bank is projected with that mean.
    """
    own, errors = np.full((2, len(is_in), slopes.shape[1] + 1), np.nan)
    own[is_in, 1:], errors[is_in, 1:] = slopes, np.sqrt(variances)
    filled = np.where(np.isnan(own), np.nan_to_num(mean_over_banks(own)[0]), own)
    weights = np.column_stack((-in_linear_form(filled[:, 1:], size), np.ones(len(own))))
    own[is_in, 0] = filled[is_in, 0] = (data.means * weights).sum(axis=1)[is_in]
    filled[~is_in] = np.nan
    residuals = (data.values @ weights[..., None])[..., 0]
    residuals = np.where(sample.used & is_in[:, None], residuals, np.nan)
    return Estimate(*mean_over_banks(own), filled, errors, residuals)


def _own_fits(moments: Floats, counts: np.ndarray, size: int) -> tuple[Floats, Floats]:
    bread, known = inverse(moments[:, :-1, :-1])
    slopes = (bread @ moments[:, :-1, -1:])[..., 0]
    squares = moments[:, -1, -1] - (slopes * moments[:, :-1, -1]).sum(axis=1)
    variance = squares / (counts - known.sum(axis=1) - 1)
    slopes, covariance = _long_run_form(slopes, bread * variance[:, None, None], size)
    variances = np.diagonal(covariance, axis1=1, axis2=2)
    return np.where(known, slopes, np.nan), np.where(known, variances, np.nan)


def mean_group(sample: Sample, size: int) -> Estimate:
    """Each bank's own least squares, and the mean of their coefficients."""
    data = within(sample)
    moments = data.moments
    is_in = _fit_for_their_own(data, moments, size)
    return _assembled(
        sample, data, is_in, *_own_fits(moments[is_in], data.counts[is_in], size), size
    )


def dynamic_fixed_effects(
    sample: Sample, size: int, errors: panel.Errors = "driscoll_kraay", lags: int | None = None
) -> Estimate:
    fit = panel.fixed_effects(sample, errors, lags)
    is_open = np.isnan(fit.coefficients)
    values, covariance = _long_run_form(np.nan_to_num(fit.coefficients), fit.covariance, size)
    own = fit.own.copy()
    own[:, -size:] = np.where(np.isnan(own[:, -size:]), np.nan, values[-size:])
    return fit._replace(
        coefficients=np.where(is_open, np.nan, values), covariance=covariance, own=own
    )


class _Profile(NamedTuple):
    """The likelihood at a long run, with all that is the banks' own at its best."""

    long_run: Floats
    log_likelihood: float
    gradient: Floats
    information: Floats
    curvature: Floats
    speeds: Floats
    variances: Floats


def _profile(long_run: Floats, moments: Floats, counts: np.ndarray) -> _Profile:
    """`moments` are those of y[t-1], x and Δy, once w and the constant are taken out."""
    with_gap = moments[:, :, :-1] @ np.append(1.0, -long_run)
    squares = with_gap[:, :-1] @ np.append(1.0, -long_run)
    speeds = with_gap[:, -1] / squares
    total = moments[:, -1, -1]
    variances = np.maximum(total - speeds * with_gap[:, -1], _EXACT_FIT * total) / counts
    x_gap, xx = with_gap[:, 1:-1], moments[:, 1:-1, 1:-1]
    x_residual = moments[:, 1:-1, -1] - speeds[:, None] * x_gap
    scores = -(speeds / variances)[:, None] * x_residual
    direct = np.tensordot(speeds**2 / variances, xx, 1)
    expected, cross = speeds[:, None] * x_gap, speeds[:, None] * x_gap - x_residual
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


def _climb(start: Floats, moments: Floats, counts: np.ndarray) -> tuple[_Profile, bool]:
    """By Newton's steps where the likelihood is concave, and elsewhere by scoring."""
    here = _profile(start, moments, counts)
    for _ in range(_ITERATIONS):
        bread, known = inverse(here.curvature)
        if not (is_concave := known.all() and (np.diag(here.curvature) > 0).all()):
            bread = inverse(here.information)[0]
        step = bread @ here.gradient
        if step @ here.gradient < _TOLERANCE:
            return here, bool(is_concave)
        rounding = 1e-13 * (abs(here.log_likelihood) + counts.sum())
        for halvings in range(40):
            there = _profile(here.long_run + step / 2**halvings, moments, counts)
            if there.log_likelihood >= here.log_likelihood - rounding:
                break
        else:
            break
        here = there
    return here, False


def pooled_mean_group(sample: Sample, size: int) -> Estimate:
    """Maximum likelihood, with each bank's own variance.

    The likelihood can have several peaks, so it is climbed from the pooled long run and from the
    mean and quartiles of the banks' own. The facts are `log_likelihood` and `converged`.
    """
    data = within(sample)
    moments = data.moments
    is_in = _fit_for_their_own(data, moments, size)
    moments, counts, short = moments[is_in], data.counts[is_in], sample.x.shape[-1] - size - 1
    if not is_in.any():
        return mean_group(sample, size)
    on_short = inverse(moments[:, :short, :short])[0] @ moments[:, :short, short:]
    rest = moments[:, short:, short:] - moments[:, short:, :short] @ on_short
    own = _own_fits(moments, counts, size)[0][:, -size:]
    pooled = _own_fits(rest.sum(axis=0)[None], counts.sum()[None], size)[0][0, -size:]
    starts = pooled, own.mean(axis=0), *np.quantile(own, [0.5, 0.25, 0.75], axis=0)
    with np.errstate(all="ignore"):
        climbs = [_climb(start, rest, counts) for start in starts]
    best, converged = max(
        climbs, key=lambda x: (x[1], np.nan_to_num(x[0].log_likelihood, nan=-1e99))
    )

    # Each bank's regression on w and the gap, whose errors gain those of the long run.
    to_gap = np.eye(moments.shape[1], short + 1)
    to_gap[short + 1 : -1, short] = -best.long_run
    bread, known = inverse(to_gap.T @ moments @ to_gap)
    solved = bread @ to_gap.T @ moments[:, :, short + 1 :]
    shift, covariance = solved[..., :-1] * best.speeds[:, None, None], inverse(best.information)[0]
    variances = np.diagonal(bread, axis1=1, axis2=2) * best.variances[:, None]
    variances = np.where(known, variances + (shift @ covariance * shift).sum(axis=-1), np.nan)
    shared = np.ones((len(counts), 1))
    estimate = _assembled(
        sample,
        data,
        is_in,
        np.hstack((np.where(known, solved[..., -1], np.nan), shared * best.long_run)),
        np.hstack((variances, shared * np.diag(covariance))),
        size,
    )
    estimate.coefficients[-size:] = best.long_run
    estimate.covariance[-size:] = estimate.covariance[:, -size:] = 0.0
    estimate.covariance[-size:, -size:] = covariance
    facts = {"log_likelihood": best.log_likelihood, "converged": float(converged)}
    return estimate._replace(facts=facts)


def hausman(pooled: Estimate, separate: Estimate, size: int, scaled: bool = False) -> Verdict:
    """The null is one long run for all banks: pooled mean group against mean group.

    In directions in which the mean group seems the more precise, nothing can be tested, and the
    degrees of freedom fall. `scaled` multiplies the mean group's covariance by the squared ratio
    of the two fits' residual squares, as Stata's `hausman, sigmamore` does after xtpmg: it squares
    the ratio of their e(sigma), where xtpmg 1.1.1 stores a variance and not a deviation.
    """
    scale = (np.nansum(pooled.residuals**2) / np.nansum(separate.residuals**2)) ** (2 * scaled)
    gap = (separate.coefficients - pooled.coefficients)[-size:]
    errors = np.sqrt(np.diag(separate.covariance)[-size:])
    spread = (scale * separate.covariance - pooled.covariance)[-size:, -size:]
    if not (np.isfinite(spread).all() and errors.all()):
        return Verdict()
    sizes, directions = np.linalg.eigh(spread / np.outer(errors, errors))
    if not (kept := sizes > 1e-10).any():
        return Verdict()
    statistic = float((((gap / errors) @ directions[:, kept]) ** 2 / sizes[kept]).sum())
    if scaled:
        return chi_squared(statistic, kept.sum())
    # Hotelling's law, since the mean group's covariance is the spread of a few banks.
    count, banks = kept.sum(), np.isfinite(separate.own[:, -1]).sum()
    ratio = statistic * (banks - count) / (count * (banks - 1))
    return Verdict(statistic, float(stats.f.sf(ratio, count, banks - count)))
