"""Finds the header among titles and rows of units."""

import itertools

import numpy as np

from seawall_jobs.errors import InputError
from seawall_jobs.tables.names import KEY_WORDS, METADATA_LABELS, UNIT_LABELS, fold, fold_label
from seawall_jobs.tables.sheets.rows import Rows
from seawall_jobs.tables.source import Source
from seawall_jobs.tables.spellings.dates import looks_like_date, parse_time
from seawall_jobs.tables.spellings.numbers import MISSING, looks_like_number

_MOST_CANDIDATES = 40


def find_header(rows: Rows, source: Source, key: str) -> tuple[int, list[int]]:
    """The main row, which has the columns' names, and all the rows of the header in order."""
    if rows.grid.structured:
        return 0, [0]
    if source.header_row is not None:
        return _stated_header(rows, source.header_row, key)
    main = _find_main_row(rows)
    if _holds_data(rows, main):
        if header := _sparse_header(rows, main):
            return header[-1], header
        raise InputError(
            f"{rows.grid.origin}, row {main + 1} holds data, and no row above it names the "
            f"columns. Add a header, or set {key}.header_row."
        )
    first = main
    while first > 0 and _is_upper_level(rows, first - 1, main):
        first -= 1
    return main, [*range(first, main + 1), *_lower_levels(rows, main)]


def _stated_header(rows: Rows, stated: int | tuple[int, ...], key: str) -> tuple[int, list[int]]:
    row_numbers = (stated,) if isinstance(stated, int) else stated
    header = sorted({number - 1 for number in row_numbers})
    if not header or not all(row < rows.grid.height and rows.counts[row] for row in header):
        raise InputError(f"{key}.header_row: that row of {rows.grid.origin} is empty.")
    main = next((row for row in header if rows.has_key_word(row)), header[-1])
    return main, header


def _find_main_row(rows: Rows) -> int:
    not_titles = (row for row in rows.top.tolist() if not rows.is_title(row))
    candidates = itertools.islice(not_titles, _MOST_CANDIDATES)
    main = next(candidates, int(rows.top[0]))
    for row in candidates:
        # What seemed a header may have been a title with commas, or a list such as "Unit, EUR".
        if _is_better_header(rows, row, main):
            main = row
        elif not rows.is_text(row) and rows.counts[row] > 2:
            break
    return main


def _is_better_header(rows: Rows, row: int, main: int) -> bool:
    """Whether `row` is more like a header than `main`, the best of the rows above it."""
    has_key_word = rows.has_key_word(row)
    main_has_key_word = rows.has_key_word(main)
    is_timeline = rows.is_timeline(row) and (has_key_word or not main_has_key_word)
    if not (rows.is_text(row) or is_timeline):
        return False
    after_empty_row = not rows.counts[main:row].all()
    # A header may leave its first column unnamed, which does not make it narrower.
    main_width = rows.counts[main] if rows.label(main) else rows.counts[main] + 1
    is_wider = rows.counts[row] > main_width
    if main_has_key_word:
        return bool(has_key_word and (is_wider or after_empty_row) and rows.counts[main] <= 2)
    if rows.is_timeline(main):
        return has_key_word
    return bool(has_key_word or is_wider or (after_empty_row and rows.is_text(row)))


def _holds_data(rows: Rows, row: int) -> bool:
    label = rows.label(row)
    if looks_like_date(label):
        return not rows.is_timeline(row)
    if not label or rows.has_key_word(row) or rows.is_text(row):
        return False
    figures = [cell for cell in rows.cells(row) if looks_like_number(cell) or parse_time(cell)]
    mixes_dates_and_numbers = len(set(map(looks_like_date, figures))) > 1
    return mixes_dates_and_numbers or (row + 1 < rows.grid.height and rows.label(row + 1) == label)


def _sparse_header(rows: Rows, first_data_row: int) -> list[int]:
    """The rows above dated data that name its columns together, as curves over maturities do."""
    if not looks_like_date(rows.label(first_data_row)):
        return []
    above = reversed(rows.top[rows.top < first_data_row].tolist())
    last = next((row for row in above if not rows.is_section_label(row)), -1)
    first = last + 1
    while first > 0 and rows.filled[rows.first_column + 1 :, first - 1].any():
        first -= 1
    values = rows.filled[rows.first_column + 1 :]
    is_named = np.asarray(values[:, first : last + 1].any(axis=1))
    names_every_column = is_named[values[:, first_data_row]].all()
    return list(range(first, last + 1)) if names_every_column else []


def _is_upper_level(rows: Rows, row: int, main: int) -> bool:
    """Whether a row above the main one heads groups of columns, and so is not a title."""
    if not rows.counts[row]:
        return False
    return not rows.label(row) or bool(rows.counts[row] >= max(rows.counts[main], 2))


def _lower_levels(rows: Rows, main: int) -> list[int]:
    """The header's rows below the main one, such as units, tickers or a rule of dashes."""
    below = rows.top[rows.top > main].tolist()
    labels_are_dates = rows.are_dated(below)

    def is_in_header(row: int) -> bool:
        label = rows.label(row)
        if not label:
            return not rows.has_figures(row)
        if rows.is_rule(row) or (fold(label) in KEY_WORDS and rows.is_text(row)):
            return True
        if not labels_are_dates:
            return fold_label(label) in UNIT_LABELS and rows.is_text(row)
        cells = rows.cells(row)[1:]
        has_values = any(looks_like_number(cell) or cell.casefold() in MISSING for cell in cells)
        return fold_label(label) in METADATA_LABELS or bool(cells and not has_values)

    if not labels_are_dates:
        return list(itertools.takewhile(is_in_header, below[:-1]))
    # Above the first date, a row of numbers that lies between rows of the header belongs to it.
    undated = list(itertools.takewhile(lambda row: not parse_time(rows.label(row)), below[:-1]))
    last = max(filter(is_in_header, undated), default=main)
    return [row for row in undated if row <= last]
