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
"""Newey and West's, by default from their rule; or autoregressive errors in their place."""


def each_bank(sample: Sample, lags: Lags = None) -> tuple[Floats, Floats, Floats]:
    """Each bank's own least squares: coefficients, their covariance, and residuals.

    The covariance is the one that `lags` chooses, times n / (n - k). A slope that is not
    identified is zero, and has NaN for its variance.
    """
    data = within(sample)
    x, y, moments = data.values[..., :-1], data.values[..., -1], data.moments
    bread, known = inverse(moments[:, :-1, :-1])
    slopes = bread @ moments[:, :-1, -1:]
    residuals = y - (x @ slopes)[..., 0]
    influence, centre = x @ bread, data.means[:, :-1, None]
    on_intercept = 1 / np.maximum(data.counts, 1)[:, None, None] - influence @ centre
    influence = np.concatenate((on_intercept, influence), axis=-1)
    freedom = data.counts - known.sum(axis=1) - 1.0
    if lags == "autoregressive":
        covariance = autoregressive_errors.covariances(sample.used, influence, residuals)
    else:
        lags = bandwidth(data.counts.max()) if lags is None else lags
        covariance = covariance_of_sum(influence * residuals[..., None], lags)
    covariance *= (data.counts / np.where(freedom > 0, freedom, np.nan))[:, None, None]
    banks, open_slopes = np.nonzero(~known)
    covariance[banks, open_slopes + 1, open_slopes + 1] = np.nan
    intercepts = data.means[:, -1] - (centre.mT @ slopes)[:, 0, 0]
    coefficients = np.column_stack((intercepts, slopes[..., 0]))
    return coefficients, covariance, np.where(sample.used, residuals, np.nan)


def _of_series(sample: Sample, coefficients: Floats, covariance: Floats) -> Estimate:
    fitted = coefficients[0] + np.nan_to_num(sample.x) @ coefficients[1:]
    errors = np.sqrt(np.diag(covariance))
    residuals = np.where(sample.used, sample.y - fitted, np.nan)
    shown = np.where(np.isnan(errors), np.nan, coefficients)
    return Estimate(shown, covariance, coefficients[None], errors[None], residuals)


def least_squares(sample: Sample, lags: Lags = None) -> Estimate:
    """With the errors that `lags` chooses, which do not take the sides of a gap for neighbours."""
    coefficients, covariance, _ = each_bank(sample, lags)
    return _of_series(sample, coefficients[0], covariance[0])


def averaged(
    sample: Sample, models: Sequence[Sequence[int]], weights: Floats, lags: Lags = None
) -> Estimate:
    """The weighted mean of least squares on several sets of columns.

    A model that lacks a column holds its coefficient at zero, so the mean of the coefficients
    gives the mean of the forecasts. The covariance adds the spread between the models to the
    mean of their own (Burnham and Anderson, 2004).
    """
    size = sample.x.shape[-1] + 1
    each, covariance = np.zeros((len(models), size)), np.zeros((size, size))
    for row, columns, weight in zip(each, models, weights, strict=True):
        own, own_covariance, _ = each_bank(sample._replace(x=sample.x[..., list(columns)]), lags)
        places = np.array([-1, *columns]) + 1
        row[places] = own[0]
        covariance[np.ix_(places, places)] += weight * own_covariance[0]
    mean = weights @ each
    return _of_series(sample, mean, covariance + (each - mean).T * weights @ (each - mean))


def quantile(sample: Sample, level: float, key: int = 0, draws: int = 0) -> Estimate:
    """The exact quantile regression, with a covariance from `draws` of a block bootstrap.

    Blocks of neighbouring observations keep the residuals' persistence. Each has a random
    exponential weight, so that no draw loses the few periods in which a dummy is on.
    """
    y, x = sample.rows()
    coefficients, length = quantile_regression(x, y, level), 2 * bandwidth(len(y))
    covariance = np.zeros((x.shape[1],) * 2)
    if draws:
        refits = []
        for draw in range(draws):
            random = generator(key, draw)
            blocks = (np.arange(len(y)) + random.integers(length)) // length
            weights = random.exponential(size=blocks[-1] + 1)[blocks]
            refits.append(quantile_regression(x, y, level, weights))
        covariance = np.atleast_2d(np.cov(refits, rowvar=False))
    places = np.flatnonzero(~inverse(within(sample).moments[0, :-1, :-1])[1]) + 1
    covariance[places, places] = np.nan
    return _of_series(sample, coefficients, covariance)
