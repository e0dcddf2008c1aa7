"""The accounts of one path, for `seawall replay`."""

import pandas as pd

from seawall_jobs.errors import check_known
from seawall_jobs.protocol import Tables
from seawall_jobs.solvency.model.accounts import trace
from seawall_jobs.solvency.model.scenario_sets import ScenarioSet
from seawall_jobs.solvency.results.macro import macro_path
from seawall_jobs.solvency.results.tables import account_table
from seawall_jobs.solvency.spec.solvency import SolvencySpec
from seawall_jobs.summary import SYSTEM, matching


def most_severe_scenario(spec: SolvencySpec, tables: Tables) -> str:
    """The scenario in which the system's ratio falls lowest, not counting reverse ones."""
    lowest = matching(
        tables["summary"], entity=SYSTEM, measure="min_capital_ratio", statistic="value"
    )
    lowest = lowest[lowest.scenario.isin(tables["scenarios"].base)]
    lowest = lowest[~lowest.scenario.isin(spec.reverse)]
    return lowest.scenario[lowest.value.idxmin()]


def replay_table(
    scenario_set: ScenarioSet, variant: int, path: int | None, bank: str | None
) -> pd.DataFrame:
    """The accounts on a path, or without shocks if it is None, of one bank or of all."""
    accounts, _ = trace(scenario_set, variant, path)
    table = account_table(scenario_set, [scenario_set.name(variant)], accounts[None])
    table.insert(1, "path", path or 0)
    if path is not None and scenario_set.rules.macro and scenario_set.rules.macro.draws:
        variables = macro_path(scenario_set, variant, path)
        table = table.merge(variables, "left", "horizon", suffixes=("", "_variable"))
    if bank is None:
        return table
    check_known([bank], [*scenario_set.banks, SYSTEM], "The scenario has no bank")
    return matching(table, entity=bank).reset_index(drop=True)
