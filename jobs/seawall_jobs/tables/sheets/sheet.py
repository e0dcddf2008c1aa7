"""A grid whose header and body are known, and the way from a cell's number to its address."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from seawall_jobs.tables.formats.grid import Grid
from seawall_jobs.tables.source import Source
from simcore.arrays import Integers


@dataclass
class Sheet:
    grid: Grid
    source: Source
    key: str
    """The source's place in the config, for messages that name an option."""
    columns: dict[str, int]
    """Each column's name, and its position in the grid."""
    header_row: int
    rows: Integers
    """The rows of the grid that hold data."""
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The parts of the names that come from several header rows."""
    unnamed: set[str] = field(default_factory=set)
    repeated: dict[str, str] = field(default_factory=dict)
    """For each name that several columns share, and each stand-in for it, the name."""
    units: dict[str, str] = field(default_factory=dict)
    """What stands under a column's name, in the header's later rows."""
    labels: set[int] = field(default_factory=set)
    """The positions of keys and dates, which say nothing of how numbers are written."""
    marks: set[str] | None = None
    """The decimal marks that the file's numbers prove, once they have been looked for."""
    base: int = 0
    """What is added to this grid's cell numbers to tell them from other files'."""

    @property
    def facts(self) -> dict[str, Any]:
        return self.grid.facts

    def cells(self, position: int) -> Integers:
        return self.rows + (self.base + position * self.grid.height)

    def other_cells(self) -> Integers:
        """The numbers, in the grid, of the body's cells that are neither keys nor dates."""
        positions = np.array([p for p in self.columns.values() if p not in self.labels], np.int64)
        return (positions[:, None] * self.grid.height + self.rows).ravel()


@dataclass(frozen=True)
class _Page:
    origin: str
    height: int
    header_row: int
    first_row_number: int
    columns: dict[str, int]
    unnamed: set[str]


class Addresses:
    """Names cells for the user. It holds none of their text, so a table can keep it."""

    def __init__(self) -> None:
        self.bases: list[int] = []
        self._pages: list[_Page] = []

    def add(self, sheet: Sheet) -> None:
        grid = sheet.grid
        first = 0 if grid.structured else 1
        self.bases.append(sheet.base)
        self._pages.append(
            _Page(grid.origin, grid.height, sheet.header_row, first, sheet.columns, sheet.unnamed)
        )

    def origin(self, cell: int = 0) -> str:
        return self._pages[max(bisect_right(self.bases, cell) - 1, 0)].origin

    def of(self, cell: int, *, row: bool = True, column: bool = True) -> str:
        """Such as "banks.csv, row 12, column 'RWA'". A negative number stands for no cell."""
        if cell < 0:
            return self.origin()
        index = bisect_right(self.bases, cell) - 1
        page = self._pages[index]
        position, line = divmod(int(cell) - self.bases[index], page.height)
        parts = [page.origin]
        if row and line + page.first_row_number:
            parts.append(f"row {line + page.first_row_number}")
        if column:
            name = next((n for n, p in page.columns.items() if p == position), None)
            plain = name is None or name in page.unnamed or (row and line == page.header_row)
            parts.append(f"column {position + 1}" if plain else f"column {name!r}")
        return ", ".join(parts)

    def first_in_body(self, cells: Iterable[int]) -> int:
        """Of a row's cells, one in its own line of the file: a key may come from the header."""
        return next((int(cell) for cell in cells if self._is_in_body(int(cell))), -1)

    def _is_in_body(self, cell: int) -> bool:
        index = bisect_right(self.bases, cell) - 1
        page = self._pages[index]
        return cell >= 0 and (cell - self.bases[index]) % page.height > page.header_row
