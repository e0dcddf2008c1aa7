"""The full stress test, as separate steps over a block of paths:

    conditions -> sectors' rates -> losses and the account -> contagion -> ratios and sums

`paths` does the same in one pass, for the banks that need none of the further risks. Entities are
the banks, then groups of them, and last the system.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore import contagion
from simcore.compiled import kernel
from simcore.lanes import WIDTH, aligned, columns_for, fill, load, padded, store
from simcore.random import check_paths
from simcore.solvency import losses, ratios
from simcore.solvency import paths as outcome
from simcore.solvency.account import CAPITAL, CREDIT_LOSS, RWA, TAX, Banks
from simcore.solvency.bridge import ALL_LINES, ALLOWANCE_BUILD, PAYOUTS, Bridge, Flows, fill_bridge
from simcore.solvency.draws import sector_rates
from simcore.solvency.liquidity import Outflows
from simcore.solvency.losses import NOTHING, Borrowers, Credit, CreditPaths, Weighting, fill_losses
from simcore.solvency.rates import Sectors

Floats = NDArray[np.float64]

_TOTALS = ("credit_loss", "allowance_build", "payouts")
_CONTAGION = ("first_round_loss", "later_round_loss", "failure", "failure_by_contagion")
LIQUIDITY_AMOUNTS = ("deposit_outflow", "liquidity_shortfall")
LIQUIDITY_EVENTS = ("illiquid", "breach_and_illiquid", "breach_or_illiquid")
NET_LOSS = "net_loss"
# The sign with which a line of each role enters revenue.
EARNED = {"income": 1.0, "expense": -1.0}
_READINGS = ("buffer_shortfall", "banks_in_breach", "at_rwa_floor")


class Conditions(NamedTuple):
    """What a block of paths brings. Each array has a last axis of paths, or one path for all."""

    predictor: Floats
    """(periods, sectors, paths): the sectors' equations, with their shocks."""
    lines: Mapping[str, Floats]
    """(banks, periods, paths), by the names in `FullTest.lines`."""
    draws_defaults: bool = False
    """Whether named borrowers default at random, or else lose what is expected."""
    outflows: Outflows | None = None
    """If the test `has_outflows`. What they cost is among the lines."""


class FullTest(NamedTuple):
    """One scenario. `lines` and `bridge` stand for the banks' income and their given flows."""

    banks: Banks
    sectors: Sectors
    """Their periods may go on beyond the banks'."""
    years: float
    lines: Mapping[str, str]
    """For each further line, whether it is `income`, `expense`, `loss` or `deduction`."""
    credit: Credit
    bridge: Bridge
    ratios: ratios.Ratios
    ratio_names: tuple[str, ...]
    """Of those after the first."""
    groups: tuple[NDArray[np.int64], ...] = ()
    lgd_rise: Floats | None = None
    """(2, sectors): the slopes, and the usual default rates."""
    weightings: Mapping[int, Weighting] | None = None
    borrowers: Borrowers | None = None
    network: contagion.Network | None = None
    has_outflows: bool = False
    has_net_loss: bool = False

    @property
    def further(self) -> list[str]:
        """The names of the series that each entity has besides its `OUTCOMES`."""
        tiers = [f"{least}{name}" for name in self.ratio_names for least in ("", "min_")]
        return [
            *_TOTALS,
            *self.lines,
            *_CONTAGION * bool(self.network),
            *(LIQUIDITY_AMOUNTS + LIQUIDITY_EVENTS) * self.has_outflows,
            *(NET_LOSS,) * self.has_net_loss,
            *_READINGS,
            *tiers,
        ]


class Block(NamedTuple):
    """What became of a block of paths, which are the last axis of each."""

    entities: Floats
    system: Floats
    """Both as in `Outcomes`."""
    further: dict[str, Floats]
    """(entities, paths) for each name in `FullTest.further`."""
    capital: Floats
    """(entities, periods, paths); and likewise the next."""
    rwa: Floats
    rates: Floats
    accounts: Floats
    """If traced, (banks, periods, ALL_LINES, paths), before contagion."""
    contagion: Floats
    """If traced, (2, entities, periods, paths): the banks' two losses so far."""
    lines: Mapping[str, Floats]
    """As in `Conditions`."""


class _Written(NamedTuple):
    capital: Floats
    rwa: Floats
    totals: Floats
    outcomes: Floats
    accounts: Floats


@kernel
def _accounts(
    book: tuple[Banks, Credit, Sectors, Bridge, Floats],
    paths: CreditPaths,
    flows: Flows,
    performing: Floats,
    account: Floats,
    out: _Written,
) -> None:
    banks, credit, sectors, bridge, opening_weights = book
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
                for line in range(ALL_LINES if len(out.accounts) else 0):
                    store(out.accounts, (bank, t, line, column), load(account, (t, line)))
            store(out.totals, (0, bank, column), loss)
            store(out.totals, (1, bank, column), build)
            store(out.totals, (2, bank, column), payouts)
            store(out.outcomes, (bank, outcome.TOTAL_TAX, column), tax)


