"""Small solvency configs that several test files change, and ways to look into their results."""

import numpy as np
import pandas as pd
import statsmodels.api as sm

from seawall_jobs.summary import figure, matching


def sector(intercept, **keys):
    return {"equation": {"link": "linear", "intercept": intercept}} | keys


def one_bank(*losses, **columns):
    """A bank with capital of 100 and loans of 1,000, which loses so much in each year from 2026."""
    term = {"variable": "lost", "coefficient": 0.001}
    return {
        "kind": "solvency",
        "data": [{"bank": "A", "capital": 100, "rwa": 1000} | columns],
        "exposures": [{"bank": "A", "sector": "firms", "loans": 1000}],
        "scenarios": [{"year": 2026 + n, "lost": x} for n, x in enumerate(losses)],
        "sectors": {
            "firms": {
                "equation": {"link": "linear", "intercept": 0, "terms": [term]},
                "rate": "loss_rate",
            }
        },
    } | ({"income_basis": "pre_provision"} if "annual_income" in columns else {})


def us_history():
    """statsmodels' public-domain US data, 1959Q1 to 2009Q3."""
    data = sm.datasets.macrodata.load_pandas().data
    time = [f"{year:.0f}Q{part:.0f}" for year, part in zip(data.year, data.quarter, strict=True)]
    columns = {"gdp": data.realgdp, "jobless": data.unemp, "rate": data.tbilrate}
    return pd.DataFrame({"time": time} | columns)


def line_items(result, *columns, entity="A", **labels):
    """These columns of an entity's account, each by period from 1 on."""
    account = matching(result.tables["accounts"], entity=entity, **labels)
    return np.squeeze(account[list(columns)].iloc[1:].to_numpy().T)


def summary_row(result, measure, entity="system", statistic="value", **labels):
    """The one row of the summary at the horizon."""
    rows = matching(result.summary, measure=measure, entity=entity, statistic=statistic, **labels)
    return figure(rows[rows.horizon > 0])


def value(result, measure, entity="system", statistic="value", **labels):
    return summary_row(result, measure, entity, statistic, **labels).value


def variable(result, scenario, name):
    rows = matching(result.tables["variables"], scenario=scenario, variable=name)
    return rows[rows.horizon > 0].value.to_numpy()
