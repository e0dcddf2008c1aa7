"""The units that a header states for its columns. None of them is applied."""

import re
from collections.abc import Sequence

import numpy as np

from seawall_jobs.tables.names import SYNONYMS, UNIT_LABELS, fold_label
from seawall_jobs.tables.sheets.rows import Rows
from seawall_jobs.tables.sheets.sheet import Sheet, Warn
from seawall_jobs.tables.spellings.units import Unit, is_only_a_currency, parse_unit

_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]$")
_MOST_WORDS = 4


def read_units(
    sheet: Sheet, rows: Rows, titles: Sequence[int], header: Sequence[int], warn: Warn
) -> None:
    """Sets the sheet's `units` and `column_units`, and warns if they have several sizes.

    A unit stands in a row that is labelled as one, in an unlabelled row of the header, alone in
    a cell of any other, or in brackets after a column's name.
    """
    positions = np.array(list(sheet.columns.values()))
    units = [_in_brackets(sheet.heading(name)) for name in sheet.columns]
    for row in (*titles, *header):
        label, cells = fold_label(rows.label(row)), sheet.grid.row(row, positions)
        is_under_names = row > sheet.header_row and not rows.is_rule(row)
        if is_under_names:
            for name, cell in zip(sheet.columns, cells, strict=True):
                sheet.units[name] = f"{sheet.units.get(name, '')} {cell}".strip()
        if row != sheet.header_row and (label in UNIT_LABELS or row in header):
            stated = [_in_cell(cell, label) for cell in cells]
            units = [unit | other for unit, other in zip(stated, units, strict=True)]
    if any(unit.size for unit in units):
        # Beside "EUR m", a plain "EUR" is in single euros.
        units = [unit | Unit(size="units") if unit.currency else unit for unit in units]
    sheet.column_units = {
        position: unit
        for position, unit in zip(positions.tolist(), units, strict=True)
        if any(unit) and position != rows.first_column
    }
    if stated_units := sorted({" ".join(filter(None, x)) for x in sheet.column_units.values()}):
        sheet.facts["units"] = stated_units
    _check_sizes(sheet, warn)


def _in_brackets(heading: str) -> Unit:
    """The unit at the end of a name such as "RWA (EUR m)"."""
    match = _BRACKETS.search(heading)
    return parse_unit(match[1]) if match and _may_be_unit(match[1]) else Unit()


def _may_be_unit(text: str) -> bool:
    """Whether the text is neither a description, nor a ticker or a state such as M and MN."""
    return len(text.split()) <= _MOST_WORDS and not re.fullmatch("[A-Z]{1,2}", text)


def _in_cell(text: str, label: str) -> Unit:
    """The unit in a cell of the header, whose row has this folded label."""
    if label in UNIT_LABELS:
        return parse_unit(text, label)
    if label:
        is_unit = label not in SYNONYMS["bank"] and is_only_a_currency(text)
    else:
        # An amount is no unit, as in the Call Report's description "DEPOSITS OVER $250,000".
        is_unit = _may_be_unit(text) and not re.search("[1-9]", text.replace("1000", ""))
    return parse_unit(text) if is_unit else Unit()


def _check_sizes(sheet: Sheet, warn: Warn) -> None:
    example_of_size = {
        unit.size: f"{name!r} is in {unit.size}"
        for name, position in sheet.columns.items()
        if (unit := sheet.column_units.get(position, Unit())).size
    }
    is_accepted = sheet.has_scale_step or sheet.source.mixed_units == "accept"
    if len(example_of_size) > 1 and not is_accepted:
        warn(
            "mixed_units",
            f"{sheet.grid.origin}: by the header, {' and '.join(example_of_size.values())}, but "
            f"numbers are read as written. Add a `scale` step to {sheet.config_key}.prepare.",
        )
