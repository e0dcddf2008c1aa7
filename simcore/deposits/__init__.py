"""The deposit models, and paths drawn from them."""

from simcore.deposits.model import DepositModel, deposit_model
from simcore.deposits.outcomes import BALANCE, LOWEST_SHARE, MAX_DRAWDOWN, max_drawdown
from simcore.deposits.panel import Fit, Sample, fit, lagged, largest_root, momentum_form
from simcore.deposits.reduce import simulate, summarise
from simcore.deposits.resample import refit, residual_blocks

__all__ = [
    "BALANCE",
    "LOWEST_SHARE",
    "MAX_DRAWDOWN",
    "DepositModel",
    "Fit",
    "Sample",
    "deposit_model",
    "fit",
    "lagged",
    "largest_root",
    "max_drawdown",
    "momentum_form",
    "refit",
    "residual_blocks",
    "simulate",
    "summarise",
]
