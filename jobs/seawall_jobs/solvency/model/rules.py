"""The rules that all scenarios share: their variables, their markets, and the grid's moves."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.equation import Span, Term
from seawall_jobs.errors import InputError
from seawall_jobs.solvency.inputs.positions import Values, position_column
from seawall_jobs.solvency.inputs.timeline import Timeline
from seawall_jobs.solvency.model.line_items import STANDARD_LINE_ITEMS, with_given
from seawall_jobs.solvency.model.macro import Macro
from seawall_jobs.solvency.spec import Axis, Currency, InterestRate, Sector, SolvencySpec
from simcore.solvency import market
from simcore.solvency.rates import Shocks, sector_shocks

# A sector that gives a loss rate has none of these.
_OF_DEFAULTS = ("lgd", "write_off_rate", "npl")
_BOUNDS = {
    **dict.fromkeys(("lgd", "write_off_rate", "hurdle", "tax_rate"), (0.0, 1.0)),
    **dict.fromkeys(("persistence", "correlation"), (-1.0, 1.0)),
    **dict.fromkeys(
        ("loans", "npl", "bonds", "duration", "shock_sd", "npl_risk_weight"), (0.0, 1e30)
    ),
    "rwa": (1e-30, 1e30),
}


def _correlations(spec: SolvencySpec) -> NDArray[np.float64]:
    names = sorted(spec.sectors)
    if not isinstance(spec.correlation, dict):
        return np.where(np.eye(len(names)), 0.0, spec.correlation or 0.0)
    matrix = np.zeros((len(names), len(names)))
    for first, others in spec.correlation.items():
        for second, value in others.items():
            twin = 1.0 if first == second else spec.correlation.get(second, {}).get(first, value)
            if twin != value:
                raise InputError(
                    f"correlation.{first}.{second} is {value:g}, and should be {twin:g}."
                )
            row, column = names.index(first), names.index(second)
            matrix[row, column] = matrix[column, row] = value * (row != column)
    return matrix


def shared_assumptions(spec: SolvencySpec) -> Values:
    """The assumptions that all banks share. The correlations' diagonal is left at zero."""
    sectors = [spec.sectors[name] for name in sorted(spec.sectors)]
    return {
        "intercept": np.array([sector.equation.plain().intercept for sector in sectors]),
        "write_off_rate": np.array([sector.write_off_rate for sector in sectors]),
        "shock_sd": np.array([sector.shock.sd if sector.shock else 0.0 for sector in sectors]),
        "persistence": np.array([x.shock.persistence if x.shock else 0.0 for x in sectors]),
        "correlation": _correlations(spec),
        "npl_risk_weight": np.array([spec.npl_risk_weight]),
    }


