"""Finds the table in a grid: after titles come the header, rows of codes, the body and notes."""

import re

import numpy as np

from seawall_jobs.errors import InputError
from seawall_jobs.tables.formats.grid import CELL_NUMBER, Grid
from seawall_jobs.tables.names import CODE_ROWS, fold_label
from seawall_jobs.tables.sheets.body import (
    check_row_lengths,
    count_notes,
    drop_repeated_headers,
    drop_section_labels,
)
from seawall_jobs.tables.sheets.header import find_header
from seawall_jobs.tables.sheets.headings import name_columns
from seawall_jobs.tables.sheets.rows import Rows
from seawall_jobs.tables.sheets.sheet import Sheet, Warn
from seawall_jobs.tables.sheets.units import read_units
from seawall_jobs.tables.source import Source
from simcore.arrays import Integers

_MOST_QUOTED_ROWS = 20


def find_table(grid: Grid, source: Source, key: str, warn: Warn) -> Sheet:
    """The grid's table, with what was skipped around it among its `facts`."""
    rows = Rows(grid)
    if not len(rows.used):
        raise InputError(f"{grid.origin} is empty.")
    main, header = find_header(rows, source, key)
    start = np.searchsorted(rows.used, CELL_NUMBER(header[-1]), side="right")
    titles = [row for row in rows.used[:start].tolist() if row not in header]
    code_rows, body = _split_code_rows(rows, rows.used[start:])
    first = next((i for i, row in enumerate(body[:-1]) if not rows.is_section_label(row)), 0)
    end = len(body) - count_notes(rows, body[first:])
    notes = body[end:].tolist()
    body, sections = drop_section_labels(rows, drop_repeated_headers(rows, body[:end], main))
    if not len(body):
        raise InputError(f"{grid.origin} has no rows of data under its header in row {main + 1}.")
    check_row_lengths(rows, header, body, key, warn)

    sheet = Sheet(grid, source, key, columns={}, header_row=main, rows=body)
    positions = _columns_in_use(rows, main, body)
    name_columns(sheet, header, positions, every_level=isinstance(source.header_row, tuple))
    read_units(sheet, rows, titles, header, warn)
    if not grid.structured:
        sheet.facts["header_rows"] = [row + 1 for row in header]
    if titles:
        sheet.facts["titles"] = _quote(rows, titles)
    if sections:
        sheet.facts["sections"] = _quote(rows, sections)
    if notes:
        sheet.facts["notes"] = _quote(rows, notes)
    for label, row in code_rows.items():
        cells = list(zip(sheet.columns, grid.row(row, positions), strict=True))[1:]
        sheet.facts.setdefault("codes", {})[label] = {name: _code(cell) for name, cell in cells}
    return sheet


def _split_code_rows(rows: Rows, body: Integers) -> tuple[dict[str, int], Integers]:
    """The rows of codes that FRED-QD and FRED-MD start with, by label, and the rest of the body."""
    code_rows = {}
    while len(body) and (label := fold_label(rows.cells(body[0])[0])) in CODE_ROWS:
        code_rows[label] = int(body[0])
        body = body[1:]
    return code_rows, body


def _columns_in_use(rows: Rows, main: int, body: Integers) -> Integers:
    """The positions of the columns that have a heading or any data."""
    in_use = rows.filled[:, main].copy()
    if not in_use.all():
        in_use[~in_use] = rows.filled[~in_use][:, body].any(axis=1)
    return np.flatnonzero(in_use)


def _quote(rows: Rows, skipped: list[int]) -> list[str]:
    return [f"row {row + 1}: {rows.excerpt(row)}" for row in skipped[:_MOST_QUOTED_ROWS]]


def _code(text: str) -> int | str | None:
    return int(float(text)) if re.fullmatch(r"[0-9]{1,9}(\.0*)?", text) else text or None
