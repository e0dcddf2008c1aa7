"""A table on its way from the file to the job."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from seawall_jobs.errors import InputError, suggestion
from seawall_jobs.tables.banks import Directory
from seawall_jobs.tables.blocks import concatenate, in_blocks, run_starts, to_flags
from seawall_jobs.tables.column import Column
from seawall_jobs.tables.names import fold
from seawall_jobs.tables.periods import Calendar
from seawall_jobs.tables.provenance import Provenance
from seawall_jobs.tables.sheets.sheet import Sheet
from seawall_jobs.tables.source import Source
from seawall_jobs.tables.spellings.numbers import classify
from simcore.arrays import Flags, Floats, Integers

_SAMPLED_ROWS = 200


class LongForm(NamedTuple):
    """The two columns of a table that has a row for each variable."""

    variable: str
    value: str


class DuplicateRows(Exception):
    """A draft's `row` and the next have the same keys and time. `duplicates` puts it into words."""

    def __init__(self, draft: "Draft", row: int, count: int) -> None:
        self.draft, self.row, self.count = draft, row, count


@dataclass
class Draft:
    """Equally long columns by name, which each stage of reading changes in place."""

    provenance: Provenance
    sheet: Sheet
    """The first file, whose options and name stand for the table's."""
    columns: dict[str, Column]
    keys: dict[str, str] = field(default_factory=dict)
    """For each role that identifies a row, such as bank or scenario, the column that has it."""
    time: str | None = None
    """The name of the column of dates or periods."""
    calendar: Calendar | None = None
    """None without time, and while `time` holds days whose frequency is yet to be inferred."""
    ignored: list[str] = field(default_factory=list)
    """The names of the columns that have been left out."""
    unselected: set[str] = field(default_factory=set)
    """The ignored columns that the user left out on purpose, with a `select` step."""
    long_form: LongForm | None = None
    """The columns of a table that has a row for each variable, until it is pivoted."""
    banks: Directory = field(default_factory=Directory)
    """The identifiers and the other names of the table's banks."""
    identifiers: list[str] = field(default_factory=list)
    """The columns of identifiers beside the key, which are no data."""
    is_sorted: bool = False
    may_have_banks: bool = True
    """Whether the job can use a column of banks, so that a message may suggest naming one."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())).cells)

    @property
    def origin(self) -> str:
        """The table's name in messages."""
        return self.sheet.grid.origin

    @property
    def source(self) -> Source:
        return self.sheet.source

    @property
    def config_key(self) -> str:
        return self.sheet.config_key

    @property
    def roles(self) -> dict[str, str]:
        """The column for each key and, if the table has one, for `time`."""
        return self.keys | ({"time": self.time} if self.time else {})

    @property
    def index(self) -> list[str]:
        """The columns that together identify a row: the keys, then time."""
        return list(self.roles.values())

    @property
    def data_columns(self) -> list[str]:
        """The columns that are neither keys nor time."""
        index = self.index
        return [name for name in self.columns if name not in index]

    @property
    def periods(self) -> Integers:
        """Each row's period or, until the calendar has been settled, its day."""
        assert self.time is not None
        periods: Integers = self.columns[self.time].values
        return periods

    def require_calendar(self, option: str) -> Calendar:
        """The table's calendar. A table without dates is refused, under `option`."""
        if self.calendar is None:
            raise InputError(f"{option}: {self.origin} has no dates.")
        return self.calendar

    def match(self, names: Iterable[str]) -> list[str | None]:
        """The column that each name means, or None. A name that fits several is refused.

        Case, accents, spaces, underscores and hyphens are ignored.
        """
        by_folded: dict[str, list[str]] = {}
        matches: list[str | None] = []
        for name in names:
            if name not in self.columns and not by_folded:
                for column in self.columns:
                    by_folded.setdefault(fold(column), []).append(column)
            candidates = [name] if name in self.columns else by_folded.get(fold(name), [])
            if len(candidates) > 1 or (candidates and candidates[0] in self.sheet.repeated):
                raise InputError(
                    f"{self.origin} has more than one column called {name!r}. Rename one of them."
                )
            matches.append(candidates[0] if candidates else None)
        return matches

    def find(self, names: Sequence[str], option: str) -> list[str]:
        """The column that each name means. One that means none is refused, under `option`."""
        columns = []
        for name, column in zip(names, self.match(names), strict=True):
            if column is None:
                hint = suggestion(name, [*self.columns, *self.ignored])
                if fold(name) in map(fold, self.ignored):
                    hint = "The file has it, but it is gone by then. Put this step earlier."
                raise InputError(f"{option}: {self.origin} has no column {name!r}. {hint}")
            columns.append(column)
        return columns

    def for_roles(self, names: Iterable[str]) -> list[str]:
        """The names, with `bank`, `time` and the like replaced by the columns in those roles."""
        return [name if name in self.columns else self.roles.get(name, name) for name in names]

    def ignore(self, names: Iterable[str]) -> None:
        """Removes columns, and records that they were not used."""
        for name in list(names):
            del self.columns[name]
            self.ignored.append(name)

    def take(self, rows: NDArray[Any]) -> None:
        """Keeps some rows, given as positions or as a mask."""
        self.columns = {name: column.take(rows) for name, column in self.columns.items()}

    def where(self, row: int, name: str | None = None) -> str:
        """The address in the user's file of a row, or of its cell in the column `name`."""
        addresses = self.provenance.addresses
        if name is not None:
            return addresses.of(self.columns[name].cells[row])
        cells = (self.columns[column].cells[row] for column in (*self.index, *self.data_columns))
        return addresses.of(addresses.first_in_body(cells), column=False)

    def text(self, name: str, rows: slice = slice(None)) -> pa.Array:
        """A column's names or, for any other column, its cells as the file has them."""
        column = self.columns[name]
        if column.labels is not None:
            return column.labels.take(column.values[rows])
        return self.provenance.text(column.cells[rows])

    def current_text(self, name: str) -> pa.Array:
        """As `text`, but a column whose numbers a step has changed has those numbers."""
        column = self.columns[name]
        if not column.is_computed:
            return self.text(name)
        return pa.array(column.values, from_pandas=True).cast(pa.string())

    def text_at(self, row: int, name: str) -> str | None:
        """The text of one row in the column `name`."""
        text: str | None = self.text(name, slice(row, row + 1))[0].as_py()
        return text

    def sample(self, name: str) -> list[str]:
        """The text of up to 40 evenly spaced cells of a column, without the blanks."""
        rows = slice(None, None, len(self) // 40 + 1)
        return [text for text in self.text(name, rows).to_pylist() if text]

    def used_labels(self, name: str) -> Integers:
        """The positions of the labels that some row still has, in a column of names."""
        column = self.columns[name]
        used = np.zeros(len(column.labels or ()), bool)
        used[column.values[run_starts(column.values)]] = True
        return np.flatnonzero(used)

    def make_key(self, role: str, name: str) -> None:
        """Gives a column a role, such as bank, and reads it as names."""
        self.keys[role] = name
        if name in self.sheet.columns:
            self.sheet.key_positions.add(self.sheet.columns[name])
        if self.columns[name].labels is None:
            self.columns[name] = Column.of_text(self.columns[name].cells, self.current_text(name))
        if self.sheet.facts.get("stray_quotes"):
            is_open = to_flags(pc.match_substring_regex(self.text(name), '^"[^"]*$'))
            if is_open.any():
                where = self.where(int(is_open.argmax()), name)
                raise InputError(
                    f"{where}: a quotation mark is not closed. Close it, or remove it."
                )

    def numbers(self, names: Sequence[str]) -> list[Floats]:
        """Each column's values, parsed now if they have not been. Text among them is refused."""
        for name in names:
            if self.columns[name].labels is not None or name == self.time:
                raise InputError(f"{self.origin}: {name!r} holds names or dates, not numbers.")
        self.parse(names, plain_only=False)
        return [self.columns[name].values for name in names]

    def parse(self, names: Sequence[str], *, plain_only: bool) -> bool:
        """Parses columns as numbers, and says whether it did.

        With `plain_only` it parses none unless all hold bare numbers with a decimal point.
        """
        unread = [column for name in names if (column := self.columns[name]).values is None]
        if unread:
            cells = concatenate([column.cells for column in unread])
            values = self.provenance.numbers(cells, len(unread), plain_only=plain_only)
            if values is None:
                return False
            for column, part in zip(unread, values.reshape(len(unread), -1), strict=True):
                column.values = part
        return True

    def number_columns(self) -> list[str]:
        """The columns, besides keys and time, that hold no more text than numbers."""
        names = [name for name in self.data_columns if self.columns[name].labels is None]
        if self.parse(names, plain_only=True):
            return names
        unread = [name for name in names if self.columns[name].values is None]
        # Only the columns that a sample shows to be text are counted in every row.
        suspects = self._mostly_text(unread, slice(None, None, len(self) // _SAMPLED_ROWS + 1))
        text_columns = set(self._mostly_text(suspects, slice(None)))
        return [name for name in names if name not in text_columns]

    def _mostly_text(self, names: list[str], rows: slice) -> list[str]:
        if not names:
            return []
        cells = concatenate([self.columns[name].cells[rows] for name in names])
        is_number, is_text = classify(self.provenance.text(cells), self.source.missing)
        numbers = is_number.reshape(len(names), -1).sum(1)
        texts = is_text.reshape(len(names), -1).sum(1)
        return [name for name, more_text in zip(names, texts > numbers, strict=True) if more_text]

    def sort_codes(self, names: Sequence[str]) -> Integers:
        """One integer for each row, which sorts as the row does by these columns of the index."""
        codes = np.zeros(len(self), np.int64)
        size = 1
        for name in names:
            values = self.columns[name].values
            low, high = int(values.min(initial=0)), int(values.max(initial=0))
            if size * (high - low + 1) >= 2**62:
                codes = pd.factorize(codes, sort=True)[0]
                size = len(self)
            codes *= high - low + 1
            codes += values - low if low else values
            size *= high - low + 1
        return codes

    def series_numbers(self) -> Integers:
        """Each row's series, or combination of keys, numbered from 0 in a sorted table."""
        codes = self.sort_codes(list(self.keys.values()))
        return np.cumsum(np.diff(codes, prepend=codes[:1]) != 0)

    def describe_row(self, row: int) -> str:
        """A row's keys and period for a message, such as "'WFC', 2008Q4"."""
        parts = [repr(self.text_at(row, name)) for name in self.keys.values()]
        if self.time and self.calendar:
            parts.append(self.calendar.label(self.periods[row]))
        return ", ".join(parts)

    def warn_of_rows(self, code: str, rows: Flags, name: str | None, problem: str) -> None:
        """Gives one warning for the flagged rows, if any, at the first one's cell in `name`."""
        count = int(rows.sum())
        if not count:
            return
        row = int(rows.argmax())
        keys = f" ({self.describe_row(row)})" if self.index else ""
        more = f" The same holds for {count - 1:,} more." if count > 1 else ""
        self.provenance.warn(code, f"{self.where(row, name)}{keys}: {problem}{more}")

    def is_in_order(self) -> bool:
        """Whether each row comes strictly after the one above it, in its keys and time."""
        columns = [self.columns[name].values for name in self.index]

        def rises(rows: slice) -> bool:
            later = np.zeros(rows.stop - rows.start, bool)
            for values in reversed(columns):
                above, below = values[rows], values[1:][rows]
                later = (below > above) | (later & (below == above))
            return bool(later.all())

        return all(in_blocks(len(self) - 1, rises))

    def sort(self) -> None:
        """Puts the rows in order, and refuses blank keys and duplicates."""
        if self.is_sorted:
            return
        self._refuse_blank_keys()
        if not self.is_in_order():
            codes = self.sort_codes(self.index)
            order = np.argsort(codes, kind="stable")
            self.take(order)
            duplicated = np.flatnonzero(np.diff(codes[order]) == 0)
            if len(duplicated):
                raise DuplicateRows(self, int(duplicated[0]), len(duplicated))
        self.is_sorted = True

    def _refuse_blank_keys(self) -> None:
        for role, name in self.keys.items():
            column = self.columns[name]
            assert column.labels is not None
            # A blank sorts first, so it is the label at position 0.
            if column.labels[0].as_py() == "" and not column.values.all():
                raise InputError(
                    f"{self.where(int(column.values.argmin()), name)} is blank, so the row has no "
                    f"{role}. If it is that of the row above, as with merged cells, start "
                    f"{self.config_key}.prepare with `fill: {{columns: [{name}], with: above}}`. "
                    f"Only if such rows should not count, start it with `drop: {{{name}: null}}`."
                )
