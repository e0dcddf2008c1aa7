"""The config of a solvency job, a topic to a module."""

from jobs.solvency.spec.account import (
    Allowance,
    Currency,
    EarningsLine,
    Interbank,
    InterestRate,
    InvestmentIncome,
    Overlay,
    Tier,
)
from jobs.solvency.spec.credit import FittedSector, LargestBorrowers, Sector, Shock
from jobs.solvency.spec.grid import Axis, Grid
from jobs.solvency.spec.macro import GeneratedScenario, MacroModel, MacroShock, ReverseStress
from jobs.solvency.spec.whole import SolvencySpec

__all__ = [
    "Allowance",
    "Axis",
    "Currency",
    "EarningsLine",
    "FittedSector",
    "GeneratedScenario",
    "Grid",
    "Interbank",
    "InterestRate",
    "InvestmentIncome",
    "LargestBorrowers",
    "MacroModel",
    "MacroShock",
    "Overlay",
    "ReverseStress",
    "Sector",
    "Shock",
    "SolvencySpec",
    "Tier",
]
