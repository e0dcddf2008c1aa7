"""From a solvency config and its tables to every cell that is to be run."""

import itertools
import math

import numpy as np
import pandas as pd

from jobs import limits
from jobs.errors import InputError, Notice, suggestion
from jobs.solvency import book, table_doubts
from jobs.solvency.cells import Cell, Cells, Rules, Scenario, assumptions
from jobs.solvency.spec import SolvencySpec
from jobs.solvency.timeline import ONLY_SCENARIO, find_timeline, scenario_variables
from jobs.tables import Inputs, Table


def _read_variables(spec: SolvencySpec, inputs: Inputs) -> tuple[Table | None, Table | None]:
    scenarios = history = None
    if spec.scenarios is not None:
        scenarios = inputs.records(
            "scenarios",
            spec.scenarios,
            keys=[],
            optional_keys=["scenario"],
            time="optional",
            numbers=spec.variables,
        )
    if spec.history is not None:
        history = inputs.records(
            "history", spec.history, keys=[], time="required", optional_numbers=spec.variables
        )
    return scenarios, history


def _by_scenario(table: Table | None) -> dict[str, pd.DataFrame]:
    return (
        dict(iter(table.frame.groupby("scenario"))) if table and "scenario" in table.frame else {}
    )


def _check_named_scenarios(spec: SolvencySpec, names: list[str]) -> None:
    named = {"grid.scenarios": spec.grid and spec.grid.scenarios}
    if isinstance(spec.gdp, dict):
        named["gdp"] = tuple(spec.gdp)
    for key, given in named.items():
        for name in sorted(set(given or ()) - set(names)):
            raise InputError(f"{key}: there is no scenario {name!r}. {suggestion(name, names)}")
    around = len(spec.grid.scenarios or names) if spec.grid else 0
    sizes = [len(axis.amounts) for axis in spec.grid.axes] if spec.grid else []
    if (total := len(names) + around * math.prod(sizes)) > limits.SCENARIOS:
        raise InputError(
            f"There are {total:,} scenarios, with the grid's, and the limit is "
            f"{limits.SCENARIOS:,}. Take fewer values on the grid's axes, or split the run."
        )


def _cells(
    spec: SolvencySpec, rules: Rules, banks: tuple[str, ...], scenarios: list[Scenario]
) -> Cells:
    cells = [Cell(place) for place in range(len(scenarios))]
    for place, scenario in enumerate(scenarios):
        if spec.grid and scenario.name in (spec.grid.scenarios or [scenario.name]):
            combinations = itertools.product(*(axis.amounts for axis in spec.grid.axes))
            cells += [Cell(place, amounts) for amounts in combinations]
    return Cells(rules, banks, tuple(scenarios), tuple(cells))


def read_cells(spec: SolvencySpec, inputs: Inputs) -> tuple[list[Cells], list[Notice]]:
    """The cells, grouped by the banks in them, and the warnings about the tables."""
    banks = book.read_banks(spec, inputs)
    exposures = book.read_exposures(spec, inputs, banks)
    amounts = book.read_amounts(spec, inputs, banks)
    scenario_table, history = _read_variables(spec, inputs)
    timeline = find_timeline(spec, scenario_table, history, amounts)
    has_income = "annual_income" in banks.frame or (amounts and "income" in amounts.frame)
    if spec.income_basis is None and has_income:
        raise InputError(
            "income_basis is missing. Say whether income is `pre_provision`, before credit "
            "losses and tax, or `net` of them."
        )

    own_banks, own_amounts = _by_scenario(banks), _by_scenario(amounts)
    if scenario_table:
        variables, naming = (
            scenario_variables(spec, scenario_table, history, timeline),
            scenario_table,
        )
    else:
        empty, naming = np.empty((0, 0)), banks if own_banks or amounts is None else amounts
        variables = dict.fromkeys(own_banks or own_amounts or [ONLY_SCENARIO], empty)
    book.check_scenario_names(list(variables), naming.where(), banks, amounts)
    _check_named_scenarios(spec, list(variables))
    limits.check_result_rows(
        len(variables) * banks.frame.bank.nunique() * timeline.horizon,
        "Split the scenarios over several runs.",
    )

    shared, common = (
        assumptions(spec),
        {} if own_banks else book.opening_values(spec, banks.frame, exposures),
    )
    groups: dict[tuple[str, ...], list[Scenario]] = {}
    for name, own_variables in variables.items():
        rows = own_banks.get(name, banks.frame)
        names, given = tuple(rows.bank), {}
        if amounts:
            lines = own_amounts.get(name, amounts.frame[:0] if own_amounts else amounts.frame)
            given = book.given_amounts(amounts, lines, names, timeline)
        values = shared | (common or book.opening_values(spec, rows, exposures))
        gdp = spec.gdp.get(name) if isinstance(spec.gdp, dict) else spec.gdp
        groups.setdefault(names, []).append(
            Scenario(name, values | {"variables": own_variables}, given, gdp)
        )

    rules = Rules(
        timeline,
        tuple(spec.variables),
        dict(sorted(spec.sectors.items())),
        spec.interest_rate,
        dict(sorted(spec.currencies.items())),
        spec.rwa_rule,
        spec.grid.axes if spec.grid else (),
        spec.seed,
    )
    notices = [
        *table_doubts.about_units(banks, exposures),
        *table_doubts.about_dates(spec, inputs, timeline),
        *table_doubts.about_positions(spec, banks, inputs),
    ]
    if spec.income_basis and not has_income:
        message = (
            f"income_basis is set, but {banks.where()} has no column annual_income and `amounts` "
            "gives no income, so the banks earn nothing."
        )
        notices.append(Notice("unused_input", message))
    if exposures:
        notices += table_doubts.about_exposures(exposures, inputs)
    if amounts:
        notices += table_doubts.about_amounts(amounts, timeline, inputs)
    return [_cells(spec, rules, names, scenarios) for names, scenarios in groups.items()], notices
