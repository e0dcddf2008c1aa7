"""The labels that a FECM job's tables use."""

from typing import Any

import pandas as pd

from seawall_jobs.summary import SYSTEM

PPNR, AVERAGE_PPNR, FACTORS = "ppnr", "average_ppnr", "factors"
UNCONDITIONAL = "unconditional"
MODEL, CONSTANT = "tvc_fecm", "fecm"
FORECASTING = (MODEL, CONSTANT)
# In a backtest: the same, told how the macro series turned out.
GIVEN_MACRO = "tvc_fecm_given_macro"
RIVALS = ("random_walk", "ar", "favar", CONSTANT)

INCOMES, EXPENSES = ("net_interest_income", "noninterest_income"), ("noninterest_expense",)
# These are inside noninterest expense.
PARTS_OF_EXPENSE = ("compensation_expense", "fixed_assets_expense")
COMPONENTS = (*INCOMES, *EXPENSES, *PARTS_OF_EXPENSE)


def of_entity(text: str, entity: Any) -> str:
    return text if pd.isna(entity) or entity == SYSTEM else f"{text} of {entity}"
