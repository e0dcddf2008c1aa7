"""Runs a model on blocks of paths: checks and allocates for the kernel, and reads its output."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats, Integers
from simcore.lanes import SPAN, aligned, columns_for, padded
from simcore.solvency import books as row
from simcore.solvency.allowance import NO_PROVISIONS, split_allowance
from simcore.solvency.books import Books, require_shape, with_shapes
from simcore.solvency.capital import NO_AT1, NO_PAYOUTS, CapitalRules, Payouts
from simcore.solvency.credit import NOTHING, CreditRates, Loans, LoanState, arrange_loans
from simcore.solvency.draws import sector_rates
from simcore.solvency.interbank import CLAIM_ROWS, NO_NETWORK
from simcore.solvency.line_items import BOOKED, row_of
from simcore.solvency.liquidity import NO_BUFFERS
from simcore.solvency.model import Drivers, Model
from simcore.solvency.periods import (
    MOST_ROUNDS,
    Exogenous,
    Output,
    Parameters,
    Workspace,
    run_periods,
)
from simcore.solvency.rates import Sectors, yearly_rates
from simcore.solvency.ratios import Position
from simcore.solvency.risk_weights import RwaRule
from simcore.solvency.series import LIQUIDITY_EVENTS, NET_LOSS, series_of
from simcore.solvency.tiles import WIDTH


class Block(NamedTuple):
    """The outcomes of a block of paths, in buffers that the next block overwrites."""

    series: dict[str, Floats]
    """(entities, paths), for each name of `series_of`."""
    banks_in_breach: Floats
    """(paths,)."""
    at_rwa_floor: Floats
    """(paths,): 1 if any bank's risk-weighted assets fell to their floor."""
    position: Position
    """Of the followed entities, each array (entities, periods, paths)."""
    accounts: dict[str, Floats]
    """If traced, (banks, periods, paths or 1) for each line item."""
    rates: Floats
    """(2, periods, sectors, paths): the sectors' rates, and their flows in one period."""


def _rwa_rule(model: Model, loans: Loans) -> RwaRule:
    opening = require_shape("rwa", model.rwa, (model.banks,))
    if not (opening > 0).all():
        raise ValueError("risk-weighted assets must be positive")
    rated, rated_lgd, floor = np.zeros(model.banks), np.zeros(len(loans.curve)), 0.0
    if ratings := model.ratings:
        portfolios, floor = model.portfolios, ratings.floor
        rated_lgd = require_shape("rated_lgd", ratings.rated_lgd, loans.curve.shape)
        amounts = ratings.opening_amounts(portfolios.sector, portfolios.loans - portfolios.npl)
        rated += np.bincount(portfolios.bank, amounts, model.banks)
    return RwaRule(
        opening, float(model.npl_weight), float(model.loss_weight), rated, rated_lgd, float(floor)
    )


def _capital_rules(model: Model) -> CapitalRules:
    by_bank = (model.banks,)
    tax = with_shapes(model.tax, by_bank)
    payouts = model.payouts
    if payouts is None and model.booked_items.keys() & {"payouts", "at1_coupons"}:
        payouts = Payouts(*np.zeros((2, model.banks)))
    at1 = model.at1 and with_shapes(model.at1, by_bank, outstanding=(model.banks, model.periods))
    return CapitalRules(
        tax._replace(carries_losses=tax.carries_losses and bool(tax.rate.any())),
        with_shapes(payouts, by_bank) if payouts else NO_PAYOUTS,
        at1 or NO_AT1,
    )


def _parameters(model: Model, loans: Loans, running: range) -> Parameters:
    banks, periods, ratios = model.banks, model.periods, len(model.ratio_names)
    if not (banks and periods):
        raise ValueError("a model needs at least one bank and one period")
    network = NO_NETWORK
    if model.network:
        network = with_shapes(model.network, (banks,), owed=(banks, banks))
        network = network._replace(debts=np.where(network.debts > 0, network.debts, np.inf))
    is_member = np.zeros((banks, len(model.bank_groups) + 1), bool)
    for group, members in enumerate((*model.bank_groups, np.arange(banks))):
        is_member[members, group] = True
    return Parameters(
        capital=require_shape("capital", model.capital, (banks,)),
        running=(running.start, running.stop),
        years=float(model.years),
        loans=loans,
        provisions=split_allowance(model.allowance, loans, periods)
        if model.allowance
        else NO_PROVISIONS,
        rwa=_rwa_rule(model, loans),
        liquidity=with_shapes(model.liquidity, (banks,)) if model.liquidity else NO_BUFFERS,
        network=network,
        rules=_capital_rules(model),
        ratios=with_shapes(
            model.ratios,
            (model.entities, periods, ratios),
            buffer=(model.entities, periods),
            has_at1=(ratios,),
        ),
        has_buffers=bool(model.ratios.buffer.any()),
        opening_rwa=model.with_sums(np.asarray(model.rwa, np.float64)),
        group_starts=np.append(0, is_member.sum(axis=1).cumsum()),
        groups=np.ascontiguousarray(np.nonzero(is_member)[1]),
        loss_items=_rows_of(name for name, x in model.booked_items.items() if x.is_loss),
    )


