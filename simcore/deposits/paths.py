"""The kernels that simulate one bank's deposits, a tile of paths at a time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore.arrays import Floats, Integers
from simcore.compiled import inlined, kernel
from simcore.deposits.model import DepositModel
from simcore.deposits.outcomes import (
    ALMOST_ALL,
    BALANCE,
    CEILING,
    LOWEST_SHARE,
    MAX_DRAWDOWN,
    BlockSimulator,
)
from simcore.elementary import exp
from simcore.lanes import (
    SPAN,
    WIDTH,
    Lanes,
    aligned,
    fill,
    fma,
    gather_by_high_halves,
    load,
    maximum,
    minimum,
    of_width,
    store,
    where,
)
from simcore.random import (
    fill_high_indices,
    fill_normals,
    rows_for_indices,
    rows_for_normals,
)

# An exponential is a long chain of steps, and more lanes at once hide the wait for each.
_WIDE = min(2 * WIDTH, SPAN)
_, _, _load_wide, _store_wide = of_width(_WIDE)


class _State(NamedTuple):
    """What a tile of paths carries from period to period."""

    x: Lanes
    earlier: Lanes
    peak: Lanes
    trough: Lanes
    deepest: Lanes
    """The lowest x has been against its peak so far: as a difference of logs, or as a ratio."""


class _Scratch(NamedTuple):
    """Buffers for one tile of paths. Those of draws have their rows rounded up."""

    indices: NDArray[np.uint64]
    """(blocks, WIDTH): which block of residuals each path draws, in the words' high halves."""
    shocks: NDArray[np.float64]
    """(periods, WIDTH)."""
    normals: NDArray[np.float64]
    """(p + 1, WIDTH): the draws behind uncertain coefficients."""
    coefficients: NDArray[np.float64]
    """(max(p + 1, 3), WIDTH). With one lag, the second lag's row is zero."""
    path: NDArray[np.float64]
    """(p + periods, WIDTH): x, after its starting values. It is only kept if p is above 2."""
    drifts: Floats
    """(choices,): the intercept plus each residual, for the usual model."""


@inlined
def _draw_shocks(model: DepositModel, first: int, periods: int, scratch: _Scratch) -> None:
    """Writes `scratch.shocks` for the tile of paths from number `first`."""
    length, choices = model.blocks.shape
    if choices == 0:
        fill_normals(model.shock_key, first, scratch.shocks)
        for t in range(periods):
            store(scratch.shocks, t, load(scratch.shocks, t) * model.sigma)
        return
    fill_high_indices(model.shock_key, first, choices, scratch.indices)
    for place in range(length):
        residuals = model.blocks[place]
        for block, t in enumerate(range(place, periods, length)):
            store(scratch.shocks, t, gather_by_high_halves(residuals, scratch.indices, block))


@inlined
def draw_coefficients(means: Floats, factor: Floats, normals: Floats, out: Floats) -> None:
    """Draws each path's coefficients as `means + factor @ normals`.

    Args:
        means: (coefficients,).
        factor: (coefficients, coefficients). The lower triangular factor of their covariance.
        normals: (at least coefficients, WIDTH). Standard normal draws.
        out: (at least coefficients, WIDTH). It is written.
    """
    for row in range(len(means)):
        drawn = fill(means[row])
        for column in range(row + 1):
            drawn = fma(factor[row, column], load(normals, column), drawn)
        store(out, row, drawn)


@inlined
def _opening_state(past: Floats, lags: int, logs: bool) -> _State:
    x = load(past, lags - 1)
    return _State(x, load(past, max(lags - 2, 0)), x, x, fill(0.0 if logs else 1.0))


@inlined
def _step(state: _State, lag1: Lanes, lag2: Lanes, other_terms: Lanes, logs: bool) -> _State:
    """The state one period on. `other_terms` are the intercept, the shock and any longer lags."""
    x = fma(lag1, state.x, fma(lag2, state.earlier, other_terms))
    peak, trough = maximum(state.peak, x), minimum(state.trough, x)
    return _State(x, state.x, peak, trough, minimum(state.deepest, x - peak if logs else x / peak))


