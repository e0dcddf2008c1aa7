"""Writes the simulated data of configs/peers.yaml: `python scripts/simulate_peers.py`.

There are four business models, whose ratios respond to growth and to the interest rate in their own
ways. Two banks fit none, one has a misplaced decimal point, and some have years missing.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

FOLDER = Path(__file__).parents[1] / "configs" / "data"
FIRST, LAST, SCENARIO_END = 2006, 2025, 2028
RATIOS = ("capital_ratio", "return_on_assets", "cost_to_income")
# For each ratio: the level in 2006, the level it tends to, and its response to growth and the rate.
MODELS = {
    "Savings": [(0.135, 0.175, 0.03, -0.04), (0.004, 0.004, 0.02, 0.02), (0.72, 0.72, -0.1, -0.4)],
    "Universal": [(0.095, 0.15, 0.08, -0.12), (0.007, 0.006, 0.09, 0.01), (0.59, 0.6, -0.4, -0.2)],
    "Consumer": [(0.14, 0.125, 0.1, 0.0), (0.015, 0.014, 0.12, -0.03), (0.45, 0.46, -0.3, 0.2)],
    "Private": [(0.25, 0.22, 0.05, 0.05), (0.011, 0.01, 0.05, 0.03), (0.68, 0.7, -0.5, -0.3)],
    "Troubled": [(0.13, 0.06, 0.2, 0.0), (0.002, -0.012, 0.15, 0.0), (0.8, 1.05, -0.6, 0.0)],
    "Clearing": [(0.36, 0.42, 0.0, 0.0), (0.003, 0.003, 0.0, 0.03), (0.4, 0.36, 0.0, -0.3)],
}
BANKS = {"Savings": 22, "Universal": 16, "Consumer": 12, "Private": 9, "Troubled": 1, "Clearing": 1}
BETWEEN_BANKS, SHOCKS = np.array([0.009, 0.0009, 0.02]), np.array([0.003, 0.0006, 0.009])
PERSISTENCE = np.array([0.8, 0.4, 0.6])


def economy(random: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Annual growth and a monthly interest rate. Their last three years are a scenario."""
    years = np.arange(FIRST, SCENARIO_END + 1)
    growth = 0.018 + lfilter([1], [1, -0.3], random.normal(0, 0.007, len(years)))
    for year, shock in {2009: -0.055, 2012: -0.02, 2020: -0.06, 2021: 0.035}.items():
        growth[year - FIRST] += shock
    growth[-3:] = -0.02, 0.0, 0.015
    months = pd.period_range(f"{FIRST}-01", f"{SCENARIO_END}-12", freq="M")
    turns = {
        2006: 0.025,
        2008.6: 0.043,
        2009.6: 0.006,
        2016: 0,
        2022.4: 0,
        2023.8: 0.038,
        2027: 0.01,
    }
    rate = np.interp(FIRST + np.arange(len(months)) / 12, list(turns), list(turns.values()))
    rate += lfilter([1], [1, -0.8], random.normal(0, 0.0005, len(months)))
    return (
        pd.DataFrame({"year": years, "gdp_growth": growth.round(4)}),
        pd.DataFrame({"month": months.astype(str), "interest_rate": rate.round(4)}),
    )


def ratios(random: np.random.Generator, growth: pd.DataFrame, rate: pd.DataFrame) -> pd.DataFrame:
    annual = np.column_stack(
        (growth.gdp_growth, rate.interest_rate.to_numpy().reshape(-1, 12).mean(axis=1))
    )
    rows = []
    for model, parameters in MODELS.items():
        start, target, *responses = np.transpose(parameters)
        for number in range(1, BANKS[model] + 1):
            bank_effect, level = random.normal(0, BETWEEN_BANKS), start
            for year in range(FIRST, LAST + 1):
                level = (
                    level + (annual[year - FIRST] - 0.013) @ responses + random.normal(0, SHOCKS)
                )
                rows.append(
                    (f"Simulated {model} {number:02}", year, *(level + bank_effect).round(4))
                )
                level = target + PERSISTENCE * (level - target)
    table = pd.DataFrame(rows, columns=["bank", "year", *RATIOS]).set_index(["bank", "year"])
    table.loc[("Simulated Savings 07", 2014), "capital_ratio"] = 15.62
    table.loc[("Simulated Universal 03", 2011), "cost_to_income"] = np.nan
    late = [("Simulated Consumer 12", year) for year in range(FIRST, 2018)]
    return table.drop(late).reset_index()


def files() -> dict[str, str]:
    random = np.random.default_rng(2017)
    growth, rate = economy(random)
    tables = {"ratios": ratios(random, growth, rate), "growth": growth, "interest-rate": rate}
    return {
        f"simulated-peers-{name}.csv": table.to_csv(index=False, lineterminator="\n")
        for name, table in tables.items()
    }


if __name__ == "__main__":
    for name, text in files().items():
        (FOLDER / name).write_text(text, newline="\n")
