"""Regressions of one series: least squares, averages of them, and quantiles."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from simcore.arrays import Floats
from simcore.newey_west import bandwidth, covariance_of_sum
from simcore.quantile_regression import quantile_regression
from simcore.random import generator
from simcore.satellites import autoregressive_errors
from simcore.satellites.sample import Estimate, Sample, inverse, within

Lags: TypeAlias = int | Literal["autoregressive"] | None
"""Which standard errors least squares gets: Newey and West's over so many lags, theirs with the
lags of their rule for None, or those of `autoregressive_errors`."""


def least_squares_by_bank(sample: Sample, lags: Lags = None) -> tuple[Floats, Floats, Floats]:
    """Least squares with an intercept, for each bank alone.

    Args:
        sample: The data, with k - 1 columns.
        lags: Which standard errors to compute; see `Lags`. Their covariance is scaled by
            n / (n - k).

    Returns:
        The (banks, k) coefficients, their (banks, k, k) covariance, and the (banks, periods)
        residuals, which are NaN where the sample is not used. A slope that is not identified is
        zero, and has NaN for its variance.
    """
    data = within(sample)
    x, y = data.values[..., :-1], data.values[..., -1]
    moments = data.moments
    bread, identified = inverse(moments[:, :-1, :-1])
    slopes = bread @ moments[:, :-1, -1:]
    residuals = y - (x @ slopes)[..., 0]
    influence = x @ bread
    centre = data.means[:, :-1, None]
    on_intercept = 1 / np.maximum(data.counts, 1)[:, None, None] - influence @ centre
    influence = np.concatenate((on_intercept, influence), axis=-1)
    residual_df = data.counts - identified.sum(axis=1) - 1.0
    if lags == "autoregressive":
        covariance = autoregressive_errors.covariances(sample.used, influence, residuals)
    else:
        lags = bandwidth(data.counts.max()) if lags is None else lags
        covariance = covariance_of_sum(influence * residuals[..., None], lags)
    covariance *= (data.counts / np.where(residual_df > 0, residual_df, np.nan))[:, None, None]
    banks, unidentified = np.nonzero(~identified)
    covariance[banks, unidentified + 1, unidentified + 1] = np.nan
    intercepts = data.means[:, -1] - (centre.mT @ slopes)[:, 0, 0]
    coefficients = np.column_stack((intercepts, slopes[..., 0]))
    return coefficients, covariance, np.where(sample.used, residuals, np.nan)


def _series_estimate(sample: Sample, coefficients: Floats, covariance: Floats) -> Estimate:
    fitted = coefficients[0] + np.nan_to_num(sample.x) @ coefficients[1:]
    errors = np.sqrt(np.diag(covariance))
    residuals = np.where(sample.used, sample.y - fitted, np.nan)
    reported = np.where(np.isnan(errors), np.nan, coefficients)
    return Estimate(reported, covariance, coefficients[None], errors[None], residuals)


def least_squares(sample: Sample, lags: Lags = None) -> Estimate:
    """Least squares of one series. No standard error takes the sides of a gap for neighbours.

    Args:
        sample: A panel of one bank.
        lags: Which standard errors to compute; see `Lags`.
    """
    coefficients, covariance, _ = least_squares_by_bank(sample, lags)
    return _series_estimate(sample, coefficients[0], covariance[0])


def averaged(
    sample: Sample, models: Sequence[Sequence[int]], weights: Floats, lags: Lags = None
) -> Estimate:
    """The weighted mean of least squares on several sets of columns.

    A model that lacks a column holds its coefficient at zero, so the mean of the coefficients
    gives the mean of the forecasts. The covariance adds the spread between the models to the
    mean of their own (Burnham and Anderson, 2004).

    Args:
        sample: A panel of one bank.
        models: The columns of the sample that each model takes.
        weights: (models,), which sum to 1.
        lags: Which standard errors each model gets; see `Lags`.
    """
    size = sample.x.shape[-1] + 1
    by_model = np.zeros((len(models), size))
    covariance = np.zeros((size, size))
    for row, columns, weight in zip(by_model, models, weights, strict=True):
        narrowed = sample._replace(x=sample.x[..., list(columns)])
        coefficients, model_covariance, _ = least_squares_by_bank(narrowed, lags)
        places = np.array([-1, *columns]) + 1
        row[places] = coefficients[0]
        covariance[np.ix_(places, places)] += weight * model_covariance[0]
    mean = weights @ by_model
    spread = (by_model - mean).T * weights @ (by_model - mean)
    return _series_estimate(sample, mean, covariance + spread)


def quantile(sample: Sample, level: float, key: int = 0, draws: int = 0) -> Estimate:
    """The exact quantile regression, with a covariance from a block bootstrap.

    Blocks of neighbouring observations keep the residuals' persistence. Each has a random
    exponential weight, so that no draw loses the few periods in which a dummy is on.

    Args:
        sample: A panel of one bank.
        level: The quantile's probability.
        key: The key of the bootstrap's random stream.
        draws: How many times to refit. With none, the covariance is zero.
    """
    y, x = sample.rows()
    coefficients = quantile_regression(x, y, level)
    block_length = 2 * bandwidth(len(y))
    covariance = np.zeros((x.shape[1],) * 2)
    if draws:
        refits = []
        for draw in range(draws):
            random = generator(key, draw)
            blocks = (np.arange(len(y)) + random.integers(block_length)) // block_length
            weights = random.exponential(size=blocks[-1] + 1)[blocks]
            refits.append(quantile_regression(x, y, level, weights))
        covariance = np.atleast_2d(np.cov(refits, rowvar=False))
    unidentified = np.flatnonzero(~inverse(within(sample).moments[0, :-1, :-1])[1]) + 1
    covariance[unidentified, unidentified] = np.nan
    return _series_estimate(sample, coefficients, covariance)
