"""Runs every bank's account along the same paths, and reads the outcomes off them.

A bank's shortfall is the capital that would have kept it at its hurdle in every projected period.
The system's amounts are sums over banks on each path, so no surplus offsets a shortfall; its ratio
is total capital over total risk-weighted assets.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore.compiled import inlined, kernel
from simcore.lanes import (
    WIDTH,
    aligned,
    columns_for,
    fill,
    fma,
    load,
    maximum,
    minimum,
    store,
    where,
)
from simcore.random import check_paths, rows_for_normals
from simcore.solvency.account import (
    CAPITAL,
    CREDIT_LOSS,
    LINE_ITEMS,
    ROUNDING,
    RWA,
    RWA_FLOOR,
    TAX,
    Banks,
    fill_capital,
    fill_credit,
)
from simcore.solvency.rates import Sectors, Shocks, fill_shocks, rates_to_flows, shocks_to_rates

# The outcomes of each bank, and of the system after them.
LOSS, CAPITAL_RATIO, MIN_CAPITAL_RATIO, SHORTFALL, TOTAL_TAX, RWA_EFFECT = range(6)
OUTCOMES = 6
# The outcomes that only the system has.
SYSTEM_CREDIT_LOSS, BANKS_IN_BREACH, BANKS_AT_RWA_FLOOR = range(3)
SYSTEM_OUTCOMES = 3


class Economy(NamedTuple):
    """One scenario, complete. Without `shocks`, every path is the deterministic one."""

    banks: Banks
    sectors: Sectors
    shocks: Shocks | None = None


class Outcomes(NamedTuple):
    """The outcomes of a block of paths in the one-pass kernel."""

    entities: NDArray[np.float64]
    """(banks + 1, OUTCOMES, paths)."""
    system: NDArray[np.float64]
    """(SYSTEM_OUTCOMES, paths)."""
    accounts: NDArray[np.float64]
    """(traced banks + 1, periods, LINE_ITEMS, paths), the system last. Empty if untraced."""
    rates: NDArray[np.float64]
    """(2, periods, sectors, paths): the sectors' rates and their flows. Empty if untraced."""


class _Scratch(NamedTuple):
    normals: NDArray[np.float64]
    rates: NDArray[np.float64]
    performing: NDArray[np.float64]
    account: NDArray[np.float64]
    system: NDArray[np.float64]
    totals: NDArray[np.float64]


@inlined
def _read_bank(
    banks: Banks, bank: int, scratch: _Scratch, out: NDArray[np.float64], column: int
) -> None:
    """Writes one bank's outcomes, and adds the bank to the system."""
    account, system, opening_rwa = scratch.account, scratch.system, banks.rwa[bank]
    capital = rwa = credit_loss = tax = shortfall = fill(0.0)
    ratio = lowest = least_rwa = fill(np.inf)
    market_loss = 0.0
    for t in range(len(account)):
        capital, rwa = load(account, (t, CAPITAL)), load(account, (t, RWA))
        store(system, (t, CAPITAL), load(system, (t, CAPITAL)) + capital)
        store(system, (t, RWA), load(system, (t, RWA)) + rwa)
        ratio = capital / rwa
        lowest, least_rwa = minimum(ratio, lowest), minimum(rwa, least_rwa)
        shortfall = maximum(rwa * banks.hurdle[bank] - capital, shortfall)
        credit_loss += load(account, (t, CREDIT_LOSS))
        tax += load(account, (t, TAX))
        market_loss += banks.market_loss[bank, t]
    shortfall = where(shortfall <= ROUNDING * opening_rwa, 0.0, shortfall)
    store(out, (LOSS, column), credit_loss + market_loss)
    store(out, (CAPITAL_RATIO, column), ratio)
    store(out, (MIN_CAPITAL_RATIO, column), lowest)
    store(out, (SHORTFALL, column), shortfall)
    store(out, (TOTAL_TAX, column), tax)
    store(out, (RWA_EFFECT, column), ratio * (1.0 / opening_rwa) * (opening_rwa - rwa))
    added = (
        credit_loss,
        where(shortfall > 0.0, 1.0, 0.0),
        where(least_rwa <= RWA_FLOOR * opening_rwa, 1.0, 0.0),
        shortfall,
        tax,
    )
    for row in range(len(added)):
        store(scratch.totals, row, load(scratch.totals, row) + added[row])


