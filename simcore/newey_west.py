"""The variance of a sum whose terms are correlated through time (Newey and West, 1987)."""

import numpy as np

from simcore.arrays import Floats


def bandwidth(periods: int) -> int:
    """The lags of Bartlett's kernel by Newey and West's (1994) rule, 4 (periods / 100)**(2/9)."""
    return int(4 * (periods / 100) ** (2 / 9))


def covariance_of_sum(scores: Floats, lags: int) -> Floats:
    """The covariance of the sum over time of vectors of scores s[t].

    It is G[0] plus the sum over l = 1 to `lags` of (1 - l / (lags + 1)) (G[l] + G[l]'), where G[l]
    is the sum of s[t] s[t-l]'.

    Args:
        scores: (..., periods, terms), with a mean of zero. A missing period holds zeros.
        lags: The last lag that Bartlett's kernel gives a weight.

    Returns:
        (..., terms, terms).
    """
    total = scores.mT @ scores
    for lag in range(1, min(lags, scores.shape[-2] - 1) + 1):
        products = scores[..., lag:, :].mT @ scores[..., :-lag, :]
        total += (1 - lag / (lags + 1)) * (products + products.mT)
    return total


def variance_of_sum(values: Floats, lags: int) -> Floats:
    """The variance of each series' sum over time.

    It is `covariance_of_sum` with one term, and far faster for many series.

    Args:
        values: (..., periods), with a mean of zero. A missing period holds zero.
        lags: The last lag that Bartlett's kernel gives a weight.

    Returns:
        (...).
    """
    total = np.einsum("...t,...t->...", values, values)
    for lag in range(1, lags + 1):
        products = np.einsum("...t,...t->...", values[..., lag:], values[..., :-lag])
        total += 2 * (1 - lag / (lags + 1)) * products
    return total
