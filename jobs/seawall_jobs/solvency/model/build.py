"""From a solvency config and its tables to every cell that is to be run."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from seawall_jobs import limits
from seawall_jobs.errors import InputError, Notice, check_known
from seawall_jobs.solvency.checks import tables as table_doubts
from seawall_jobs.solvency.inputs import interbank as further_tables
from seawall_jobs.solvency.inputs import positions as book
from seawall_jobs.solvency.inputs.bank_groups import about_groups, read_groups
from seawall_jobs.solvency.inputs.timeline import (
    ONLY_SCENARIO,
    Timeline,
    about_join,
    find_timeline,
    past_values,
    scenario_variables,
)
from seawall_jobs.solvency.model import line_items as lines
from seawall_jobs.solvency.model.generated import with_generated
from seawall_jobs.solvency.model.macro import Macro, about_macro, fit_macro
from seawall_jobs.solvency.model.risk_channel import Join, Setting
from seawall_jobs.solvency.model.risks import Sources, read_risks
from seawall_jobs.solvency.model.rules import Rules, assumptions
from seawall_jobs.solvency.model.scenario_sets import Cells, Scenario
from seawall_jobs.solvency.spec import SolvencySpec
from seawall_jobs.tables import Inputs, Table
from simcore.solvency.full import LIQUIDITY_AMOUNTS, LIQUIDITY_EVENTS, NET_LOSS

# A line of earnings becomes a column of the accounts, and a measure, beside these.
_TAKEN = {
    *book.LINES,
    *lines.USUAL_LINES,
    *("bank", "scenario", "entity", "time", "horizon", "path", "loss", "loss_rate", "breach"),
    *("capital", "provisions", "net_profit", "write_offs", "allowance", "capital_shortfall"),
    *("first_round_loss", "later_round_loss", "failure", "failure_by_contagion"),
    *("buffer_shortfall", "buffer_breach", "banks_in_breach", "at_rwa_floor"),
    *(NET_LOSS, *LIQUIDITY_AMOUNTS, *LIQUIDITY_EVENTS),
    *(f"{x}{tier}_ratio" for tier in ("capital", "leverage", *book.TIERS) for x in ("", "min_")),
}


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
    if spec.investment_income:
        named["investment_income.baseline"] = spec.investment_income.baseline
    named |= {f"overlays.{n}.scenario": x.scenario for n, x in enumerate(spec.overlays)}
    for key, given in named.items():
        check_known(given or (), names, f"{key}: there is no scenario")
    around = len(spec.grid.scenarios or names) if spec.grid else 0
    sizes = [len(axis.amounts) for axis in spec.grid.axes] if spec.grid else []
    if (total := len(names) + around * math.prod(sizes)) > limits.SCENARIOS:
        raise InputError(
            f"There are {total:,} scenarios, with the grid's, and the limit is "
            f"{limits.SCENARIOS:,}. Take fewer values on the grid's axes, or split the run."
        )


def _variables(
    spec: SolvencySpec, timeline: Timeline, scenarios: Table | None, history: Table | None
) -> tuple[book.Values, Macro | None]:
    """Each scenario's variables, whether it is in the table or generated."""
    given = scenario_variables(spec, scenarios, history, timeline) if scenarios else {}
    fitted = None
    if spec.macro and history:
        fitted = fit_macro(spec, history, timeline, past_values(spec, history, timeline), given)
    return with_generated(spec, timeline, given, fitted), fitted[0] if fitted else None


def _about_tables(
    spec: SolvencySpec, inputs: Inputs, tables: Sources, timeline: Timeline
) -> Iterator[Notice]:
    banks, amounts = tables.banks, tables.amounts
    has_income = "annual_income" in banks.frame or (amounts and "income" in amounts.frame)
    has_revenue = "income" in spec.joined_lines.values()
    earns = has_income or spec.earnings or spec.investment_income or has_revenue
    if spec.income_basis is None and earns:
        raise InputError(
            "income_basis is missing. Say whether income is `pre_provision`, before credit "
            "losses and tax, or `net` of them."
        )
    yield from table_doubts.about_units(banks, tables.exposures)
    yield from table_doubts.about_dates(spec, inputs, timeline)
    yield from table_doubts.about_positions(spec, banks, inputs)
    if spec.income_basis and not earns:
        yield Notice(
            "unused_input",
            f"income_basis is set, but {banks.where()} has no column annual_income and `amounts` "
            "gives no income, so the banks earn nothing.",
        )
    if spec.earnings and "annual_income" in banks.frame and banks.frame.annual_income.any():
        yield Notice(
            "double_count",
            f"annual_income in {banks.where()} is added to the lines in `earnings`. Leave it out "
            "if it covers the same income.",
        )
    reprices = spec.interest_rate and "repricing_gap" in banks.frame
    if has_revenue and (has_income or spec.earnings or spec.investment_income or reprices):
        yield Notice(
            "double_count",
            "`revenue` is added to the banks' other income, in `earnings`, `amounts`, "
            "`investment_income`, annual_income or repricing_gap. Leave out whatever it covers.",
        )
    if tables.groups:
        yield from about_groups(tables.groups, banks)
    if tables.exposures:
        yield from table_doubts.about_exposures(spec, tables.exposures, inputs)
    if amounts:
        yield from table_doubts.about_amounts(amounts, timeline, inputs)


