"""Looks over every cell of a solvency job: refuses the impossible, and warns of the doubtful."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from seawall_jobs.errors import InputError, Notice, listing
from seawall_jobs.formatting import percent
from seawall_jobs.solvency.checks.risks import about_cell, about_risks, earning_terms
from seawall_jobs.solvency.inputs.positions import Values
from seawall_jobs.solvency.model.conditions import Channels
from seawall_jobs.solvency.model.macro import about_signs
from seawall_jobs.solvency.model.rules import Rules
from seawall_jobs.solvency.model.scenario_sets import Cells, Scenario
from seawall_jobs.solvency.spec import SolvencySpec
from simcore.solvency import Economy, Rate

# A variable is far outside its sample beyond this share of the sample's range.
_FAR = 0.25
_HIGHEST_USUAL_RATE, _LOWEST_USUAL_RATE = 0.5, 1e-6
# As a fraction an interest rate stays under this, and in percent it seldom does.
_INTEREST_RATE_DIVIDE = 0.25
# No line of a year's account comes near this share of risk-weighted assets.
_LARGEST_LINE = 0.5
# An NPL ratio's shocks are one-sided once a fall of this many deviations outruns the write-offs.
_USUAL_FALL = 1.5


def _about_rates(rules: Rules, values: Values, economy: Economy) -> Iterator[Notice]:
    sectors = economy.sectors
    rates = np.where(sectors.logistic, special.expit(sectors.predictor), sectors.predictor)
    for column, (name, sector) in enumerate(rules.sectors.items()):
        rate, what = rates[:, column], f"The {sector.rate.replace('_', ' ')} of {name}"
        is_logistic = sectors.logistic[column]
        is_clipped = not is_logistic and sectors.rate[column] != Rate.LOSS_RATE
        if rate.max() > _HIGHEST_USUAL_RATE or (is_logistic and rate.min() < _LOWEST_USUAL_RATE):
            yield Notice(
                "implausible_rate",
                f"{what} is over {percent(_HIGHEST_USUAL_RATE, 0)} or next to nothing. Check "
                "whether its equation expects variables in percent or as fractions.",
            )
        elif is_clipped and rate.min() < 1.5 * values["shock_sd"][column]:
            yield Notice(
                "clipped_rate",
                f"{what} goes below zero, by itself or on many paths, and is held there, which "
                "raises its mean. A logit link would not.",
            )
        before = np.append(sectors.opening_ratio[column], rate[:-1])
        if sector.rate == "npl_ratio" and np.any(
            rate < before * (1 - sectors.write_off[column]) - 1e-12
        ):
            yield Notice(
                "clipped_rate",
                f"{what} falls faster than bad loans are written off, so it implies no defaults, "
                "and no losses, in some periods. Check `opening_ratio` and `write_off_rate`.",
            )
        elif sector.rate == "npl_ratio":
            step = values["shock_sd"][column] * np.sqrt(2 * (1 - values["persistence"][column]))
            fall = _USUAL_FALL * step * (rate * (1 - rate) if is_logistic else 1.0)
            if np.any(rate - fall < before * (1 - sectors.write_off[column]) - 1e-12):
                yield Notice(
                    "clipped_rate",
                    f"{what} often falls faster under its shocks than bad loans are written off. "
                    "Loans do not cure, so rises count in full and falls do not, which raises the "
                    "mean loss. Check `write_off_rate` and the shock's `persistence`.",
                )


def _about_sizes(cells: Cells, scenario: Scenario) -> Iterator[Notice]:
    """A line in another unit than the capital can hide every shortfall."""
    values, given = scenario.values, scenario.given
    lines = cells.rules.fixed_lines(values, given)
    lines |= {line: given[line] for line in given if line not in {*lines, "market_loss", "rwa"}}
    years = max(cells.rules.timeline.horizon * cells.rules.timeline.years, 1.0)
    if cells.risks.earnings or cells.risks.investment_income or cells.risks.joined:
        projected = Channels(cells.of([scenario]), 0).calm(0, 1).lines
        lines |= {name: line[..., 0] for name, line in projected.items()}
    for line, amounts in lines.items():
        yearly = np.nansum(np.abs(amounts), axis=1) / years
        if (odd := yearly > _LARGEST_LINE * values["rwa"]).any():
            yield Notice(
                "implausible_ratio",
                f"A year's {line.removeprefix('other_')} of "
                f"{listing(np.array(cells.banks)[odd].tolist())} is over "
                f"{percent(_LARGEST_LINE, 0)} of risk-weighted assets. Check that all amounts are "
                "in the same unit.",
            )


def _about_variables(cells: Cells, values: Values) -> Iterator[Notice]:
    rules = cells.rules
    for name, term, x in (*rules.terms(values), *earning_terms(cells, values)):
        low, high = term.fitted_range or (-np.inf, np.inf)
        if x.min() < low - _FAR * (high - low) or x.max() > high + _FAR * (high - low):
            yield Notice(
                "outside_sample",
                f"{term.model_copy(update={'lag': 0}).label} is far outside the range of {low:g} "
                f"to {high:g} on which the equation of {name} was fitted.",
            )
    if rules.macro:
        yield from about_signs(rules.macro, values["variables"])
    if rules.interest_rate:
        variable, unit = rules.interest_rate.variable, rules.interest_rate.unit
        rate = rules.market_rate(values["variables"], variable)
        seems = "percent" if np.abs(rate).max() > _INTEREST_RATE_DIVIDE else "fraction"
        if np.ptp(rate) and seems != unit:
            message = (
                f"interest_rate.unit is `{unit}`, but the size of {variable} suggests `{seems}`."
            )
            yield Notice("implausible_rate", message)


def _unmodelled(spec: SolvencySpec, scenario: Scenario) -> dict[str, NDArray[np.bool_]]:
    """For each line that the config speaks of, the banks that lack both an amount and a model."""
    values, given = scenario.values, scenario.given
    has_loans = values["loans"].any(axis=1)
    has_bonds = bool(spec.interest_rate) and values["bonds"].any()
    has_parts = has_bonds or bool(spec.currencies or {"bond_loss", "currency_loss"} & given.keys())
    modelled = {
        "income": values["annual_income"].any(),
        "repricing_income": bool(spec.interest_rate) and values["repricing_gap"].any(),
        "credit_loss": has_loans,
        "npl_inflow": has_loans,
        "bond_loss": has_bonds,
        "currency_loss": bool(spec.currencies),
        "market_loss": has_parts,
        "tax": values["tax_rate"].any(),
        "rwa": True,
    }
    blank = {line: np.isnan(amounts) for line, amounts in given.items()}
    for part in blank.keys() & {"bond_loss", "currency_loss"}:
        blank[part] &= blank.get("market_loss", True)
    if spec.sectors:
        blank.setdefault("credit_loss", np.ones((len(values["rwa"]), 1), bool))
    return {
        line: cells.any(axis=1) & ~np.asarray(modelled.get(line, True))
        for line, cells in blank.items()
    }


def _about_lines(
    spec: SolvencySpec, cells: Cells, scenario: Scenario, economy: Economy
) -> Iterator[Notice]:
    for line, lacking in _unmodelled(spec, scenario).items():
        if lacking.any():
            names = listing(np.array(cells.banks)[lacking].tolist())
            model = "exposures" if line == "credit_loss" and spec.sectors else "model"
            message = (
                f"{line} counts as zero for {names}, wherever there is no amount for it and no "
                f"{model}."
            )
            yield Notice("blank_amount", message)
    banks = economy.banks
    has_inflow = np.any(economy.sectors.rate != Rate.LOSS_RATE) or "npl_inflow" in scenario.given
    if spec.rwa_rule == "less_npl_inflow" and not has_inflow:
        yield Notice("unused_input", "Nothing gives an NPL inflow, so `rwa_rule` has no effect.")
    if spec.income_basis == "net" and (banks.income.any() or spec.earnings):
        if spec.sectors or np.nansum(np.abs(banks.given_credit_loss)):
            yield Notice(
                "net_income",
                "Income is net of ordinary provisions, and credit losses are taken from it "
                "again, so ordinary losses count twice. Pre-provision income avoids that.",
            )
        if banks.tax_rate.any() or np.nansum(np.abs(banks.given_tax)):
            yield Notice(
                "net_income", "Income is net of tax, and is taxed again. Set `tax_rate: 0`."
            )


def review(spec: SolvencySpec, groups: Sequence[Cells]) -> list[Notice]:
    """Each doubt once, with the scenarios that raise it unless all do."""
    found: dict[Notice, list[str]] = defaultdict(list)
    for cells in groups:
        for doubt in about_risks(spec, cells):
            found[doubt] += [scenario.name for scenario in cells.scenarios]
        for cell in range(cells.grid.stop):
            values, scenario, name = cells.values(cell), cells.scenario(cell), cells.name(cell)
            for fault in cells.rules.faults(values):
                raise InputError(f"In the scenario {name!r}, {fault}.")
            economy = cells.rules.economy(values, scenario.given)
            doubts = [] if cells.risks.is_plain else list(about_cell(cells, cell))
            doubts += _about_rates(cells.rules, values, economy)
            doubts += _about_variables(cells, values)
            if name == scenario.name:
                doubts += _about_lines(spec, cells, scenario, economy)
                doubts += _about_sizes(cells, scenario)
            for doubt in doubts:
                found[doubt].append(name)
    scenarios = {scenario.name for cells in groups for scenario in cells.scenarios}
    return [
        doubt
        if scenarios <= set(names)
        else Notice(doubt.code, f"{doubt.message} Scenarios: {listing(names, 3)}.")
        for doubt, names in found.items()
    ]


def idle_axes(groups: Sequence[Cells], figures: Sequence[NDArray[np.float64]]) -> Iterator[Notice]:
    """Warns of each axis along which no figure moves. Each group has a row of figures a cell."""
    axes = groups[0].rules.axes
    sizes = [len(axis.amounts) for axis in axes]
    grids = [
        rows[cells.grid].reshape(-1, *sizes, rows[0].size)
        for cells, rows in zip(groups, figures, strict=True)
        if cells.cells[cells.grid]
    ]
    for place, axis in enumerate(axes, 1):
        same = (
            np.allclose(x, x.take([0], place), rtol=1e-9, atol=0, equal_nan=True) for x in grids
        )
        if grids and len(axis.amounts) > 1 and all(same):
            hint = " Its lags may be as long as the horizon: see `since`." if axis.variable else ""
            yield Notice("idle_axis", f"The grid's axis {axis.name} changes no figure.{hint}")