def add_up(values: Floats, banks: int, groups: Sequence[NDArray[np.int64]]) -> None:
    """Fills the rows of the groups and the system with sums of the banks' rows."""
    for place, members in enumerate(groups):
        np.sum(values[members], axis=0, out=values[banks + place])
    np.sum(values[:banks], axis=0, out=values[-1])


def with_sums(by_bank: Floats, groups: Sequence[NDArray[np.int64]] = ()) -> Floats:
    """The array with a further row for each group, and one for the system."""
    sums = [by_bank[members].sum(axis=0, keepdims=True) for members in groups]
    return np.concatenate((by_bank, *sums, by_bank.sum(axis=0, keepdims=True)))


def _checked(test: FullTest) -> FullTest:
    """In the shapes and types that the kernels, which check no bounds, rely on."""
    (length, width), (size, periods) = test.sectors.predictor.shape, test.banks.income.shape
    within = test.sectors._replace(predictor=test.sectors.predictor[:periods])
    banks, sectors, _ = outcome.checked(outcome.Economy(test.banks, within))
    shapes = [(size, 2), (size, width), (size, width)]
    credit = Credit._make(map(outcome.fitted, Credit._fields, test.credit, shapes))
    bridge_shapes = [(size, length, ALL_LINES, 2)] + [(size,)] * 4
    arrays = map(outcome.fitted, Bridge._fields, test.bridge, bridge_shapes)
    bridge = Bridge._make([*arrays, int(test.bridge.foresight)])
    shapes = [(size + len(test.groups) + 1, len(test.ratio_names) + 1)] * 4
    tiers = ratios.Ratios._make(map(outcome.fitted, ratios.Ratios._fields, test.ratios, shapes))
    if (named := test.borrowers) and not (
        np.isin(named.bank, range(size)).all() and np.isin(named.sector, range(width)).all()
    ):
        raise ValueError("a borrower's bank or sector does not exist")
    sectors = sectors._replace(predictor=np.zeros((length, width)))
    return test._replace(banks=banks, sectors=sectors, credit=credit, bridge=bridge, ratios=tiers)


