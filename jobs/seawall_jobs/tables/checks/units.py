"""Units that a file states beside its numbers. None is applied, so a clash gets a warning."""

import re

import pyarrow.compute as pc

from seawall_jobs.errors import listing
from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.names import fold

_PERCENT = re.compile(r"%|per ?cent|\bpct\b|\bbps?\b", re.IGNORECASE)
_UNIT_COLUMNS = ("unit", "units", "currency", "ccy", "unitmult")


def check_percent_heading(draft: Draft, name: str) -> None:
    """Warns of a unit of % in the header, under which 0.5 would be a hundred times too large."""
    sheet = draft.sheet
    unit = sheet.units.get(name, "")
    has_percent_signs = "percent signs" in sheet.facts.get("notation", ())
    if _PERCENT.search(unit) and not has_percent_signs and not sheet.has_scale_step:
        draft.provenance.warn(
            "mixed_units",
            f"{draft.origin}: the header says that {name!r} is in {unit!r}, but 0.5 is read as "
            f"0.5, which is 50%. If it means 0.5%, add a `scale` step to "
            f"{draft.config_key}.prepare.",
        )


def check_unit_columns(draft: Draft) -> None:
    """Warns of a column such as Unit or Currency that is not the same in every row."""
    for name in draft.data_columns:
        if fold(name) not in _UNIT_COLUMNS:
            continue
        text = draft.text(name)
        units = pc.unique(text).drop_null().to_pylist()
        if len(set(map(fold, units))) > 1:
            draft.provenance.warn(
                "mixed_units",
                f"{draft.where(pc.index(text, units[1]).as_py(), name)}: the rows are in "
                f"{listing(units)}, but numbers are read as written. Convert them to one.",
            )