@inlined
def _read_system(
    opening_rwa: float, market_loss: float, scratch: _Scratch, out: Outcomes, column: int
) -> None:
    system, totals, row = scratch.system, scratch.totals, out.entities[-1]
    rwa = ratio = lowest = fill(np.inf)
    for t in range(len(system)):
        rwa = load(system, (t, RWA))
        ratio = load(system, (t, CAPITAL)) / rwa
        lowest = minimum(ratio, lowest)
    store(row, (LOSS, column), load(totals, SYSTEM_CREDIT_LOSS) + market_loss)
    store(row, (CAPITAL_RATIO, column), ratio)
    store(row, (MIN_CAPITAL_RATIO, column), lowest)
    store(row, (SHORTFALL, column), load(totals, SYSTEM_OUTCOMES))
    store(row, (TOTAL_TAX, column), load(totals, SYSTEM_OUTCOMES + 1))
    store(row, (RWA_EFFECT, column), ratio * (1.0 / opening_rwa) * (opening_rwa - rwa))
    for outcome in range(SYSTEM_OUTCOMES):
        store(out.system, (outcome, column), load(totals, outcome))


@inlined
def _clear(tile: NDArray[np.float64]) -> None:
    for row in range(tile.shape[0]):
        for line in range(tile.shape[1]):
            store(tile, (row, line), 0.0)


@inlined
def _copy_out(
    tile: NDArray[np.float64], out: NDArray[np.float64], column: int, keep: float
) -> None:
    """Writes a tile to its columns of `out`, on top of `keep` times what they hold."""
    for row in range(tile.shape[0]):
        for line in range(tile.shape[1]):
            held = load(out, (row, line, column))
            store(out, (row, line, column), fma(held, keep, load(tile, (row, line))))


@kernel
def _simulate(
    banks: Banks,
    sectors: Sectors,
    shocks: Shocks,
    slots: NDArray[np.int64],
    first: int,
    count: int,
    scratch: _Scratch,
    out: Outcomes,
) -> None:
    """Draws the shocks, projects every bank, and reads the outcomes, in one pass.

    Args:
        banks: The banks, as `checked` gives them.
        sectors: The sectors' equations, as `checked` gives them.
        shocks: The sectors' shocks, without keys if there are none.
        slots: (banks,), each bank's row in `out.accounts`, or -1 if it is not traced.
        first: The number of the first path.
        count: How many paths to run.
        scratch: Tiles whose last axis is WIDTH, as `SolvencyPaths` allocates them.
        out: Has the shapes of `Outcomes`, with `count` paths or more in whole lanes. It is written.
    """
    opening_rwa, market_loss, tracing = banks.rwa.sum(), banks.market_loss.sum(), len(out.accounts)
    for column in range(0, count, WIDTH):
        if len(shocks.keys):
            fill_shocks(shocks, first + column, scratch.normals, scratch.rates)
        else:
            _clear(scratch.rates)
        shocks_to_rates(sectors, scratch.rates)
        if tracing:
            _copy_out(scratch.rates, out.rates[0], column, 0.0)
        rates_to_flows(sectors, scratch.rates)
        if tracing:
            _copy_out(scratch.rates, out.rates[1], column, 0.0)

        _clear(scratch.system)
        for row in range(len(scratch.totals)):
            store(scratch.totals, row, 0.0)
        for bank in range(len(banks.capital)):
            fill_credit(banks, bank, sectors, scratch.rates, scratch.performing, scratch.account)
            fill_capital(banks, bank, scratch.account)
            _read_bank(banks, bank, scratch, out.entities[bank], column)
            if tracing:
                _copy_out(scratch.account, out.accounts[-1], column, 1.0 if bank else 0.0)
                if slots[bank] >= 0:
                    _copy_out(scratch.account, out.accounts[slots[bank]], column, 0.0)
        _read_system(opening_rwa, market_loss, scratch, out, column)


def require_shape(
    name: str, value: Any, shape: tuple[int, ...], dtype: type = float
) -> NDArray[Any]:
    """The value as a contiguous, writable array. Raises ValueError for another shape.

    Args:
        name: What the error calls the value.
        value: An array, or anything that converts to one.
        shape: The shape that it must have.
        dtype: The type that the kernel takes.
    """
    if np.shape(value) != shape:
        raise ValueError(f"{name} must have the shape {shape}, not {np.shape(value)}")
    return np.require(value, dtype, ["C", "W"])


