"""The kernel that simulates one bank's deposits, a tile of paths at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore.arrays import Floats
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
    WIDTH,
    aligned,
    fill,
    fma,
    gather,
    load,
    maximum,
    minimum,
    store,
    where,
)
from simcore.random import (
    fill_indices,
    fill_normals,
    rows_for_indices,
    rows_for_normals,
)


class _Scratch(NamedTuple):
    """Buffers for one tile of paths. Those of draws have their rows rounded up."""

    indices: NDArray[np.uint64]
    """(blocks, WIDTH): which block of residuals each path draws."""
    shocks: NDArray[np.float64]
    """(periods, WIDTH)."""
    normals: NDArray[np.float64]
    """(p + 1, WIDTH): the draws behind uncertain coefficients."""
    coefficients: NDArray[np.float64]
    """(max(p + 1, 3), WIDTH). With one lag, the second lag's row is zero."""
    path: NDArray[np.float64]
    """(p + periods, WIDTH): x, after its starting values. It is only kept if p is above 2."""


@inlined
def _draw_shocks(model: DepositModel, first: int, periods: int, scratch: _Scratch) -> None:
    """Writes `scratch.shocks` for the tile of paths from number `first`."""
    length, choices = model.blocks.shape
    if choices == 0:
        fill_normals(model.shock_key, first, scratch.shocks)
        for t in range(periods):
            store(scratch.shocks, t, load(scratch.shocks, t) * model.sigma)
        return
    fill_indices(model.shock_key, first, choices, scratch.indices)
    for place in range(length):
        residuals = model.blocks[place]
        for block, t in enumerate(range(place, periods, length)):
            store(scratch.shocks, t, gather(residuals, load(scratch.indices, block)))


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
def _run_paths(
    model: DepositModel,
    logs: bool,
    has_third_lag: bool,
    gathers_residuals: bool,
    horizons: NDArray[np.int64],
    scratch: _Scratch,
    out: NDArray[np.float64],
    column: int,
) -> None:
    """Steps one tile of paths, and leaves x, its deepest fall and its trough in `out`.

    If it `gathers_residuals` it reads `scratch.indices`, and otherwise `scratch.shocks`.
    """
    b = scratch.coefficients
    past = scratch.path
    lags = len(model.start)
    opening = past[lags - 1, 0]
    x = peak = trough = fill(opening)
    earlier = load(past, max(lags - 2, 0))
    # The lowest x has been against its peak so far: as a difference of logs, or as a ratio.
    deepest = fill(0.0 if logs else 1.0)
    for row in range(len(horizons)):
        for t in range(horizons[row - 1] if row else 0, horizons[row]):
            if gathers_residuals:
                other_terms = load(b, 0) + gather(model.blocks, load(scratch.indices, t))
            else:
                other_terms = load(b, 0) + load(scratch.shocks, t)
            # Two lags stay in registers; only longer ones go through memory.
            if has_third_lag:
                store(past, lags - 1 + t, x)
                for lag in range(3, lags + 1):
                    other_terms = fma(load(b, lag), load(past, lags + t - lag), other_terms)
            earlier, x = x, fma(load(b, 1), x, fma(load(b, 2), earlier, other_terms))
            peak, trough = maximum(peak, x), minimum(trough, x)
            deepest = minimum(deepest, x - peak if logs else x / peak)
        store(out, (BALANCE, row, column), x)
        store(out, (MAX_DRAWDOWN, row, column), deepest)
        store(out, (LOWEST_SHARE, row, column), trough)


@inlined
def _convert(model: DepositModel, opening: float, out: NDArray[np.float64], column: int) -> None:
    """Turns the states that `_run_paths` left in `out` into the outcomes."""
    start = model.start[-1]
    for row in range(out.shape[1]):
        x = load(out, (BALANCE, row, column))
        deepest = load(out, (MAX_DRAWDOWN, row, column))
        trough = load(out, (LOWEST_SHARE, row, column))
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
        store(out, (BALANCE, row, column), balance)
        store(out, (MAX_DRAWDOWN, row, column), drawdown)
        store(out, (LOWEST_SHARE, row, column), share)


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
    lags = len(model.start)
    length, choices = model.blocks.shape
    # The usual model looks up its residuals as it steps, so that loads overlap with arithmetic.
    is_usual = lags <= 2 and length == 1 and choices > 0
    for column in range(0, count, WIDTH):
        if len(model.coefficient_factor):
            fill_normals(model.coefficient_key, first + column, scratch.normals)
            draw_coefficients(
                model.coefficients, model.coefficient_factor, scratch.normals, scratch.coefficients
            )
        # Constant flags give its loop no branch.
        if is_usual:
            fill_indices(model.shock_key, first + column, choices, scratch.indices)
            if model.logs:
                _run_paths(model, True, False, True, horizons, scratch, out, column)
            else:
                _run_paths(model, False, False, True, horizons, scratch, out, column)
        else:
            _draw_shocks(model, first + column, horizons[-1], scratch)
            _run_paths(model, model.logs, lags > 2, False, horizons, scratch, out, column)
        _convert(model, scratch.path[lags - 1, 0], out, column)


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
        )
        self._scratch.coefficients[:] = 0.0
        self._scratch.coefficients[: lags + 1] = model.coefficients[:, None]
        self._scratch.path[:lags] = (np.log(model.start) if model.logs else model.start)[:, None]

    def _fill(self, first: int, count: int) -> None:
        _simulate(self._model, self._horizons, first, count, self._scratch, self._out)
