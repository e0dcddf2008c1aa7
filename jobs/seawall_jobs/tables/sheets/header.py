"""Finds the header among titles, units and code rows, and the body above the notes."""

import itertools
import re
from collections.abc import Callable

import numpy as np
import pyarrow.compute as pc

from seawall_jobs.errors import InputError, listing
from seawall_jobs.tables.blocks import empty
from seawall_jobs.tables.checks import units
from seawall_jobs.tables.formats.grid import CELL_NUMBER, Grid, flags
from seawall_jobs.tables.names import CODE_ROWS, KEY_WORDS, TOTALS, fold
from seawall_jobs.tables.sheets.headings import name_columns
from seawall_jobs.tables.sheets.sheet import Sheet
from seawall_jobs.tables.source import Source
from seawall_jobs.tables.spellings.dates import is_calendar_time, read_moment
from seawall_jobs.tables.values.numbers import MISSING, looks_like_number
from simcore.arrays import Integers

_SEARCHED_ROWS = 200
_SEARCHED_COLUMNS = 30
_NOTE = re.compile(
    r"(?:sources?|notes?|fuente|quelle|fonte|footnotes?|legend)\s*(?::|$)"
    r"|[*#©†]|\(\w\) |\d[)/] |copyright |```",
    re.IGNORECASE,
)


def find_table(grid: Grid, source: Source, key: str, warn: Callable[[str, str], None]) -> Sheet:
    rows = _Rows(grid)
    if not len(rows.used):
        raise InputError(f"{grid.origin} is empty.")
    if grid.structured:
        main, header = 0, [0]
    elif source.header_row is not None:
        given = source.header_row
        header = sorted({row - 1 for row in ((given,) if isinstance(given, int) else given)})
        if not header or not all(row < grid.height and rows.counts[row] for row in header):
            raise InputError(f"{key}.header_row: that row of {grid.origin} is empty.")
        main = next((row for row in header if rows.has_key_word(row)), header[-1])
    else:
        main, header = rows.find_header(key)
    start = np.searchsorted(rows.used, CELL_NUMBER(header[-1]), side="right")
    body = rows.used[start:]
    codes = {}
    while len(body) and (word := fold(rows.cells(body[0])[0].rstrip(":"))) in CODE_ROWS:
        codes[word], body = int(body[0]), body[1:]
    notes = rows.count_notes(body)
    above = [row for row in rows.used[:start].tolist() if row not in header]
    below, body = body[len(body) - notes :].tolist(), body[: len(body) - notes]
    body = rows.without_repeated_header(body, main)
    if not len(body):
        raise InputError(f"{grid.origin} has no rows of data under its header in row {main + 1}.")
    in_use = rows.filled[:, main].copy()
    if not in_use.all():
        in_use[~in_use] = rows.filled[~in_use][:, body].any(axis=1)
    positions = np.flatnonzero(in_use)
    _check_lengths(grid, rows, header, body, key, warn)
    sheet = Sheet(grid, source, key, {}, main, body)
    name_columns(sheet, header, positions, every_level=isinstance(source.header_row, tuple))
    units.read_unit_rows(sheet, [row for row in header if row > main], warn)
    if not grid.structured:
        sheet.facts["header_rows"] = [row + 1 for row in header]
    for fact, lines in ("titles", above), ("notes", below):
        if lines:
            sheet.facts[fact] = [f"row {row + 1}: {rows.excerpt(row)}" for row in lines[:20]]
    for word, row in codes.items():
        pairs = list(zip(sheet.columns, grid.row(row, positions), strict=True))[1:]
        sheet.facts.setdefault("codes", {})[word] = {name: _code(code) for name, code in pairs}
    return sheet


def _is_figure(cell: str) -> bool:
    return looks_like_number(cell) or is_calendar_time(cell)


def _code(text: str) -> int | str | None:
    return int(float(text)) if re.fullmatch(r"[0-9]{1,9}(\.0*)?", text) else text or None


