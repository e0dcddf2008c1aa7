"""Filtered historical simulation of deposits, with the shocks of banks of a like size pooled.

    change in log balance[i, t] = growth + decline[i] + volatility[i] y[i, t]
    y[i, t] = f[1] y[i, t-1] + ... + f[q] y[i, t-q] + e[i, t]

No term depends on the balance's level, and paths start from y = 0, so a bank's recent growth is
not extrapolated. An extreme shock, such as a wind-down, is scaled down for a calmer bank, but is
not scaled up beyond the size that it really had. `simcore.deposits.volatility` defines the decline
and the volatility.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from simcore.arrays import Flags, Floats, Integers
from simcore.deposits.panel import Sample, place_in_spell, spell_starts
from simcore.deposits.paths import DepositModel, deposit_model
from simcore.deposits.resample import rows_of_blocks
from simcore.deposits.volatility import POOL_WEIGHT, Filtered, filter_changes, volatility_decay

FEWEST_CHANGES = 4
# A size class has at least so many shocks, and so many banks in an average period.
_MOST_CLASSES, _SHOCKS_IN_A_CLASS, _BANKS_IN_A_CLASS = 3, 300, 5
# A shock is extreme if it is over so many volatilities, and in this share at either end.
_ORDINARY_SHOCK, _EXTREME_SHARE = 4.0, 0.02
# A prior of no persistence, worth so many observations, steadies a short sample's estimate.
_PRIOR_OBSERVATIONS = 10
# A series that moves by less than this, in logs, differs from a fixed rate by rounding alone.
_ROUNDING = 1e-9


class Banks(NamedTuple):
    """Each bank's state at its last balance, by its number."""

    volatility: Floats
    volatility_error: Floats
    """The standard error of the volatility's logarithm."""
    decline: Floats
    size_class: Integers
    changes: Integers
    """How many the volatility rests on."""


class ScaledFit(NamedTuple):
    """An estimated model. Build one with `fit_scaled`."""

    coefficients: Floats
    """The growth in a period, then f[1] to f[q]."""
    covariance: Floats
    typical_volatility: float
    sample: Sample
    """The pool's y and its lags, in volatilities. A lag that is not known is zero."""
    residuals: Floats
    """e, centred within each size class."""
    residual_volatility: Floats
    """The volatility in which each residual is measured."""
    size_class: Integers
    """Of each residual, by its bank's size before it. The smallest banks are class 0."""
    banks: Banks
    mergers: Integers
    """The rows of the panel whose rise is left out."""


class Shocks(NamedTuple):
    """What the banks of one size class draw from."""

    blocks: Floats
    """(choices, block length), in volatilities."""
    sizes: Floats
    """The absolute size that each really had, in logs."""
    bounds: tuple[float, float]
    """Those of an ordinary shock, in volatilities."""
    sigma: float
    """The standard deviation within those bounds, so that a few exits do not decide it."""

    def scaled_to(self, volatility: float) -> Floats:
        """The blocks in logs, for a bank of this volatility."""
        low, high = (volatility * bound for bound in self.bounds)
        lowest, highest = np.minimum(low, -self.sizes), np.maximum(high, self.sizes)
        return np.clip(volatility * self.blocks, lowest, highest)


def _ordinary_bounds(shocks: Floats) -> tuple[float, float]:
    low, high = np.quantile(shocks, (_EXTREME_SHARE, 1 - _EXTREME_SHARE))
    return min(float(low), -_ORDINARY_SHOCK), max(float(high), _ORDINARY_SHOCK)


def _without_extremes(shocks: Floats) -> Floats:
    return np.clip(shocks, *_ordinary_bounds(shocks))


def _growth(changes: Floats, bank: Integers, periods_per_year: float) -> float:
    """The median growth over a year, as a rate for one period.

    Whole years keep seasons and paydays out of it. Growth counts for less the fewer banks share
    it, and that of a lone bank not at all. A fall counts in full.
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
    sizes = np.minimum(np.abs(deviations), np.quantile(np.abs(deviations), 0.95))
    counts = np.bincount(bank)
    means = np.bincount(bank, sizes)[counts > 0] / counts[counts > 0]
    moving = means[means > _ROUNDING]
    return float(np.median(moving)) if len(moving) else float(np.abs(deviations).mean())


def _size_ranks(logs: Floats, time: Integers) -> Floats:
    """Each balance's place among those of its period, between 0 and 1."""
    order = np.lexsort((logs, time))
    _, first, period, counts = np.unique(
        time[order], return_index=True, return_inverse=True, return_counts=True
    )
    ranks = np.empty(len(logs))
    ranks[order] = (np.arange(len(logs)) - first[period] + 0.5) / counts[period]
    return ranks


