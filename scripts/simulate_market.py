"""Writes the simulated market of configs/covar.yaml: `python scripts/simulate_market.py`.

Eight invented banks in two regions, weekly. A return is a market factor, a regional factor and the
bank's own shock, all with fat tails and a common volatility, which surges once. One bank lists
late, and one fails in the surge.
"""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parents[1] / "configs" / "data"
WEEKS, SURGE = 364, 230
REGIONS = ["North"] * 4 + ["South"] * 4
BANKS = [f"{region} {place % 4 + 1}" for place, region in enumerate(REGIONS)]
MARKET_BETAS = np.array([1.2, 0.9, 0.7, 0.5, 1.3, 0.9, 0.7, 0.6])
OWN_SHOCKS = np.array([0.4, 0.6, 0.7, 0.9, 0.5, 0.6, 0.8, 1.1])
MARKET_VALUES = np.array([60.0, 35, 20, 8, 50, 25, 12, 6])
LEVERAGE = np.array([11.0, 9, 7, 5, 13, 10, 8, 14])


def tables() -> dict[str, pd.DataFrame]:
    random = np.random.Generator(np.random.Philox(1))
    log_volatility = np.zeros(WEEKS)
    for week in range(1, WEEKS):
        shock = 0.07 * random.standard_normal() + 0.9 * (week == SURGE)
        log_volatility[week] = 0.94 * log_volatility[week - 1] + shock
    volatility = 0.016 * np.exp(log_volatility)
    shocks = random.standard_t(6, (WEEKS, 11)) * np.roll(volatility, 1)[:, None]
    shocks[SURGE + 1 : SURGE + 9, 0] -= 0.035
    common = shocks[:, :1] * MARKET_BETAS + np.repeat(shocks[:, 1:3], 4, axis=1)
    growth = np.exp(np.cumsum(0.001 + common + shocks[:, 3:] * OWN_SHOCKS, axis=0))
    growth[:60, 3], growth[SURGE + 70 :, 7] = np.nan, 0
    dates = pd.date_range("2018-01-05", periods=WEEKS, freq="W-FRI", name="date")
    quarters = pd.period_range("2017Q4", dates[-1], freq="Q", name="quarter")
    debts = np.outer(1.006 ** np.arange(len(quarters)), MARKET_VALUES * LEVERAGE)
    banks = {"region": REGIONS, "log_assets": np.log(MARKET_VALUES * (1 + LEVERAGE))}
    return {
        "prices": pd.DataFrame(50 * growth, dates, BANKS).round(2),
        "values": pd.DataFrame(MARKET_VALUES * growth, dates, BANKS).round(2),
        "states": pd.DataFrame({"volatility": volatility * np.sqrt(52)}, dates).round(4),
        "liabilities": pd.DataFrame(debts, quarters, BANKS).round(1),
        "banks": pd.DataFrame(banks, pd.Index(BANKS, name="bank")).round(2),
    }


def files() -> dict[Path, str]:
    return {
        FOLDER / f"simulated-market-{name}.csv": table.to_csv(lineterminator="\n")
        for name, table in tables().items()
    }


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text)
