"""The market's view of a bank's losses and of its capital shortfall. All are positive as losses.

MES is the bank's mean loss in the system's worst periods (Acharya, Pedersen, Philippon and
Richardson, 2017). SRISK is that of Brownlees and Engle (2017), with LRMES taken from a beta:

    LRMES = 1 - (1 - the market's fall) ** beta
    SRISK = max(0, k * liabilities - (1 - k) * (1 - LRMES) * market value)
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simcore.arrays import Floats
from simcore.covar.estimators import Counts
from simcore.intervals import Z


def marginal_shortfall(bank: Floats, system: Floats, copies: Counts, level: float) -> Floats:
    """Each sample's MES, as a share of the price, from log returns: (samples,).

    The periods at the boundary, ties included, share the weight that is left.
    """
    _, places = np.unique(system, return_inverse=True)
    counts, losses = (
        np.array([np.bincount(places, row) for row in each])
        for each in (copies, copies * -np.expm1(bank))
    )
    ends = np.cumsum(counts, axis=1)
    wanted = level * ends[:, -1:]
    shares = np.clip((wanted - ends + counts) / np.maximum(counts, 1), 0, 1)
    return (shares * losses).sum(axis=1) / wanted[:, 0]


def rolling_beta(bank: Floats, system: Floats, window: int) -> Floats:
    """The slope over the `window` that ends with each return, and its 95% interval: (returns, 3).

    The interval is from MacKinnon and White's HC3 error. Until a window is full, all is NaN.
    """
    out = np.full((len(bank), 3), np.nan)
    if len(bank) >= window:
        y, x = (sliding_window_view(each, window) for each in (bank, system))
        y, x = y - y.mean(1, keepdims=True), x - x.mean(1, keepdims=True)
        with np.errstate(divide="ignore", invalid="ignore"):
            pull = x / (x * x).sum(1, keepdims=True)
            beta = (pull * y).sum(1, keepdims=True)
            residuals = (y - beta * x) / (1 - 1 / window - pull * x)
        error = np.sqrt(((pull * residuals) ** 2).sum(1, keepdims=True))
        out[window - 1 :] = beta + error * [0, -Z, Z]
    return out


def long_run_shortfall(beta: Floats, market_fall: float) -> Floats:
    """LRMES: the share of its value that the bank loses if the market falls so far."""
    return -np.expm1(beta * np.log1p(-market_fall))


def srisk(lrmes: Floats, market_value: Floats, liabilities: Floats, hurdle: float) -> Floats:
    """The capital that the bank would then lack, for its value to be `hurdle` of its assets."""
    return np.maximum(hurdle * liabilities - (1 - hurdle) * (1 - lrmes) * market_value, 0)


def portfolios(returns: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The log returns of all the banks together (periods,), and of all but each (banks, periods).

    Both arguments are (banks, periods). A bank counts where it has a return and a weight.
    """
    weights = np.where(np.isnan(returns) | np.isnan(weights), 0.0, weights)
    gains = weights * np.nan_to_num(np.expm1(returns))

    def of_others(parts: Floats) -> Floats:
        # Not the total less its own part, which would cancel where one bank is nearly all.
        edge = np.zeros_like(parts[:1])
        before, after = np.cumsum(parts[:-1], axis=0), np.cumsum(parts[:0:-1], axis=0)[::-1]
        return np.r_[edge, before] + np.r_[after, edge]

    with np.errstate(invalid="ignore"):
        whole, others = gains.sum(0) / weights.sum(0), of_others(gains) / of_others(weights)
    return np.log1p(whole), np.log1p(others)
