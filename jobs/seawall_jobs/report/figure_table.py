"""The one way to make a report's table: rows of results, and a column's heading beside its text."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from seawall_jobs.report import MOST_ROWS, TextTable, cut_note


class Column(NamedTuple):
    """A heading, and the function that gives a row's cell."""

    heading: str
    cell: Callable[[Any], str]


def field(heading: str, name: str, show: Callable[[Any], str] = str) -> Column:
    """A column that shows each row's attribute `name`, formatted by `show`."""
    return Column(heading, lambda row: show(getattr(row, name)))


def figure_table(
    title: str,
    note: str,
    rows: pd.DataFrame | Iterable[Any],
    *,
    labels: Sequence[Column],
    figures: Sequence[Column] = (),
    things: str = "rows",
    most_rows: int = MOST_ROWS,
    on_terminal: bool = False,
) -> TextTable:
    """A table of the first rows, whose note says how many it leaves out.

    Args:
        title: The table's heading.
        note: Sentences that say how to read it.
        rows: A result table, whose rows reach the columns as named tuples, or any other items,
            such as banks' names.
        labels: The columns on the left, which say what a row is about.
        figures: The columns after them, which hold numbers.
        things: What the rows are, in the plural, for the note.
        most_rows: How many rows are shown.
        on_terminal: Whether `seawall run` and `seawall show` print it too.
    """
    if isinstance(rows, pd.DataFrame):
        total, shown = len(rows), list(rows.head(most_rows).itertuples(index=False))
    else:
        items = list(rows)
        total, shown = len(items), items[:most_rows]
    columns = [*labels, *figures]
    return TextTable(
        title,
        (note + cut_note(len(shown), total, things)).strip(),
        [column.heading for column in columns],
        [[column.cell(row) for column in columns] for row in shown],
        len(labels),
        on_terminal,
    )
