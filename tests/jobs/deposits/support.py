"""The Portuguese banks, and small configs on them."""

import numpy as np
import pandas as pd

from tests.support.checks import CONFIGS

PORTUGAL = pd.read_csv(CONFIGS / "data" / "portugal-deposits.csv")
SMALL = {
    "kind": "deposits",
    "data": PORTUGAL,
    "paths": 2000,
    "refits": 0,
    "backtest": {"origins": 0},
}
COSTA = SMALL | {"estimator": "pooled"}


def one_bank(balances):
    """A table of one simulated bank's yearly balances."""
    years = 1900 + np.arange(len(balances))
    return pd.DataFrame({"bank": "A", "year": years, "deposits": balances})


def with_jump(year, factor):
    """The Portuguese table, with Bank 5's balances multiplied by a factor from a year on."""
    is_later = (PORTUGAL.bank == "Bank 5") & (PORTUGAL.year >= year)
    return PORTUGAL.assign(deposits=PORTUGAL.deposits * np.where(is_later, factor, 1))


def warning(result, code):
    """The message of a run's only warning with this code."""
    (message,) = [notice.message for notice in result.warnings if notice.code == code]
    return message
