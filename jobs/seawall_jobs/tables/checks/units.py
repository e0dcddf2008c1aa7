"""Units that a file states beside its numbers. None is applied, so a clash gets a warning."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow.compute as pc

from seawall_jobs.errors import listing
from seawall_jobs.tables.names import fold
from seawall_jobs.tables.sheets.sheet import Sheet

if TYPE_CHECKING:
    from seawall_jobs.tables.draft import Draft

_SIZES = ("k|ths|thousands?|000s?", "m|mn|mm|mio|millions?", "bn|mrd|billions?")
_SIZE = re.compile("|".join(rf"\b({words})\b" for words in _SIZES), re.IGNORECASE)
_PERCENT = re.compile(r"%|per ?cent|\bpct\b|\bbps?\b", re.IGNORECASE)
_UNIT_COLUMNS = ("unit", "units", "currency", "ccy", "unitmult")


def _is_scaled(sheet: Sheet) -> bool:
    return any(step.scale for step in sheet.source.prepare)


def read_unit_rows(sheet: Sheet, rows: Sequence[int], warn: Callable[[str, str], None]) -> None:
    if not rows:
        return
    positions = np.array(list(sheet.columns.values()))
    lines = zip(*(sheet.grid.row(row, positions) for row in rows), strict=True)
    sheet.units = {n: " ".join(line).strip() for n, line in zip(sheet.columns, lines, strict=True)}
    sizes = {
        found.lastindex: f"{name!r} is in {unit!r}"
        for name, unit in sheet.units.items()
        if (found := _SIZE.search(unit))
    }
    if len(sizes) > 1 and not _is_scaled(sheet):
        warn(
            "mixed_units",
            f"{sheet.grid.origin}, row {rows[0] + 1}: {' and '.join(sizes.values())}, but numbers "
            f"are read as written. Add a `scale` step to {sheet.key}.prepare.",
        )


def warn_of_percent_heading(draft: Draft, name: str) -> None:
    """Under a heading of %, 0.5 passes for a fraction and is a hundred times too large."""
    sheet = draft.sheet
    unit = sheet.units.get(name, "")
    signed = "percent signs" in sheet.facts.get("notation", ())
    if _PERCENT.search(unit) and not signed and not _is_scaled(sheet):
        draft.provenance.warn(
            "mixed_units",
            f"{draft.origin}: the header says that {name!r} is in {unit!r}, but 0.5 is read as "
            f"0.5, which is 50%. If it means 0.5%, add a `scale` step to {sheet.key}.prepare.",
        )


def warn_of_unit_column(draft: Draft) -> None:
    for name in draft.others:
        if fold(name) in _UNIT_COLUMNS:
            text = draft.text(name)
            found = pc.unique(text).drop_null().to_pylist()
            if len(set(map(fold, found))) > 1:
                draft.provenance.warn(
                    "mixed_units",
                    f"{draft.where(pc.index(text, found[1]).as_py(), name)}: the rows are in "
                    f"{listing(found)}, but numbers are read as written. Convert them to one.",
                )
