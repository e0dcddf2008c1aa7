"""The result tables of a satellites job. All but `summary` have the equation's name first."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import pandas as pd

from seawall_jobs.summary import stacked

TablePart: TypeAlias = tuple[str, pd.DataFrame]
"""A table's name, and one equation's rows of it."""


def _with_equation(rows: pd.DataFrame, equation: str) -> pd.DataFrame:
    named = rows.copy(deep=False)
    named.insert(0, "equation", equation)
    return named


def stack_equations(parts: Mapping[str, Iterable[TablePart]]) -> dict[str, pd.DataFrame]:
    """Whole tables from each equation's parts, with the equation's name as their first column."""
    return stacked(
        (table, _with_equation(rows, equation))
        for equation, equation_parts in parts.items()
        for table, rows in equation_parts
        if len(rows)
    )