@inlined
def _two_steps(
    state: _State, lag1: Lanes, lag2: Lanes, one: Lanes, other: Lanes, logs: bool
) -> _State:
    """What `_step` gives with `one` and then `other`, to the last bit, with one division less.

    The second x either sets a new peak, and so has not fallen, or has the same peak as the first.
    """
    middle = fma(lag1, state.x, fma(lag2, state.earlier, one))
    x = fma(lag1, middle, fma(lag2, state.x, other))
    peak, lower = maximum(state.peak, middle), minimum(middle, x)
    deepest = minimum(state.deepest, lower - peak if logs else lower / peak)
    return _State(x, middle, maximum(peak, x), minimum(state.trough, lower), deepest)


@inlined
def _keep(state: _State, out: Floats, row: int, column: int) -> None:
    """Leaves x, its deepest fall and its trough in `out`, for `_convert`."""
    store(out, (BALANCE, row, column), state.x)
    store(out, (MAX_DRAWDOWN, row, column), state.deepest)
    store(out, (LOWEST_SHARE, row, column), state.trough)


@inlined
def _run_any(
    model: DepositModel, horizons: Integers, first: int, scratch: _Scratch, out: Floats, column: int
) -> None:
    """Steps the tile of paths from number `first`, for any model."""
    b, past, lags = scratch.coefficients, scratch.path, len(model.start)
    if len(model.coefficient_factor):
        fill_normals(model.coefficient_key, first, scratch.normals)
        draw_coefficients(model.coefficients, model.coefficient_factor, scratch.normals, b)
    _draw_shocks(model, first, horizons[-1], scratch)
    state = _opening_state(past, lags, model.logs)
    for row in range(len(horizons)):
        for t in range(horizons[row - 1] if row else 0, horizons[row]):
            other_terms = load(b, 0) + load(scratch.shocks, t)
            # Two lags stay in registers; only longer ones go through memory.
            if lags > 2:
                store(past, lags - 1 + t, state.x)
                for lag in range(3, lags + 1):
                    other_terms = fma(load(b, lag), load(past, lags + t - lag), other_terms)
            state = _step(state, load(b, 1), load(b, 2), other_terms, model.logs)
        _keep(state, out, row, column)


@inlined
def _run_usual(
    model: DepositModel,
    logs: bool,
    horizons: Integers,
    first: int,
    scratch: _Scratch,
    out: Floats,
    column: int,
) -> None:
    """Steps a tile as `_run_any` does, for a model that `_kernel_for` finds usual.

    It looks up its residuals as it steps, so that loads overlap with arithmetic.
    """
    drifts, indices = scratch.drifts, scratch.indices
    fill_high_indices(model.shock_key, first, len(drifts), indices)
    lag1, lag2 = fill(scratch.coefficients[1, 0]), fill(scratch.coefficients[2, 0])
    state, t = _opening_state(scratch.path, len(model.start), logs), 0
    for row in range(len(horizons)):
        horizon = horizons[row]
        while t + 2 <= horizon:
            one = gather_by_high_halves(drifts, indices, t)
            other = gather_by_high_halves(drifts, indices, t + 1)
            state, t = _two_steps(state, lag1, lag2, one, other, logs), t + 2
        if t < horizon:
            one = gather_by_high_halves(drifts, indices, t)
            state, t = _step(state, lag1, lag2, one, logs), t + 1
        _keep(state, out, row, column)


@inlined
def _convert(model: DepositModel, opening: float, out: NDArray[np.float64], column: int) -> None:
    """Turns the states that `_keep` left in `_WIDE` columns of `out` into the outcomes."""
    start = model.start[-1]
    for row in range(out.shape[1]):
        x = _load_wide(out, (BALANCE, row, column))
        deepest = _load_wide(out, (MAX_DRAWDOWN, row, column))
        trough = _load_wide(out, (LOWEST_SHARE, row, column))
        if model.logs:
            balance = minimum(CEILING, exp(x - opening)) * start
            drawdown = minimum(1.0 - exp(deepest), ALMOST_ALL)
            share = exp(trough - opening)
        else:
            balance = maximum(minimum(CEILING * start, x), -CEILING * start)
            if model.absorbing:
                # A depleted path is only zeroed here, since masking it at each step costs more.
                balance = where(trough > 0.0, balance, 0.0)
            drawdown = minimum(1.0 - deepest, 1.0 if model.absorbing else CEILING)
            share = maximum(trough / start, 0.0)
        _store_wide(out, (BALANCE, row, column), balance)
        _store_wide(out, (MAX_DRAWDOWN, row, column), drawdown)
        _store_wide(out, (LOWEST_SHARE, row, column), share)


