"""The solvency engine in plain NumPy: the oracle of its tests, and its peer with every risk on.

It shares the engine's records, its drivers and the IRB formula, and none of its steps. All banks
and paths move at once, so arrays are (banks, paths) or (portfolios, paths).
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse, special

from benchmarks.numpy_baselines import NumpyTally
from simcore.arrays import Floats
from simcore.solvency.books import GIVEN_RWA
from simcore.solvency.line_items import BOOKED, row_of
from simcore.solvency.model import Drivers, Model
from simcore.solvency.rates import Rate
from simcore.solvency.reduce import Draw, floors
from simcore.solvency.series import series_of

Amounts = dict[str, Floats]


def _column(values: Floats) -> Floats:
    return np.asarray(values)[:, None]


@dataclass
class Loans:
    performing: Floats
    standing: Floats
    survival: Floats


class Credit:
    """The portfolios, on a block of paths."""

    def __init__(self, model: Model) -> None:
        portfolios, named = model.portfolios, model.borrowers
        self.model, self.sector = model, portfolios.sector
        self.by_bank, self.named_by_bank = (
            sparse.csr_array((np.ones(len(x)), (x, np.arange(len(x)))), (model.banks, len(x)))
            for x in (portfolios.bank, portfolios.bank[named.portfolio])
        )
        self.named = _column(np.bincount(named.portfolio, named.exposure, len(self.sector)))
        self.pooled = _column(portfolios.loans) - self.named
        self.has_loss_rate = _column(model.sectors.rate[self.sector] == Rate.LOSS_RATE)
        self.write_off = _column(model.sectors.write_off[self.sector]) * ~self.has_loss_rate
        self.lgd = _column(portfolios.lgd)
        pairs = np.column_stack((self.sector, portfolios.shift))
        self.curves, self.curve = np.unique(pairs, axis=0, return_inverse=True)

    def opening(self) -> Loans:
        whole = np.ones((len(self.model.borrowers.exposure), 1))
        return Loans(self.pooled - _column(self.model.portfolios.npl), whole, whole)

    def rates(self, predictor: Floats) -> list[Amounts]:
        """For each period, each curve's `flow`, and what follows from its yearly rate."""
        model, sector = self.model, self.curves[:, 0].astype(int)
        logistic, kind, span, write_off, ratio = (_column(x[sector]) for x in model.sectors)
        by_period = []
        for z in predictor[:, sector] + self.curves[:, 1:]:
            rate = np.where(
                logistic, special.expit(z), np.clip(z, -1.0 * (kind == Rate.LOSS_RATE), 1)
            )
            remaining = ratio * (1 - write_off)
            defaults = np.clip(rate - remaining, 0, 1 - ratio)
            flow = np.select(
                [kind == Rate.DEFAULT_RATE, kind == Rate.LOSS_RATE],
                [1 - (1 - rate) ** span, np.minimum(rate * span, 1)],
                defaults / np.maximum(1 - ratio, 1e-300),
            )
            ratio = remaining + defaults
            yearly = np.where(
                kind == Rate.LOSS_RATE, flow / model.years, 1 - (1 - flow) ** (1 / model.years)
            )
            rates = {"flow": flow}
            if model.lgd_rise is not None:
                slope, usual = model.lgd_rise[:, sector, None]
                rates["lgd_rise"] = slope * np.maximum(yearly - usual, 0)
            if model.ratings:
                rates["weight"] = np.zeros_like(flow)
                for column, x in model.ratings.weightings.items():
                    rates["weight"][sector == column] = x.weight(
                        yearly[sector == column] * x.per_loss
                    )
            by_period.append(rates)
        return by_period

    def step(
        self, loans: Loans, rates: Amounts, draws: Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        """Moves the loans on. Gives each bank's loss, NPL inflow and new cover on named loans."""
        model, flow, lgd = self.model, rates["flow"][self.curve], self.lgd
        if "lgd_rise" in rates:
            lgd = np.minimum(lgd + rates["lgd_rise"][self.curve], 1)
        defaults = flow * loans.performing * ~self.has_loss_rate
        inflow = defaults - self.write_off * (self.pooled - loans.performing)
        loans.performing = loans.performing - inflow
        loss = self.by_bank @ np.where(self.has_loss_rate, flow * self.pooled, defaults * lgd)
        if model.appetite is not None:
            intercept, slope = np.broadcast_to(model.appetite, (model.banks, 2)).T[..., None]
            loss = np.maximum(loss, intercept * (self.by_bank @ self.pooled) + slope * loss)

        row, exposure, named_lgd, is_forced = model.borrowers
        is_loss, named_lgd = self.has_loss_rate[row], _column(named_lgd)
        probability = np.where(is_loss, np.clip(flow[row] / named_lgd, 0, 1), flow[row])
        probability = np.where(_column(is_forced), 1.0, probability)
        if "lgd_rise" in rates:
            risen = np.minimum(named_lgd + rates["lgd_rise"][self.curve[row]], 1)
            named_lgd = np.where(is_loss, named_lgd, risen)
        loans.survival, before = loans.survival * (1 - probability), loans.standing
        loans.standing = (
            before * (1 - probability) if draws is None else 1.0 * (draws < loans.survival)
        )
        named = (before - loans.standing) * _column(exposure)
        sums = (
            self.named_by_bank @ x
            for x in (named * named_lgd, named * ~is_loss, named * named_lgd * ~is_loss)
        )
        return loss + next(sums), self.by_bank @ inflow + next(sums), next(sums)

    def rated(self, performing: Floats, weights: Floats) -> Floats:
        assert self.model.ratings is not None
        return self.by_bank @ (
            (performing + self.named) * _column(self.model.ratings.rated_lgd) * weights
        )


class Run:
    """One block of paths. `accounts` gets each line item's (banks, paths) for every period."""

    def __init__(self, model: Model, drivers: Drivers) -> None:
        self.model, self.drivers, self.credit = model, drivers, Credit(model)
        self.loans = self.credit.opening()
        self.accounts: dict[str, list[Floats]] = defaultdict(list)
        self.capital, self.rwa = _column(model.capital), _column(model.rwa)
        nothing = np.zeros((model.banks, 1))
        self.carried = self.converted = self.proceeds = self.named_cover = nothing
        self.share_alone = self.share = self.failed_alone = self.failed = nothing
        self.first_round = self.contagion = nothing
        if ratings := model.ratings:
            weights = {column: x.weight(x.pd) for column, x in ratings.weightings.items()}
            opening = _column(np.array([weights.get(x, 0.0) for x in self.credit.sector]))
            self.rated = self.opening_rated = self.credit.rated(self.loans.performing, opening)
        if allowance := model.allowance:
            self.expected = self.credit.rates(drivers.expected_predictor)
            self.opening_cover = (
                _column(model.portfolios.npl) * self.credit.lgd * ~self.credit.has_loss_rate
            )
            due = self.credit.by_bank @ self.opening_cover
            covered = np.minimum(due, _column(allowance.opening))
            lgd = np.where(self.credit.lgd > 0, self.credit.lgd, 1)
            at_risk = _column(model.portfolios.npl) * lgd * self.credit.has_loss_rate
            self.stock = _column(allowance.opening) - covered
            self.forward = self.opening_forward = np.maximum(
                self.stock - self.credit.by_bank @ at_risk, 0
            )
            self.uncovered_share = 1 - covered / np.where(due > 0, due, 1)
        for t, rates in enumerate(self.credit.rates(drivers.predictor)):
            self._period(t, rates)

    def _adjusted(self, t: int, item: str | int, value: Floats | float) -> Floats:
        if (adjustments := self.model.adjustments) is None:
            return (
                np.asarray(value) + np.zeros((self.model.banks, 1)) if np.isscalar(value) else value
            )
        row = row_of(item) if isinstance(item, str) else item
        factor, amount = adjustments[:, min(t, self.model.periods), row].T[..., None]
        return value * factor + amount

    def _allowance(self, t: int, flows: Amounts) -> Floats:
        allowance, credit, ahead, required = (
            self.model.allowance,
            self.credit,
            replace(self.loans),
            0.0,
        )
        assert allowance is not None
        for later in range(t + 1, t + 1 + allowance.foresight):
            loss = credit.step(ahead, self.expected[min(later, len(self.expected) - 1)], None)[0]
            required = required + self._adjusted(later, "credit_loss", loss)
        before, self.forward = (
            self.forward,
            np.maximum(required, allowance.at_least * self.opening_forward),
        )
        npl = (credit.pooled - self.loans.performing) * ~credit.has_loss_rate
        old_cover = credit.by_bank @ (self.opening_cover * (1 - credit.write_off) ** (t + 1))
        cover = credit.by_bank @ (npl * credit.lgd) - self.uncovered_share * old_cover
        build = self.forward - before
        if t == 0:
            opening_cover = _column(allowance.opening) - self.opening_forward
            room = credit.by_bank @ _column(self.model.portfolios.npl) - opening_cover
            build = build + np.clip(-build, 0, room)
        self.stock = self.stock + self._adjusted(t, "allowance_build", build)
        flows["allowance"] = self.stock + cover + self.named_cover
        return build

    def _move_rwa(self, t: int, rates: Amounts, flows: Amounts) -> None:
        model, floor = self.model, 0.01 * _column(self.model.rwa)
        rwa = (
            self.rwa
            - model.npl_weight * flows["npl_inflow"]
            - model.loss_weight * flows["credit_loss"]
        )
        if model.ratings:
            rated = self.credit.rated(self.loans.performing, rates["weight"][self.credit.curve])
            rated = np.maximum(rated, model.ratings.floor * self.opening_rated)
            rwa, self.rated = rwa + rated - self.rated, rated
        self.rwa = self._adjusted(t, GIVEN_RWA, np.maximum(rwa, floor))
        flows["rwa"] = np.maximum(self._adjusted(t, "rwa", self.rwa), floor)

    def _meet_outflows(self, t: int, flows: Amounts) -> None:
        assert self.model.liquidity is not None and self.drivers.deposit_shares is not None
        deposits, liquid, limit, spread, saleable, haircut = map(_column, self.model.liquidity)
        outflow = deposits * np.maximum(1 - self.drivers.deposit_shares[:, t], 0)
        raised = np.clip(outflow - liquid - limit, 0, saleable * (1 - haircut))
        unmet, proceeds = outflow - liquid - limit - raised, np.maximum(raised, self.proceeds)
        borrowed = np.clip(outflow - liquid - proceeds, 0, limit)
        flows["deposit_outflow"], flows["liquidity_shortfall"] = (
            outflow,
            unmet * (unmet > 1e-12 * deposits),
        )
        flows["funding_cost"] = self._adjusted(
            t, "funding_cost", borrowed * spread * self.model.years
        )
        sale_loss = (proceeds - self.proceeds) * haircut / (1 - haircut)
        flows["sale_loss"], self.proceeds = self._adjusted(t, "sale_loss", sale_loss), proceeds

    def _unavoidable(self, t: int) -> Floats:
        """The distributions that no limit stops."""
        payouts = self.model.payouts
        fixed = _column(payouts.amount) if payouts and not payouts.are_limited else 0.0
        return self._adjusted(t, "payouts", fixed) + self._adjusted(t, "at1_coupons", 0.0)

    def _before_distributions(
        self, t: int, profit: Floats, direct: Floats, rwa: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Capital, tax and the AT1 that converts, at this profit."""
        model, conversion = self.model, np.zeros((self.model.banks, 1))
        tax = self._adjusted(
            t, "tax", _column(model.tax.rate) * np.maximum(profit - self.carried, 0)
        )
        capital = self.capital + profit - tax + direct
        if at1 := model.at1:
            left = np.maximum(at1.outstanding[:, [t]] - self.converted, 0)
            conversion = np.clip(
                _column(at1.trigger) * rwa - capital + self._unavoidable(t), 0, left
            )
        return capital + conversion, tax, conversion

    def _spread(self, t: int, profit: Floats, direct: Floats, flows: Amounts) -> Floats:
        """All banks default at once in each round. Returns the period's losses on claims."""
        network = self.model.network
        assert network is not None
        debts = _column(np.where(network.debts > 0, network.debts, np.inf))

        def defaults(loss: Floats) -> tuple[Floats, Floats]:
            capital = self._before_distributions(t, profit, direct - loss, flows["rwa"])[0]
            capital = capital - self._unavoidable(t)
            fails = (capital < (network.failure_ratio - 1e-12) * flows["rwa"]) | (
                flows.get("liquidity_shortfall", 0) > 0
            )
            return fails, fails * np.minimum(np.maximum(-capital, 0) / debts + network.lgd, 1)

        fails, share = defaults(-self.contagion)
        self.failed_alone, self.share_alone = (
            np.maximum(self.failed_alone, fails),
            np.maximum(self.share_alone, share),
        )
        while True:
            loss = network.owed.T @ self.share
            fails, share = defaults(loss - self.contagion)
            self.failed = np.maximum(self.failed, fails)
            if not (share > self.share + 1e-14).any():
                break
            self.share = np.maximum(self.share, share)
        first_round = np.minimum(network.owed.T @ self.share_alone, loss)
        new = loss - self.contagion
        flows["first_round_loss"] = first_round - self.first_round
        flows["later_round_loss"] = new - flows["first_round_loss"]
        self.first_round, self.contagion = first_round, loss
        return new

    def terms(
        self, t: int, capital: Floats, rwa: Floats, converted: Floats
    ) -> tuple[Floats, Floats]:
        """Numerators and denominators, each (entities, ratios, paths), for the first entities."""
        extra, exposure = (x[: len(capital), t, :, None] for x in self.model.ratios[:2])
        held = capital[:, None] + extra - _column(self.model.ratios.has_at1) * converted[:, None]
        return held, np.where(exposure > 0, exposure, rwa[:, None])

    def _distribute(self, t: int, earned: Floats, flows: Amounts) -> None:
        model, ratios, size = self.model, self.model.ratios, self.model.banks
        limit, earned = np.inf, np.maximum(earned, 0)
        if not model.payouts or model.payouts.are_limited:
            held, base = self.terms(t, self.capital, flows["rwa"], self.converted)
            surplus = np.nan_to_num(held - ratios.hurdle[:size, t, :, None] * base, nan=np.inf)
            in_buffer = np.where(ratios.exposure[:size, t, :, None] > 0, np.inf, surplus).min(
                axis=1
            )
            buffer = ratios.buffer[:size, [t]] * flows["rwa"]
            share = sum(0.2 * (in_buffer > buffer * part) for part in (0.25, 0.5, 0.75))
            limit = np.maximum(
                np.minimum(np.maximum(share * earned, in_buffer - buffer), surplus.min(axis=1)), 0
            )
            if model.at1:
                over_trigger = self.capital - _column(model.at1.trigger) * flows["rwa"]
                limit = np.clip(over_trigger, 0, limit)
        coupons = planned = 0.0
        if at1 := model.at1:
            left = np.maximum(at1.outstanding[:, [t]] - self.converted, 0)
            coupons = np.minimum(left * _column(at1.coupon), limit)
        flows["at1_coupons"] = coupons = self._adjusted(t, "at1_coupons", coupons)
        if payouts := model.payouts:
            planned = _column(payouts.share) * np.maximum(earned - coupons, 0) + _column(
                payouts.amount
            )
            planned = np.minimum(planned, np.maximum(limit - coupons, 0))
        flows["payouts"] = self._adjusted(t, "payouts", planned)
        self.capital = self.capital - coupons - flows["payouts"]

    def _period(self, t: int, rates: Amounts) -> None:
        model, credit = self.model, self.credit
        flows = {name: self.drivers.line_items[name][:, t] for name in model.line_items}
        flows["write_offs"] = credit.by_bank @ (
            credit.write_off * (credit.pooled - self.loans.performing)
        )
        loss, inflow, cover = credit.step(self.loans, rates, self.drivers.default_draws)
        self.named_cover = self.named_cover + cover
        flows["credit_loss"] = self._adjusted(t, "credit_loss", loss)
        flows["npl_inflow"] = self._adjusted(t, "npl_inflow", inflow)
        build = self._allowance(t, flows) if model.allowance else 0.0
        flows["allowance_build"] = self._adjusted(t, "allowance_build", build)
        self._move_rwa(t, rates, flows)
        if model.liquidity:
            self._meet_outflows(t, flows)
        items = [(BOOKED | dict(model.line_items))[name] for name in flows]
        profit = sum(x.sign * flows[x.name] for x in items if x.is_in_profit)
        direct = sum(x.sign * flows[x.name] for x in items if x.sign and not x.is_in_profit)
        contagion = self._spread(t, profit, direct, flows) if model.network else 0.0
        self.capital, flows["tax"], flows["at1_conversion"] = self._before_distributions(
            t, profit, direct - contagion, flows["rwa"]
        )
        self.converted = self.converted + flows["at1_conversion"]
        if model.at1:
            self.converted = np.minimum(self.converted, model.at1.outstanding[:, [t]])
        if model.tax.carries_losses:
            self.carried = np.maximum(self.carried - profit, 0)
        self._distribute(t, profit - flows["tax"] - contagion, flows)
        for name, amount in (
            flows | {"capital": self.capital, "converted": self.converted}
        ).items():
            self.accounts[name].append(amount)

    def series(self, paths: int) -> Amounts:
        """(entities, paths) for each of `series_of`."""
        model, accounts, size = self.model, self.accounts, self.model.banks
        ratios, opening_rwa = model.ratios, _column(model.with_sums(model.rwa))

        def with_sums(by_bank: Floats) -> Floats:
            return model.with_sums(np.broadcast_to(1.0 * by_bank, (size, paths)))

        lowest, by_ratio, with_buffer = np.inf, 0.0, 0.0
        for t in range(model.periods):
            position = [with_sums(accounts[name][t]) for name in ("capital", "rwa", "converted")]
            held, base = self.terms(t, *position)
            last = held / base
            lowest = np.minimum(lowest, last)
            shortfall = (ratios.hurdle[:, t, :, None] * base - held)[:size]
            by_ratio = np.fmax(by_ratio, shortfall)
            buffer = (ratios.buffer[:size, [t]] * (ratios.exposure[:size, t] == 0))[..., None]
            with_buffer = np.fmax(
                with_buffer, np.fmax.reduce(shortfall + buffer * base[:size], axis=1)
            )
        rounding = 1e-12 * opening_rwa[:size]
        by_ratio = by_ratio * (by_ratio > rounding[:, None])
        items = {**model.line_items, **model.booked_items}
        totals = {name: sum(accounts[name]) for name in items}
        totals["loss"] = sum(totals[name] for name, x in items.items() if x.is_loss)
        totals["net_loss"] = totals["loss"] - sum(
            x.sign * totals[name] for name, x in items.items() if x.is_revenue
        )
        totals["capital_shortfall"] = by_ratio.max(axis=1)
        totals["buffer_shortfall"] = with_buffer * (with_buffer > rounding)
        totals |= {
            "failure": self.failed,
            "failure_by_contagion": np.maximum(self.failed - self.failed_alone, 0),
        }
        if model.liquidity:
            totals |= {
                x: np.max(accounts[x], axis=0) for x in ("deposit_outflow", "liquidity_shortfall")
            }
            is_illiquid, is_short = (
                totals["liquidity_shortfall"] > 0,
                totals["capital_shortfall"] > 0,
            )
            totals |= {"illiquid": is_illiquid, "breach_and_illiquid": is_illiquid & is_short}
            totals["breach_or_illiquid"] = is_illiquid | is_short
        of_entities = {"rwa_effect": last[:, 0] - position[0] / opening_rwa}
        for place, name in enumerate(model.ratio_names):
            of_entities |= {name: last[:, place], f"min_{name}": lowest[:, place]}
            totals[f"{name}_shortfall"] = by_ratio[:, place]
        return {
            name: of_entities[name] if name in of_entities else with_sums(totals[name])
            for name in series_of(model)
        }


def summarise(model: Model, draw: Draw, paths: int, block: int, batch: int = 8192) -> NumpyTally:
    """Accounts run on `block` paths at a time, and `batch` paths are summarised together."""
    resolutions = floors(model).ravel()
    tally, table = (
        NumpyTally(resolutions, 0 * resolutions, batch),
        np.empty((len(resolutions), batch)),
    )
    for first in range(0, paths, batch):
        for column in range(0, batch, block):
            series = Run(model, draw(first + column, block)).series(block)
            table[:, column : column + block] = np.concatenate(list(series.values()))
        tally.add(table)
    return tally
