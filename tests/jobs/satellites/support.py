"""The example's simulated history, and small configs on it."""

import pandas as pd

from seawall_jobs.equation import from_table
from tests.support.checks import CONFIGS

ECONOMY = pd.read_csv(CONFIGS / "data/simulated-economy.csv")
BANKS = pd.read_csv(CONFIGS / "data/simulated-banks.csv")
SUMS = BANKS.groupby("quarter").sum(numeric_only=True).reset_index(drop=True)
ECONOMY["firms"] = SUMS.corporate_losses / SUMS.corporate_loans
# It is quick: a test that looks at the backtest or at the unit-root tests sets their keys.
BASE = {
    "kind": "satellites",
    "data": ECONOMY,
    "leave_out": [],
    "draws": 99,
    "unit_root_lags": 0,
    "backtest": {"origins": 0},
}
BACKTEST = {"origins": 3, "horizon": 2}
FIRMS = {"per": "quarter", "terms": ["unemployment"]}
SECTORS = {
    x: {"losses": f"{x}_losses", "loans": f"{x}_loans", "terms": ["unemployment"]}
    for x in ("corporate", "mortgage")
}
CANDIDATES = [
    {"variable": "real_gdp", "transform": "log_growth", "periods": 4, "lags": [0, 1, 2]},
    {"variable": "unemployment", "lags": [0, 1]},
    {"variable": "inflation", "lags": [0, 1]},
]
INTEREST = {
    "method": "pooled_mean_group",
    "series": "net_interest_income",
    "link": "log",
    "per": "quarter",
    "long_run": [{"variable": "total_assets", "transform": "log"}, "policy_rate"],
}
FEES = {"method": "fixed_effects", "series": "fee_ratio", "per": "quarter", "terms": "inflation"}


def credit(data=ECONOMY, **keys):
    return BASE | {"data": data, "credit": {"firms": FIRMS | keys}}


def income(model, banks=BANKS, **keys):
    return BASE | {"banks": banks, "income": {"item": model | keys}}


def changed(table, rows, **values):
    return table.assign(**{x: table[x].mask(rows, value) for x, value in values.items()})


def equation(result, name):
    return from_table(result.tables["equations"])[name]
