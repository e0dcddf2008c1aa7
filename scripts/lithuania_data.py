"""Writes the simulated data of configs/lithuania.yaml: `python scripts/lithuania_data.py`.

No number here is Lithuania's. The economy has one cycle that drives every variable, with one deep
recession, and the banks' equations have made-up coefficients of the signs that Naruševičius finds.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from seawall_jobs.equation import Equation, to_table

DATA = Path(__file__).parents[1] / "configs" / "data"
QUARTERS = pd.period_range("2000Q1", "2013Q4", freq="Q").astype(str)
SECTORS = ("industry", "trade", "other_firms", "housing", "consumer", "finance", "public")
BANKS = pd.DataFrame(
    {
        "bank": [f"Simulated {name}" for name in "ABCDEF"],
        "ownership": ["foreign"] * 3 + ["domestic"] * 3,
        "total_assets": [6800, 5600, 3400, 1500, 700, 400],
        "ratio": [0.155, 0.185, 0.15, 0.125, 0.135, 0.16],
        "appetite": [0.9, 1.0, 1.15, 1.4, 1.6, 1.1],
        "lent": [0.02, 0.03, 0.02, 0.01, 0.06, 0.1],
        "borrowed": [0.01, 0.01, 0.03, 0.1, 0.08, 0.02],
    }
).set_index("bank")


def history(random: np.random.Generator) -> pd.DataFrame:
    size = len(QUARTERS)

    def persistent(rho: float, shocks: np.ndarray) -> np.ndarray:
        return np.convolve(shocks, rho ** np.arange(size))[:size]

    def noise(sd: float) -> np.ndarray:
        return random.normal(0, sd, size)

    cycle = persistent(0.65, noise(0.7) - 1.6 * QUARTERS.isin(["2008Q4", "2009Q1", "2009Q2"]))
    inflation = 0.007 + persistent(0.5, 0.001 * cycle + noise(0.004))
    real = 0.011 + 0.013 * cycle + noise(0.006)
    growth = {
        "exports": 0.022 + 0.026 * cycle + noise(0.015),
        "real_gdp": real,
        "nominal_gdp": real + inflation + noise(0.006),
        "prices": inflation,
        "consumption": 0.01 + 0.013 * cycle + noise(0.008),
        "wages": 0.018 + 0.007 * cycle + 0.007 * np.append(0, cycle[:-1]) + noise(0.008),
    }
    columns = {name: 100 * np.exp(x.cumsum()) for name, x in growth.items()}
    columns["unemployment"] = 11 + persistent(0.93, -0.5 * cycle + noise(0.3))
    columns["short_rate"] = 2.2 * np.exp(persistent(0.88, 0.07 * cycle + noise(0.08)))
    return pd.DataFrame({"quarter": QUARTERS} | columns).round(2)


def equations(random: np.random.Generator, economy: pd.DataFrame) -> pd.DataFrame:
    """A quarter's amounts, in logarithms. Each bank starts at its equation's resting point."""
    last, by_name = economy.iloc[-1], {}
    common = {"per": "quarter", "frequency": "quarterly", "as_of": QUARTERS[-1]}
    fit = {"method": "simulated", "observations": 0, "persistence": 0.3, "bank_correlation": 0.4}
    for name, role, share, lag, slopes, sd in (
        ("net_interest_income", "income", 0.0042, 0.7, {"real_gdp": 0.3, "short_rate": 0.03}, 0.04),
        ("net_fee_income", "income", 0.0018, 0.6, {"exports": 0.2}, 0.05),
        ("operating_expenses", "expense", 0.0033, 0.6, {"wages": 0.2}, 0.03),
    ):
        starts = (BANKS.total_assets * share * random.uniform(0.92, 1.08, len(BANKS))).round(2)
        drive = sum(slope * np.log(last[x]) for x, slope in slopes.items())
        banks = {
            bank: {"intercept": round((1 - lag) * np.log(start) - drive, 4), "start": [start]}
            for bank, start in starts.items()
        }
        terms = [{"variable": x, "transform": "log", "coefficient": b} for x, b in slopes.items()]
        parts = {"lags": [lag], "terms": terms, "banks": banks, "fit": fit | {"sd": sd}}
        by_name[name] = Equation(link="log", role=role, **parts, **common)
    for name, role, share in (("other_income", "income", 2e-4), ("amortisation", "expense", 3e-4)):
        banks = {
            bank: {"start": (assets * share * random.uniform(0.6, 1.4, 12)).round(2).tolist()}
            for bank, assets in BANKS.total_assets.items()
        }
        by_name[name] = Equation(link="linear", role=role, window=12, banks=banks, **common)
    by_name["risk_appetite"] = Equation(
        link="linear",
        role="risk_appetite",
        per="quarter",
        terms=[{"variable": "implied_loss_rate", "coefficient": 1}],
        banks={bank: {"intercept": 0, "terms": [x]} for bank, x in BANKS.appetite.items()},
    )
    return to_table(by_name)


def tables() -> dict[str, pd.DataFrame]:
    random, assets = np.random.default_rng(2017), BANKS.total_assets
    economy = history(random)
    mix = random.dirichlet(np.array([11, 9, 22, 34, 8, 6, 10]) / 2, len(BANKS))
    loans = pd.DataFrame(0.68 * mix * assets.to_numpy()[:, None], BANKS.index, SECTORS)
    rwa = (assets * random.uniform(0.56, 0.66, len(BANKS))).round()
    amounts = {"capital": rwa * BANKS.ratio, "rwa": rwa, "total_assets": assets}
    amounts["tier1"], amounts["leverage_exposure"] = 0.92 * amounts["capital"], 1.05 * assets
    amounts["interbank_assets"] = assets * BANKS.lent
    amounts["interbank_liabilities"] = assets * BANKS.borrowed
    income = np.outer(random.normal(3e-4, 5e-4, 20), np.ones(len(BANKS)))
    income = (income + random.normal(0, 3e-4, income.shape)) * assets.to_numpy()
    investments = pd.DataFrame(income, pd.Index(QUARTERS[-20:], name="quarter"), BANKS.index)
    return {
        "history": economy,
        "banks": BANKS[["ownership"]].assign(**amounts).round().reset_index(),
        "exposures": loans.round().rename_axis(columns="sector").stack().reset_index(name="loans"),
        "investment-income": investments.round(2).reset_index(),
        "equations": equations(random, economy),
    }


def files() -> dict[Path, str]:
    return {
        DATA / f"lithuania-simulated-{name}.csv": table.to_csv(
            index=False, float_format="%.10g", lineterminator="\n"
        )
        for name, table in tables().items()
    }


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text)
