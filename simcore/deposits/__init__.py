"""The deposit model: a panel autoregression, and paths drawn from it."""

from simcore.deposits.paths import (
    BALANCE,
    LOWEST_SHARE,
    MAX_DRAWDOWN,
    DepositModel,
    deposit_model,
    max_drawdown,
    simulate,
)
from simcore.deposits.reduce import summarise

__all__ = [
    "BALANCE",
    "LOWEST_SHARE",
    "MAX_DRAWDOWN",
    "DepositModel",
    "deposit_model",
    "max_drawdown",
    "simulate",
    "summarise",
]
