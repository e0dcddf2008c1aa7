"""The units that a header states under its columns' names. None of them is applied."""

import re
from collections.abc import Sequence

import numpy as np

from seawall_jobs.tables.sheets.sheet import Sheet, Warn

_SIZES = ("k|ths|thousands?|000s?", "m|mn|mm|mio|millions?", "bn|mrd|billions?")
# One group for each size, so that a match's `lastindex` tells thousands from millions.
_SIZE = re.compile("|".join(rf"\b({words})\b" for words in _SIZES), re.IGNORECASE)


def read_unit_rows(sheet: Sheet, rows: Sequence[int], warn: Warn) -> None:
    """Sets `sheet.units` from these rows of the header, and warns if they state several sizes."""
    if not rows:
        return
    positions = np.array(list(sheet.columns.values()))
    by_column = zip(*(sheet.grid.row(row, positions) for row in rows), strict=True)
    sheet.units = {
        name: " ".join(cells).strip() for name, cells in zip(sheet.columns, by_column, strict=True)
    }
    example_of_size = {
        match.lastindex: f"{name!r} is in {unit!r}"
        for name, unit in sheet.units.items()
        if (match := _SIZE.search(unit))
    }
    if len(example_of_size) > 1 and not sheet.has_scale_step:
        warn(
            "mixed_units",
            f"{sheet.grid.origin}, row {rows[0] + 1}: {' and '.join(example_of_size.values())}, "
            f"but numbers are read as written. Add a `scale` step to {sheet.config_key}.prepare.",
        )
