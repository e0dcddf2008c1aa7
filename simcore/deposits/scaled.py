"""Filtered historical simulation of deposits, which pools the shocks of banks of a similar size.

    change in log balance[i, t] = growth + decline[i] + volatility[i] y[i, t]
    y[i, t] = f[1] y[i, t-1] + ... + f[q] y[i, t-q] + e[i, t]

No term depends on the balance's level, and paths start from y = 0, so a bank's recent growth is
not extrapolated. An extreme shock, such as a wind-down, is scaled down for a less volatile bank,
but is not scaled up beyond the size that it really had. `simcore.deposits.volatility` defines the
decline and the volatility, and `simcore.deposits.scaled_paths` turns a fit into paths.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from simcore.arrays import Flags, Floats, Integers
from simcore.deposits.panel import Sample, place_in_spell, spell_starts
from simcore.deposits.sizes import last_size_classes, size_classes, size_ranks
from simcore.deposits.volatility import POOL_WEIGHT, Filtered, filter_changes, volatility_decay

FEWEST_CHANGES = 4
# A shock is extreme if it is over so many volatilities, and in this share at either end.
_ORDINARY_SHOCK, _EXTREME_SHARE = 4.0, 0.02
# A prior of no persistence, worth so many observations, steadies a short sample's estimate.
_PRIOR_OBSERVATIONS = 10
# A series that moves by less than this, in logs, differs from a fixed rate by rounding alone.
_ROUNDING = 1e-9


class Banks(NamedTuple):
    """Each bank's state at its last balance. The arrays are (banks,), by the bank's number."""

    volatility: Floats
    volatility_error: Floats
    """The standard error of the volatility's logarithm."""
    decline: Floats
    size_class: Integers
    changes: Integers
    """The number of changes in the balance that the volatility rests on."""


class ScaledFit(NamedTuple):
    """An estimated model. Build one with `fit_scaled`."""

    coefficients: Floats
    """(1 + q,): the growth in a period, then f[1] to f[q]."""
    covariance: Floats
    """(1 + q, 1 + q): the covariance of the coefficients."""
    typical_volatility: float
    """The median over the pool's banks of their mean absolute deviation from the growth."""
    sample: Sample
    """The pool's y and its lags, in volatilities. A lag that is not known is zero."""
    residuals: Floats
    """(observations,): e, centred within each size class."""
    residual_volatility: Floats
    """(observations,): the volatility in which each residual is measured."""
    size_class: Integers
    """(observations,): each residual's class, by its bank's size before it. 0 is the smallest."""
    banks: Banks
    mergers: Integers
    """(mergers,): the rows of the panel whose rise is left out."""


def ordinary_bounds(shocks: Floats) -> tuple[float, float]:
    """The range of an ordinary shock: the 2% and 98% quantiles, or -4 and 4 if those are wider.

    Args:
        shocks: In volatilities, of any shape.
    """
    low, high = np.quantile(shocks, (_EXTREME_SHARE, 1 - _EXTREME_SHARE))
    return min(float(low), -_ORDINARY_SHOCK), max(float(high), _ORDINARY_SHOCK)


def winsorised(shocks: Floats) -> Floats:
    """The shocks, of any shape, clipped to their `ordinary_bounds`."""
    return np.clip(shocks, *ordinary_bounds(shocks))