def _check_banks(spec: SolvencySpec, groups: list[Cells]) -> None:
    banks = {bank for cells in groups for bank in cells.banks}
    check_known(spec.focus, banks, "focus: the run has no bank")
    lines.check_overlays(spec, sorted(banks))
    for cells in groups:
        for name in sorted(spec.reverse.keys() & {x.name for x in cells.scenarios}):
            check_known(
                [spec.reverse[name].bank], cells.entities, f"reverse.{name}: there is no bank"
            )


def read_cells(
    spec: SolvencySpec, inputs: Inputs, join: Join | None
) -> tuple[list[Cells], list[Notice]]:
    """The cells, grouped by the banks in them, and the warnings about the tables."""
    for name in sorted(spec.earnings.keys() & {*_TAKEN, *spec.joined_lines}):
        raise InputError(f"earnings.{name}: the results use that name already. Choose another.")
    banks = book.read_banks(spec, inputs)
    exposures = book.read_exposures(spec, inputs, banks)
    amounts = book.read_amounts(spec, inputs, banks)
    scenario_table, history = _read_variables(spec, inputs)
    timeline = find_timeline(spec, scenario_table, history, amounts)
    tables = Sources(
        banks,
        exposures,
        amounts,
        further_tables.read_claims(spec, inputs, banks),
        further_tables.read_borrowers(spec, inputs, banks),
        further_tables.read_investments(spec, inputs, timeline),
        read_groups(spec, inputs, banks),
    )
    notices = list(_about_tables(spec, inputs, tables, timeline))

    own_banks, own_amounts = _by_scenario(banks), _by_scenario(amounts)
    if scenario_table or history:
        variables, macro = _variables(spec, timeline, scenario_table, history)
        naming = scenario_table.where() if scenario_table else "the config"
        notices += about_macro(spec, macro, timeline) if macro else []
        if scenario_table and history:
            notices += about_join(spec, scenario_table, history, timeline)
    elif spec.generated:
        raise InputError("generated needs scenarios to work from, and there is no such table.")
    else:
        naming, macro = (banks if own_banks or amounts is None else amounts).where(), None
        empty = np.empty((0, timeline.lags + timeline.length))
        variables = dict.fromkeys(own_banks or own_amounts or [ONLY_SCENARIO], empty)
    book.check_scenario_names(list(variables), naming, banks, amounts)
    _check_named_scenarios(spec, list(variables))
    limits.check_result_rows(
        len(variables) * banks.frame.bank.nunique() * timeline.horizon,
        "Split the scenarios over several runs.",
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
        macro,
    )

    shared = assumptions(spec)
    groups: dict[object, tuple[Cells, list[Scenario]]] = {}
    for place, (name, own_variables) in enumerate(variables.items()):
        rows = own_banks.get(name, banks.frame)
        if own_banks or not place:
            names, values = tuple(rows.bank), shared | book.opening_values(spec, rows, exposures)
            risks = read_risks(spec, rows, tables, timeline)
            if join:
                served = {name: own_variables} if own_banks else variables
                risks = replace(risks, joined=join(Setting(rows, banks, history, rules, served)))
            # Scenarios run together unless their own rows of `data` could give them other risks.
            key = (names, risks.by_bank["total_assets"].tobytes()) if risks.is_plain else name
        given = {}
        if amounts:
            own = own_amounts.get(name, amounts.frame[:0] if own_amounts else amounts.frame)
            given = book.given_amounts(amounts, own, names, timeline)
        gdp = spec.gdp.get(name) if isinstance(spec.gdp, dict) else spec.gdp
        has_grid = spec.grid is not None and name in (spec.grid.scenarios or [name])
        scenario = Scenario(name, values | {"variables": own_variables}, given, gdp, has_grid)
        groups.setdefault(key, (Cells(rules, names, risks, ()), []))[1].append(scenario)
    found = [cells.of(scenarios) for cells, scenarios in groups.values()]
    _check_banks(spec, found)
    return found, notices
