"""The way from a cell's number to its file, row and column.

Cells are numbered down each column of a grid, and on through all the files behind one table.
A negative number stands for no cell, as for a value that a join found no match for.
"""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass

from seawall_jobs.tables.sheets.sheet import Sheet


@dataclass(frozen=True)
class _SheetOutline:
    """As much of a sheet as it takes to name its cells."""

    origin: str
    height: int
    header_row: int
    first_row_number: int
    """The top row's number in messages: 1, or 0 for a format's own header, which has none."""
    columns: dict[str, int]
    unnamed: set[str]


class Addresses:
    """Names cells for the user. It holds none of their text, so a table can keep it."""

    def __init__(self) -> None:
        self.first_cells: list[int] = []
        self._outlines: list[_SheetOutline] = []

    def add(self, sheet: Sheet) -> None:
        """Takes in the next file, whose cells are numbered from `sheet.first_cell`."""
        outline = _SheetOutline(
            origin=sheet.grid.origin,
            height=sheet.grid.height,
            header_row=sheet.header_row,
            first_row_number=0 if sheet.grid.structured else 1,
            columns=sheet.columns,
            unnamed=sheet.unnamed,
        )
        self.first_cells.append(sheet.first_cell)
        self._outlines.append(outline)

    def origin(self) -> str:
        """The name of the first file, which stands for the whole table."""
        return self._outlines[0].origin

    def of(self, cell: int, *, row: bool = True, column: bool = True) -> str:
        """A cell's address, such as "banks.csv, row 12, column 'RWA'", or for no cell the origin.

        `row` and `column` say whether to name that part.
        """
        if cell < 0:
            return self.origin()
        outline, position, grid_row = self._locate(int(cell))
        parts = [outline.origin]
        row_number = grid_row + outline.first_row_number
        if row and row_number:
            parts.append(f"row {row_number}")
        if column:
            name = next((name for name, at in outline.columns.items() if at == position), None)
            if name is None or name in outline.unnamed or (row and grid_row == outline.header_row):
                parts.append(f"column {position + 1}")
            else:
                parts.append(f"column {name!r}")
        return ", ".join(parts)

    def first_in_body(self, cells: Iterable[int]) -> int:
        """The first of a row's cells that lies below the header, or -1.

        That cell shows the row's line in the file, whereas a key may have come from the header.
        """
        for cell in map(int, cells):
            if cell >= 0:
                outline, _, grid_row = self._locate(cell)
                if grid_row > outline.header_row:
                    return cell
        return -1

    def _locate(self, cell: int) -> tuple[_SheetOutline, int, int]:
        """A cell's sheet, and its column and row in that sheet's grid."""
        index = bisect_right(self.first_cells, cell) - 1
        outline = self._outlines[index]
        position, grid_row = divmod(cell - self.first_cells[index], outline.height)
        return outline, position, grid_row
