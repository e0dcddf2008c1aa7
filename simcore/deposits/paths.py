"""Paths of deposits from an autoregression (Costa, 2019, section 4).

    x[t] = a + b[1] x[t-1] + ... + b[p] x[t-p] + e[t]

where x is the balance or its logarithm. The shocks e are resampled residuals, singly or in blocks,
or normal. In levels a balance that reaches zero can be held there.
"""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcore.arrays import Floats
from simcore.compiled import inlined, kernel
from simcore.elementary import exp
from simcore.lanes import (
    WIDTH,
    aligned,
    columns_for,
    fill,
    fma,
    gather,
    load,
    maximum,
    minimum,
    store,
    where,
)
from simcore.linalg import lower_factor
from simcore.random import (
    check_paths,
    fill_indices,
    fill_normals,
    rows_for_indices,
    rows_for_normals,
    stream_key,
)

# The first axis of what `simulate` returns.
BALANCE, MAX_DRAWDOWN, LOWEST_SHARE = range(3)
# An explosive path is reported at this multiple of its start, so that it stays a finite number.
CEILING = 1e12
# The deepest drawdown that is not depletion, which a path in logs never reaches.
ALMOST_ALL = math.nextafter(1.0, 0.0)


class DepositModel(NamedTuple):
    """All that fixes the paths. Build one with `deposit_model`."""

    coefficients: NDArray[np.float64]
    coefficient_factor: NDArray[np.float64]
    start: NDArray[np.float64]
    blocks: NDArray[np.float64]
    sigma: float
    """The standard deviation of normal shocks. Beside `blocks`, that of the ordinary ones, or 0."""
    logs: bool
    absorbing: bool
    shock_key: int
    coefficient_key: int


def deposit_model(
    coefficients: ArrayLike,
    start: ArrayLike,
    *,
    residuals: ArrayLike | None = None,
    sigma: float | None = None,
    covariance: ArrayLike | None = None,
    logs: bool = False,
    absorbing: bool = True,
    seed: int = 0,
    entity: str = "",
) -> DepositModel:
    """Checks and packs a model.

    `coefficients` are the intercept and then lags 1 to p. `start` holds the last p balances,
    oldest first, or one balance for all of them. Give either `residuals`, a vector or a table with
    one block of consecutive residuals in each row, or the `sigma` of normal shocks. With a
    `covariance`, each path draws its own coefficients from the normal around the given ones.
    """
    estimates = np.array(coefficients, np.float64, ndmin=1)
    balances = np.array(start, np.float64, ndmin=1)
    lags = len(estimates) - 1
    if estimates.ndim != 1 or lags < 1 or not np.isfinite(estimates).all():
        raise ValueError("coefficients must be a finite intercept and at least one lag")
    if balances.shape not in {(1,), (lags,)} or not np.all((balances > 0) & (balances < np.inf)):
        raise ValueError(f"start must be one positive balance, or {lags} of them")
    if (residuals is None) == (sigma is None):
        raise ValueError("give either residuals or sigma")
    blocks = np.empty((0, 1)) if residuals is None else np.array(residuals, np.float64, ndmin=1)
    if residuals is not None and not (
        blocks.size and blocks.ndim < 3 and np.isfinite(blocks).all()
    ):
        raise ValueError("residuals must be a finite vector or table, and not empty")
    if sigma is not None and not 0 <= sigma < math.inf:
        raise ValueError(f"sigma must be finite and not negative, not {sigma}")
    factor = np.empty((0, 0))
    if covariance is not None:
        if np.shape(covariance) != (lags + 1, lags + 1):
            raise ValueError(f"covariance must be {lags + 1} by {lags + 1}")
        factor = lower_factor(np.asarray(covariance, np.float64))
    return DepositModel(
        coefficients=estimates,
        coefficient_factor=factor,
        start=np.broadcast_to(balances, lags).copy(),
        blocks=(blocks[:, None] if blocks.ndim == 1 else blocks).T.copy(),
        sigma=float(sigma or 0.0),
        logs=bool(logs),
        absorbing=bool(absorbing),
        shock_key=stream_key(seed, "deposit shocks", entity),
        coefficient_key=stream_key(seed, "deposit coefficients", entity),
    )


class _Scratch(NamedTuple):
    indices: NDArray[np.uint64]
    shocks: NDArray[np.float64]
    normals: NDArray[np.float64]
    coefficients: NDArray[np.float64]
    path: NDArray[np.float64]


