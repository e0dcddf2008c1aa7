"""Small configs on the example's simulated data."""

import pandas as pd

from tests.support.checks import CONFIGS

REVENUE, MACRO, SCENARIOS = (
    pd.read_csv(CONFIGS / "data" / f"simulated-{name}.csv")
    for name in ("revenue", "macro", "scenarios")
)
PARTS = ["net_interest_income", "noninterest_income", "noninterest_expense"]
# For tests in which the number of macro series does not matter.
NARROW_MACRO = MACRO.iloc[:, :9]
SMALL = {
    "kind": "fecm",
    "data": REVENUE,
    "macro": MACRO,
    "series": "net_interest_income",
    "logs": ["gdp", "house_prices"],
    "factors": 2,
    "chains": 1,
    "burn_in": 20,
    "draws": 20,
    "thin": 1,
    "paths": 200,
    "horizon": 4,
}
UNDER_SCENARIOS = SMALL | {"scenarios": SCENARIOS.drop(columns="gdp_growth")}