def _rows_of(names: Iterable[str]) -> Integers:
    return np.array([row_of(name) for name in names], np.int64)


def _zeros(*shape: int) -> Floats:
    return aligned(*shape, is_zeroed=True)


def _workspace(model: Model, loans: Loans, is_traced: bool) -> Workspace:
    banks, portfolios, named = model.banks, len(loans.curve), len(loans.borrowers.exposure)
    adjustments = np.empty((0, 0, 0, 0))
    if model.adjustments is not None:
        shape = banks, model.periods + 1, row.ADJUSTED_ROWS, 2
        adjustments = require_shape("adjustments", model.adjustments, shape)
    record_rows = row.FIRST_RATIO + len(model.ratio_names) * row.RATIO_ROWS
    books = Books(
        _zeros(banks, row.STATE_ROWS, WIDTH),
        _zeros(banks, row.FLOW_ROWS, WIDTH),
        _zeros(model.entities, record_rows, WIDTH),
        adjustments,
        bool(is_traced),
    )
    now, ahead = (
        LoanState(*(_zeros(x, WIDTH) for x in (portfolios, named, named))) for _ in range(2)
    )
    claims = _zeros(2, CLAIM_ROWS, banks if model.network else 0, WIDTH)
    return Workspace(
        books, now, ahead, claims, _zeros(model.entities - banks, model.periods, 3, WIDTH)
    )


def _signed_sum(parts: Iterable[tuple[float, Floats]]) -> Floats | None:
    """The sum of arrays times their signs, or None if there are none."""
    total = None
    # Adding the small arrays first saves passes over the large ones.
    for sign, part in sorted(parts, key=lambda x: x[1].size):
        if total is None:
            total = sign * part
        else:
            out = total if total.shape == part.shape else None
            total = (np.add if sign > 0 else np.subtract)(total, part, out=out)
    return None if total is None else np.ascontiguousarray(total, np.float64)


