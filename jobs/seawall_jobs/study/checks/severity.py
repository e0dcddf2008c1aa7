"""Which of a solvency step's scenarios a channel should be seen to stress."""

import pandas as pd

from seawall_jobs.protocol import Tables
from seawall_jobs.summary import SYSTEM, matching


def system_means(tables: Tables, measure: str) -> pd.Series:
    """The system's mean of a measure in each scenario, without the cells of a grid."""
    rows = matching(tables["summary"], entity=SYSTEM, measure=measure, statistic="mean")
    return rows[rows.scenario.isin(tables["scenarios"].base)].set_index("scenario").value


def harshest_and_mildest(tables: Tables) -> tuple[str, str] | None:
    """The stated scenarios with the highest and the lowest mean credit loss.

    None if the losses do not differ, or if the two have different banks and cannot be compared.
    """
    losses = system_means(tables, "credit_loss")
    if "reverse" in tables:
        losses = losses.drop(tables["reverse"].scenario, errors="ignore")
    if not losses.max() > losses.min():
        return None
    extremes = losses.idxmax(), losses.idxmin()
    first, second = (matching(tables["banks"], scenario=x)[["bank", "rwa"]] for x in extremes)
    return extremes if first.to_numpy().tolist() == second.to_numpy().tolist() else None