def _size_classes(ranks: Floats, time: Integers) -> tuple[Integers, int]:
    """The class of each shock, and how many classes the sample can fill."""
    banks_in_a_period = len(time) // len(np.unique(time))
    for classes in range(min(_MOST_CLASSES, banks_in_a_period // _BANKS_IN_A_CLASS), 1, -1):
        size_class = (ranks * classes).astype(np.int64)
        if np.bincount(size_class, minlength=classes).min() >= _SHOCKS_IN_A_CLASS:
            return size_class, classes
    return np.zeros(len(ranks), np.int64), 1


def _centred(shocks: Floats, size_class: Integers) -> Floats:
    """Leaves the extremes out of each class's mean, so that faster growth does not offset them."""
    classes = range(size_class.max() + 1)
    means = np.array([_without_extremes(shocks[size_class == n]).mean() for n in classes])
    return shocks - means[size_class]


def _lagged_shocks(shocks: Floats, bank: Integers, time: Integers, lags: int) -> Floats:
    known, steps = place_in_spell(spell_starts(bank, time))[:, None], np.arange(1, lags + 1)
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
    is_still = changes == 0
    run = np.cumsum(~is_still | (np.diff(bank, prepend=-1) != 0))
    return is_still & (np.bincount(run, is_still)[run] >= max(periods_per_year, FEWEST_CHANGES))


def _require_movement(changes: Floats) -> None:
    if len(changes) < FEWEST_CHANGES:
        raise ValueError(
            f"it takes {FEWEST_CHANGES} observations, and has {len(changes)} besides mergers and "
            "years in which the balance never changes"
        )
    if np.ptp(changes) < _ROUNDING:
        raise ValueError("the balances never change, or always at one rate")


def _last_size_classes(
    logs: Floats, bank: Integers, is_recent: Flags, classes: int, banks: int
) -> Integers:
    """Each bank's class by its last balance, among the last balances that are recent."""
    is_last, size_class = np.append(np.diff(bank) != 0, True), np.zeros(banks, np.int64)
    bounds = np.quantile(logs[is_last & is_recent], np.arange(1, classes) / classes)
    size_class[bank[is_last]] = np.searchsorted(bounds, logs[is_last])
    return size_class


def _last_states(
    filtered: Filtered,
    bank: Integers,
    size_class: Integers,
    typical: float,
    shocks: Floats,
    periods_per_year: float,
) -> Banks:
    """`bank` has the bank of each filtered change, and `shocks` are the pool's ordinary ones."""
    count, is_last = len(size_class), np.append(np.diff(bank) != 0, True)
    volatility, decline = np.full(count, typical), np.zeros(count)
    volatility[bank[is_last]] = filtered.volatility[is_last]
    decline[bank[is_last]] = filtered.decline[is_last]
    changes = np.bincount(bank[~np.isnan(filtered.shocks)], minlength=count)
    decay, sizes = volatility_decay(periods_per_year), np.abs(shocks)
    forgotten = decay ** (changes + 1.0)
    effective_periods = (1 + decay) / (1 - decay) * (1 - forgotten) / (1 + forgotten)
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
    """Fits a panel of log balances that is sorted by bank number and then by period number.

    All arrays have the shape (rows,). `lags` is q. No change reaches across a gap, or into a row
    marked in `breaks`. The rows marked `pooled` give the shocks, and every bank gets a state. The
    pool's growth is held to that of all banks, since a pool may be one of booming banks.
    Raises ValueError, with the reason, if the sample cannot support the model.
    """
    pooled = np.broadcast_to(pooled, logs.shape)
    rows = np.flatnonzero(~(spell_starts(bank, time) | breaks))
    changes, owner = logs[rows] - logs[rows - 1], bank[rows]
    # A dormant account would thin the tails of the banks that do move.
    is_active = ~_is_dormant(changes, owner, periods_per_year)
    in_pool = pooled[rows] & is_active
    _require_movement(changes[in_pool])
    growth = min(_growth(changes[x], owner[x], periods_per_year) for x in (in_pool, is_active))
    deviations = changes - growth
    typical = _typical_volatility(deviations[in_pool], owner[in_pool])
    filtered = filter_changes(deviations, owner, typical, periods_per_year)

    is_merger = np.isnan(filtered.shocks)
    kept = in_pool & ~is_merger
    _require_movement(changes[kept])
    used, ranks = rows[kept], np.zeros(len(logs))
    ranks[pooled] = _size_ranks(logs[pooled], time[pooled])
    size_class, classes = _size_classes(ranks[used - 1], time[used])
    shocks = _centred(filtered.shocks[kept], size_class)
    ordinary = _without_extremes(shocks)
    lagged = _lagged_shocks(ordinary, bank[used], time[used], lags)
    persistence, covariance = _persistence(ordinary, lagged)
    growth_variance = _growth_variance(typical * ordinary, time[used], periods_per_year)
    # The last period alone may have too few banks to rank against.
    is_recent = pooled & (time > time[pooled].max() - periods_per_year)
    last_class = _last_size_classes(logs, bank, is_recent, classes, bank[-1] + 1)
    return ScaledFit(
        coefficients=np.append(growth, persistence),
        covariance=linalg.block_diag(growth_variance, covariance),
        typical_volatility=typical,
        sample=Sample(shocks, lagged, bank[used], time[used]),
        residuals=_centred(shocks - lagged @ persistence, size_class),
        residual_volatility=filtered.divisors[kept],
        size_class=size_class,
        banks=_last_states(filtered, owner, last_class, typical, ordinary, periods_per_year),
        mergers=rows[in_pool & is_merger],
    )


def class_shocks(
    fit: ScaledFit, length: int = 1, random: np.random.Generator | None = None
) -> list[Shocks]:
    """Each size class's blocks of `length` residuals. With `random`, from redrawn periods.

    Periods are redrawn whole, since banks share a part of their shocks.
    """
    block_rows = rows_of_blocks(fit.sample, length)
    classes = []
    for size_class in range(fit.size_class.max() + 1):
        rows = np.flatnonzero(fit.size_class == size_class)
        if random is not None:
            periods, period = np.unique(fit.sample.time[rows], return_inverse=True)
            drawn = random.integers(len(periods), size=len(periods))
            rows = np.repeat(rows, np.bincount(drawn, minlength=len(periods))[period])
        ordinary = _without_extremes(fit.residuals[rows])
        blocks = fit.residuals[block_rows[rows]] - ordinary.mean()
        sizes = np.abs(blocks) * fit.residual_volatility[block_rows[rows]]
        classes.append(Shocks(blocks, sizes, _ordinary_bounds(blocks), float(ordinary.std())))
    return classes


def redrawn(fit: ScaledFit, random: np.random.Generator) -> ScaledFit:
    """The fit, with its coefficients and volatilities drawn from their errors of estimation."""
    coefficients = random.multivariate_normal(fit.coefficients, fit.covariance, method="eigh")
    factors = np.exp(fit.banks.volatility_error * random.normal(size=len(fit.banks.volatility)))
    banks = fit.banks._replace(volatility=fit.banks.volatility * factors)
    return fit._replace(coefficients=coefficients, banks=banks)


def bank_model(
    fit: ScaledFit,
    shocks: Shocks,
    bank: int,
    balance: float,
    *,
    normal: bool = False,
    uncertain: bool = False,
    seed: int = 0,
    entity: str = "",
) -> DepositModel:
    """One bank's paths from `balance`, written as an autoregression in logs with a unit root.

    `shocks` are those of its size class. They are resampled, or else `normal`. If the model is
    `uncertain`, each path draws its own coefficients.
    """
    volatility, persistence = fit.banks.volatility[bank], fit.coefficients[1:]
    growth, lags = fit.coefficients[0] + fit.banks.decline[bank], len(persistence)
    # How the intercept and the lags of the level move with the growth and the persistence.
    jacobian = np.zeros((lags + 2, lags + 1))
    jacobian[0] = np.append(1 - persistence.sum(), np.full(lags, -growth))
    jacobian[1:, 1:] = np.eye(lags + 1, lags) - np.eye(lags + 1, lags, -1)
    coefficients = np.append(growth, np.eye(lags + 1)[0]) + jacobian[:, 1:] @ persistence
    model = deposit_model(
        coefficients,
        balance * np.exp(growth * np.arange(-lags, 1)),
        residuals=None if normal else shocks.scaled_to(volatility),
        sigma=volatility * shocks.sigma if normal else None,
        covariance=jacobian @ fit.covariance @ jacobian.T if uncertain else None,
        logs=True,
        seed=seed,
        entity=entity,
    )
    return model._replace(sigma=float(volatility * shocks.sigma))