@kernel
def _simulate(
    model: DepositModel,
    horizons: NDArray[np.int64],
    first: int,
    count: int,
    scratch: _Scratch,
    out: NDArray[np.float64],
) -> None:
    """Simulates a block of one bank's paths.

    Args:
        model: The bank's model.
        horizons: (horizons,). The periods at which outcomes are kept, rising.
        first: The number of the first path.
        count: The number of paths.
        scratch: Buffers, in which the coefficients and the starting values are filled in.
        out: (3, horizons, at least `padded(count)`). The outcomes are written.
    """
    for start in range(0, count, _WIDE):
        for column in range(start, start + _WIDE, WIDTH):
            _run_any(model, horizons, first + column, scratch, out, column)
        _convert(model, scratch.path[len(model.start) - 1, 0], out, start)


@kernel
def _simulate_levels(
    model: DepositModel, horizons: Integers, first: int, count: int, scratch: _Scratch, out: Floats
) -> None:
    """Does what `_simulate` does, more quickly, for a usual model in levels."""
    for start in range(0, count, _WIDE):
        for column in range(start, start + _WIDE, WIDTH):
            _run_usual(model, False, horizons, first + column, scratch, out, column)
        _convert(model, scratch.path[len(model.start) - 1, 0], out, start)


@kernel
def _simulate_logs(
    model: DepositModel, horizons: Integers, first: int, count: int, scratch: _Scratch, out: Floats
) -> None:
    """Does what `_simulate` does, more quickly, for a usual model in logs."""
    for start in range(0, count, _WIDE):
        for column in range(start, start + _WIDE, WIDTH):
            _run_usual(model, True, horizons, first + column, scratch, out, column)
        _convert(model, scratch.path[len(model.start) - 1, 0], out, start)


def _kernel_for(model: DepositModel) -> Callable[..., None]:
    """A usual model has at most two lags, known coefficients, and residuals drawn singly."""
    length, choices = model.blocks.shape
    if len(model.start) > 2 or len(model.coefficient_factor) or length > 1 or not choices:
        return _simulate
    return _simulate_logs if model.logs else _simulate_levels


class DepositPaths(BlockSimulator):
    """Simulates blocks of one bank's paths."""

    def __init__(self, model: DepositModel, horizons: Sequence[int], capacity: int) -> None:
        super().__init__(horizons, capacity)
        self._model = model
        periods = int(self._horizons[-1])
        lags = len(model.start)
        factor_shapes = {(0, 0), (lags + 1, lags + 1)}
        if (
            not lags
            or model.coefficients.shape != (lags + 1,)
            or model.coefficient_factor.shape not in factor_shapes
        ):
            raise ValueError("the model's parts do not fit each other; build it with deposit_model")
        self._scratch = _Scratch(
            indices=aligned(
                rows_for_indices(-(-periods // len(model.blocks))), WIDTH, dtype=np.uint64
            ),
            shocks=aligned(rows_for_normals(periods), WIDTH),
            normals=aligned(rows_for_normals(lags + 1), WIDTH),
            coefficients=aligned(max(lags + 1, 3), WIDTH),
            path=aligned(lags + periods, WIDTH),
            drifts=model.coefficients[0] + model.blocks[0],
        )
        self._kernel = _kernel_for(model)
        self._scratch.coefficients[:] = 0.0
        self._scratch.coefficients[: lags + 1] = model.coefficients[:, None]
        self._scratch.path[:lags] = (np.log(model.start) if model.logs else model.start)[:, None]

    def _fill(self, first: int, count: int) -> None:
        self._kernel(self._model, self._horizons, first, count, self._scratch, self._out)
