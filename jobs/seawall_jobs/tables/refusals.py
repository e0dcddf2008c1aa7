"""Refusals of the first bad row of a table that has been read, which point at its cell."""

from collections.abc import Collection

import pandas as pd

from seawall_jobs.errors import InputError, suggestion
from seawall_jobs.summary import SYSTEM
from seawall_jobs.tables.reading import Table

LARGEST = 1e30


def refuse(table: Table, column: str, bad: pd.Series, rule: str) -> None:
    for row in table.frame.index[bad][:1]:
        value = table.frame.at[row, column]
        if pd.isna(value):
            found = "the cell is blank"
        else:
            found = f"it holds {value!r}" if isinstance(value, str) else f"it holds {value:g}"
        raise InputError(f"{table.where(row, column)}: {found}. {rule}")


def refuse_unknown(table: Table, column: str, known: Collection[str], source: str) -> None:
    unknown = ~table.frame[column].isin(known)
    if unknown.any():
        hint = suggestion(table.frame[column][unknown].iloc[0], known)
        refuse(table, column, unknown, f"There is no such {column} in {source}. {hint}")


def refuse_absurd(table: Table) -> Table:
    for column in table.frame.select_dtypes(float):
        refuse(table, column, table.frame[column].abs() > LARGEST, "That is too large to be meant.")
    return table


def refuse_system(table: Table) -> None:
    rule = "That name is reserved for all the banks together. Rename that bank."
    refuse(table, "bank", table.frame.bank == SYSTEM, rule)
