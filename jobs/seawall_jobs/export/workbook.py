"""A run as one formatted workbook."""

import functools
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from seawall_jobs.errors import InputError
from seawall_jobs.export.front import FrontMatter, Pairs
from seawall_jobs.export.number_formats import number_formats
from seawall_jobs.formatting import counted

# Excel's own limits. A sheet's first row is its header.
SHEET_ROWS = 1_048_575
_CELL_CHARACTERS, _NAME_CHARACTERS, _DIGITS, _ROW_POINTS = 32_767, 31, 15, 409
_PROSE_WIDTH, _WIDEST_COLUMN, _NUMBER_WIDTH, _LINE_POINTS = 110, 60, 12, 15
_ROWS_AT_ONCE = 20_000
_HEADER = {"bold": True, "font_color": "white", "bg_color": "#1F3A5F"}
# The indent keeps a name clear of its filter's button, and figures under their name.
_FIGURE = {"align": "right", "indent": 2}


class _ExactFloat(float):
    """A float that is written with all its digits. XlsxWriter writes 16, and some need 17."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).removesuffix(".0")


def write(path: Path, front: FrontMatter, tables: Mapping[str, pd.DataFrame]) -> None:
    """Writes the sheets About, Config and Provenance, and then those of the tables."""
    workbook = _Workbook(path)
    workbook.excel.set_properties({"title": front.title})
    about = workbook.add_sheet("About")
    for name, pairs in ("Config", front.config), ("Provenance", front.provenance):
        workbook.add_pairs(name, pairs)
    contents = [
        ("Sheets", line) for name in tables for line in workbook.add_table(name, tables[name])
    ]
    workbook.fill_about(about, front.title, [*front.about, *contents])
    try:
        workbook.excel.close()
    except FileCreateError as error:
        raise error.args[0] from None


class _Workbook:
    """An XlsxWriter workbook, with the styles and the sheet names that it has used."""

    def __init__(self, path: Path) -> None:
        # Each row goes to a file as soon as it is whole, so rows must be written in order.
        options = {"constant_memory": True, "tmpdir": str(path.parent), "use_zip64": True}
        self.excel = xlsxwriter.Workbook(path, options)
        self._style = functools.cache(lambda **properties: self.excel.add_format(properties))
        self._used_names = {"history"}  # Excel reserves it.

    def add_sheet(self, preferred_name: str) -> Any:
        stem = re.sub(r"[\[\]:*?/\\']", "_", preferred_name)
        endings = itertools.chain([""], (f" ({n})" for n in itertools.count(2)))
        names = (stem[: _NAME_CHARACTERS - len(ending)] + ending for ending in endings)
        name = next(name for name in names if name.casefold() not in self._used_names)
        self._used_names.add(name.casefold())
        sheet = self.excel.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def fill_about(self, sheet: Any, title: str, pairs: Pairs) -> None:
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 14)
        sheet.set_column(1, 1, _PROSE_WIDTH)
        sheet.set_row(0, 2 * _LINE_POINTS)
        self._write_cell(sheet, 0, 0, title, bold=True, font_size=16)
        row = 0
        for section, lines in itertools.groupby(pairs, lambda pair: pair[0]):
            row += 1
            colour = "#9C3A00" if section == "Warnings" else "black"
            self._write_cell(sheet, row + 1, 0, section, bold=True, valign="top", font_color=colour)
            for _, text in lines:
                row += 1
                self._write_prose(sheet, row, text, font_color=colour)

    def add_pairs(self, name: str, pairs: Pairs) -> None:
        sheet = self.add_sheet(name)
        width = min(max(len(key) for key, _ in pairs) + 2, _WIDEST_COLUMN)
        self._write_header(sheet, {"key": width, "value": _PROSE_WIDTH}, len(pairs), set())
        for row, (key, value) in enumerate(pairs, 1):
            self._write_cell(sheet, row, 0, key, valign="top")
            self._write_prose(sheet, row, value)

    def add_table(self, name: str, table: pd.DataFrame) -> Iterator[str]:
        """Writes as many sheets as the table needs, and yields a line of contents for each."""
        widths = {column: _width(column, values) for column, values in table.items()}
        for start in range(0, max(len(table), 1), SHEET_ROWS):
            sheet, part = self.add_sheet(name), table.iloc[start : start + SHEET_ROWS]
            self._write_header(sheet, widths, len(part), set(table.select_dtypes("number")))
            self._write_rows(sheet, part)
            if len(part) < len(table):
                rows = f"rows {start + 1:,} to {start + len(part):,} of {name}'s {len(table):,}"
            else:
                rows = counted(len(table), "row")
            yield f"{sheet.name}: {rows}"

    def _write_header(
        self, sheet: Any, widths: Mapping[str, int], rows: int, numbers: set[str]
    ) -> None:
        for column, (name, width) in enumerate(widths.items()):
            sheet.set_column(column, column, width)
            self._write_cell(
                sheet, 0, column, name, **_HEADER, **(_FIGURE if name in numbers else {})
            )
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, rows, len(widths) - 1)

    def _write_rows(self, sheet: Any, table: pd.DataFrame) -> None:
        formats = {
            table.columns.get_loc(name): number_formats(table, name)
            for name in table.select_dtypes("floating")
        }
        for start in range(0, len(table), _ROWS_AT_ONCE):
            block = table.iloc[start : start + _ROWS_AT_ONCE]
            for row, cells in enumerate(block.to_numpy(object, na_value=None).tolist(), start):
                for column, cell in enumerate(cells):
                    if cell is not None:
                        properties = _FIGURE if isinstance(cell, int | float) else {}
                        code = formats[column][row] if column in formats else "General"
                        self._write_cell(
                            sheet, row + 1, column, cell, num_format=code, **properties
                        )

    def _write_prose(self, sheet: Any, row: int, value: Any, **properties: Any) -> None:
        lines = sum(len(line) // _PROSE_WIDTH + 1 for line in str(value).split("\n"))
        sheet.set_row(row, min(lines * _LINE_POINTS, _ROW_POINTS))
        self._write_cell(
            sheet, row, 1, value, text_wrap=True, align="left", valign="top", **properties
        )

    def _write_cell(self, sheet: Any, row: int, column: int, cell: Any, **properties: Any) -> None:
        """Writes a cell by its Python type. Text never becomes a formula, a number or a link."""
        if isinstance(cell, bool):
            sheet.write_boolean(row, column, cell, self._style(**properties))
        elif isinstance(cell, float) and math.isfinite(cell):
            sheet.write_number(row, column, _ExactFloat(cell), self._style(**properties))
        elif isinstance(cell, int) and abs(cell) < 10**_DIGITS:
            sheet.write_number(row, column, cell, self._style(**properties | {"num_format": "0"}))
        elif len(text := str(cell)) > _CELL_CHARACTERS:
            raise InputError(
                f"{text[:40]!r}... has {len(text):,} characters, and a workbook's cell holds "
                f"{_CELL_CHARACTERS:,}. Give --format csv."
            )
        else:
            # With this mark it stays text when someone edits the cell, too.
            style = self._style(quote_prefix=True, **properties)
            if text.startswith("<r>"):  # XlsxWriter would take it for its own markup.
                sheet.write_rich_string(row, column, "<", "r", text[2:], style)
            else:
                sheet.write_string(row, column, text, style)


def _width(name: str, values: pd.Series) -> int:
    if pd.api.types.is_numeric_dtype(values):
        size = values.astype("float64").abs()
        largest = len(f"{size[size < 10**_DIGITS].max():,.0f}") + 4
        longest = max(largest, _NUMBER_WIDTH if pd.api.types.is_float_dtype(values) else 5)
    else:
        longest = max(map(len, map(str, values.dropna().unique())), default=0)
    # The filter's button covers the end of the name.
    return min(max(longest + 2, len(name) + 4), _WIDEST_COLUMN)
