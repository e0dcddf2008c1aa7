"""Writes the simulated history of configs/satellites.yaml: `python scripts/simulated_history.py`.

No figure in it is real. The equations below are the truth that the example should find.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal, special

from simcore.random import generator, stream_key

FOLDER = Path(__file__).parents[1] / "configs" / "data"
QUARTERS, UNSEEN = 96, 24
APPETITES = {
    "Alder": 0.8,
    "Birch": 1.0,
    "Cedar": 1.1,
    "Elm": 0.7,
    "Fir": 1.6,
    "Hazel": 1.0,
    "Larch": 1.3,
    "Maple": 0.9,
}
SLUMPS = {32: 1.0, 74: 0.6}


def _normals(name: str, *shape: int) -> np.ndarray:
    random = generator(stream_key(1, "simulated history", name))
    return random.standard_normal((*shape, QUARTERS + UNSEEN))


def _carried(values: np.ndarray, persistence: float) -> np.ndarray:
    return signal.lfilter([1.0], [1.0, -persistence], values)


def _before(values: np.ndarray, periods: int) -> np.ndarray:
    return np.concatenate([values[..., :1]] * periods + [values[..., :-periods]], axis=-1)


def _economy() -> dict[str, np.ndarray]:
    shocks = 0.004 * _normals("gdp")
    for start, depth in SLUMPS.items():
        shocks[UNSEEN + start :][:3] -= 0.014 * depth
    cycle = _carried(shocks, 0.5)
    houses = 0.008 + _carried(0.6 * cycle + 0.008 * _normals("houses"), 0.6)
    return {
        "real_gdp": 100 * np.exp(np.cumsum(0.006 + cycle)),
        "unemployment": 7 + _carried(-28 * cycle + 0.15 * _normals("unemployment"), 0.93),
        "house_prices": 100 * np.exp(np.cumsum(houses)),
        "policy_rate": 3.5 + _carried(10 * cycle + 0.3 * _normals("rate"), 0.9),
        "inflation": 2 + _carried(0.5 * _normals("inflation"), 0.7),
    }


def _loss_rates(economy: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A quarter's. The first two sectors' shocks correlate at 0.5, and persist at 0.5."""
    gdp, houses = (
        np.log(economy[x] / _before(economy[x], 4)) for x in ("real_gdp", "house_prices")
    )
    jobless, rate = economy["unemployment"], economy["policy_rate"]
    firms, homes = _carried(0.09 * (_normals("credit") + _normals("sectors", 2)), 0.5)
    return {
        "corporate": special.expit(-6.6 - 10 * _before(gdp, 1) + 0.12 * jobless + firms),
        "mortgage": special.expit(
            -8.2 - 3 * _before(houses, 2) + 0.15 * _before(jobless, 1) + homes
        ),
        "consumer": 0.001
        + 0.0004 * jobless
        + 0.0002 * _before(rate, 2)
        + 0.0004 * _normals("cards"),
    }


def _banks(economy: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    count, gdp, rate = len(APPETITES), np.log(economy["real_gdp"] / 100), economy["policy_rate"]
    bank_effects = _normals("effects", count)[:, :6].T[..., None]
    size = np.log(4000 * 0.75 ** np.arange(count))[:, None] + 1.5 * gdp
    assets = np.exp(size + np.cumsum(0.02 * _normals("assets", count), axis=1))
    columns = {"total_assets": assets}
    appetite = np.array(list(APPETITES.values()))[:, None]
    for place, (sector, losses) in enumerate(_loss_rates(economy).items()):
        loans = assets * (0.3, 0.25, 0.08)[place] * np.exp(0.25 * bank_effects[place])
        noise = np.exp(0.15 * _normals(sector, count))
        columns |= {f"{sector}_loans": loans, f"{sector}_losses": loans * losses * appetite * noise}

    long_run = -4.9 + 0.1 * bank_effects[3] + 0.9 * np.log(assets) + 0.04 * rate
    speeds, income = np.linspace(-0.2, -0.5, count), long_run.copy()
    changes = 0.01 * (rate - _before(rate, 1)) + 0.02 * _normals("interest", count)
    for t in range(1, income.shape[1]):
        income[:, t] = (
            income[:, t - 1] + speeds * (income[:, t - 1] - long_run[:, t]) + changes[:, t]
        )
    growth = gdp - _before(gdp, 1)
    fees = _carried(
        0.0012 + 0.0001 * bank_effects[4] + 0.01 * growth + 0.0001 * _normals("fees", count), 0.4
    )
    costs = 0.002 + 0.0001 * bank_effects[5] + 0.00003 * economy["inflation"]
    return columns | {
        "net_interest_income": np.exp(income),
        "fee_ratio": fees,
        "expense_ratio": _carried(costs + 0.0001 * _normals("costs", count), 0.5),
        "other_income": assets * (0.0002 + 0.0002 * _normals("other", count)),
    }


def files() -> dict[str, str]:
    economy = _economy()
    quarters = pd.period_range(end="2025Q4", periods=QUARTERS, freq="Q").astype(str)
    rows = pd.MultiIndex.from_product([APPETITES, quarters], names=["bank", "quarter"])
    banks = pd.DataFrame({x: y[:, UNSEEN:].ravel() for x, y in _banks(economy).items()}, rows)
    # One bank enters late, so the panel is unbalanced.
    banks = banks.drop([("Maple", quarter) for quarter in quarters[:20]])
    history = pd.DataFrame({x: y[UNSEEN:] for x, y in economy.items()}, quarters.rename("quarter"))
    tables = {"simulated-economy.csv": (history, 5), "simulated-banks.csv": (banks, 4)}
    return {
        name: table.to_csv(float_format=f"%.{digits}g", lineterminator="\n")
        for name, (table, digits) in tables.items()
    }


if __name__ == "__main__":
    for name, text in files().items():
        (FOLDER / name).write_text(text, newline="")
