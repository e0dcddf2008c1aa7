"""Gives each column one name of its own, from however many rows the header has."""

from collections import Counter

from seawall_jobs.tables.names import KEY_WORDS, fold
from seawall_jobs.tables.sheets.sheet import Sheet
from seawall_jobs.tables.spellings.dates import looks_like_date
from simcore.arrays import Integers


def name_columns(sheet: Sheet, header: list[int], positions: Integers, every_level: bool) -> None:
    """Fills in the sheet's `columns`, `levels`, `unnamed` and `repeated`.

    Args:
        sheet: A sheet whose main header row is known.
        header: All the rows of the header, in order.
        positions: The grid's columns that are in use.
        every_level: Whether every row of the header is part of the names, as when the user lists
            the rows. Otherwise the other rows count only where the main one does not suffice.
    """
    grid, main = sheet.grid, sheet.header_row
    rows = {row: grid.row(row, positions) for row in header}
    # Quarters or months need the year from the row above.
    needs_year = len(header) > 1 and all(looks_like_date(f"2000 {x}") for x in rows[main][-2:])
    keeps_every_level = every_level or needs_year
    has_duplicates = len(set(rows[main])) < len(rows[main])
    stand_ins = _names_in_other_rows(rows, main)
    if len(header) > 1 and (keeps_every_level or has_duplicates):
        levels = _levels_of_all_rows(rows, main)
        stand_ins = {index: name for index, name in stand_ins.items() if fold(name) in KEY_WORDS}
    elif grid.structured:
        levels = [tuple(name.split("\n")) for name in rows[main]]
    else:
        levels = [(name,) for name in rows[main]]
    for index, name in stand_ins.items():
        levels[index] = (name,)
    omitted = set() if keeps_every_level else _shared_parts(levels)
    names = [_join_parts(parts, omitted) for parts in levels]
    counts = Counter(names)
    for name, parts, position in zip(names, levels, positions.tolist(), strict=True):
        unique = name
        while not unique or unique in sheet.columns:
            unique = f"{unique} (column {position + 1})".strip()
        sheet.columns[unique] = position
        # pandas writes a blank heading back as "Unnamed: 0".
        if not name or (name.startswith("Unnamed: ") and name[9:].isdigit()):
            sheet.unnamed.add(unique)
        elif counts[name] > 1:
            sheet.repeated[unique] = name
        if len(parts) > 1:
            sheet.levels[unique] = parts


def _names_in_other_rows(rows: dict[int, list[str]], main: int) -> dict[int, str]:
    """The names that replace the main row's: for a blank, or as yfinance names its dates below."""
    return {
        index: name
        for row, cells in rows.items()
        for index, name in enumerate(cells)
        if row != main and name
        if not rows[main][index] or (row > main and fold(name) in KEY_WORDS)
    }


def _levels_of_all_rows(rows: dict[int, list[str]], main: int) -> list[tuple[str, ...]]:
    """Each column's headings from the top down. The name of a key or of time stands alone."""
    filled = [_fill_right(cells) if row < main else cells for row, cells in rows.items()]
    return [
        (name,) if fold(name) in KEY_WORDS else tuple(filter(None, parts))
        for name, parts in zip(rows[main], zip(*filled, strict=True), strict=True)
    ]


def _fill_right(cells: list[str]) -> list[str]:
    """Repeats a heading over its group of columns, of which only the first has it written."""
    filled = []
    heading = ""
    for cell in cells:
        heading = cell or heading
        filled.append(heading)
    return filled


def _shared_parts(levels: list[tuple[str, ...]]) -> set[str]:
    """The headings that every name of several parts has, and that so tell no columns apart."""
    compound = [parts for parts in levels if len(parts) > 1]
    return set(compound[0]).intersection(*compound) if len(compound) > 1 else set()


def _join_parts(parts: tuple[str, ...], omitted: set[str]) -> str:
    distinctive = [part for part in parts if part not in omitted]
    return " ".join(" ".join(distinctive or parts).split())
