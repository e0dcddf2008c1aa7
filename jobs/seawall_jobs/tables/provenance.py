"""The files behind one input, and the record of what was done to them."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pyarrow as pa

from seawall_jobs.errors import InputError
from seawall_jobs.tables import limits
from seawall_jobs.tables.addresses import Addresses
from seawall_jobs.tables.formats.detect import load_grid
from seawall_jobs.tables.formats.grid import ChooseColumns, Grid
from seawall_jobs.tables.formats.structured import load_rows
from seawall_jobs.tables.given import GivenFile
from seawall_jobs.tables.parsing.numbers import read_numbers, read_plain
from seawall_jobs.tables.sheets.find import find_table
from seawall_jobs.tables.sheets.sheet import Sheet, Warn
from seawall_jobs.tables.source import Source
from simcore.arrays import Floats, Integers


class Provenance:
    """Opens the files that make up one input, and gives the text or value of any of their cells.

    Cells are numbered through all the files, one after another; -1 stands for no cell.

    Attributes:
        sheets: The files, in the order in which they were opened.
        steps: The dotted keys of the steps that have run.
        dropped: A phrase for each set of rows or values that was left out.
        changed: A phrase for each set of values that a step clipped or filled.
        flagged: For a warning's code, the rows that it concerns.
        checked_for_units: The cells that were searched for a change of units before a step
            changed their values, and so are not searched again.
    """

    def __init__(self, files: Mapping[str, GivenFile], warn: Warn) -> None:
        self.files = files
        self.warn = warn
        self.sheets: list[Sheet] = []
        self.addresses = Addresses()
        self.steps: list[str] = []
        self.dropped: list[str] = []
        self.changed: list[str] = []
        self.flagged: dict[str, list[str]] = {}
        self.checked_for_units: list[Integers] = []

    def open(self, source: Source, key: str, choose_columns: ChooseColumns) -> Sheet:
        """Loads one more file and finds the table in it. `key` is its place in the config."""
        grid = self._load(source, key, choose_columns)
        sheet = find_table(grid, source, key, self.warn)
        sheet.first_cell = sum(len(earlier.grid.text) for earlier in self.sheets)
        if sheet.first_cell + len(grid.text) > limits.CELLS:
            raise InputError(
                f"{key}: with {grid.origin}, the tables that are stacked or joined pass the limit "
                f"of {limits.CELLS:,} cells. Save only the rows and columns that the job needs."
            )
        self.sheets.append(sheet)
        self.addresses.add(sheet)
        return sheet

    def _load(self, source: Source, key: str, choose_columns: ChooseColumns) -> Grid:
        if source.rows is not None:
            grid = load_rows(key, source.rows)
            grid.facts["origin"] = key
        elif isinstance(source.path, str) and source.path in self.files:
            grid = load_grid(self.files[source.path], source, key, choose_columns)
            grid.facts["origin"] = self.files[source.path].origin
        elif source.step is not None:
            raise InputError(
                f"{key}.step names a step, and only `kind: study` has steps. Give a file here, "
                "such as one in an earlier run's results/."
            )
        else:
            raise InputError(f"{key}: {source.path} is not among the run's inputs.")
        return grid

    def text(self, cells: Integers) -> pa.Array:
        """The cells' text, with null for a blank and for no cell."""
        # The first piece is the null that stands for no cell, at which `order` starts out pointing.
        pieces = [pa.nulls(1, pa.string())]
        order = np.zeros(len(cells), np.int64)
        start = 1
        for sheet, positions, grid_cells in self.by_sheet(cells):
            if positions is None:
                return sheet.grid.take(grid_cells)
            pieces.append(sheet.grid.take(grid_cells))
            order[positions] = np.arange(start, start + len(grid_cells))
            start += len(grid_cells)
        return pa.concat_arrays(pieces).take(order)

    def numbers(self, cells: Integers, columns: int, *, plain_only: bool = False) -> Floats | None:
        """The cells' values, with NaN for a missing one and for no cell.

        Args:
            cells: `(columns * rows,)`, equally long columns end to end. The result has this shape.
            columns: How many columns there are. The cells of one must agree in their notation.
            plain_only: Whether to return None, and refuse nothing, unless every cell is blank or
                a bare number with a decimal point.
        """
        values = None
        for sheet, positions, grid_cells in self.by_sheet(cells):
            part = read_plain(sheet, grid_cells, columns)
            if part is None:
                if plain_only:
                    return None
                among_all = np.arange(len(cells)) if positions is None else positions
                column_of_cell = among_all // (len(cells) // columns)
                part = read_numbers(
                    sheet, grid_cells, column_of_cell, self._locator(sheet), self.warn
                )
            if positions is None:
                return part
            if values is None:
                values = np.full(len(cells), np.nan)
            values[positions] = part
        return np.full(len(cells), np.nan) if values is None else values

    def file_row(self, cell: int) -> dict[str, str]:
        """The whole row of the file in which a cell lies, by the columns' names."""
        ((sheet, _, (grid_cell,)),) = self.by_sheet(np.array([cell]))
        positions = np.array(list(sheet.columns.values()))
        texts = sheet.grid.row(grid_cell % sheet.grid.height, positions)
        return dict(zip(sheet.columns, texts, strict=True))

    def _locator(self, sheet: Sheet) -> Callable[[int], str]:
        return lambda cell: self.addresses.of(cell + sheet.first_cell)

    def by_sheet(self, cells: Integers) -> Iterator[tuple[Sheet, Integers | None, Integers]]:
        """Splits cells by file.

        Yields:
            A sheet; its cells' positions in `cells`, or None if it has them all; and those cells'
            numbers within its grid.
        """
        if not len(cells):
            return
        first_cells = self.addresses.first_cells
        highest = cells.max() if len(self.sheets) > 1 else 0
        first, last = np.searchsorted(first_cells, (cells.min(), highest), "right") - 1
        if first == last >= 0:
            sheet = self.sheets[first]
            yield sheet, None, cells - sheet.first_cell if sheet.first_cell else cells
            return
        sheet_of_cell = np.searchsorted(first_cells, cells, "right") - 1
        order = np.argsort(sheet_of_cell, kind="stable")
        edges = np.searchsorted(sheet_of_cell[order], np.arange(len(self.sheets) + 1))
        for sheet, start, end in zip(self.sheets, edges, edges[1:], strict=False):
            if end > start:
                yield sheet, order[start:end], cells[order[start:end]] - sheet.first_cell
