"""Deposit paths whose shocks are tied to something else, by a Gaussian copula.

Each period has a standard normal score, of which the caller gives the common part; the rest is
idiosyncratic. The shock is the model's residual of the same rank, or the score times sigma. So the
paths keep the distribution that `simulate` gives them, as long as the common part has the variance
that is stated for it. Blocks of residuals are ranked by their sums, so only the sums are tied.
"""

import numpy as np
from scipy.special import ndtr

from simcore.arrays import Floats
from simcore.deposits.model import DepositModel
from simcore.deposits.outcomes import CEILING
from simcore.random import normals


def _shocks(model: DepositModel, scores: Floats) -> Floats:
    """The shocks whose ranks match these standard normal scores: (periods, paths)."""
    length, choices = model.blocks.shape
    if not choices:
        return model.sigma * scores
    ranked = model.blocks[:, np.argsort(model.blocks.sum(axis=0), kind="stable")]
    shocks = np.empty_like(scores)
    for start in range(0, len(scores), length):
        block = scores[start : start + length]
        ranks = (ndtr(block.sum(axis=0) / np.sqrt(len(block))) * choices).astype(np.int64)
        shocks[start : start + length] = ranked[: len(block), np.minimum(ranks, choices - 1)]
    return shocks


def _shares(model: DepositModel, coefficients: Floats, shocks: Floats) -> Floats:
    """The balance over its start, (periods, paths), for coefficients of (p + 1, paths or 1)."""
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
    """The balance as a share of its start, on paths whose scores have a given common part.

    Args:
        model: The bank's model.
        common: (periods, paths). The common part of the scores.
        variance: The variance of that part, from 0 to 1: one number, or (periods, 1).
        first: The number of the first path.

    Returns:
        (periods, paths), from 0 to `CEILING`.
    """
    periods, count = common.shape
    idiosyncratic = normals(model.shock_key, first, count, periods)
    coefficients = model.coefficients[:, None]
    if len(factor := model.coefficient_factor):
        drawn = normals(model.coefficient_key, first, count, len(factor))
        coefficients = coefficients + factor @ drawn
    return _shares(
        model, coefficients, _shocks(model, common + np.sqrt(1 - variance) * idiosyncratic)
    )


def deterministic_shares(model: DepositModel, common: Floats) -> Floats:
    """The balance as a share of its start, with nothing drawn at random.

    Each shock is the given score times the shocks' standard deviation.

    Args:
        model: The bank's model.
        common: (periods, paths). The scores.

    Returns:
        (periods, paths), from 0 to `CEILING`.
    """
    sd = model.sigma if model.sigma or not model.blocks.size else model.blocks.std()
    return _shares(model, model.coefficients[:, None], sd * common)
