"""The sum of several banks' deposits, whose shocks share a common part.

In each period a bank has a standard normal score, `sqrt(c) common + sqrt(1 - c) own`, and takes the
shock of that rank: a Gaussian copula with one factor. So each bank keeps the distribution that
`simcore.deposits.scaled` gives it alone. Blocks of shocks are ranked by their sums.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from simcore.arrays import Floats, Integers
from simcore.compiled import inlined, kernel
from simcore.deposits.paths import (
    ALMOST_ALL,
    BALANCE,
    CEILING,
    LOWEST_SHARE,
    MAX_DRAWDOWN,
    BlockSimulator,
    draw_coefficients,
)
from simcore.deposits.scaled import ScaledFit, Shocks
from simcore.elementary import exp
from simcore.lanes import (
    WIDTH,
    aligned,
    bits,
    fill,
    fma,
    gather,
    greatest,
    least,
    load,
    maximum,
    minimum,
    store,
)
from simcore.linalg import lower_factor
from simcore.random import fill_normals, rows_for_normals, stream_key

# Shocks are looked up on an even grid of scores, which is finest in the tails and stays in cache.
_CELLS, _WIDEST_SCORE = 4096, 5.5
_STEP = 2 * _WIDEST_SCORE / (_CELLS - 1)
# Adding this rounds to an integer, and leaves that integer in the low bits.
_ROUNDER = 2.0**52


class Member(NamedTuple):
    """A bank of a system."""

    fit: ScaledFit
    shocks: Shocks
    bank: int
    balance: float
    name: str


class SystemModel(NamedTuple):
    """All that fixes a system's paths. Build one with `system_model`.

    A pool is the banks that have the same fit and size class.
    """

    start: Floats
    """(1,): the total balance."""
    balances: Floats
    volatility: Floats
    decline: Floats
    pool: Integers
    keys: Integers
    coefficients: Floats
    """(pools, 1 + lags): the growth, then the persistence."""
    coefficient_factors: Floats
    """(pools, 1 + lags, 1 + lags), or empty if the coefficients are taken as known."""
    shocks: Floats
    """(pools, 2, block length, cells): by its score, a shock and the size that it really had."""
    bounds: Floats
    """(pools, 2): those of an ordinary shock."""
    correlation: float
    common_key: int
    coefficient_key: int


def _by_score(shocks: Shocks, normal: bool) -> Floats:
    scores = np.linspace(-_WIDEST_SCORE, _WIDEST_SCORE, _CELLS)
    if normal:
        return np.array([[shocks.sigma * scores], [np.full(_CELLS, np.inf)]])
    order = np.argsort(shocks.blocks.sum(axis=1), kind="stable")
    rows = order[(special.ndtr(scores) * len(order)).astype(np.int64)]
    return np.array([shocks.blocks[rows].T, shocks.sizes[rows].T])


def system_model(
    members: Sequence[Member],
    correlation: float,
    *,
    normal: bool = False,
    uncertain: bool = False,
    seed: int = 0,
) -> SystemModel:
    """Packs the members, whose scores have this `correlation` with each other.

    Shocks are resampled, or else `normal`. If the model is `uncertain`, each path draws its own
    coefficients, which all banks share.
    """
    if not members or not 0 <= correlation <= 1:
        raise ValueError("give at least one bank, and a correlation from 0 to 1")
    pools = {id(member.shocks): member for member in members}
    places = {key: place for place, key in enumerate(pools)}
    fits = [member.fit for member in pools.values()]
    factors = np.empty((0, 0, 0))
    if uncertain:
        factors = np.array([lower_factor(fit.covariance) for fit in fits])
    balances = np.array([member.balance for member in members], np.float64)
    return SystemModel(
        start=balances.sum(keepdims=True),
        balances=balances,
        volatility=np.array([x.fit.banks.volatility[x.bank] for x in members]),
        decline=np.array([x.fit.banks.decline[x.bank] for x in members]),
        pool=np.array([places[id(member.shocks)] for member in members]),
        keys=np.array([stream_key(seed, "deposit scores", member.name) for member in members]),
        coefficients=np.array([fit.coefficients for fit in fits]),
        coefficient_factors=factors,
        shocks=np.ascontiguousarray([_by_score(x.shocks, normal) for x in pools.values()]),
        bounds=np.array([member.shocks.bounds for member in pools.values()]),
        correlation=float(correlation),
        common_key=stream_key(seed, "common deposit scores"),
        coefficient_key=stream_key(seed, "common deposit coefficients"),
    )


def member_model(model: SystemModel, member: int) -> SystemModel:
    """A system of one of the members, which takes the paths that it has within the whole."""
    by_bank = ("balances", "volatility", "decline", "pool", "keys")
    alone = model._replace(**{name: getattr(model, name)[[member]] for name in by_bank})
    return alone._replace(start=alone.balances)


class _Scratch(NamedTuple):
    common: Floats
    scores: Floats
    normals: Floats
    coefficients: Floats
    """(pools, 1 + lags, lanes)."""
    path: Floats
    """y times the volatility, after as many zeros as it has lags."""
    totals: Floats


@inlined
def _draw_coefficients(model: SystemModel, first: int, scratch: _Scratch) -> None:
    fill_normals(model.coefficient_key, first, scratch.normals)
    for pool in range(len(model.coefficients)):
        means, factor = model.coefficients[pool], model.coefficient_factors[pool]
        draw_coefficients(means, factor, scratch.normals, scratch.coefficients[pool])


@inlined
def _add_bank(model: SystemModel, bank: int, first: int, scratch: _Scratch) -> None:
    pool, length = model.pool[bank], model.shocks.shape[2]
    b, lags = scratch.coefficients[pool], model.coefficients.shape[1] - 1
    common = math.sqrt(model.correlation) / _STEP
    own = math.sqrt(1 - model.correlation) / _STEP
    fill_normals(model.keys[bank], first, scratch.scores)
    volatility, x = model.volatility[bank], fill(0.0)
    low, high = volatility * model.bounds[pool, 0], volatility * model.bounds[pool, 1]
    for t in range(len(scratch.totals)):
        block = t // length
        cell = fma(load(scratch.common, block), common, (_CELLS - 1) / 2)
        cell = minimum(maximum(fma(load(scratch.scores, block), own, cell), 0.0), _CELLS - 1.0)
        index = bits(cell + _ROUNDER) & (_CELLS - 1)
        y = gather(model.shocks[pool, 0, t % length], index) * volatility
        # As `Shocks.scaled_to`. Most tiles hold no extreme shock, and skip the second look-up.
        if least(y) < low or greatest(y) > high:
            size = gather(model.shocks[pool, 1, t % length], index)
            y = minimum(maximum(y, minimum(0.0 - size, low)), maximum(size, high))
        for lag in range(1, lags + 1):
            y = fma(load(b, lag), load(scratch.path, lags + t - lag), y)
        store(scratch.path, lags + t, y)
        x = x + y + (load(b, 0) + model.decline[bank])
        share = minimum(exp(x), CEILING)
        store(scratch.totals, t, fma(share, model.balances[bank], load(scratch.totals, t)))


@kernel
def _simulate(
    model: SystemModel, horizons: Integers, first: int, count: int, scratch: _Scratch, out: Floats
) -> None:
    for column in range(0, count, WIDTH):
        if len(model.coefficient_factors):
            _draw_coefficients(model, first + column, scratch)
        fill_normals(model.common_key, first + column, scratch.common)
        for t in range(len(scratch.totals)):
            store(scratch.totals, t, 0.0)
        for bank in range(len(model.balances)):
            _add_bank(model, bank, first + column, scratch)
        total = peak = trough = fill(model.start[0])
        deepest = fill(1.0)
        for row in range(len(horizons)):
            for t in range(horizons[row - 1] if row else 0, horizons[row]):
                total = load(scratch.totals, t)
                peak, trough = maximum(peak, total), minimum(trough, total)
                deepest = minimum(deepest, total / peak)
            store(out, (BALANCE, row, column), total)
            store(out, (MAX_DRAWDOWN, row, column), minimum(1.0 - deepest, ALMOST_ALL))
            store(out, (LOWEST_SHARE, row, column), trough / model.start[0])


class SystemPaths(BlockSimulator):
    """A system's paths."""

    def __init__(self, model: SystemModel, horizons: Sequence[int], capacity: int) -> None:
        super().__init__(horizons, capacity)
        self._model = model
        periods, (pools, size) = int(self._horizons[-1]), model.coefficients.shape
        blocks = rows_for_normals(-(-periods // model.shocks.shape[2]))
        self._scratch = _Scratch(
            common=aligned(blocks, WIDTH),
            scores=aligned(blocks, WIDTH),
            normals=aligned(rows_for_normals(size), WIDTH),
            coefficients=aligned(pools, size, WIDTH),
            path=aligned(size - 1 + periods, WIDTH),
            totals=aligned(periods, WIDTH),
        )
        self._scratch.coefficients[:] = model.coefficients[..., None]
        self._scratch.path[:] = 0.0

    def _fill(self, first: int, count: int) -> None:
        _simulate(self._model, self._horizons, first, count, self._scratch, self._out)
