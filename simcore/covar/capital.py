"""The market's view of a bank's losses and of its capital shortfall. All are positive as losses.

MES is the bank's mean loss in the system's worst periods (Acharya, Pedersen, Philippon and
Richardson, 2017). SRISK is that of Brownlees and Engle (2017), with LRMES taken from a beta.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simcore.arrays import Floats
from simcore.covar.estimators import Counts
from simcore.intervals import Z


def marginal_shortfall(bank: Floats, system: Floats, copies: Counts, level: float) -> Floats:
    """The marginal expected shortfall (MES): the bank's mean loss in the system's worst periods.

    The periods at the boundary, ties included, share the weight that is left.

    Args:
        bank: The bank's log returns, (periods,).
        system: The system's log returns, (periods,).
        copies: How often each sample has each period, (samples, periods).
        level: The share of the periods that count as the worst.

    Returns:
        Each sample's MES, as a share of the bank's price, (samples,).
    """
    _, ranks = np.unique(system, return_inverse=True)
    counts = np.array([np.bincount(ranks, row) for row in copies])
    losses = np.array([np.bincount(ranks, row) for row in copies * -np.expm1(bank)])
    cumulative = np.cumsum(counts, axis=1)
    tail_size = level * cumulative[:, -1:]
    shares_in_tail = np.clip((tail_size - cumulative + counts) / np.maximum(counts, 1), 0, 1)
    return (shares_in_tail * losses).sum(axis=1) / tail_size[:, 0]


def rolling_beta(bank: Floats, system: Floats, window: int) -> Floats:
    """The least-squares slope of the bank's return on the system's, over a rolling window.

    Args:
        bank: The bank's returns, (periods,).
        system: The system's returns, (periods,).
        window: The returns in each fit, which ends with the period's return.

    Returns:
        The slope and the two ends of its 95% interval, from MacKinnon and White's HC3 standard
        error, (periods, 3). Until a window is full, all three are NaN.
    """
    out = np.full((len(bank), 3), np.nan)
    if len(bank) >= window:
        y, x = sliding_window_view(bank, window), sliding_window_view(system, window)
        y, x = y - y.mean(1, keepdims=True), x - x.mean(1, keepdims=True)
        with np.errstate(divide="ignore", invalid="ignore"):
            weights = x / (x * x).sum(1, keepdims=True)
            beta = (weights * y).sum(1, keepdims=True)
            # HC3 divides each residual by one less its leverage.
            residuals = (y - beta * x) / (1 - 1 / window - weights * x)
        std_error = np.sqrt(((weights * residuals) ** 2).sum(1, keepdims=True))
        out[window - 1 :] = beta + std_error * [0, -Z, Z]
    return out


def long_run_shortfall(beta: Floats, market_fall: float) -> Floats:
    """The long-run marginal expected shortfall: LRMES = 1 - (1 - market_fall) ** beta.

    Args:
        beta: The slope of the bank's log return on the system's, of any shape.
        market_fall: The share of its value that the system loses in the crisis.

    Returns:
        The share of its value that the bank then loses, of the shape of `beta`.
    """
    return -np.expm1(beta * np.log1p(-market_fall))


def srisk(lrmes: Floats, market_value: Floats, liabilities: Floats, hurdle: float) -> Floats:
    """A bank's capital shortfall in the crisis.

        SRISK = max(0, hurdle * liabilities - (1 - hurdle) * (1 - lrmes) * market_value)

    Args:
        lrmes: The share of its value that the bank loses in the crisis.
        market_value: The value of its shares before the crisis.
        liabilities: Its liabilities, in the same unit.
        hurdle: The share of its assets that its market value should be.

    Returns:
        The shortfall, of the shape to which the three arrays broadcast. It is NaN where any is.
    """
    return np.maximum(hurdle * liabilities - (1 - hurdle) * (1 - lrmes) * market_value, 0)


def _sums_of_others(values: Floats) -> Floats:
    """For each row, the sum of all the other rows."""
    # Not the total less the row, which would cancel where one bank is nearly all of it.
    zeros = np.zeros_like(values[:1])
    before = np.cumsum(values[:-1], axis=0)
    after = np.cumsum(values[:0:-1], axis=0)[::-1]
    return np.r_[zeros, before] + np.r_[after, zeros]


def portfolios(returns: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The log returns of a portfolio of all the banks, and of portfolios that leave one out.

    Args:
        returns: The banks' log returns, (banks, periods).
        weights: Their weights at the start of each period, in any unit, (banks, periods). A bank
            counts in a period if neither its return nor its weight is NaN.

    Returns:
        The returns of all the banks, (periods,), and of all but each bank, (banks, periods).
        They are NaN where no bank counts.
    """
    weights = np.where(np.isnan(returns) | np.isnan(weights), 0.0, weights)
    gains = weights * np.nan_to_num(np.expm1(returns))
    with np.errstate(invalid="ignore"):
        all_banks = gains.sum(0) / weights.sum(0)
        other_banks = _sums_of_others(gains) / _sums_of_others(weights)
    return np.log1p(all_banks), np.log1p(other_banks)
