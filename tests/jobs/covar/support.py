"""A small simulated market, a config that runs on it quickly, and a peer's Delta-CoVaR."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import QuantileRegressor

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


def delta_covar(run, source, target, model="linear"):
    labels = {"entity": source, "counterparty": target, "model": model}
    return figure(run.summary, measure="delta_covar", **labels).value


def peer_regression(x, y, level=0.05):
    """scikit-learn's quantile regression, which solves a linear programme."""
    return QuantileRegressor(quantile=level, alpha=0).fit(x, y)


def peer_delta_covar(source, target):
    """The linear model's Delta-CoVaR by scikit-learn, on the periods that two series share."""
    both = pd.concat([source, target], axis=1, sort=True).dropna().to_numpy()
    slope = peer_regression(both[:, :1], both[:, 1]).coef_[0]
    return pytest.approx(slope * (np.quantile(both[:, 0], 0.05) - np.median(both[:, 0])))