class _Rows:
    """Tells kinds of row apart by their first cells."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.filled = grid.filled()
        self.counts = self.filled.sum(axis=0, dtype=np.int32, out=empty(grid.height, np.int32))
        every = np.arange(grid.height, dtype=CELL_NUMBER)
        self.used: Integers = every if self.counts.all() else every[self.counts > 0]
        self.top = self.used[:_SEARCHED_ROWS]
        self.widest = int(self.counts[self.top].max(initial=0))
        # A title may start left of the table, so columns count once they hold several cells.
        depth = self.filled[:, self.top].sum(axis=1)
        self.first_column = int(np.argmax(depth >= depth.max() / 2)) if len(self.top) else 0
        self._cells: dict[int, list[str]] = {}

    def cells(self, row: int) -> list[str]:
        if row not in self._cells:
            positions = np.flatnonzero(self.filled[:, row])[:_SEARCHED_COLUMNS]
            self._cells[row] = self.grid.row(row, positions)
        return self._cells[row]

    def lead(self, row: int) -> str:
        return self.grid.text[self.first_column * self.grid.height + row].as_py() or ""

    def excerpt(self, row: int) -> str:
        return " ".join(" ".join(self.cells(row)).split())[:120]

    def has_key_word(self, row: int) -> bool:
        return any(fold(cell) in KEY_WORDS for cell in self.cells(row))

    def is_wordy(self, row: int) -> bool:
        cells = self.cells(row)
        if any(map(_is_figure, cells)):
            return False
        return sum(cell.casefold() in MISSING for cell in cells) * 2 < len(cells)

    def is_timeline(self, row: int) -> bool:
        """Whether the row's cells are dates, after the few that name the keys."""
        dated = [is_calendar_time(cell) for cell in self.cells(row)]
        return sum(dated) >= 2 and all(dated[dated.index(True) :])

    def is_title(self, row: int) -> bool:
        first = self.cells(row)[0]
        if self.counts[row] < min(2, self.widest):
            # The header of one series may leave its dates unnamed.
            return not (self.widest == 2 and not self.lead(row))
        if self.has_key_word(row) and self.is_wordy(row) and not first.startswith("# "):
            return first.endswith(":")
        short = self.counts[row] < 0.6 * self.widest
        return bool(short or first.endswith(":") or (_NOTE.match(first) and len(first) > 1))

    def find_header(self, key: str) -> tuple[int, list[int]]:
        """The row with the columns' names, and all the rows of the header."""
        top = itertools.islice((row for row in self.top.tolist() if not self.is_title(row)), 40)
        main = next(top, int(self.top[0]))
        for row in top:
            # What seemed a header was a title with commas, or a list such as "Unit, EUR".
            if self._outranks(row, main):
                main = row
            elif not self.is_wordy(row) and self.counts[row] > 2:
                break
        if self._holds_data(main):
            raise InputError(
                f"{self.grid.origin}, row {main + 1} holds data, and no row above it names the "
                f"columns. Add a header, or set {key}.header_row."
            )
        header = [main]
        while header[0] and self._is_upper_level(header[0] - 1, main):
            header.insert(0, header[0] - 1)
        after = self.top[self.top > main].tolist()
        dated = sum(is_calendar_time(self.lead(row)) for row in after[:12]) > len(after[:12]) / 3
        for row in after[:-1]:
            lead = self.lead(row)
            labelled = not lead or fold(lead) in KEY_WORDS or (dated and not read_moment(lead))
            dashes = not lead and not any(map(_is_figure, self.cells(row)))
            if not (dashes or (labelled and self.is_wordy(row))):
                break
            header.append(row)
        return main, header

    def _holds_data(self, row: int) -> bool:
        lead, cells = self.lead(row), self.cells(row)
        if is_calendar_time(lead):
            return not self.is_timeline(row)
        if not lead or self.has_key_word(row) or self.is_wordy(row):
            return False
        dated = {is_calendar_time(c) for c in cells if looks_like_number(c) or read_moment(c)}
        return len(dated) > 1 or (row + 1 < self.grid.height and self.lead(row + 1) == lead)

    def _outranks(self, row: int, main: int) -> bool:
        named, settled = self.has_key_word(row), self.has_key_word(main)
        if not (self.is_wordy(row) or (self.is_timeline(row) and (named or not settled))):
            return False
        apart = not self.counts[main:row].all()
        wider = self.counts[row] > self.counts[main] + (not self.lead(main))
        if settled:
            return bool(named and (wider or apart) and self.counts[main] <= 2)
        if self.is_timeline(main):
            return named
        return bool(named or wider or (apart and self.is_wordy(row)))

    def _is_upper_level(self, row: int, main: int) -> bool:
        return bool(self.counts[row]) and (
            not self.lead(row) or self.counts[row] >= max(self.counts[main], 2)
        )

    def count_notes(self, body: Integers) -> int:
        """How many of the last rows are notes. A row that could be data stays, to be checked."""
        tail, count = body[-_SEARCHED_ROWS:].tolist(), 0
        dated = len(body) > 0 and is_calendar_time(self.lead(body[0]))
        for back, row in enumerate(reversed(tail[1:]), 1):
            cells = self.cells(row)
            figures = any(looks_like_number(cell) for cell in cells[1:])
            full = self.counts[row] >= self.counts[tail[0]]
            marked = _NOTE.match(cells[0]) and (not figures or ":" in cells[0])
            # A total that lacks a key or a date cannot wait to be left out by its name.
            unkeyed = dated or not (full or self._has_keys(row, tail[0]))
            marked = marked or (fold(cells[0]) in TOTALS and unkeyed)
            if is_calendar_time(cells[0]) or (figures and not marked):
                break
            apart = not self.counts[row - 1] and not full and len(self.excerpt(row).split()) > 2
            prose = len(cells) == 1 < self.widest and ": " in cells[0]
            if marked or apart or prose or (dated and not read_moment(cells[0])):
                count = back
            elif full:
                break
        return count

    def _has_keys(self, row: int, like: int) -> bool:
        """Whether the row is filled wherever another has a name or a date."""
        blanks = np.flatnonzero(self.filled[:, like] & ~self.filled[:, row])[:_SEARCHED_COLUMNS]
        return all(
            not is_calendar_time(cell) and (looks_like_number(cell) or cell.casefold() in MISSING)
            for cell in self.grid.row(like, blanks)
        )

    def without_repeated_header(self, body: Integers, main: int) -> Integers:
        """Files pasted one under another repeat their header."""
        if self.grid.structured or not self.lead(main):
            return body
        every = np.arange(self.grid.width)
        column = self.grid.text.slice(self.first_column * self.grid.height, self.grid.height)
        same = np.flatnonzero(flags(pc.equal(column, self.lead(main))))
        names, again = self.grid.row(main, every), []
        for row in (
            same[np.isin(same, body, kind="table")][:10_000].tolist() if len(same) > 1 else ()
        ):
            if self.grid.row(row, every) == names:
                again.append(row)
            elif self.is_timeline(row) and self.is_timeline(main):
                raise InputError(
                    f"{self.grid.origin}, row {row + 1} starts a second table, with other dates: "
                    f"{self.excerpt(row)!r}. Save each in a file of its own, and `stack` them."
                )
        if again:
            self.grid.facts["repeated_headers"] = len(again)
        return body[~np.isin(body, again)] if again else body


