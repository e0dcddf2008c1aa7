"""The full stress test, as separate steps over a block of paths:

    conditions -> sectors' rates -> losses and the account -> contagion -> ratios and sums

`paths` does the same in one pass, for banks that need none of the optional risks. Entities are
the banks, then groups of them, and last the system.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore import contagion
from simcore.arrays import Floats
from simcore.compiled import kernel
from simcore.lanes import WIDTH, aligned, columns_for, fill, load, padded, store
from simcore.random import check_paths
from simcore.solvency import losses, ratios
from simcore.solvency import paths as outcome
from simcore.solvency.account import CAPITAL, CREDIT_LOSS, RWA, TAX, Banks
from simcore.solvency.bridge import (
    ALL_LINE_ITEMS,
    ALLOWANCE_BUILD,
    PAYOUTS,
    Bridge,
    Flows,
    fill_bridge,
)
from simcore.solvency.draws import sector_rates
from simcore.solvency.liquidity import Outflows
from simcore.solvency.losses import NOTHING, Borrowers, Credit, CreditPaths, Weighting, fill_losses
from simcore.solvency.rates import Sectors

_TOTALS = ("credit_loss", "allowance_build", "payouts")
_CONTAGION = ("first_round_loss", "later_round_loss", "failure", "failure_by_contagion")
LIQUIDITY_AMOUNTS = ("deposit_outflow", "liquidity_shortfall")
LIQUIDITY_EVENTS = ("illiquid", "breach_and_illiquid", "breach_or_illiquid")
NET_LOSS = "net_loss"
# The sign with which a line of each role enters revenue.
EARNED = {"income": 1.0, "expense": -1.0}
_READINGS = ("buffer_shortfall", "banks_in_breach", "at_rwa_floor")


class Conditions(NamedTuple):
    """What drives a block of paths. Each array's last axis is of paths, or 1 for all."""

    predictor: Floats
    """(periods, sectors, paths): the sectors' equations, with their shocks."""
    line_items: Mapping[str, Floats]
    """(banks, periods, paths), by the names in `FullTest.line_items`."""
    draws_defaults: bool = False
    """Whether named borrowers default at random, or else lose what is expected."""
    outflows: Outflows | None = None
    """The outflows of deposits, if the test has them. Their costs are line items."""


class FullTest(NamedTuple):
    """One scenario. `line_items` and `bridge` stand for the banks' income and given flows."""

    banks: Banks
    sectors: Sectors
    """The sectors' equations, whose periods may go on beyond the banks'."""
    years: float
    """The length of a period."""
    line_items: Mapping[str, str]
    """The role of each item in `Conditions`: income, expense, loss or deduction."""
    credit: Credit
    bridge: Bridge
    ratios: ratios.Ratios
    ratio_names: tuple[str, ...]
    """The names of the ratios that follow the capital ratio in `ratios`."""
    bank_groups: tuple[NDArray[np.int64], ...] = ()
    """The rows of the banks in each group."""
    lgd_rise: Floats | None = None
    """(2, sectors): the slopes of the loss given default, and the usual default rates."""
    weightings: Mapping[int, Weighting] | None = None
    """The IRB formula of each sector that has one, by the sector's column."""
    borrowers: Borrowers | None = None
    network: contagion.Network | None = None
    has_outflows: bool = False
    has_net_loss: bool = False

    @property
    def optional_names(self) -> list[str]:
        """The names of the series that each entity has besides its `OUTCOMES`."""
        tiers = [f"{least}{name}" for name in self.ratio_names for least in ("", "min_")]
        names = [*_TOTALS, *self.line_items]
        if self.network:
            names += _CONTAGION
        if self.has_outflows:
            names += LIQUIDITY_AMOUNTS + LIQUIDITY_EVENTS
        if self.has_net_loss:
            names.append(NET_LOSS)
        return [*names, *_READINGS, *tiers]


class Block(NamedTuple):
    """The outcomes of a block of paths in the full engine."""

    entities: Floats
    """(entities, OUTCOMES, paths)."""
    system: Floats
    """(SYSTEM_OUTCOMES, paths)."""
    optional_series: dict[str, Floats]
    """(entities, paths) for each name in `FullTest.optional_names`."""
    capital: Floats
    """(entities, periods, paths), after contagion."""
    rwa: Floats
    """(entities, periods, paths)."""
    rates: Floats
    """(2, periods and those ahead, sectors, paths): the sectors' rates, and their flows."""
    accounts: Floats
    """If traced, (banks, periods, ALL_LINE_ITEMS, paths), before contagion."""
    contagion: Floats
    """If traced, (2, entities, periods, paths): the banks' two losses so far."""
    line_items: Mapping[str, Floats]
    """(banks, periods, paths or 1) by name, as the block's `Conditions` gave them."""


