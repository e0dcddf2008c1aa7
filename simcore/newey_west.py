"""The variance of a sum whose terms are correlated through time (Newey and West, 1987)."""

import numpy as np

from simcore.arrays import Floats


def bandwidth(periods: int) -> int:
    """Newey and West's (1994) rule for the lags of Bartlett's kernel."""
    return int(4 * (periods / 100) ** (2 / 9))


def covariance_of_sum(scores: Floats, lags: int) -> Floats:
    """The covariance of the sum of (..., periods, k) scores. A missing period holds zeros."""
    total = scores.mT @ scores
    for lag in range(1, min(lags, scores.shape[-2] - 1) + 1):
        products = scores[..., lag:, :].mT @ scores[..., :-lag, :]
        total += (1 - lag / (lags + 1)) * (products + products.mT)
    return total


def variance_of_sum(values: Floats, lags: int) -> Floats:
    """The same for single series along the last axis, which is far faster for many of them."""
    total = np.einsum("...t,...t->...", values, values)
    for lag in range(1, lags + 1):
        products = np.einsum("...t,...t->...", values[..., lag:], values[..., :-lag])
        total += 2 * (1 - lag / (lags + 1)) * products
    return total
