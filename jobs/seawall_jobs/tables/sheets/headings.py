"""Gives each column one name of its own, from however many rows the header has."""

from collections import Counter

from seawall_jobs.tables.names import KEY_WORDS, fold
from seawall_jobs.tables.sheets.sheet import Sheet
from seawall_jobs.tables.spellings.dates import is_calendar_time
from simcore.arrays import Integers


def name_columns(sheet: Sheet, header: list[int], positions: Integers, every_level: bool) -> None:
    grid, main = sheet.grid, sheet.header_row
    own = grid.row(main, positions)
    lines = {row: grid.row(row, positions) for row in header if row != main}
    if grid.structured:
        levels = [tuple(name.split("\n")) for name in own]
    else:
        levels = [(name,) for name in own]
    # Under yfinance's header, a row of its own names the dates.
    corner = {
        i: (name,)
        for row, line in lines.items()
        for i, name in enumerate(line)
        if name and ((fold(name) in KEY_WORDS and row > main) or not own[i])
    }
    # Quarters or months need the year from the row above.
    dated = lines and all(is_calendar_time(f"2000 {name}") for name in own[-2:])
    if lines and (every_level or dated or len(set(own)) < len(own)):
        spread = [own if row == main else _spread(lines[row], row < main) for row in header]
        levels = [tuple(part for part in parts if part) for parts in zip(*spread, strict=True)]
        levels = [
            (name,) if fold(name) in KEY_WORDS else parts
            for name, parts in zip(own, levels, strict=True)
        ]
        corner = {i: name for i, name in corner.items() if fold(name[0]) in KEY_WORDS}
    levels = [corner.get(i, parts) for i, parts in enumerate(levels)]
    deep = [parts for parts in levels if len(parts) > 1]
    shared = (
        set(deep[0]).intersection(*deep) if len(deep) > 1 and not (every_level or dated) else set()
    )
    names = []
    for parts in levels:
        kept = [part for part in parts if part not in shared] if shared else parts
        names.append(" ".join(" ".join(kept or parts).split()))
    counts = Counter(names)
    for name, parts, position in zip(names, levels, positions.tolist(), strict=True):
        unique = name
        while not unique or unique in sheet.columns:
            unique = f"{unique} (column {position + 1})".strip()
        sheet.columns[unique] = position
        if not name or (name.startswith("Unnamed: ") and name[9:].isdigit()):
            sheet.unnamed.add(unique)
        elif counts[name] > 1:
            sheet.repeated[unique] = name
        if len(parts) > 1:
            sheet.levels[unique] = parts


def _spread(line: list[str], rightwards: bool) -> list[str]:
    """A heading over a group of columns is written in the first of them only."""
    spread, last = [], ""
    for cell in line:
        last = cell or (last if rightwards else "")
        spread.append(last)
    return spread
