"""How far banks' shocks move together."""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

from simcore.arrays import Floats, Integers

_FEWEST_PERIODS = 4


class Correlation(NamedTuple):
    """An estimated correlation. It is zero, with a NaN error, if banks share too few periods."""

    value: float = 0.0
    std_error: float = np.nan
    periods: int = 0
    """The number of periods that have two banks or more."""


def normal_scores(values: Floats, classes: Integers | int = 0) -> Floats:
    """Van der Waerden's scores: the standard normal quantile at rank / (n + 1).

    Args:
        values: (rows,). Ties take their mean rank.
        classes: (rows,). The class within which each value is ranked. By default there is one.

    Returns:
        (rows,).
    """
    scores = np.empty(len(values))
    classes = np.broadcast_to(classes, values.shape)
    for number in np.unique(classes):
        rows = classes == number
        scores[rows] = special.ndtri(stats.rankdata(values[rows]) / (rows.sum() + 1))
    return scores


def common_correlation(scores: Floats, time: Integers, weights: Floats) -> Correlation:
    """The mean correlation between two banks' scores in one period, clipped to [0, 1].

    It is the sum of w[i] w[j] s[i] s[j] over the sum of w[i] w[j] s[i]**2, over all pairs of
    different banks in the same period. The standard error is a jackknife over periods.

    Args:
        scores: (rows,). The scores s, with a row for each bank and period.
        time: (rows,). Each row's period.
        weights: (rows,). The weights w. With each bank's balance times its volatility, the result
            is the one correlation that gives the banks' sum the same variance as their pairwise
            correlations do.

    Returns:
        The estimate. It is zero, with a NaN error, if fewer than four periods have two banks.
    """
    period = np.unique(time, return_inverse=True)[1]
    weights = weights / weights.max(initial=0.0) if len(weights) else weights
    others_weights = np.bincount(period, weights)[period] - weights
    others_scores = np.bincount(period, weights * scores)[period] - weights * scores
    products = np.bincount(period, weights * scores * others_scores)
    squares = np.bincount(period, weights * scores**2 * others_weights)
    shared = (np.bincount(period) > 1) & (squares > 0)
    products, squares = products[shared], squares[shared]
    periods = int(shared.sum())
    if periods < _FEWEST_PERIODS:
        return Correlation(periods=periods)
    leave_one_out = (products.sum() - products) / (squares.sum() - squares)
    error = np.sqrt((periods - 1) * leave_one_out.var())
    return Correlation(float(np.clip(products.sum() / squares.sum(), 0, 1)), float(error), periods)
