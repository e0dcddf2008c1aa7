"""The sum of several banks' deposits, whose shocks share a common part.

In each period a bank has a standard normal score, `sqrt(c) common + sqrt(1 - c) idiosyncratic`, and
takes the shock of that rank: a Gaussian copula with one factor. So each bank keeps the distribution
that `simcore.deposits.scaled` gives it alone. Blocks of shocks are ranked by their sums.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from simcore.arrays import Floats, Integers
from simcore.compiled import inlined, kernel
from simcore.deposits.outcomes import (
    ALMOST_ALL,
    BALANCE,
    CEILING,
    LOWEST_SHARE,
    MAX_DRAWDOWN,
    BlockSimulator,
)
from simcore.deposits.paths import draw_coefficients
from simcore.deposits.scaled import ScaledFit
from simcore.deposits.scaled_paths import Shocks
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
_GRID_POINTS, _WIDEST_SCORE = 4096, 5.5
_STEP = 2 * _WIDEST_SCORE / (_GRID_POINTS - 1)
# Adding this rounds to an integer, and leaves that integer in the low bits.
_ROUNDER = 2.0**52


class Member(NamedTuple):
    """A bank of a system."""

    fit: ScaledFit
    shocks: Shocks
    """The shocks of its size class."""
    bank: int
    """The bank's number in `fit`."""
    balance: float
    name: str


class SystemModel(NamedTuple):
    """All that fixes a system's paths. Build one with `system_model`.

    A pool is the banks that have the same fit and size class.
    """

    start: Floats
    """(1,): the total balance."""
    balances: Floats
    """(banks,): the balances that the paths start from."""
    volatility: Floats
    """(banks,)."""
    decline: Floats
    """(banks,)."""
    pool: Integers
    """(banks,): each bank's row in the arrays by pool."""
    keys: Integers
    """(banks,): the stream keys of the idiosyncratic scores."""
    coefficients: Floats
    """(pools, 1 + lags): the growth, then the persistence."""
    coefficient_factors: Floats
    """(pools, 1 + lags, 1 + lags): their covariance's lower factor. Empty if they are known."""
    shocks: Floats
    """(pools, 2, block length, grid points): the shock at each score, and its original size."""
    bounds: Floats
    """(pools, 2): the lowest and highest ordinary shock, in volatilities."""
    correlation: float
    common_key: int
    coefficient_key: int


def _by_score(shocks: Shocks, normal: bool) -> Floats:
    """One pool's part of `SystemModel.shocks`: (2, block length, grid points)."""
    scores = np.linspace(-_WIDEST_SCORE, _WIDEST_SCORE, _GRID_POINTS)
    if normal:
        return np.array([[shocks.sigma * scores], [np.full(_GRID_POINTS, np.inf)]])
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
    """Packs banks into a system.

    Args:
        members: At least one bank. Those of one pool must share one `Shocks` object.
        correlation: The correlation between any two banks' scores, from 0 to 1.
        normal: Whether shocks are normal, and not resampled.
        uncertain: Whether each path draws its coefficients, from normals that all banks share.
        seed: The seed of the draws.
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
    """A system of one bank, whose paths are those that the bank has within the whole.

    Args:
        model: The whole system.
        member: The bank's place among its members.
    """
    by_bank = ("balances", "volatility", "decline", "pool", "keys")
    alone = model._replace(**{name: getattr(model, name)[[member]] for name in by_bank})
    return alone._replace(start=alone.balances)


class _Scratch(NamedTuple):
    """Buffers for one tile of paths. Those of draws have their rows rounded up."""

    common: Floats
    """(blocks, WIDTH): the common scores."""
    scores: Floats
    """(blocks, WIDTH): one bank's idiosyncratic scores."""
    normals: Floats
    """(1 + lags, WIDTH): the draws behind uncertain coefficients."""
    coefficients: Floats
    """(pools, 1 + lags, WIDTH)."""
    path: Floats
    """(lags + periods, WIDTH): one bank's y times its volatility, after `lags` zeros."""
    totals: Floats
    """(periods, WIDTH): the sum of the balances."""


@inlined
def _draw_coefficients(model: SystemModel, first: int, scratch: _Scratch) -> None:
    fill_normals(model.coefficient_key, first, scratch.normals)
    for pool in range(len(model.coefficients)):
        means, factor = model.coefficients[pool], model.coefficient_factors[pool]
        draw_coefficients(means, factor, scratch.normals, scratch.coefficients[pool])


@inlined
def _add_bank(model: SystemModel, bank: int, first: int, scratch: _Scratch) -> None:
    """Simulates one bank on the tile of paths from `first`, and adds it to `scratch.totals`."""
    pool = model.pool[bank]
    length = model.shocks.shape[2]
    b = scratch.coefficients[pool]
    lags = model.coefficients.shape[1] - 1
    # The loadings are in steps of the grid.
    common_loading = math.sqrt(model.correlation) / _STEP
    bank_loading = math.sqrt(1 - model.correlation) / _STEP
    fill_normals(model.keys[bank], first, scratch.scores)
    volatility = model.volatility[bank]
    log_share = fill(0.0)
    low, high = volatility * model.bounds[pool, 0], volatility * model.bounds[pool, 1]
    for t in range(len(scratch.totals)):
        block = t // length
        point = fma(load(scratch.common, block), common_loading, (_GRID_POINTS - 1) / 2)
        point = minimum(
            maximum(fma(load(scratch.scores, block), bank_loading, point), 0.0), _GRID_POINTS - 1.0
        )
        index = bits(point + _ROUNDER) & (_GRID_POINTS - 1)
        y = gather(model.shocks[pool, 0, t % length], index) * volatility
        # As `Shocks.scaled_to`. Most tiles hold no extreme shock, and skip the second look-up.
        if least(y) < low or greatest(y) > high:
            size = gather(model.shocks[pool, 1, t % length], index)
            y = minimum(maximum(y, minimum(0.0 - size, low)), maximum(size, high))
        for lag in range(1, lags + 1):
            y = fma(load(b, lag), load(scratch.path, lags + t - lag), y)
        store(scratch.path, lags + t, y)
        log_share = log_share + y + (load(b, 0) + model.decline[bank])
        share = minimum(exp(log_share), CEILING)
        store(scratch.totals, t, fma(share, model.balances[bank], load(scratch.totals, t)))


@kernel
def _simulate(
    model: SystemModel, horizons: Integers, first: int, count: int, scratch: _Scratch, out: Floats
) -> None:
    """Simulates a block of a system's paths.

    Args:
        model: The system.
        horizons: (horizons,). The periods at which outcomes are kept, rising.
        first: The number of the first path.
        count: The number of paths.
        scratch: Buffers, in which the coefficients are filled in and `path` starts with zeros.
        out: (3, horizons, at least `padded(count)`). The outcomes of the total are written.
    """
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
    """Simulates blocks of a system's paths."""

    def __init__(self, model: SystemModel, horizons: Sequence[int], capacity: int) -> None:
        super().__init__(horizons, capacity)
        self._model = model
        periods = int(self._horizons[-1])
        pools, size = model.coefficients.shape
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
