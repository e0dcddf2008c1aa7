"""The solvency model: sector rates, each bank's account, and the system's outcomes."""

from simcore.solvency.account import Banks
from simcore.solvency.paths import Economy, Outcomes, simulate
from simcore.solvency.rates import Rate, Sectors, Shocks, sector_shocks
from simcore.solvency.reduce import summarise

__all__ = [
    "Banks",
    "Economy",
    "Outcomes",
    "Rate",
    "Sectors",
    "Shocks",
    "sector_shocks",
    "simulate",
    "summarise",
]