class Engine:
    """Runs one model on blocks of paths, reusing its buffers.

    Args:
        model: The banks under one scenario.
        capacity: The most paths in a block.
        followed: The rows of the entities whose position a block holds for every period.
        is_traced: Whether a block holds every bank's account.
        needed: The entities whose outcomes are read. If they are banks that no other can touch,
            only they are run.

    Attributes:
        table: The last block's series, entity by entity, and then its two rows for the system.
    """

    def __init__(
        self,
        model: Model,
        capacity: int,
        followed: Sequence[int] = (),
        is_traced: bool = False,
        needed: slice = slice(None),
    ) -> None:
        running = range(model.entities)[needed]
        if model.network or running.stop > model.banks:
            running = range(model.banks)
        sectors = with_shapes(model.sectors, np.shape(model.sectors.rate))
        if not np.isin(sectors.span, (0.25, 1.0, 4.0)).all():
            raise ValueError("each span must be 0.25, 1 or 4")
        loans, self._curve_sectors, self._shifts = arrange_loans(
            model.banks, sectors, model.portfolios, model.borrowers, model.appetite
        )
        self._model, self._curves = model, Sectors._make(x[self._curve_sectors] for x in sectors)
        self._parameters = _parameters(model, loans, running)
        self._space = _workspace(model, loans, is_traced)

        columns, series = columns_for(capacity), series_of(model)
        self.table = _zeros(len(series) * model.entities + 2, columns)
        by_series = self.table[:-2].reshape(len(series), model.entities, columns)
        self._series = dict(zip(series, by_series, strict=True))
        recorded = [x for x in series.values() if x.row is not None]
        slots = np.full(model.entities, -1, np.int64)
        slots[list(followed)] = range(len(followed))
        if (slots >= 0).sum() < len(followed):
            raise ValueError("an entity can be followed only once")
        self._out = Output(
            rows=np.array([x.row for x in recorded], np.int64),
            is_additive=np.array([x.is_additive for x in recorded]),
            series=by_series,
            system=self.table[-2:],
            slots=slots,
            positions=_zeros(3, len(followed), model.periods, columns),
            accounts=_zeros(len(BOOKED) * is_traced, model.banks, model.periods, columns),
        )

    def _credit_rates(self, predictor: Floats, columns: int) -> tuple[CreditRates, Floats]:
        """The curves' rates as the steps take them, and as `Block.rates` has them."""
        model, width = self._model, len(self._model.sectors.rate)
        if len(self._shifts) > width:
            predictor = predictor[:, self._curve_sectors] + self._shifts[:, None]
        both = sector_rates(self._curves, predictor, columns)
        rates = CreditRates(both[1])
        if model.lgd_rise is not None or model.ratings:
            yearly = yearly_rates(self._curves, rates.flows, model.years)
        if model.lgd_rise is not None:
            slope, usual = model.lgd_rise[:, self._curve_sectors, None]
            rates = rates._replace(lgd_rise=slope * np.maximum(yearly - usual, 0.0))
        if model.ratings:
            rates = rates._replace(risk_weights=np.zeros_like(rates.flows))
            for sector, weighting in model.ratings.weightings.items():
                curves = self._curve_sectors == sector
                rates.risk_weights[:, curves] = weighting.weight(
                    yearly[:, curves] * weighting.per_loss
                )
        return rates, both[:, :, :width]

    def _by_path(
        self, name: str, values: Floats | None, shape: tuple[int, ...], columns: int
    ) -> Floats:
        if values is None or values.shape not in {(*shape, 1), (*shape, columns)}:
            raise ValueError(f"{name} must have the shape {shape} and then {columns} paths or 1")
        return np.require(values, np.float64, ["C", "W"])

    def _exogenous(
        self, drivers: Drivers, totals: Mapping[str, Floats], columns: int
    ) -> tuple[Exogenous, Floats]:
        model, amounts = self._model, drivers.line_items
        banks, periods, width = model.banks, model.periods, len(model.sectors.rate)
        items = model.line_items.values()
        profit = _signed_sum((x.sign, amounts[x.name]) for x in items if x.is_in_profit)
        direct = _signed_sum(
            (x.sign, amounts[x.name]) for x in items if x.sign and not x.is_in_profit
        )
        loss = _signed_sum((1.0, totals[x.name][:, None]) for x in items if x.is_loss)
        predictor = self._by_path("the predictor", drivers.predictor, (periods, width), columns)
        rates, sector_rates = self._credit_rates(predictor, columns)
        expected, shares, draws = CreditRates(NOTHING), NOTHING, np.empty((0, 0))
        if model.allowance:
            if drivers.expected_predictor is None or len(drivers.expected_predictor) < periods:
                raise ValueError("the allowance needs the expected predictor of every period")
            is_shared = drivers.expected_predictor.shape[-1] == 1
            expected = self._credit_rates(
                drivers.expected_predictor, SPAN if is_shared else columns
            )[0]
        if model.liquidity:
            shares = self._by_path(
                "deposit_shares", drivers.deposit_shares, (banks, periods), columns
            )
        if drivers.default_draws is not None:
            shape = len(model.borrowers.exposure), columns
            draws = require_shape("default_draws", drivers.default_draws, shape)
        exogenous = Exogenous(
            rates=rates,
            profit=np.zeros((banks, periods, 1)) if profit is None else profit,
            direct=NOTHING if direct is None else direct,
            loss=np.zeros((banks, 1, 1)) if loss is None else loss,
            expected=expected,
            default_draws=draws,
            deposit_shares=shares,
        )
        return exogenous, sector_rates

    def _derive_series(self, totals: Mapping[str, Floats], columns: int) -> None:
        """Fills the series that the kernel does not."""
        model = self._model
        of_banks = {name: x[: model.banks, :columns] for name, x in self._series.items()}
        derived = {name: totals[name] for name in model.random_items}
        if model.liquidity:
            is_illiquid, is_in_breach = (
                of_banks["liquidity_shortfall"] > 0,
                of_banks["capital_shortfall"] > 0,
            )
            events = is_illiquid, is_illiquid & is_in_breach, is_illiquid | is_in_breach
            derived |= {
                name: x.astype(np.float64) for name, x in zip(LIQUIDITY_EVENTS, events, strict=True)
            }
        if model.has_net_loss:
            revenue = sum(
                x.sign * totals[x.name] for x in model.line_items.values() if x.is_revenue
            )
            derived[NET_LOSS] = of_banks["loss"] - revenue
        for name, values in derived.items():
            self._series[name][:, :columns] = model.with_sums(values)

    def run(self, drivers: Drivers, count: int) -> Block:
        """The outcomes of `count` paths. The drivers have that many, rounded up to whole tiles.

        Raises:
            ValueError: If an array has the wrong shape.
            FloatingPointError: If the banks' debts do not clear.
        """
        model, columns, out = self._model, padded(count), self._out
        if columns > self.table.shape[-1]:
            raise ValueError(f"{count} paths do not fit in a block of {self.table.shape[-1]}")
        shape = model.banks, model.periods
        totals = {
            name: self._by_path(name, drivers.line_items.get(name), shape, columns).sum(axis=1)
            for name in model.line_items
        }
        exogenous, rates = self._exogenous(drivers, totals, columns)
        if not run_periods(self._parameters, exogenous, columns, self._space, out):
            raise FloatingPointError(f"the banks' debts did not clear in {MOST_ROUNDS:,} rounds")
        self._derive_series(totals, columns)
        accounts = {}
        if len(out.accounts):
            accounts = {**drivers.line_items, **dict(zip(BOOKED, out.accounts, strict=True))}
        return Block(
            series={name: x[:, :count] for name, x in self._series.items()},
            banks_in_breach=out.system[0, :count],
            at_rwa_floor=out.system[1, :count],
            position=Position(*out.positions[..., :count]),
            accounts={name: x[..., :count] for name, x in accounts.items()},
            rates=rates[..., :count],
        )
