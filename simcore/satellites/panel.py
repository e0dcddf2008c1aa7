"""The dynamic panel with bank effects: y[b, t] = a[b] + x[b, t] β + e[b, t].

The first columns of x are y's own lags.
"""

from typing import Literal, TypeAlias

import numpy as np

from simcore.arrays import Flags, Floats
from simcore.newey_west import bandwidth, covariance_of_sum
from simcore.satellites.dynamics import lagged
from simcore.satellites.regression import Lags, least_squares_by_bank
from simcore.satellites.sample import Estimate, Sample, inverse, mean_over_banks, within

Errors: TypeAlias = Literal["driscoll_kraay", "clustered"]
Instrument: TypeAlias = Literal["from_first", "level"]

FEWEST_FOR_A_BANK = 8
"""The fewest observations on which a bank's own coefficients should rest."""


def _meat(scores: Floats, used: Flags, errors: Errors, lags: int | None) -> Floats:
    """The middle of the sandwich: the (k, k) covariance of the sum of (banks, periods, k) scores.

    Driscoll and Kraay's lets banks share their shocks. Clustering by bank needs no long history.
    """
    if errors == "clustered":
        sums = scores.sum(axis=1)
        banks = used.any(axis=1).sum()
        return sums.T @ sums * (banks / (banks - 1) if banks > 1 else np.nan)
    periods = used.any(axis=0).sum()
    total = covariance_of_sum(scores.sum(axis=0), bandwidth(periods) if lags is None else lags)
    return total * (periods / (periods - 1) if periods > 1 else np.nan)


def _with_effects(
    sample: Sample, slopes: Floats, covariance: Floats, identified: Flags
) -> Estimate:
    """Completes pooled slopes with each bank's effect: the mean of what the slopes leave."""
    data = within(sample)
    is_fitted = data.counts > 0
    weights = np.append(-slopes, 1.0)
    by_bank = np.column_stack((data.means @ weights, np.tile(slopes, (len(is_fitted), 1))))
    by_bank[~is_fitted] = np.nan
    # The mean effect moves against the slopes.
    jacobian = np.vstack((-data.means[is_fitted, :-1].mean(axis=0), np.eye(len(slopes))))
    mean, spread = mean_over_banks(by_bank[:, :1])
    with_intercept = jacobian @ covariance @ jacobian.T
    with_intercept[0, 0] += spread[0, 0]
    residuals = np.where(sample.used, data.values @ weights, np.nan)
    coefficients = np.append(mean, np.where(identified, slopes, np.nan))
    return Estimate(
        coefficients, with_intercept, by_bank, np.full(by_bank.shape, np.nan), residuals
    )


def fixed_effects(
    sample: Sample, errors: Errors = "driscoll_kraay", lags: int | None = None
) -> Estimate:
    """Least squares within banks. With lags of y it is biased by the order of 1 / periods.

    Args:
        sample: The panel.
        errors: Driscoll and Kraay's standard errors, or ones clustered by bank.
        lags: The lags of Driscoll and Kraay's errors, or None for Newey and West's rule.

    Returns:
        The estimate, whose intercept is the mean of the banks' effects.
    """
    data = within(sample)
    moments = data.moments.sum(axis=0)
    bread, identified = inverse(moments[:-1, :-1])
    slopes = bread @ moments[:-1, -1]
    scores = data.values[..., :-1] * (data.values @ np.append(-slopes, 1.0))[..., None]
    meat = _meat(scores, sample.used, errors, lags)
    return _with_effects(sample, slopes, bread @ meat @ bread, identified)


def anderson_hsiao(
    sample: Sample,
    errors: Errors = "driscoll_kraay",
    lags: int | None = None,
    instrument: Instrument = "from_first",
) -> Estimate:
    """Anderson and Hsiao's instrumental variables: first differences, with y[t-2] for Δy[t-1].

    Args:
        sample: The panel, whose first column is y[t-1].
        errors: Driscoll and Kraay's standard errors, or ones clustered by bank.
        lags: The lags of Driscoll and Kraay's errors, or None for Newey and West's rule.
        instrument: `level` is y[t-2] itself. `from_first` subtracts the bank's first value, which
            no later shock touches. That removes the bank's size and the series' unit, which would
            drown the instrument in noise.

    Returns:
        The estimate, with residuals in levels. Its statistic `first_stage_f` is the instrument's
        squared t ratio, with the same sort of errors.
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
        first_stage_f = first_stage[0] ** 2 / (first_bread[0] @ meat @ first_bread[0])

    z[..., 0] = explained
    bread, identified = inverse(moments(z, z))
    slopes = bread @ moments(z, y)
    meat = _meat(z * (y - x @ slopes)[..., None], used, errors, lags)
    estimate = _with_effects(sample, slopes, bread @ meat @ bread, identified)
    return estimate._replace(statistics={"first_stage_f": float(first_stage_f)})


def bank_by_bank(sample: Sample, lags: Lags = None) -> Estimate:
    """Least squares for each bank alone, and the mean of the banks' coefficients.

    A bank is left out if it has under `FEWEST_FOR_A_BANK` observations, or a slope that is not
    identified.

    Args:
        sample: The panel.
        lags: Which standard errors each bank gets; see `Lags`.
    """
    by_bank, covariance, residuals = least_squares_by_bank(sample, lags)
    errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    is_left_out = (sample.used.sum(axis=1) < FEWEST_FOR_A_BANK) | np.isnan(errors).any(axis=1)
    by_bank[is_left_out] = errors[is_left_out] = residuals[is_left_out] = np.nan
    return Estimate(*mean_over_banks(by_bank), by_bank, errors, residuals)
