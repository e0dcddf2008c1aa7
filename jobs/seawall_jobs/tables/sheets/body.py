"""Tells the rows of data from notes and repeated headers, and checks their length."""

import itertools
import re

import numpy as np
import pyarrow.compute as pc

from seawall_jobs.errors import InputError, listing
from seawall_jobs.tables.blocks import to_flags
from seawall_jobs.tables.names import TOTALS, fold
from seawall_jobs.tables.sheets.rows import NOTE, SEARCHED_COLUMNS, SEARCHED_ROWS, Rows
from seawall_jobs.tables.sheets.sheet import Warn
from seawall_jobs.tables.spellings.dates import looks_like_date, parse_time
from seawall_jobs.tables.spellings.numbers import MISSING, looks_like_number
from simcore.arrays import Integers

_MOST_REPEATED_HEADERS = 10_000
# No misspelt date starts with two words.
_WORDS = re.compile(r"[^\W\d]{2,}\W+[^\W\d]{2,}")


def count_notes(rows: Rows, body: Integers) -> int:
    """How many of the body's last rows are notes. A row that could be data stays, to be checked."""
    tail = body[-SEARCHED_ROWS:].tolist()
    labels_are_dates = len(body) > 0 and looks_like_date(rows.label(body[0]))
    if labels_are_dates and (guidance := _count_guidance(rows, tail)):
        return guidance
    count = 0
    for from_end, row in enumerate(reversed(tail[1:]), 1):
        first, *rest = rows.cells(row)
        has_numbers = any(map(looks_like_number, rest))
        is_full = rows.counts[row] >= rows.counts[tail[0]]
        is_note = bool(NOTE.match(first)) and (not has_numbers or ":" in first)
        # A total without a key or a date cannot wait to be left out by its name.
        if fold(first) in TOTALS:
            is_note = is_note or labels_are_dates or not (is_full or _has_keys(rows, row, tail[0]))
        if looks_like_date(first) or (has_numbers and not is_note):
            break
        after_empty_row = not rows.counts[row - 1]
        is_set_apart = after_empty_row and not is_full and len(rows.excerpt(row).split()) > 2
        is_prose = not rest and rows.widest > 1 and ": " in first
        if is_note or is_set_apart or is_prose or (labels_are_dates and not parse_time(first)):
            count = from_end
        elif is_full:
            break
    return count


def _count_guidance(rows: Rows, tail: list[int]) -> int:
    """How many rows follow the last date under a heading of their own, labelled in words."""
    undated = list(itertools.takewhile(lambda row: not parse_time(rows.label(row)), tail[::-1]))
    if not undated or len(undated) == len(tail) or not rows.is_section_label(undated[-1]):
        return 0
    with_numbers = [row for row in undated if any(map(looks_like_number, rows.cells(row)[1:]))]
    return len(undated) if all(_WORDS.match(rows.label(row)) for row in with_numbers) else 0


def drop_section_labels(rows: Rows, body: Integers) -> tuple[Integers, list[int]]:
    """A dated body without the labels between its rows, such as Projections, and those rows."""
    if rows.grid.structured or not rows.are_dated(body[:SEARCHED_ROWS].tolist()):
        return body, []
    labels = list(filter(rows.is_section_label, body[rows.counts[body] == 1].tolist()))
    return (body[~np.isin(body, labels)] if labels else body), labels


def _has_keys(rows: Rows, row: int, data_row: int) -> bool:
    """Whether the row is filled wherever `data_row` has a name or a date."""
    blanks = np.flatnonzero(rows.filled[:, data_row] & ~rows.filled[:, row])[:SEARCHED_COLUMNS]
    return all(
        not looks_like_date(cell) and (looks_like_number(cell) or cell.casefold() in MISSING)
        for cell in rows.grid.row(data_row, blanks)
    )


def drop_repeated_headers(rows: Rows, body: Integers, main: int) -> Integers:
    """The body without copies of the header's row `main`, as files pasted together have."""
    grid = rows.grid
    if grid.structured or not rows.label(main):
        return body
    labels = grid.text.slice(rows.first_column * grid.height, grid.height)
    same_label = np.flatnonzero(to_flags(pc.equal(labels, rows.label(main))))
    if len(same_label) == 1:
        return body
    positions = np.arange(grid.width)
    headings = grid.row(main, positions)
    candidates = same_label[np.isin(same_label, body, kind="table")]
    repeats = []
    for row in candidates[:_MOST_REPEATED_HEADERS].tolist():
        if grid.row(row, positions) == headings:
            repeats.append(row)
        elif rows.is_timeline(row) and rows.is_timeline(main):
            raise InputError(
                f"{grid.origin}, row {row + 1} starts a second table, with other dates: "
                f"{rows.excerpt(row)!r}. Save each in a file of its own, and `stack` them."
            )
    if not repeats:
        return body
    grid.facts["repeated_headers"] = len(repeats)
    return body[~np.isin(body, repeats)]


def check_row_lengths(rows: Rows, header: list[int], body: Integers, key: str, warn: Warn) -> None:
    """Refuses a text file's row with more fields than the header, and warns of rows with fewer."""
    grid = rows.grid
    if grid.usual_fields is None or not grid.ragged_fields:
        return
    fields = np.full(grid.height, grid.usual_fields)
    fields[list(grid.ragged_fields)] = list(grid.ragged_fields.values())
    expected = int(fields[header].max())
    # An unquoted 1,234 moves the later cells, even when the last of them is blank.
    overflows = rows.filled[expected:].any(axis=0) | (fields > max(expected, grid.usual_fields))
    long = body[overflows[body]]
    if len(long):
        raise InputError(
            f"{grid.origin}, row {long[0] + 1} has {fields[long[0]]} fields, but the header in "
            f"row {header[-1] + 1} has {expected}: {rows.excerpt(long[0])!r}. Put quotation marks "
            f"around cells that hold {grid.facts['delimiter']!r}, or set {key}.header_row or "
            f"{key}.delimiter."
        )
    width = int(np.flatnonzero(rows.filled[:, header].any(axis=1))[-1]) + 1
    short = body[fields[body] < width]
    whole = body[fields[body] >= width]
    # Some publishers, such as the ECB, never write the blanks at the end of a row.
    omits_blanks = len(short) > 2 and len(whole) > 0 and rows.filled[width - 1, whole].all()
    if len(short) and not omits_blanks:
        warn(
            "short_rows",
            f"{grid.origin} has fewer fields than its header in row {listing((short + 1).tolist())}"
            ". The last columns are read as missing there. Check that the file is whole.",
        )