def checked(economy: Economy) -> Economy:
    """The economy in the shapes and types that the kernel, which checks no bounds, relies on."""
    banks, sectors, shocks = economy
    (periods, width), size = np.shape(sectors.predictor), len(banks.capital)
    if not (periods and size):
        raise ValueError("an economy needs at least one bank and one period")
    shapes = [(size,)] * 4 + [(size, width)] * 3 + [(size, periods)] * 6
    arrays = map(require_shape, Banks._fields, banks, shapes)
    banks = Banks._make([*arrays, float(banks.npl_weight), float(banks.loss_weight)])
    sector_shapes = [(periods, width)] + [(width,)] * 5
    dtypes = float, bool, np.int64, float, float, float
    sectors = Sectors._make(map(require_shape, Sectors._fields, sectors, sector_shapes, dtypes))
    if not np.all(banks.rwa > 0) or np.any(banks.given_rwa <= 0):
        raise ValueError("risk-weighted assets must be positive")
    if not np.isin(sectors.span, (0.25, 1.0, 4.0)).all():
        raise ValueError("each span must be 0.25, 1 or 4")
    if shocks is None:
        shocks = Shocks(np.empty(0, np.int64), np.empty(0), np.empty((2, 0, 0)))
    else:
        shock_shapes = (width,), (width,), (2, width, width)
        shocks = Shocks._make(
            map(require_shape, Shocks._fields, shocks, shock_shapes, (np.int64, float, float))
        )
    return Economy(banks, sectors, shocks)


class SolvencyPaths:
    """Simulates blocks of paths in the one-pass kernel, reusing its buffers.

    Args:
        economy: The scenario.
        capacity: The most paths in a block.
        trace: The rows of the banks whose accounts are kept, as in `simulate`.
    """

    def __init__(self, economy: Economy, capacity: int, trace: Sequence[int] | None = None) -> None:
        self._economy = checked(economy)
        (periods, sectors), banks = (
            self._economy.sectors.predictor.shape,
            len(economy.banks.capital),
        )
        self._slots = np.full(banks, -1, np.int64)
        traced = [] if trace is None else list(trace)
        if len(set(traced)) < len(traced):
            raise ValueError("a bank can be traced only once")
        self._slots[traced] = range(len(traced))
        self._scratch = _Scratch(
            normals=aligned(sectors, rows_for_normals(periods), WIDTH),
            rates=aligned(periods, sectors, WIDTH),
            performing=aligned(sectors, WIDTH),
            account=aligned(periods, LINE_ITEMS, WIDTH),
            system=aligned(periods, LINE_ITEMS, WIDTH),
            totals=aligned(SYSTEM_OUTCOMES + 2, WIDTH),
        )
        columns = columns_for(capacity)
        self.series = aligned((banks + 1) * OUTCOMES + SYSTEM_OUTCOMES, columns)
        """The last block's `entities` and then its `system`, as one table with a row for each."""
        self._out = Outcomes(
            entities=self.series[:-SYSTEM_OUTCOMES].reshape(banks + 1, OUTCOMES, columns),
            system=self.series[-SYSTEM_OUTCOMES:],
            accounts=np.zeros(
                (0 if trace is None else len(trace) + 1, periods, LINE_ITEMS, columns)
            ),
            rates=np.zeros((0 if trace is None else 2, periods, sectors, columns)),
        )

    def block(self, first: int, count: int) -> Outcomes:
        """As `simulate`, in buffers that the next block overwrites."""
        check_paths(first, count)
        if count > self.series.shape[-1]:
            raise ValueError(f"{count} paths do not fit in a block of {self.series.shape[-1]}")
        _simulate(*self._economy, self._slots, first, count, self._scratch, self._out)
        return Outcomes._make(part[..., :count] for part in self._out)


def simulate(
    economy: Economy, first: int, count: int, trace: Sequence[int] | None = None
) -> Outcomes:
    """The outcomes of a block of paths.

    `LOSS` is credit and market losses over all periods, before income. `RWA_EFFECT` is the final
    ratio less what it would be on the opening risk-weighted assets.

    Args:
        economy: The scenario.
        first: The number of the first path.
        count: How many paths to run.
        trace: Rows of banks. If given, the outcomes also hold the sectors' rates, and the accounts
            of those banks and of the system.
    """
    return SolvencyPaths(economy, count, trace).block(first, count)
