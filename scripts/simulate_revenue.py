"""Writes the simulated data of configs/fecm.yaml: `python scripts/simulate_revenue.py`.

Two trends, activity and rates, drive 24 macro series. Each component of revenue is pulled towards
a level that they set, and its shocks are two and a half times as large in 2008 and 2009.
"""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parents[1] / "configs" / "data"
QUARTERS = pd.period_range("1995Q1", "2019Q4", freq="Q")
AHEAD = pd.period_range("2020Q1", periods=9, freq="Q")
# A series' start, drift, loadings on activity and on rates, and noise.
NAMED = {
    "gdp": (np.log(100), 0.005, 0.007, 0.0, 0.001),
    "unemployment": (6.0, 0.0, -0.22, 0.0, 0.04),
    "short_rate": (4.5, 0.0, 0.05, 0.2, 0.03),
    "house_prices": (np.log(100), 0.008, 0.012, -0.004, 0.003),
}
# A component's mean, its long-run response to activity and to rates, its pull and its noise.
REVENUE = {
    "net_interest_income": (0.028, 0.00005, 0.00035, 0.3, 0.00025),
    "noninterest_income": (0.021, 0.00030, -0.00005, 0.5, 0.0007),
    "noninterest_expense": (0.031, 0.00008, 0.0, 0.5, 0.0005),
}


def tables() -> dict[str, pd.DataFrame]:
    random, count = np.random.default_rng(12), len(QUARTERS)
    steps = random.normal(size=(count, 2))
    steps[QUARTERS.year == 2008] -= 1.5
    for t in range(1, count):
        steps[t] += 0.4 * steps[t - 1]
    trends = (steps - steps.mean(axis=0)).cumsum(axis=0)
    others = {f"series_{n:02}": (50, 0, *random.normal(0, 0.5, 2), 0.15) for n in range(5, 25)}
    macro = pd.DataFrame(
        {
            name: start + drift * np.arange(count) + trends @ slopes + random.normal(0, sd, count)
            for name, (start, drift, *slopes, sd) in (NAMED | others).items()
        }
    )
    macro[["gdp", "house_prices"]] = np.exp(macro[["gdp", "house_prices"]])
    correlation = [[1, 0, 0], [0, 1, 0.6], [0, 0.6, 1]]
    shocks = random.normal(size=(count, 3)) @ np.linalg.cholesky(correlation).T
    shocks[QUARTERS.year.isin([2008, 2009])] *= 2.5
    revenue = pd.DataFrame()
    for series_shocks, (name, (mean, *slopes, pull, sd)) in zip(
        shocks.T, REVENUE.items(), strict=True
    ):
        level = mean + (trends - trends.mean(axis=0)) @ slopes
        values = [level[0]]
        for t in range(1, count):
            values.append(values[-1] + pull * (level[t] - values[-1]) + sd * series_shocks[t])
        revenue[name] = values
    for name, share in ("compensation_expense", 0.48), ("fixed_assets_expense", 0.11):
        revenue[name] = revenue.noninterest_expense * share * random.normal(1, 0.012, count)
    slump = np.array([[-2, -3, -3, -2.5, -1.5, -0.5, 0, 0.5, 1], [-2, -3, -2, -1, 0, 0, 0, 0, 0]]).T
    scenarios = []
    for name, moves in ("steady", 0 * slump), ("recession", slump):
        change = {key: x[1] + moves @ x[2:4] for key, x in NAMED.items()}
        columns = {"gdp_growth": 100 * np.expm1(4 * change["gdp"])}
        columns |= {key: macro[key].iloc[-1] + change[key].cumsum() for key in list(NAMED)[1:3]}
        scenarios.append(pd.DataFrame({"scenario": name, "quarter": AHEAD.astype(str), **columns}))
    return {
        "simulated-macro.csv": macro.round(2).set_index(QUARTERS.rename("quarter")).reset_index(),
        "simulated-revenue.csv": revenue.round(6)
        .set_index(QUARTERS.rename("quarter"))
        .reset_index(),
        "simulated-scenarios.csv": pd.concat(scenarios).round(2),
    }


if __name__ == "__main__":
    for name, table in tables().items():
        table.to_csv(FOLDER / name, index=False, lineterminator="\n")
