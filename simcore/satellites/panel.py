"""The dynamic panel with bank effects: y[b, t] = a[b] + x[b, t] β + e[b, t].

The first columns of x are y's own lags.
"""

from typing import Literal, TypeAlias

import numpy as np

from simcore.arrays import Flags, Floats
from simcore.newey_west import bandwidth, covariance_of_sum
from simcore.satellites.dynamics import lagged
from simcore.satellites.regression import Lags, each_bank
from simcore.satellites.sample import Estimate, Sample, inverse, mean_over_banks, within

Errors: TypeAlias = Literal["driscoll_kraay", "clustered"]
Instrument: TypeAlias = Literal["from_first", "level"]

FEWEST_FOR_A_BANK = 8


def _meat(scores: Floats, used: Flags, errors: Errors, lags: int | None) -> Floats:
    """The covariance of the sum of (banks, periods, k) scores.

    Driscoll and Kraay's lets banks share their shocks. Clustering by bank needs no long history.
    """
    if errors == "clustered":
        sums, banks = scores.sum(axis=1), used.any(axis=1).sum()
        return sums.T @ sums * (banks / (banks - 1) if banks > 1 else np.nan)
    periods = used.any(axis=0).sum()
    total = covariance_of_sum(scores.sum(axis=0), bandwidth(periods) if lags is None else lags)
    return total * (periods / (periods - 1) if periods > 1 else np.nan)


def _with_effects(sample: Sample, slopes: Floats, covariance: Floats, known: Flags) -> Estimate:
    """Each bank's effect is the mean of what the slopes leave."""
    data = within(sample)
    is_in, weights = data.counts > 0, np.append(-slopes, 1.0)
    own = np.column_stack((data.means @ weights, np.tile(slopes, (len(is_in), 1))))
    own[~is_in] = np.nan
    # The mean effect moves against the slopes.
    to_all = np.vstack((-data.means[is_in, :-1].mean(axis=0), np.eye(len(slopes))))
    mean, spread = mean_over_banks(own[:, :1])
    full = to_all @ covariance @ to_all.T
    full[0, 0] += spread[0, 0]
    residuals = np.where(sample.used, data.values @ weights, np.nan)
    coefficients = np.append(mean, np.where(known, slopes, np.nan))
    return Estimate(coefficients, full, own, np.full(own.shape, np.nan), residuals)


def fixed_effects(
    sample: Sample, errors: Errors = "driscoll_kraay", lags: int | None = None
) -> Estimate:
    """Least squares within banks. With own lags it is biased by the order of 1 / periods."""
    data = within(sample)
    moments = data.moments.sum(axis=0)
    bread, known = inverse(moments[:-1, :-1])
    slopes = bread @ moments[:-1, -1]
    scores = data.values[..., :-1] * (data.values @ np.append(-slopes, 1.0))[..., None]
    meat = _meat(scores, sample.used, errors, lags)
    return _with_effects(sample, slopes, bread @ meat @ bread, known)


def anderson_hsiao(
    sample: Sample,
    errors: Errors = "driscoll_kraay",
    lags: int | None = None,
    instrument: Instrument = "from_first",
) -> Estimate:
    """Instrumental variables on first differences, with y[t-2] for Δy[t-1].

    `from_first` takes from y[t-2] the bank's first value, which no later shock touches. That
    removes the bank's size and the series' unit, which would drown the instrument in noise.
    The fact `first_stage_f` is the instrument's squared t ratio, with the same sort of errors.
    """
    used = sample.used & (lagged(sample.used.astype(float), 1) == 1)
    columns = np.moveaxis(sample.x, -1, 0)
    x = np.where(used[..., None], np.moveaxis(columns - lagged(columns, 1), 0, -1), 0.0)
    y = np.where(used, sample.y - lagged(sample.y, 1), 0.0)
    z = x.copy()
    first = np.take_along_axis(columns[0], sample.used.argmax(axis=1)[:, None], axis=1)
    origin = first if instrument == "from_first" else 0.0
    z[..., 0] = np.where(used, lagged(columns[0], 1) - origin, 0.0)

    def moments(left: Floats, right: Floats) -> Floats:
        return np.tensordot(left, right, ((0, 1), (0, 1)))

    first_bread, _ = inverse(moments(z, z))
    first_stage = first_bread @ moments(z, x[..., 0])
    explained = z @ first_stage
    meat = _meat(z * (x[..., 0] - explained)[..., None], used, errors, lags)
    with np.errstate(all="ignore"):
        strength = first_stage[0] ** 2 / (first_bread[0] @ meat @ first_bread[0])

    z[..., 0] = explained
    bread, known = inverse(moments(z, z))
    slopes = bread @ moments(z, y)
    meat = _meat(z * (y - x @ slopes)[..., None], used, errors, lags)
    estimate = _with_effects(sample, slopes, bread @ meat @ bread, known)
    return estimate._replace(facts={"first_stage_f": float(strength)})


def bank_by_bank(sample: Sample, lags: Lags = None) -> Estimate:
    """Least squares for each bank that has enough observations, and the mean over them."""
    own, covariance, residuals = each_bank(sample, lags)
    errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    is_out = (sample.used.sum(axis=1) < FEWEST_FOR_A_BANK) | np.isnan(errors).any(axis=1)
    own[is_out] = errors[is_out] = residuals[is_out] = np.nan
    return Estimate(*mean_over_banks(own), own, errors, residuals)
