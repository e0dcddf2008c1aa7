"""How far banks' shocks move together."""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

from simcore.arrays import Floats, Integers

_FEWEST_PERIODS = 4


class Correlation(NamedTuple):
    """An estimate. It is zero, with a NaN error, if the banks share too few periods."""

    value: float = 0.0
    std_error: float = np.nan
    periods: int = 0


def normal_scores(values: Floats, classes: Integers | int = 0) -> Floats:
    """The standard normal quantile at each value's rank within its class."""
    scores, classes = np.empty(len(values)), np.broadcast_to(classes, values.shape)
    for number in np.unique(classes):
        rows = classes == number
        scores[rows] = special.ndtri(stats.rankdata(values[rows]) / (rows.sum() + 1))
    return scores


def common_correlation(scores: Floats, time: Integers, weights: Floats) -> Correlation:
    """The mean correlation between two banks' scores in one period, held within 0 and 1.

    All arrays have a row for each bank and period. A pair counts by the product of its `weights`.
    With each bank's balance times its volatility as its weight, this is the one correlation that
    gives the banks' sum the variance that their many have. The error is a jackknife over periods.
    """
    period = np.unique(time, return_inverse=True)[1]
    weights = weights / weights.max(initial=0.0) if len(weights) else weights
    others = np.bincount(period, weights)[period] - weights
    others_scores = np.bincount(period, weights * scores)[period] - weights * scores
    products = np.bincount(period, weights * scores * others_scores)
    squares = np.bincount(period, weights * scores**2 * others)
    shared = (np.bincount(period) > 1) & (squares > 0)
    products, squares, periods = products[shared], squares[shared], int(shared.sum())
    if periods < _FEWEST_PERIODS:
        return Correlation(periods=periods)
    without_each = (products.sum() - products) / (squares.sum() - squares)
    error = np.sqrt((periods - 1) * without_each.var())
    return Correlation(float(np.clip(products.sum() / squares.sum(), 0, 1)), float(error), periods)