def _growth(changes: Floats, bank: Integers, periods_per_year: float) -> float:
    """The median growth over a year, as a rate for one period.

    Whole years keep seasons and paydays out of it. Positive growth is shrunk by (n - 1) / (n + 1)
    for n banks, so a lone bank has none. A fall counts in full.
    """
    counts = np.bincount(bank)
    span = int(np.clip(np.median(counts[bank]) // 2, 1, round(periods_per_year)))
    sums = np.append(0.0, np.cumsum(changes))
    within_a_bank = bank[span - 1 :] == bank[: len(bank) - span + 1]
    median = float(np.median((sums[span:] - sums[:-span])[within_a_bank])) / span
    banks = np.count_nonzero(counts)
    return min(median, median * (banks - 1) / (banks + 1))


def _growth_variance(deviations: Floats, time: Integers, periods_per_year: float) -> float:
    """The variance of the growth's estimate, with each year of all banks as one observation."""
    length = int(np.clip((np.ptp(time) + 1) // 8, 1, round(periods_per_year)))
    _, year, counts = np.unique(
        (time.max() - time) // length, return_inverse=True, return_counts=True
    )
    sums = np.bincount(year, deviations - deviations.mean())
    return float(sums @ sums / counts.sum() ** 2 * len(sums) / max(len(sums) - 1, 1))


def _typical_volatility(deviations: Floats, bank: Integers) -> float:
    """The median bank's mean absolute deviation, with the largest 5% of deviations capped."""
    sizes = np.minimum(np.abs(deviations), np.quantile(np.abs(deviations), 0.95))
    counts = np.bincount(bank)
    means = np.bincount(bank, sizes)[counts > 0] / counts[counts > 0]
    moving = means[means > _ROUNDING]
    return float(np.median(moving)) if len(moving) else float(np.abs(deviations).mean())


def _centred(shocks: Floats, size_class: Integers) -> Floats:
    """The shocks less their class's winsorised mean, so faster growth does not offset exits."""
    classes = range(size_class.max() + 1)
    means = np.array([winsorised(shocks[size_class == n]).mean() for n in classes])
    return shocks - means[size_class]


def _lagged_shocks(shocks: Floats, bank: Integers, time: Integers, lags: int) -> Floats:
    """Each shock's lags, (observations, lags), with zero for those before its spell began."""
    known = place_in_spell(spell_starts(bank, time))[:, None]
    steps = np.arange(1, lags + 1)
    rows = np.maximum(np.arange(len(shocks))[:, None] - steps, 0)
    return np.where(steps <= known, shocks[rows], 0.0)


def _persistence(shocks: Floats, lagged: Floats) -> tuple[Floats, Floats]:
    """Yule and Walker's estimate, which is always stationary, and its covariance."""
    if not (lags := lagged.shape[1]):
        return np.empty(0), np.empty((0, 0))
    correlations = shocks @ lagged / (shocks @ shocks)
    information = len(shocks) * linalg.toeplitz(np.append(1.0, correlations[:-1]))
    inverse = np.linalg.inv(information + _PRIOR_OBSERVATIONS * np.eye(lags))
    coefficients = inverse @ correlations * len(shocks)
    return coefficients, inverse * (1 - coefficients @ correlations)


def _is_dormant(changes: Floats, bank: Integers, periods_per_year: float) -> Flags:
    """Which changes lie in a year or more, and at least four periods, without any movement."""
    is_unchanged = changes == 0
    run = np.cumsum(~is_unchanged | (np.diff(bank, prepend=-1) != 0))
    return is_unchanged & (
        np.bincount(run, is_unchanged)[run] >= max(periods_per_year, FEWEST_CHANGES)
    )


def _require_movement(changes: Floats) -> None:
    if len(changes) < FEWEST_CHANGES:
        raise ValueError(
            f"it takes {FEWEST_CHANGES} observations, and has {len(changes)} besides mergers and "
            "years in which the balance never changes"
        )
    if np.ptp(changes) < _ROUNDING:
        raise ValueError("the balances never change, or always at one rate")


def _last_states(
    filtered: Filtered,
    bank: Integers,
    size_class: Integers,
    typical: float,
    shocks: Floats,
    periods_per_year: float,
) -> Banks:
    """Each bank's state after its last change. A bank with none has the typical volatility.

    `bank` has the bank of each filtered change, `size_class` has a class for each bank, and
    `shocks` are the pool's winsorised ones.
    """
    count = len(size_class)
    is_last = np.append(np.diff(bank) != 0, True)
    volatility = np.full(count, typical)
    volatility[bank[is_last]] = filtered.volatility[is_last]
    decline = np.zeros(count)
    decline[bank[is_last]] = filtered.decline[is_last]
    changes = np.bincount(bank[~np.isnan(filtered.shocks)], minlength=count)

    # Kish's effective sample size of exponential weights, with the prior as one more period.
    decay = volatility_decay(periods_per_year)
    tail_weight = decay ** (changes + 1.0)
    effective_periods = (1 + decay) / (1 - decay) * (1 - tail_weight) / (1 + tail_weight)
    sizes = np.abs(shocks)
    errors = (1 - POOL_WEIGHT) * sizes.std() / sizes.mean() / np.sqrt(effective_periods)
    return Banks(volatility, errors, decline, size_class, changes)


def fit_scaled(
    logs: Floats,
    bank: Integers,
    time: Integers,
    periods_per_year: float,
    lags: int = 1,
    breaks: Flags | bool = False,
    pooled: Flags | bool = True,
) -> ScaledFit:
    """Fits the model to a panel.

    No change reaches across a gap, or into a row marked in `breaks`. The pool's growth is capped at
    that of all banks, since a pool may be one of booming banks.

    Args:
        logs: (rows,). Log balances, sorted by bank number and then by period number.
        bank: (rows,). Each row's bank number.
        time: (rows,). Each row's period number.
        periods_per_year: The data's frequency.
        lags: The order q, which may be 0.
        breaks: (rows,). Which rows start afresh, as after a merger. By default none.
        pooled: (rows,). Which rows give the shocks; by default all. Every bank gets a state.

    Raises:
        ValueError: With the reason, if the pool has under four usable changes, or they are equal.
    """
    pooled = np.broadcast_to(pooled, logs.shape)
    rows = np.flatnonzero(~(spell_starts(bank, time) | breaks))
    changes = logs[rows] - logs[rows - 1]
    change_bank = bank[rows]
    # A dormant account would thin the tails of the banks that do move.
    is_active = ~_is_dormant(changes, change_bank, periods_per_year)
    in_pool = pooled[rows] & is_active
    _require_movement(changes[in_pool])
    growth = min(
        _growth(changes[in_pool], change_bank[in_pool], periods_per_year),
        _growth(changes[is_active], change_bank[is_active], periods_per_year),
    )
    deviations = changes - growth
    typical = _typical_volatility(deviations[in_pool], change_bank[in_pool])
    filtered = filter_changes(deviations, change_bank, typical, periods_per_year)

    is_merger = np.isnan(filtered.shocks)
    is_shock = in_pool & ~is_merger
    _require_movement(changes[is_shock])
    shock_rows = rows[is_shock]
    ranks = np.zeros(len(logs))
    ranks[pooled] = size_ranks(logs[pooled], time[pooled])
    size_class, classes = size_classes(ranks[shock_rows - 1], time[shock_rows])
    shocks = _centred(filtered.shocks[is_shock], size_class)
    ordinary = winsorised(shocks)
    lagged = _lagged_shocks(ordinary, bank[shock_rows], time[shock_rows], lags)
    persistence, covariance = _persistence(ordinary, lagged)
    growth_variance = _growth_variance(typical * ordinary, time[shock_rows], periods_per_year)
    # The last period alone may have too few banks to rank against.
    is_recent = pooled & (time > time[pooled].max() - periods_per_year)
    last_class = last_size_classes(logs, bank, is_recent, classes, bank[-1] + 1)
    return ScaledFit(
        coefficients=np.append(growth, persistence),
        covariance=linalg.block_diag(growth_variance, covariance),
        typical_volatility=typical,
        sample=Sample(shocks, lagged, bank[shock_rows], time[shock_rows]),
        residuals=_centred(shocks - lagged @ persistence, size_class),
        residual_volatility=filtered.divisors[is_shock],
        size_class=size_class,
        banks=_last_states(filtered, change_bank, last_class, typical, ordinary, periods_per_year),
        mergers=rows[in_pool & is_merger],
    )
