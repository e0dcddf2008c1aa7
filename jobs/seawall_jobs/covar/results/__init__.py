"""The result tables of a covar job, from the outputs of its stages."""

import pandas as pd

from seawall_jobs.covar.model.design import Design
from seawall_jobs.covar.model.estimates import Estimates
from seawall_jobs.covar.model.srisk import Srisk
from seawall_jobs.covar.results import pairs, series
from seawall_jobs.covar.results.backtest import backtest_tables
from seawall_jobs.protocol import Tables
from seawall_jobs.summary import summary_table


def detailed_tables(design: Design, estimates: Estimates) -> dict[str, pd.DataFrame]:
    """The tables of the detailed pairs, if any. Their backtest marks the leading model."""
    if estimates.forecasts is None:
        return {}
    tables = {"through_time": pairs.through_time_table(design, estimates)}
    if estimates.coefficients:
        tables["coefficients"] = pairs.coefficients_table(design, estimates)
    return tables | backtest_tables(design, estimates.forecasts)


def result_tables(
    design: Design, estimates: Estimates, srisk: Srisk | None, detailed: Tables, network: Tables
) -> dict[str, pd.DataFrame]:
    """All the tables of a job on share prices, less those that are empty.

    Args:
        design: What the job estimated.
        estimates: The stages' outputs.
        srisk: SRISK, if the job has liabilities.
        detailed: The `detailed_tables`.
        network: The network's tables, whose `summary` holds rows for the job's. It may be empty.
    """
    rows = [
        pairs.covar_rows(design, design.pairs, estimates.static),
        pairs.rank_rows(design, estimates),
        series.value_at_risk_rows(design, estimates),
        series.mes_rows(design, estimates),
    ]
    if estimates.latest is not None:
        rows.append(pairs.latest_rows(design, estimates.latest))
    if estimates.state_means is not None:
        rows.append(pairs.covar_rows(design, design.detailed, estimates.state_means))
    tables = {
        "statistics": series.statistics_table(design, estimates),
        "pairs": pairs.pairs_table(design, estimates),
        "rolling": series.rolling_table(design),
        **detailed,
    }
    if srisk:
        tables["srisk"] = table = series.srisk_table(design, srisk)
        rows.append(table[table.is_headline & (table.measure != "beta")])
    if network:
        tables |= network
        rows.append(tables.pop("summary"))
    summary = summary_table(part.assign(statistic="value") for part in rows)
    return {"summary": summary} | {name: table for name, table in tables.items() if len(table)}