class FullPaths:
    """Simulates blocks of at most `capacity` paths, reusing its buffers from block to block.

    `conditions` takes the number of a block's first path, and how many there are.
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
        size, names = banks + len(test.groups) + 1, test.further
        usual = size * outcome.OUTCOMES
        self.series = aligned(usual + outcome.SYSTEM_OUTCOMES + len(names) * size, columns)
        """The last block's `entities`, `system` and `further`, as one table."""
        self._capital, self._rwa = (aligned(size, periods, columns) for _ in range(2))
        self.series[:], self._capital[:], self._rwa[:] = 0.0, 0.0, 1.0
        self._outcomes = self.series[:usual].reshape(size, outcome.OUTCOMES, columns)
        self._system = self.series[usual : usual + outcome.SYSTEM_OUTCOMES]
        self._further = self.series[usual + outcome.SYSTEM_OUTCOMES :].reshape(-1, size, columns)
        self._row = {name: row for row, name in enumerate(names)}
        self._accounts = np.zeros((banks * is_traced, periods, ALL_LINES, columns))
        self._contagion = np.zeros((2, size * is_traced, periods, columns))
        self._opening_rwa = with_sums(self._test.banks.rwa, test.groups)
        rated = (test.banks.loans - test.banks.npl) * test.credit.weighted
        self._opening_weights = np.zeros(banks)
        for sector, each in (test.weightings or {}).items():
            self._opening_weights += rated[:, sector] * each.weight(each.pd)

    def _credit_paths(self, flows: Floats, first: int, draws_defaults: bool) -> CreditPaths:
        test, paths = self._test, CreditPaths(flows, NOTHING, NOTHING, NOTHING, NOTHING)
        if test.lgd_rise is not None or test.weightings:
            yearly = losses.yearly_defaults(test.sectors, flows, test.years)
        if test.lgd_rise is not None:
            slope, usual = test.lgd_rise[..., None]
            paths = paths._replace(lgd_rise=slope * np.maximum(yearly - usual, 0.0))
        if test.weightings:
            paths = paths._replace(weights=np.zeros_like(flows))
            for sector, each in test.weightings.items():
                paths.weights[:, sector] = each.weight(yearly[:, sector] * each.per_loss)
        if test.borrowers:
            loss, defaults = np.zeros((2, len(test.banks.rwa), len(flows) + 1, flows.shape[2]))
            paths = paths._replace(named_loss=loss, named_defaults=defaults)
            losses.fill_named(test.borrowers, test.sectors, first, draws_defaults, paths)
        return paths

    def _flows(self, lines: Mapping[str, Floats], count: int) -> Flows:
        """Sums the lines by what they do, and notes each one's total."""
        shape = self._test.banks.income.shape
        sums = {role: np.zeros((*shape, 1)) for role in ("income", "loss", "deduction")}
        for name, role in sorted(self._test.lines.items(), key=lambda x: lines[x[0]].size):
            line, into = lines[name], "income" if role == "expense" else role
            if line.shape not in {(*shape, 1), (*shape, count)}:
                raise ValueError(f"the line {name} has the shape {line.shape}")
            self._further[self._row[name], : shape[0], :count] = line.sum(axis=1)
            out = sums[into] if sums[into].shape == line.shape else None
            sums[into] = (np.subtract if role == "expense" else np.add)(sums[into], line, out=out)
        return Flows._make(map(np.ascontiguousarray, sums.values()))

    def _read_outflows(self, outflows: Outflows, count: int) -> None:
        banks, peaks = len(self._test.banks.rwa), (x.max(axis=1) for x in outflows[:2])
        found = dict(zip(LIQUIDITY_AMOUNTS, peaks, strict=True))
        dry, short = found["liquidity_shortfall"] > 0, self._outcomes[:banks, outcome.SHORTFALL] > 0
        events = dry, dry & short[:, :count], dry | short[:, :count]
        for name, values in (found | dict(zip(LIQUIDITY_EVENTS, events, strict=True))).items():
            self._further[self._row[name], :banks, :count] = values

    def _sum_and_read(self, count: int, outflows: Outflows | None) -> None:
        test, row, banks = self._test, self._row, len(self._test.banks.rwa)
        further, outcomes = self._further[..., :count], self._outcomes[..., :count]
        for values in (self._capital, self._rwa):
            add_up(values[..., :count], banks, test.groups)
        readings, position = self._further[row[_READINGS[0]] :], (self._capital, self._rwa)
        ratios.read(test.ratios, self._opening_rwa, position, count, self._outcomes, readings)
        lost = [name for name, role in test.lines.items() if role == "loss"]
        outcomes[:, outcome.LOSS] = further[0]
        for name in ("allowance_build", *lost, *_CONTAGION[:2] * bool(test.network)):
            outcomes[:, outcome.LOSS] += further[row[name]]
        if outflows:
            self._read_outflows(outflows, count)
        if test.has_net_loss:
            signs = ((name, EARNED.get(role)) for name, role in test.lines.items())
            earned = sum(sign * further[row[name]] for name, sign in signs if sign)
            further[row[NET_LOSS]] = outcomes[:, outcome.LOSS] - earned
        amounts = [outcomes[:, x] for x in (outcome.LOSS, outcome.SHORTFALL, outcome.TOTAL_TAX)]
        for values in (*amounts, further[: row[_READINGS[-1]] + 1].swapaxes(0, 1)):
            add_up(values, banks, test.groups)
        self._system[:, :count] = further[[0, row["banks_in_breach"], row["at_rwa_floor"]], -1]

    def block(self, first: int, count: int) -> Block:
        """The outcomes of `count` paths from number `first`, until the next block is run."""
        check_paths(first, count)
        test, whole = self._test, padded(count)
        if whole > self.series.shape[-1]:
            raise ValueError(f"{count} paths do not fit in a block of {self.series.shape[-1]}")
        (length, width), found = test.sectors.predictor.shape, self._conditions(first, whole)
        if found.predictor.shape[:2] != (length, width):
            raise ValueError(f"the predictor has the shape {found.predictor.shape}")
        rates = sector_rates(test.sectors, found.predictor, whole)
        _accounts(
            (test.banks, test.credit, test.sectors, test.bridge, self._opening_weights),
            self._credit_paths(rates[1], first, found.draws_defaults),
            self._flows(found.lines, whole),
            aligned(width, WIDTH),
            aligned(length, ALL_LINES, WIDTH),
            _Written(self._capital, self._rwa, self._further, self._outcomes, self._accounts),
        )
        if test.network:
            start, by_period = self._row[_CONTAGION[0]], self._contagion
            out, traced = self._further[start : start + contagion.RESULTS], by_period.size
            position, unmet = (self._capital, self._rwa), found.outflows and found.outflows.unmet
            shown = by_period if traced else None
            contagion.spread(test.network, *position, whole, out, shown, unmet)
        self._sum_and_read(whole, found.outflows)
        further = dict(zip(self._row, self._further[..., :count], strict=True))
        arrays = self._capital, self._rwa, rates, self._accounts, self._contagion
        capital, rwa, rates, accounts, spread = (x[..., :count] for x in arrays)
        return Block(
            self._outcomes[..., :count],
            self._system[:, :count],
            further,
            capital,
            rwa,
            rates,
            accounts,
            spread,
            {name: line[..., :count] for name, line in found.lines.items()},
        )