class _Written(NamedTuple):
    capital: Floats
    rwa: Floats
    totals: Floats
    outcomes: Floats
    accounts: Floats


@kernel
def _accounts(
    positions: tuple[Banks, Credit, Sectors, Bridge, Floats],
    paths: CreditPaths,
    flows: Flows,
    performing: Floats,
    account: Floats,
    out: _Written,
) -> None:
    """Projects every bank's account on a block of paths, before contagion.

    Args:
        positions: The banks, their loans, the sectors, the rules of the bridge, and (banks,) the
            opening risk-weighted amounts of the loans under internal ratings.
        paths: The block's rates, (periods and those ahead, sectors, columns), in whole lanes.
        flows: Income, losses and deductions, each (banks, periods, columns or 1).
        performing: (sectors, WIDTH), scratch space.
        account: (periods and those ahead, ALL_LINE_ITEMS, WIDTH), scratch space.
        out: The banks' rows are written: of `capital` and `rwa`, (entities, periods, columns); of
            the first three series in `totals`, (series, entities, columns); of `TOTAL_TAX` in
            `outcomes`, (entities, OUTCOMES, columns); and of `accounts`, (banks, periods,
            ALL_LINE_ITEMS, columns), unless that is empty.
    """
    banks, credit, sectors, bridge, opening_weights = positions
    for column in range(0, paths.flows.shape[2], WIDTH):
        for bank in range(len(banks.capital)):
            beyond = fill_losses((banks, credit, sectors), bank, paths, column, performing, account)
            fill_bridge(
                (banks, bridge, flows), bank, column, opening_weights[bank], beyond, account
            )
            loss = build = payouts = tax = fill(0.0)
            for t in range(out.capital.shape[1]):
                store(out.capital, (bank, t, column), load(account, (t, CAPITAL)))
                store(out.rwa, (bank, t, column), load(account, (t, RWA)))
                loss += load(account, (t, CREDIT_LOSS))
                build += load(account, (t, ALLOWANCE_BUILD))
                payouts += load(account, (t, PAYOUTS))
                tax += load(account, (t, TAX))
                for line in range(ALL_LINE_ITEMS if len(out.accounts) else 0):
                    store(out.accounts, (bank, t, line, column), load(account, (t, line)))
            store(out.totals, (0, bank, column), loss)
            store(out.totals, (1, bank, column), build)
            store(out.totals, (2, bank, column), payouts)
            store(out.outcomes, (bank, outcome.TOTAL_TAX, column), tax)


def add_up(values: Floats, banks: int, bank_groups: Sequence[NDArray[np.int64]]) -> None:
    """Fills the rows of the groups and the system with sums of the banks' rows, in place.

    Args:
        values: (entities, ...).
        banks: How many of the first rows are banks.
        bank_groups: The rows of the banks in each group.
    """
    for place, members in enumerate(bank_groups):
        np.sum(values[members], axis=0, out=values[banks + place])
    np.sum(values[:banks], axis=0, out=values[-1])


def with_sums(by_bank: Floats, bank_groups: Sequence[NDArray[np.int64]] = ()) -> Floats:
    """The banks' values, followed by a sum for each group and one for the system.

    Args:
        by_bank: (banks, ...).
        bank_groups: The rows of the banks in each group.

    Returns:
        (banks + groups + 1, ...).
    """
    sums = [by_bank[members].sum(axis=0, keepdims=True) for members in bank_groups]
    return np.concatenate((by_bank, *sums, by_bank.sum(axis=0, keepdims=True)))


def _checked(test: FullTest) -> FullTest:
    """In the shapes and types that the kernels, which check no bounds, rely on."""
    (length, width), (size, periods) = test.sectors.predictor.shape, test.banks.income.shape
    within = test.sectors._replace(predictor=test.sectors.predictor[:periods])
    banks, sectors, _ = outcome.checked(outcome.Economy(test.banks, within))
    shapes = [(size, 2), (size, width), (size, width)]
    credit = Credit._make(map(outcome.require_shape, Credit._fields, test.credit, shapes))
    bridge_shapes = [(size, length, ALL_LINE_ITEMS, 2)] + [(size,)] * 4
    arrays = map(outcome.require_shape, Bridge._fields, test.bridge, bridge_shapes)
    bridge = Bridge._make([*arrays, int(test.bridge.foresight)])
    shapes = [(size + len(test.bank_groups) + 1, len(test.ratio_names) + 1)] * 4
    tiers = ratios.Ratios._make(
        map(outcome.require_shape, ratios.Ratios._fields, test.ratios, shapes)
    )
    if (named := test.borrowers) and not (
        np.isin(named.bank, range(size)).all() and np.isin(named.sector, range(width)).all()
    ):
        raise ValueError("a borrower's bank or sector does not exist")
    sectors = sectors._replace(predictor=np.zeros((length, width)))
    return test._replace(banks=banks, sectors=sectors, credit=credit, bridge=bridge, ratios=tiers)


