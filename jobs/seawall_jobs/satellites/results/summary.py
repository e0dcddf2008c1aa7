"""The table `summary`, from the other tables. An equation's name is its `model`."""

import pandas as pd

from seawall_jobs.protocol import Tables
from seawall_jobs.summary import SYSTEM, matching, summary_table


def summarise(tables: Tables) -> pd.DataFrame:
    """Each equation's fit and backtest, and the speeds and risk appetites of system and banks."""
    fits = tables["fits"].rename(columns={"sd": "residual_sd"})
    parts = [fits.melt("equation", ["r_squared", "residual_sd", "persistence"], "measure")]
    if "backtests" in tables:
        measures = {"error": "backtest_error", "ratio": "backtest_ratio"}
        backtests = tables["backtests"].rename(columns=measures)
        parts.append(backtests.melt(["equation", "horizon"], list(measures.values()), "measure"))
    parts = [part.assign(entity=SYSTEM) for part in parts]

    coefficient_tables = []
    if "coefficients" in tables:
        coefficient_tables.append(tables["coefficients"].assign(entity=SYSTEM))
    if "bank_coefficients" in tables:
        coefficient_tables.append(tables["bank_coefficients"])
    appetites = list(fits.equation[fits.role == "risk_appetite"])
    for table in coefficient_tables:
        slopes = table[table.equation.isin(appetites) & (table.term != "intercept")]
        parts.append(matching(table, term="speed").assign(measure="adjustment_speed"))
        parts.append(slopes.assign(measure="risk_appetite"))

    rows = pd.concat([part for part in parts if len(part)]).dropna(subset="value")
    return summary_table([rows.rename(columns={"equation": "model"}).assign(statistic="value")])
