"""A small simulated market, and a config that runs on it quickly."""

import numpy as np
import pandas as pd

from seawall_jobs.summary import figure

QUICK = {"kind": "covar", "models": "linear", "replicates": 0, "network": {"chains": 0}}


def simulated_returns(banks=4, periods=241, frequency="W-FRI", seed=0):
    random = np.random.default_rng(seed)
    values = random.standard_t(5, (periods, 1)) * np.linspace(0.5, 1.5, banks)
    values = 0.02 * (values + random.standard_t(5, (periods, banks)))
    dates = pd.date_range("2015-01-02", periods=periods, freq=frequency, name="date")
    return pd.DataFrame(values, dates, [f"Bank {n}" for n in range(banks)])


def prices_of(returns):
    return 100 * np.exp(returns.cumsum())


def delta(run, source, target, model="linear"):
    labels = {"entity": source, "counterparty": target, "model": model}
    return figure(run.summary, measure="delta_covar", **labels).value