def _check_lengths(
    grid: Grid,
    rows: _Rows,
    header: list[int],
    body: Integers,
    key: str,
    warn: Callable[[str, str], None],
) -> None:
    if grid.usual_fields is None or not grid.fields:
        return
    fields = np.full(grid.height, grid.usual_fields)
    fields[list(grid.fields)] = list(grid.fields.values())
    expected = int(fields[header].max())
    # An unquoted 1,234 moves the later cells, even when the last of them is blank.
    spilt = rows.filled[expected:].any(axis=0) | (fields > max(expected, grid.usual_fields))
    if len(long := body[spilt[body]]):
        raise InputError(
            f"{grid.origin}, row {long[0] + 1} has {fields[long[0]]} fields, but the header in "
            f"row {header[-1] + 1} has {expected}: {rows.excerpt(long[0])!r}. Put quotation marks "
            f"around cells that hold {grid.facts['delimiter']!r}, or set {key}.header_row or "
            f"{key}.delimiter."
        )
    named = int(np.flatnonzero(rows.filled[:, header].any(axis=1))[-1]) + 1
    short = body[fields[body] < named]
    # Some publishers, such as the ECB, never write the blanks at the end of a row.
    by_habit = len(short) > 2 and rows.filled[named - 1, body[fields[body] >= named]].all()
    if len(short) and not (by_habit and len(short) < len(body)):
        warn(
            "short_rows",
            f"{grid.origin} has fewer fields than its header in row {listing((short + 1).tolist())}"
            ". The last columns are read as missing there. Check that the file is whole.",
        )