@inlined
def _draw_shocks(model: DepositModel, first: int, periods: int, scratch: _Scratch) -> None:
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
    """Fills `out[coefficient, lane]` with `means + factor @ normals`, for a lower `factor`."""
    for row in range(len(means)):
        drawn = fill(means[row])
        for column in range(row + 1):
            drawn = fma(factor[row, column], load(normals, column), drawn)
        store(out, row, drawn)


@inlined
def _run_paths(
    model: DepositModel,
    logs: bool,
    long_memory: bool,
    looks_up: bool,
    horizons: NDArray[np.int64],
    scratch: _Scratch,
    out: NDArray[np.float64],
    column: int,
) -> None:
    """Steps one tile of paths, whose shocks are drawn; or, if it `looks_up`, their indices."""
    b, past, lags = scratch.coefficients, scratch.path, len(model.start)
    opening = past[lags - 1, 0]
    x = peak = trough = fill(opening)
    earlier = load(past, max(lags - 2, 0))
    # The lowest x has been against its peak so far: as a difference of logs, or as a ratio.
    deepest = fill(0.0 if logs else 1.0)
    for row in range(len(horizons)):
        for t in range(horizons[row - 1] if row else 0, horizons[row]):
            if looks_up:
                rest = load(b, 0) + gather(model.blocks, load(scratch.indices, t))
            else:
                rest = load(b, 0) + load(scratch.shocks, t)
            # Two lags stay in registers; only further ones go through memory.
            if long_memory:
                store(past, lags - 1 + t, x)
                for lag in range(3, lags + 1):
                    rest = fma(load(b, lag), load(past, lags + t - lag), rest)
            earlier, x = x, fma(load(b, 1), x, fma(load(b, 2), earlier, rest))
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
        x, deepest = load(out, (BALANCE, row, column)), load(out, (MAX_DRAWDOWN, row, column))
        trough = load(out, (LOWEST_SHARE, row, column))
        if model.logs:
            balance = minimum(CEILING, exp(x - opening)) * start
            drawdown, share = minimum(1.0 - exp(deepest), ALMOST_ALL), exp(trough - opening)
        else:
            balance = maximum(minimum(CEILING * start, x), -CEILING * start)
            if model.absorbing:
                # A depleted path runs on unheeded, since masking it at each step costs more.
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
    lags, (length, choices) = len(model.start), model.blocks.shape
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


class BlockSimulator(ABC):
    """Simulates blocks of at most `capacity` paths, reusing its buffers from block to block."""

    def __init__(self, horizons: Sequence[int], capacity: int) -> None:
        self._horizons = np.array([*map(operator.index, horizons)], np.int64)
        if not len(self._horizons) or np.any(np.diff(self._horizons, prepend=0) <= 0):
            raise ValueError(f"horizons must be positive and rising, not {list(horizons)}")
        self._out = aligned(3, len(self._horizons), columns_for(capacity))

    @abstractmethod
    def _fill(self, first: int, count: int) -> None:
        """Writes the paths' outcomes into the buffer."""

    def block(self, first: int, count: int) -> NDArray[np.float64]:
        """The outcomes, (3, horizons, columns). Those beyond `count` columns mean nothing."""
        check_paths(first, count)
        if count > self._out.shape[-1]:
            raise ValueError(f"{count} paths do not fit in a block of {self._out.shape[-1]}")
        self._fill(first, count)
        return self._out


class DepositPaths(BlockSimulator):
    """One bank's paths."""

    def __init__(self, model: DepositModel, horizons: Sequence[int], capacity: int) -> None:
        super().__init__(horizons, capacity)
        self._model = model
        periods, lags = int(self._horizons[-1]), len(model.start)
        square = {(0, 0), (lags + 1, lags + 1)}
        if (
            not lags
            or model.coefficients.shape != (lags + 1,)
            or model.coefficient_factor.shape not in square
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


def max_drawdown(balances: ArrayLike) -> float:
    """The deepest fall of a series from an earlier peak, as a share of that peak."""
    series = np.asarray(balances, np.float64)
    if series.ndim != 1 or not np.isfinite(series).all():
        raise ValueError("balances must be one series of finite numbers")
    peaks = np.maximum.accumulate(series)
    return float(np.max(1 - series[peaks > 0] / peaks[peaks > 0], initial=0.0))
