"""The labels that a FECM job's tables use."""

from typing import Any

import pandas as pd

from seawall_jobs.summary import SYSTEM

PPNR, AVERAGE_PPNR, FACTORS = "ppnr", "average_ppnr", "factors"
UNCONDITIONAL = "unconditional"
# The model with time-varying coefficients, and the one with constant coefficients.
MODEL, CONSTANT = "tvc_fecm", "fecm"
FORECASTING = (MODEL, CONSTANT)
# In a backtest: the time-varying model, given the macro series' actual path.
GIVEN_MACRO = "tvc_fecm_given_macro"
RANDOM_WALK = "random_walk"
BENCHMARKS = (RANDOM_WALK, "ar", "favar", CONSTANT)

INCOMES, EXPENSES = ("net_interest_income", "noninterest_income"), ("noninterest_expense",)
# These are inside noninterest expense.
PARTS_OF_EXPENSE = ("compensation_expense", "fixed_assets_expense")
COMPONENTS = (*INCOMES, *EXPENSES, *PARTS_OF_EXPENSE)


def of_entity(text: str, entity: Any) -> str:
    """Such as `ppnr of Elm`, or the text alone for the system. Random keys depend on it."""
    return text if pd.isna(entity) or entity == SYSTEM else f"{text} of {entity}"
