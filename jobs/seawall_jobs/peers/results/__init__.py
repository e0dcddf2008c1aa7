"""The result tables of a peers job."""

import pandas as pd

from seawall_jobs.peers.model.forecast_plan import ForecastPlan
from seawall_jobs.peers.model.grouping import Grouping
from seawall_jobs.peers.results.backtest import backtest_tables
from seawall_jobs.peers.results.curves import curve_tables
from seawall_jobs.peers.results.extremes import add_outliers, extremes_table
from seawall_jobs.peers.results.forecasts import forecast_tables
from seawall_jobs.peers.results.groups import (
    dropped_table,
    groups_table,
    members_table,
    nearest_table,
    permutation_table,
    tree_table,
    validity_table,
)
from seawall_jobs.peers.results.summary import summarise
from seawall_jobs.protocol import Arrays


def result_tables(
    grouping: Grouping,
    plan: ForecastPlan,
    depths: Arrays,
    resamples: Arrays,
    permutations: Arrays,
    backtest: Arrays,
) -> dict[str, pd.DataFrame]:
    """All of a run's tables by name, with `summary` first.

    Args:
        grouping: The groups.
        plan: What to forecast.
        depths: The output of the stage `Depths`.
        resamples: The output of `Resamples`. Like the next two, it is empty if it had no shards.
        permutations: The output of `Permutations`.
        backtest: The output of `Backtest`.
    """
    tables = {
        "groups": groups_table(grouping),
        "members": members_table(grouping, depths, resamples),
        "dropped": dropped_table(grouping.sample),
        "extremes": extremes_table(grouping.sample),
        "nearest": nearest_table(grouping),
        "validity": validity_table(grouping),
        "tree": tree_table(grouping.chosen_tree("merges")),
    } | curve_tables(grouping)
    tables |= add_outliers(grouping, tables)
    if grouping.tested_pairs:
        tables["permutation_tests"] = permutation_table(grouping, permutations)
    if plan.horizon:
        scores = backtest_tables(backtest, grouping, plan) if plan.origins else {}
        if forecasts := forecast_tables(grouping, plan, scores.get("leading_models")):
            tables |= forecasts | scores
    return {"summary": summarise(grouping, resamples, tables)} | tables
