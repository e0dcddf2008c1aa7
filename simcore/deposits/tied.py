"""Deposit paths whose shocks are tied to something else, by a Gaussian copula.

Each period has a standard normal score, of which the caller gives a part and the rest is the
bank's own. The shock is the model's residual of the same rank, or the score times sigma. So the
paths keep the distribution that `simulate` gives them, as long as the given part has the variance
that is claimed for it. Blocks of residuals are ranked by their sums, so only those are tied.
"""

import numpy as np
from scipy.special import ndtr

from simcore.arrays import Floats
from simcore.deposits.paths import CEILING, DepositModel
from simcore.random import normals


def _shocks(model: DepositModel, scores: Floats) -> Floats:
    length, choices = model.blocks.shape
    if not choices:
        return model.sigma * scores
    ranked = model.blocks[:, np.argsort(model.blocks.sum(axis=0), kind="stable")]
    shocks = np.empty_like(scores)
    for start in range(0, len(scores), length):
        own = scores[start : start + length]
        ranks = (ndtr(own.sum(axis=0) / np.sqrt(len(own))) * choices).astype(np.int64)
        shocks[start : start + length] = ranked[: len(own), np.minimum(ranks, choices - 1)]
    return shocks


def _shares(model: DepositModel, coefficients: Floats, shocks: Floats) -> Floats:
    lags = len(model.start)
    path = np.empty((lags + len(shocks), shocks.shape[1]))
    path[:lags] = (np.log(model.start) if model.logs else model.start)[:, None]
    path[lags:] = coefficients[0] + shocks
    for t in range(lags, len(path)):
        for lag in range(1, lags + 1):
            path[t] += coefficients[lag] * path[t - lag]
    opening, path = path[lags - 1], path[lags:]
    if model.logs:
        return np.exp(np.minimum(path - opening, np.log(CEILING)))
    if model.absorbing:
        path[np.minimum.accumulate(path) <= 0] = 0.0
    return np.clip(path / opening, 0.0, CEILING)


def tied_shares(
    model: DepositModel, common: Floats, variance: Floats | float, first: int
) -> Floats:
    """The balance over its start, (periods, paths), for the paths from number `first`.

    `common[period, path]` is the given part of the scores, which stands for this `variance` in
    all periods, or for `variance[period, 0]`.
    """
    periods, count = common.shape
    own = normals(model.shock_key, first, count, periods)
    coefficients = model.coefficients[:, None]
    if len(factor := model.coefficient_factor):
        drawn = normals(model.coefficient_key, first, count, len(factor))
        coefficients = coefficients + factor @ drawn
    return _shares(model, coefficients, _shocks(model, common + np.sqrt(1 - variance) * own))


def deterministic_shares(model: DepositModel, common: Floats) -> Floats:
    """Likewise with nothing drawn: each shock is the given score times the shocks' deviation."""
    deviation = model.sigma if model.sigma or not model.blocks.size else model.blocks.std()
    return _shares(model, model.coefficients[:, None], deviation * common)
