"""What a job gets from the reader: a table, and an account of how it was read."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa

from seawall_jobs.errors import listing
from seawall_jobs.formatting import counted
from seawall_jobs.tables.periods import Calendar
from seawall_jobs.tables.sheets.sheet import Addresses
from simcore.arrays import Integers

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs"}


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    """Sorted by keys and time. Keys are text, `time` holds ordinals, and numbers are floats."""
    calendar: Calendar | None
    _addresses: Addresses = field(repr=False, compare=False)
    _cells: Mapping[str, Integers] = field(repr=False, compare=False)

    def where(self, row: int | None = None, column: str | None = None) -> str:
        """The place in the user's file, such as "banks.csv, row 12, column 'RWA'"."""
        known = column in self._cells
        candidates = [self._cells[column]] if column and known else self._cells.values()
        cell = max((int(cells[row or 0]) for cells in candidates), default=-1)
        if cell < 0 and known and row is None:
            cell = int(self._cells[column or ""].max())
        if column is not None and (cell < 0 or not known):
            return f"{self.where(row)}, column {column!r}"
        if row is None and column is None:
            return self._addresses.origin()
        if column is None:
            cell = self._addresses.first_in_body(cells[row or 0] for cells in self._cells.values())
        return self._addresses.of(cell, row=row is not None, column=column is not None)


class Reading:
    """How one input was read."""

    def __init__(self, table: Table, description: dict[str, Any]) -> None:
        self._frame, self._calendar = table.frame.copy(deep=False), table.calendar
        self._description = description

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The table as the job got it, with time as labels and names as plain text."""
        frame = self._frame.astype(dict.fromkeys(self._frame.select_dtypes("category"), "str"))
        if self._calendar is None:
            return frame
        codes, periods = pd.factorize(self._frame["time"])
        labels = pa.array([self._calendar.label(period) for period in periods], pa.large_string())
        return frame.assign(time=pd.array(labels.take(codes), dtype="str"))

    def describe(self) -> dict[str, Any]:
        """JSON for the manifest."""
        return copy.deepcopy(self._description)


def describe_lines(description: Mapping[str, Any]) -> list[str]:
    """Short sentences that say how an input was read."""
    lines = [line for file in description["files"] for line in _file_lines(file)]
    counts = [counted(n, role) for role, n in description["distinct"].items()]
    shape = f"Read {counted(description['rows'], 'row')}" + (
        f": {listing(counts)}" if counts else ""
    )
    if span := description["span"]:
        frequency = description["frequency"].replace("steps", "numbered periods")
        shape += f"; {frequency}, {span[0]} to {span[1]}"
    lines.append(f"{shape}.")
    if description["steps"]:
        actions = [step.rpartition(".")[2] for step in description["steps"]]
        lines.append(f"Prepared by: {listing(actions, 20)}.")
    if description["dropped"]:
        lines.append(f"Dropped {'; '.join(description['dropped'][:8])}.")
    if description["ignored_columns"]:
        lines.append(f"Not used: {listing(description['ignored_columns'])}.")
    return lines


def _file_lines(file: Mapping[str, Any]) -> list[str]:
    kind = file["format"]
    if "delimiter" in file:
        kind = f"{file['encoding']} text with {_DELIMITERS.get(file['delimiter'], 'bars')}"
        kind = kind if file["delimiter"] in "|,;\t" else f"text split at {file['delimiter']!r}"
    if "sheet" in file:
        kind += f", sheet {file['sheet']!r}"
    if "compression" in file:
        kind += f", in {file['compression']}"
    size = f"{counted(file['rows'], 'row')} by {counted(file['columns'], 'column')}"
    layout = "" if file["layout"] == "rows" else f", {file['layout']}"
    lines = [f"{file['origin']}: {kind}, {size}{layout}."]
    roles = file["keys"] | {role: file[role] for role in ("time", "value") if role in file}
    notes = [f"{role} from {name!r}" for role, name in roles.items() if role != name]
    notes += [f"decimal {'point' if mark == '.' else 'comma'}" for mark in file.get("decimal", ())]
    notes += file.get("notation", ())
    if "date_order" in file:
        notes.append(f"dates with the {file['date_order'].replace('_', ' ')}")
    if "dated_midway" in file:
        notes.append("dates within their periods")
    if notes:
        lines.append(f"Taken as: {'; '.join(notes)}.")
    skipped = [*file.get("titles", ()), *file.get("notes", ())]
    skipped += [f"the code row {name!r}" for name in file.get("codes", ())]
    if len(rows := file.get("header_rows", ())) > 1:
        lines.append(f"Rows {listing(rows)} are the header.")
    if "repeated_headers" in file:
        skipped.append(counted(file["repeated_headers"], "repeated header"))
    if skipped:
        lines.append(f"Skipped {listing([text[:60] for text in skipped], 4)}.")
    return lines