class FullPaths:
    """Simulates blocks of paths in the full engine, reusing its buffers from block to block.

    Args:
        test: The scenario.
        conditions: Gives a block's conditions, from its first path's number and its count.
        capacity: The most paths in a block.
        is_traced: Whether blocks also hold the accounts, and contagion's losses by period.
    """

    def __init__(
        self,
        test: FullTest,
        conditions: Callable[[int, int], Conditions],
        capacity: int,
        is_traced: bool = False,
    ) -> None:
        self._test, self._conditions = _checked(test), conditions
        (banks, periods), columns = test.banks.income.shape, columns_for(capacity)
        size, names = banks + len(test.bank_groups) + 1, test.optional_names
        usual = size * outcome.OUTCOMES
        self.series = aligned(usual + outcome.SYSTEM_OUTCOMES + len(names) * size, columns)
        """The last block's `entities`, `system` and `optional_series`, as one table."""
        self._capital, self._rwa = (aligned(size, periods, columns) for _ in range(2))
        self.series[:], self._capital[:], self._rwa[:] = 0.0, 0.0, 1.0
        self._outcomes = self.series[:usual].reshape(size, outcome.OUTCOMES, columns)
        self._system = self.series[usual : usual + outcome.SYSTEM_OUTCOMES]
        self._optional_series = self.series[usual + outcome.SYSTEM_OUTCOMES :].reshape(
            -1, size, columns
        )
        self._row = {name: row for row, name in enumerate(names)}
        self._accounts = np.zeros((banks * is_traced, periods, ALL_LINE_ITEMS, columns))
        self._contagion = np.zeros((2, size * is_traced, periods, columns))
        self._opening_rwa = with_sums(self._test.banks.rwa, test.bank_groups)
        rated = (test.banks.loans - test.banks.npl) * test.credit.weighted
        self._opening_weights = np.zeros(banks)
        for sector, weighting in (test.weightings or {}).items():
            self._opening_weights += rated[:, sector] * weighting.weight(weighting.pd)

    def _credit_paths(self, flows: Floats, first: int, draws_defaults: bool) -> CreditPaths:
        test, paths = self._test, CreditPaths(flows, NOTHING, NOTHING, NOTHING, NOTHING)
        if test.lgd_rise is not None or test.weightings:
            yearly = losses.yearly_defaults(test.sectors, flows, test.years)
        if test.lgd_rise is not None:
            slope, usual = test.lgd_rise[..., None]
            paths = paths._replace(lgd_rise=slope * np.maximum(yearly - usual, 0.0))
        if test.weightings:
            paths = paths._replace(weights=np.zeros_like(flows))
            for sector, weighting in test.weightings.items():
                paths.weights[:, sector] = weighting.weight(yearly[:, sector] * weighting.per_loss)
        if test.borrowers:
            loss, defaults = np.zeros((2, len(test.banks.rwa), len(flows) + 1, flows.shape[2]))
            paths = paths._replace(named_loss=loss, named_defaults=defaults)
            losses.fill_named(test.borrowers, test.sectors, first, draws_defaults, paths)
        return paths

    def _flows(self, line_items: Mapping[str, Floats], count: int) -> Flows:
        """Sums the lines by what they do, and notes each one's total."""
        shape = self._test.banks.income.shape
        sums = {role: np.zeros((*shape, 1)) for role in ("income", "loss", "deduction")}
        for name, role in sorted(
            self._test.line_items.items(), key=lambda x: line_items[x[0]].size
        ):
            line, into = line_items[name], "income" if role == "expense" else role
            if line.shape not in {(*shape, 1), (*shape, count)}:
                raise ValueError(f"the line {name} has the shape {line.shape}")
            self._optional_series[self._row[name], : shape[0], :count] = line.sum(axis=1)
            out = sums[into] if sums[into].shape == line.shape else None
            sums[into] = (np.subtract if role == "expense" else np.add)(sums[into], line, out=out)
        return Flows._make(map(np.ascontiguousarray, sums.values()))

    def _read_outflows(self, outflows: Outflows, count: int) -> None:
        banks, peaks = len(self._test.banks.rwa), (x.max(axis=1) for x in outflows[:2])
        amounts = dict(zip(LIQUIDITY_AMOUNTS, peaks, strict=True))
        is_illiquid, is_in_breach = (
            amounts["liquidity_shortfall"] > 0,
            self._outcomes[:banks, outcome.SHORTFALL] > 0,
        )
        events = (
            is_illiquid,
            is_illiquid & is_in_breach[:, :count],
            is_illiquid | is_in_breach[:, :count],
        )
        for name, values in (amounts | dict(zip(LIQUIDITY_EVENTS, events, strict=True))).items():
            self._optional_series[self._row[name], :banks, :count] = values

    def _sum_and_read(self, count: int, outflows: Outflows | None) -> None:
        test, row, banks = self._test, self._row, len(self._test.banks.rwa)
        optional_series, outcomes = self._optional_series[..., :count], self._outcomes[..., :count]
        for values in (self._capital, self._rwa):
            add_up(values[..., :count], banks, test.bank_groups)
        readings, position = self._optional_series[row[_READINGS[0]] :], (self._capital, self._rwa)
        ratios.read(test.ratios, self._opening_rwa, position, count, self._outcomes, readings)
        lost = [name for name, role in test.line_items.items() if role == "loss"]
        outcomes[:, outcome.LOSS] = optional_series[0]
        if test.network:
            lost += _CONTAGION[:2]
        for name in ("allowance_build", *lost):
            outcomes[:, outcome.LOSS] += optional_series[row[name]]
        if outflows:
            self._read_outflows(outflows, count)
        if test.has_net_loss:
            signs = ((name, EARNED.get(role)) for name, role in test.line_items.items())
            earned = sum(sign * optional_series[row[name]] for name, sign in signs if sign)
            optional_series[row[NET_LOSS]] = outcomes[:, outcome.LOSS] - earned
        amounts = [outcomes[:, x] for x in (outcome.LOSS, outcome.SHORTFALL, outcome.TOTAL_TAX)]
        for values in (*amounts, optional_series[: row[_READINGS[-1]] + 1].swapaxes(0, 1)):
            add_up(values, banks, test.bank_groups)
        self._system[:, :count] = optional_series[
            [0, row["banks_in_breach"], row["at_rwa_floor"]], -1
        ]

    def block(self, first: int, count: int) -> Block:
        """The outcomes of `count` paths from number `first`, until the next block is run."""
        check_paths(first, count)
        test, whole = self._test, padded(count)
        if whole > self.series.shape[-1]:
            raise ValueError(f"{count} paths do not fit in a block of {self.series.shape[-1]}")
        (length, width), conditions = test.sectors.predictor.shape, self._conditions(first, whole)
        if conditions.predictor.shape[:2] != (length, width):
            raise ValueError(f"the predictor has the shape {conditions.predictor.shape}")
        rates = sector_rates(test.sectors, conditions.predictor, whole)
        _accounts(
            (test.banks, test.credit, test.sectors, test.bridge, self._opening_weights),
            self._credit_paths(rates[1], first, conditions.draws_defaults),
            self._flows(conditions.line_items, whole),
            aligned(width, WIDTH),
            aligned(length, ALL_LINE_ITEMS, WIDTH),
            _Written(
                self._capital, self._rwa, self._optional_series, self._outcomes, self._accounts
            ),
        )
        if test.network:
            start, by_period = self._row[_CONTAGION[0]], self._contagion
            out, traced = self._optional_series[start : start + contagion.RESULTS], by_period.size
            position, unmet = (
                (self._capital, self._rwa),
                conditions.outflows and conditions.outflows.unmet,
            )
            shown = by_period if traced else None
            contagion.spread(test.network, *position, whole, out, shown, unmet)
        self._sum_and_read(whole, conditions.outflows)
        optional_series = dict(zip(self._row, self._optional_series[..., :count], strict=True))
        arrays = self._capital, self._rwa, rates, self._accounts, self._contagion
        capital, rwa, rates, accounts, spread = (x[..., :count] for x in arrays)
        return Block(
            self._outcomes[..., :count],
            self._system[:, :count],
            optional_series,
            capital,
            rwa,
            rates,
            accounts,
            spread,
            {name: line[..., :count] for name, line in conditions.line_items.items()},
        )