@dataclass(frozen=True)
class Rules:
    """The parts of the config that hold for every bank and scenario."""

    timeline: Timeline
    variables: tuple[str, ...]
    sectors: dict[str, Sector]
    """Sorted by name."""
    interest_rate: InterestRate | None
    currencies: dict[str, Currency]
    rwa_rule: str
    irb_floor: float
    carries_losses: bool
    limits_payouts: bool
    axes: tuple[Axis, ...]
    seed: int
    macro: Macro | None

    def market_rate(self, variables: NDArray[np.float64], name: str) -> NDArray[np.float64]:
        """A variable in the period before the projection, and up to the horizon."""
        start = self.timeline.lags
        return variables[self.variables.index(name), start - 1 : start + self.timeline.horizon]

    def span(self, variables: NDArray[np.float64]) -> Span:
        """The variables, from the earliest period that a term needs. Time is the last axis."""
        timeline, named = self.timeline, dict(zip(self.variables, variables, strict=True))
        length = timeline.lags + timeline.length
        return Span(timeline.calendar, timeline.first - timeline.lags, length, named)

    def terms(self, values: Values) -> Iterator[tuple[str, Term, NDArray[np.float64]]]:
        """Each sector's terms, with their values in the projected periods."""
        span = self.span(values["variables"])
        for name, sector in self.sectors.items():
            for term in sector.equation.all_terms:
                yield name, term, term.values(span)[self.timeline.lags :]

    def _first_moved(self, axis: Axis) -> int:
        """The place in the variables from which an axis acts."""
        timeline = self.timeline
        since = timeline.ordinal(axis.since, "grid.axes: since") if axis.since else timeline.first
        prices = [x.variable for x in (self.interest_rate, *self.currencies.values()) if x]
        if since < timeline.first and axis.variable in prices:
            raise InputError(
                f"grid.axes: moving {axis.variable} since {axis.since} would move its opening "
                "value too, and so cancel the market shock. Leave `since` out."
            )
        return max(since - timeline.first + timeline.lags, 0)

    def moved(self, values: Values, axis: Axis, amount: float) -> Values:
        name = axis.assumption or "variables"
        array = values[name].copy()
        part: tuple[Any, ...] = (...,)
        if axis.variable:
            part = self.variables.index(axis.variable), slice(self._first_moved(axis), None)
        elif axis.sector or name in _OF_DEFAULTS:
            chosen = [axis.sector in {None, sector} for sector in self.sectors]
            applies = [
                x.rate != "loss_rate" or name not in _OF_DEFAULTS for x in self.sectors.values()
            ]
            part = ..., np.flatnonzero(np.logical_and(chosen, applies))
        if axis.add:
            array[part] += amount
        elif axis.multiply:
            array[part] *= amount
        else:
            array[part] = amount
        return values | {name: array}

    def market_line_items(self, values: Values, variables: NDArray[np.float64]) -> Values:
        """The standard line items as modelled, for `variables[variable, period, path]`."""
        years = self.timeline.years
        nothing = np.zeros((len(values["rwa"]), self.timeline.horizon, 1))
        line_items = dict.fromkeys(STANDARD_LINE_ITEMS, nothing)
        line_items["income"] = nothing + values["annual_income"][:, None, None] * years
        if self.interest_rate:
            rate = self.market_rate(variables, self.interest_rate.variable)
            rate = rate / 100 if self.interest_rate.unit == "percent" else rate
            bonds = "unrealised_loss" if self.interest_rate.unrealised else "bond_loss"
            line_items[bonds] = market.bond_losses(values["bonds"], values["duration"], rate)
            line_items["repricing_income"] = market.repricing_income(
                values["repricing_gap"], rate, years
            )
        for name, currency in self.currencies.items():
            price = self.market_rate(variables, currency.variable)
            in_home = currency.position_in == "home"
            losses = market.currency_losses(values[position_column(name)], price, in_home)
            line_items["currency_loss"] = line_items["currency_loss"] + losses
        return line_items

    def fixed_line_items(self, values: Values, given: Values) -> Values:
        """(banks, periods): the standard line items without shocks, with the given amounts."""
        line_items = with_given(
            self.market_line_items(values, values["variables"][..., None]), given
        )
        return {name: line[..., 0] for name, line in line_items.items()}

    def shocks(self, values: Values) -> Shocks:
        parts = values["shock_sd"], values["correlation"], values["persistence"]
        return sector_shocks(list(self.sectors), *parts, seed=self.seed)

    def faults(self, values: Values) -> Iterator[str]:
        """Why these values cannot be run."""
        for name in sorted(_BOUNDS.keys() & {str(axis.assumption) for axis in self.axes}):
            low, high = _BOUNDS[name]
            outside = values[name][(values[name] < low - 1e-12) | (values[name] > high + 1e-12)]
            if len(outside):
                yield f"{name} would be {outside[0]:g}, outside {low:g} to {high:g}"
        if np.any(values["npl"] > values["loans"]):
            yield "non-performing loans would exceed loans"
        if np.any(np.abs(values["variables"]) > 1e30):
            yield "a variable is too large to be meant"
        for sector, term, x in self.terms(values):
            if np.isnan(x).any():
                yield (
                    f"{term.label} in the equation of {sector} has no value, as its variable is "
                    "not positive. It takes a level, not a change"
                )
        for currency in self.currencies.values():
            if np.any(self.market_rate(values["variables"], currency.variable) <= 0):
                yield (
                    f"{currency.variable} is not positive. It is an exchange rate's level, not "
                    "its change"
                )
        try:
            self.shocks(values)
        except ValueError as error:
            yield f"{error}. Mend `correlation`"
