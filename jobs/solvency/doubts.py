"""Looks over every cell before any is run: refuses the impossible, and warns of the doubtful."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from jobs.errors import InputError, Notice, listing
from jobs.report.numbers import percent
from jobs.solvency.book import Values
from jobs.solvency.cells import Cells, Rules
from jobs.solvency.spec import SolvencySpec
from simcore.solvency import Economy, Rate

# A variable is far outside its sample beyond this share of the sample's range.
_FAR = 0.25
_HIGHEST_USUAL_RATE, _LOWEST_USUAL_RATE = 0.5, 1e-6
_LARGEST_USUAL_RISE = 0.2
# A code, and a sentence to which the scenarios' names are added.
Doubt = tuple[str, str]


def _about_scenario(rules: Rules, values: Values, economy: Economy) -> Iterator[Doubt]:
    sectors = economy.sectors
    rates = np.where(sectors.logistic, special.expit(sectors.predictor), sectors.predictor)
    for column, (name, sector) in enumerate(rules.sectors.items()):
        rate, what = rates[:, column], f"The {sector.rate.replace('_', ' ')} of {name}"
        if rate.max() > _HIGHEST_USUAL_RATE or (
            sectors.logistic[column] and rate.min() < _LOWEST_USUAL_RATE
        ):
            yield (
                "implausible_rate",
                (
                    f"{what} is over {percent(_HIGHEST_USUAL_RATE, 0)} or next to nothing. Check "
                    "whether its equation expects variables in percent or as fractions."
                ),
            )
        elif rate.min() < 0 and sectors.rate[column] != Rate.LOSS_RATE:
            yield "implausible_rate", f"{what} comes out negative, and is held at zero."
        for term in sector.equation.terms:
            if term.fitted_range:
                (low, high), x = term.fitted_range, rules.variable(values, term.variable, term.lag)
                if x.min() < low - _FAR * (high - low) or x.max() > high + _FAR * (high - low):
                    yield (
                        "outside_sample",
                        (
                            f"{term.variable} is far outside the range of {low:g} to {high:g} on "
                            f"which the equation of {name} was fitted."
                        ),
                    )
    if rules.interest_rate and rules.interest_rate.unit == "fraction":
        rate = rules.variable(values, rules.interest_rate.variable, 0, 1)
        if np.ptp(rate) > _LARGEST_USUAL_RISE:
            yield (
                "implausible_rate",
                (
                    f"{rules.interest_rate.variable} moves by over {100 * _LARGEST_USUAL_RISE:g} "
                    "points. If it is in percent, set interest_rate.unit."
                ),
            )


def _about_amounts(
    spec: SolvencySpec, cells: Cells, values: Values, given: Values, economy: Economy
) -> Iterator[Doubt]:
    has_market = bool(spec.market_variables)
    modelled = {
        "income": values["income"].any(),
        "credit_loss": bool(spec.sectors),
        "npl_inflow": bool(spec.sectors),
        "tax": values["tax_rate"].any(),
        "rwa": True,
    }
    for line, amounts in given.items():
        blank = np.isnan(amounts).any(axis=1)
        if blank.any() and not modelled.get(line, has_market):
            names = listing(np.array(cells.banks)[blank].tolist())
            yield (
                "blank_amount",
                f"{line} is blank for {names} and has no model, so it counts as zero.",
            )
    banks = economy.banks
    if spec.income_basis == "net" and banks.income.any():
        if spec.sectors or np.nansum(np.abs(banks.given_credit_loss)):
            yield (
                "net_income",
                (
                    "Income is net of ordinary provisions, and credit losses are taken from it "
                    "again, so ordinary losses count twice. Pre-provision income avoids that."
                ),
            )
        if banks.tax_rate.any() or np.nansum(np.abs(banks.given_tax)):
            yield "net_income", "Income is net of tax, and is taxed again. Set `tax_rate: 0`."


def _is_idle(cells: Cells, place: int) -> bool:
    """Whether an axis of the grid leaves the economy as it was, with the others at either end."""
    rules = cells.rules
    axis, others = rules.axes[place], rules.axes[:place] + rules.axes[place + 1 :]
    around = {cell.scenario for cell in cells.cells if cell.amounts}
    for scenario in (cells.scenarios[number] for number in around):
        for end in (0, -1):
            values = scenario.values
            for other in others:
                values = rules.moved(values, other, other.amounts[end])
            ends = [
                rules.moved(values, axis, amount)
                for amount in (min(axis.amounts), max(axis.amounts))
            ]
            arrays = []
            for moved in ends:
                economy = rules.economy(moved, scenario.given)
                arrays.append([*economy.banks, *economy.sectors, rules.shocks(moved).factors])
            if not all(np.array_equal(a, b, equal_nan=True) for a, b in zip(*arrays, strict=True)):
                return False
    return True


def review(spec: SolvencySpec, groups: Sequence[Cells]) -> list[Notice]:
    found: dict[Doubt, list[str]] = defaultdict(list)
    for cells in groups:
        for cell in range(len(cells.cells)):
            values, given, name = cells.values(cell), cells.scenario(cell).given, cells.name(cell)
            for fault in cells.rules.faults(values):
                raise InputError(f"In the scenario {name!r}, {fault}.")
            economy = cells.rules.economy(values, given)
            doubts = [*_about_scenario(cells.rules, values, economy)]
            doubts += (
                _about_amounts(spec, cells, values, given, economy)
                if not cells.cells[cell].amounts
                else ()
            )
            for doubt in doubts:
                found[doubt].append(name)
    everywhere = sum(len(cells.scenarios) for cells in groups)
    notices = [
        Notice(
            code,
            text
            if code == "net_income" and len(names) == everywhere
            else f"{text} Scenarios: {listing(names, 3)}.",
        )
        for (code, text), names in found.items()
    ]
    for place, axis in enumerate(spec.grid.axes if spec.grid else ()):
        is_unheeded = (
            axis.assumption in {"shock_sd", "persistence", "correlation"} and not spec.is_stochastic
        )
        if is_unheeded:
            raise InputError(
                f"grid.axes.{place} moves {axis.assumption}, but no sector has a `shock`."
            )
        if len(axis.amounts) > 1 and all(_is_idle(cells, place) for cells in groups):
            hint = " Its lags may be as long as the horizon: see `since`." if axis.variable else ""
            notices.append(
                Notice("idle_axis", f"The grid's axis {axis.name} changes nothing.{hint}")
            )
    return notices
