"""Each bank's volatility and decline, filtered through its history without looking ahead.

A deviation is a change in the log balance, less the pool's growth. A bank's volatility is an
exponentially weighted mean of its absolute deviations, mixed with the typical bank's. Its decline
is half an exponentially weighted mean of the deviations themselves, if that is negative: a bank
that has been lagging the pool goes on doing so, and a boom is not carried forward.
"""

from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats, Integers
from simcore.compiled import inlined, kernel

# Measured volatility regresses to the mean: a low estimate understates what comes next.
POOL_WEIGHT = 0.15
DECLINE_WEIGHT = 0.5
# An ordinary rise is at most so many volatilities, or else a rebound or a part of a boom.
_ORDINARY_RISE = 4.0
# A merger is so many times the largest ordinary rise, and no less than so much in logs.
_MERGER_FACTOR, _SMALLEST_MERGER = 1.5, 0.05
_QUARTERLY_DECAY = 0.9


class Filtered(NamedTuple):
    """What is known of a bank at each of its changes. All have the shape (changes,)."""

    shocks: Floats
    """The deviation less the prior decline, over the prior volatility. NaN at a merger."""
    divisors: Floats
    """The volatility before the change."""
    volatility: Floats
    """The volatility once the change is known."""
    decline: Floats
    """The decline once the change is known, which is zero or negative."""


def volatility_decay(periods_per_year: float) -> float:
    """The factor by which a past deviation's weight shrinks in each period.

    It is 1 - 0.2 / sqrt(periods_per_year): 0.8 a year, 0.9 a quarter, 0.94 a month, 0.99 a day.
    """
    return 1 - (1 - _QUARTERLY_DECAY) * float(np.sqrt(4 / periods_per_year))


@inlined
def _deepest_fall(deviations: Floats, first: int, end: int) -> float:
    """The maximum drawdown, in logs, of the cumulated deviations from `first` to before `end`."""
    fall = deepest = 0.0
    for row in range(first, end):
        fall = max(fall - deviations[row], 0.0)
        deepest = max(deepest, fall)
    return deepest


@kernel
def _filter(
    deviations: Floats,
    bank: Integers,
    typical: float,
    decays: tuple[float, float],
    window: int,
    out: Filtered,
) -> None:
    """Runs the filter of `filter_changes`.

    Args:
        deviations: (changes,).
        bank: (changes,).
        typical: The typical bank's volatility.
        decays: The decay factors of the volatility's mean and of the decline's.
        window: The number of past changes in which a fall may explain a rebound.
        out: Its four arrays, each (changes,), are written.
    """
    decay, trend_decay = decays
    first = 0
    total, weight = typical, 1.0
    volatility = typical
    trend = decline = 0.0
    for row in range(len(deviations)):
        if bank[row] != bank[first]:
            first = row
            # The typical bank counts as one period of a new bank's history.
            total, weight = typical, 1.0
            volatility = typical
            trend = decline = 0.0
        deviation = deviations[row]
        out.divisors[row] = volatility
        # Unlike a merger, a payday or a season gives back what was lost, and a boom goes on.
        rebound = _deepest_fall(deviations, max(first, row - window), row)
        boom = min(deviations[row - 1], deviations[row - 2]) if row >= first + 2 else 0.0
        limit = max(_ORDINARY_RISE * volatility, rebound, boom)
        if deviation > max(_MERGER_FACTOR * limit, _SMALLEST_MERGER):
            out.shocks[row] = np.nan
        else:
            out.shocks[row] = min(deviation - decline, limit) / volatility
            total = decay * total + abs(min(deviation, limit / 2))
            weight = decay * weight + 1
            trend += (1 - trend_decay) * (min(max(deviation, -limit), limit) - trend)
            volatility = (1 - POOL_WEIGHT) * total / weight + POOL_WEIGHT * typical
            decline = DECLINE_WEIGHT * min(trend, 0.0)
        out.volatility[row], out.decline[row] = volatility, decline


def filter_changes(
    deviations: Floats, bank: Integers, typical: float, periods_per_year: float
) -> Filtered:
    """Standardises each bank's deviations by its volatility and decline up to then.

    A fall counts in full. A rise counts in the volatility up to half the largest ordinary one, and
    in the shock up to the whole; a merger counts in neither.

    Args:
        deviations: (changes,), sorted by bank and then by time.
        bank: (changes,). Each deviation's bank number.
        typical: The volatility of a bank of which nothing is known, above zero.
        periods_per_year: The data's frequency, which sets the decay.

    Returns:
        Arrays of the shape (changes,).
    """
    if deviations.shape != bank.shape or deviations.ndim != 1 or not typical > 0:
        raise ValueError("give a bank for each deviation, and a positive typical volatility")
    decays = volatility_decay(periods_per_year), _QUARTERLY_DECAY ** (4 / periods_per_year)
    out = Filtered(*np.empty((4, len(deviations))))
    _filter(deviations, bank, float(typical), decays, round(periods_per_year), out)
    return out
