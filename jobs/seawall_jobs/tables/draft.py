"""A table on its way from the file to the job."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from seawall_jobs.errors import InputError, suggestion
from seawall_jobs.tables.blocks import empty, encode, in_blocks, look_up, run_starts
from seawall_jobs.tables.names import fold, tidy_names
from seawall_jobs.tables.periods import Calendar
from seawall_jobs.tables.provenance import Provenance
from seawall_jobs.tables.sheets.sheet import Sheet
from seawall_jobs.tables.values.numbers import classify
from simcore.arrays import Floats, Integers

_SAMPLED_ROWS = 200


@dataclass(slots=True)
class Column:
    """Cells, and their values once something has needed them. Others may hold anything."""

    cells: Integers
    values: Any = None
    """Numbers, periods, or for a column of names their places in `labels`."""
    labels: pa.Array | None = None
    """Sorted and distinct."""

    @classmethod
    def of_text(cls, cells: Integers, text: pa.Array) -> Self:
        codes, distinct = encode(text)
        tidy = tidy_names(distinct)
        labels = pc.unique(tidy).sort()
        places = pc.index_in(tidy, labels).to_numpy()
        in_order = (places == np.arange(len(places))).all()
        return cls(cells, codes if in_order else look_up(places, codes), labels)

    def take(self, rows: NDArray[Any]) -> "Column":
        values = None if self.values is None else self.values[rows]
        return Column(self.cells[rows], values, self.labels)

    def take_or_blank(self, rows: Integers) -> "Column":
        """As `take`, with a missing value for row -1."""
        taken, absent = self.take(rows), rows < 0
        taken.cells[absent] = -1
        if self.labels is not None:
            return Column.of_text(taken.cells, pc.if_else(absent, "", taken.names()))
        if taken.values is not None:
            taken.values = np.where(absent, np.nan, taken.values)
        return taken

    def names(self) -> pa.Array:
        assert self.labels is not None
        return self.labels.take(self.values)


@dataclass
class Draft:
    provenance: Provenance
    sheet: Sheet
    """The first file, whose options and name stand for the table's."""
    columns: dict[str, Column]
    keys: dict[str, str] = field(default_factory=dict)
    """For each role, such as bank, the column that has it."""
    time: str | None = None
    calendar: Calendar | None = None
    """None while `time` holds days whose frequency is yet to be inferred."""
    ignored: list[str] = field(default_factory=list)
    unselected: set[str] = field(default_factory=set)
    """Those of the ignored columns that the user left out on purpose."""
    is_sorted: bool = False
    may_have_banks: bool = True

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())).cells)

    @property
    def origin(self) -> str:
        return self.sheet.grid.origin

    @property
    def index(self) -> list[str]:
        """The columns that together name a row."""
        return [*self.keys.values(), *([self.time] if self.time else [])]

    @property
    def others(self) -> list[str]:
        index = self.index
        return [name for name in self.columns if name not in index]

    @property
    def periods(self) -> Integers:
        assert self.time is not None
        periods: Integers = self.columns[self.time].values
        return periods

    def match(self, names: Iterable[str]) -> list[str | None]:
        """The column that each name means, ignoring case, spaces, underscores and hyphens."""
        folded: dict[str, list[str]] = {}
        found: list[str | None] = []
        for name in names:
            if name not in self.columns and not folded:
                for column in self.columns:
                    folded.setdefault(fold(column), []).append(column)
            near = [name] if name in self.columns else folded.get(fold(name), [])
            if len(near) > 1 or (near and near[0] in self.sheet.repeated):
                raise InputError(
                    f"{self.origin} has more than one column called {name!r}. Rename one of them."
                )
            found.append(near[0] if near else None)
        return found

    def find(self, names: Sequence[str], option: str) -> list[str]:
        found = self.match(names)
        for name, column in zip(names, found, strict=True):
            if column is None:
                hint = suggestion(name, [*self.columns, *self.ignored])
                raise InputError(f"{option}: {self.origin} has no column {name!r}. {hint}")
        return [column for column in found if column is not None]

    def ignore(self, names: Iterable[str]) -> None:
        for name in list(names):
            del self.columns[name]
            self.ignored.append(name)

    def take(self, rows: NDArray[Any]) -> None:
        self.columns = {name: column.take(rows) for name, column in self.columns.items()}

    def where(self, row: int, name: str | None = None) -> str:
        if name is not None:
            return self.provenance.addresses.of(self.columns[name].cells[row])
        cells = (self.columns[other].cells[row] for other in (*self.index, *self.others))
        return self.provenance.addresses.of(
            self.provenance.addresses.first_in_body(cells), column=False
        )

    def text(self, name: str, rows: slice = slice(None)) -> pa.Array:
        column = self.columns[name]
        if column.labels is not None:
            return column.labels.take(column.values[rows])
        return self.provenance.text(column.cells[rows])

    def sample(self, name: str) -> list[str]:
        rows = slice(None, None, len(self) // 40 + 1)
        return [text for text in self.text(name, rows).to_pylist() if text]

    def used_labels(self, name: str) -> Integers:
        """The places of the labels that some row still has."""
        column = self.columns[name]
        used = np.zeros(len(column.labels or ()), bool)
        used[column.values[run_starts(column.values)]] = True
        return np.flatnonzero(used)

    def make_key(self, role: str, name: str) -> None:
        self.keys[role] = name
        if name in self.sheet.columns:
            self.sheet.labels.add(self.sheet.columns[name])
        if self.columns[name].labels is None:
            self.columns[name] = Column.of_text(self.columns[name].cells, self.text(name))

    def numbers(self, names: Sequence[str]) -> list[Floats]:
        for name in names:
            if self.columns[name].labels is not None or name == self.time:
                raise InputError(f"{self.origin}: {name!r} holds names or dates, not numbers.")
        self.parse(names, plain_only=False)
        return [self.columns[name].values for name in names]

    def parse(self, names: Sequence[str], *, plain_only: bool) -> bool:
        unread = [column for name in names if (column := self.columns[name]).values is None]
        if unread:
            cells = join([column.cells for column in unread])
            values = self.provenance.numbers(cells, len(unread), plain_only=plain_only)
            if values is None:
                return False
            for column, part in zip(unread, values.reshape(len(unread), -1), strict=True):
                column.values = part
        return True

    def number_columns(self) -> list[str]:
        """The columns, besides keys and time, that hold no more text than numbers."""
        names = [name for name in self.others if self.columns[name].labels is None]
        if self.parse(names, plain_only=True):
            return names
        rows = slice(None, None, len(self) // _SAMPLED_ROWS + 1)
        doubtful = self._mostly_text([n for n in names if self.columns[n].values is None], rows)
        wordy = set(self._mostly_text(doubtful, slice(None)))
        return [name for name in names if name not in wordy]

    def _mostly_text(self, names: list[str], rows: slice) -> list[str]:
        if not names:
            return []
        text = self.provenance.text(join([self.columns[name].cells[rows] for name in names]))
        marks = self.sheet.source.missing
        numbers, words = (kind.reshape(len(names), -1).sum(1) for kind in classify(text, marks))
        return [name for name, wordy in zip(names, words > numbers, strict=True) if wordy]

    def codes(self, names: Sequence[str]) -> Integers:
        """A number for each row, which sorts as the row does in these keys and time."""
        codes, size = np.zeros(len(self), np.int64), 1
        for name in names:
            values = self.columns[name].values
            low, high = int(values.min(initial=0)), int(values.max(initial=0))
            if size * (high - low + 1) >= 2**62:
                codes, size = pd.factorize(codes, sort=True)[0], len(self)
            codes *= high - low + 1
            codes += values - low if low else values
            size *= high - low + 1
        return codes

    def groups(self) -> Integers:
        """Each row's series, numbered from 0 in a sorted table."""
        codes = self.codes(list(self.keys.values()))
        return np.cumsum(np.diff(codes, prepend=codes[:1]) != 0)

    def describe_row(self, row: int) -> str:
        parts = [repr(self.text(n, slice(row, row + 1))[0].as_py()) for n in self.keys.values()]
        if self.time and self.calendar:
            parts.append(self.calendar.label(self.periods[row]))
        return ", ".join(parts)

    def is_in_order(self) -> bool:
        """Whether each row comes after the one above it, in its keys and time."""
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
        for role, name in self.keys.items():
            column = self.columns[name]
            if column.labels[0].as_py() == "" and not column.values.all():  # type: ignore[index]
                raise InputError(
                    f"{self.where(int(column.values.argmin()), name)} is blank, so the row has no "
                    f"{role}. Write it in every row, and unmerge any merged cells. Only if such "
                    f"rows should not count, add the step `drop: {{{name}: null}}` to "
                    f"{self.sheet.key}.prepare."
                )
        if not self.is_in_order():
            codes = self.codes(self.index)
            order = np.argsort(codes, kind="stable")
            self.take(order)
            if len(twice := np.flatnonzero(np.diff(codes[order]) == 0)):
                raise self._duplicates(int(twice[0]), len(twice))
        self.is_sorted = True

    def _duplicates(self, row: int, count: int) -> InputError:
        key = self.sheet.key
        name = self.time if self.sheet.facts.get("layout") == "time across" else None
        if name is None and self.index and self.where(row) == self.where(row + 1):
            name = self.index[0]
        first, second = self.where(row, name), self.where(row + 1, name)
        advice = f"Remove one, or choose rows with a `keep` step in {key}.prepare."
        if self.time and not self.keys and self.may_have_banks:
            advice += f" If a column names the banks, set {key}.bank."
        if self.time and not self.keys and self.sheet.source.stack:
            advice += " To set files side by side, use `join` steps in place of a list."
        if self.time and not self.sheet.source.frequency:
            advice += f" If the periods are shorter, set {key}.frequency."
        more = f" ({count - 1:,} more rows repeat others)" if count > 1 else ""
        return InputError(
            f"{second} is a duplicate: {self.describe_row(row) or 'the one row wanted'} is also in "
            f"{first.removeprefix(self.origin + ', ')}{more}. {advice}"
        )


def join(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays, out=_room_for(arrays))


def _room_for(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return empty(sum(map(len, arrays)), np.result_type(*{array.dtype for array in arrays}))
