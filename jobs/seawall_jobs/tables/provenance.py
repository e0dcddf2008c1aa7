"""The files behind one input, and the record of what was done to them."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pyarrow as pa

from seawall_jobs.errors import InputError
from seawall_jobs.tables import limits
from seawall_jobs.tables.formats.detect import load_grid
from seawall_jobs.tables.formats.structured import load_rows
from seawall_jobs.tables.given import GivenFile
from seawall_jobs.tables.sheets.header import find_table
from seawall_jobs.tables.sheets.sheet import Addresses, Sheet
from seawall_jobs.tables.source import Source
from seawall_jobs.tables.values.numbers import read_numbers, read_plain
from simcore.arrays import Floats, Integers


class Provenance:
    """Cells are numbered through all the files, one after another; -1 stands for no cell."""

    def __init__(self, files: Mapping[str, GivenFile], warn: Callable[[str, str], None]) -> None:
        self.files, self.warn = files, warn
        self.sheets: list[Sheet] = []
        self.addresses = Addresses()
        self.steps: list[str] = []
        self.dropped: list[str] = []
        self.flagged: dict[str, list[str]] = {}
        # Cells that were searched for a change of units before a step changed their values.
        self.searched: list[Integers] = []

    def open(self, source: Source, key: str) -> Sheet:
        if source.rows is not None:
            grid = load_rows(key, source.rows)
            grid.facts["origin"] = key
        elif isinstance(source.path, str) and source.path in self.files:
            grid = load_grid(self.files[source.path], source, key)
            grid.facts["origin"] = self.files[source.path].origin
        elif source.step is not None:
            raise InputError(
                f"{key}.step names a step, and only `kind: study` has steps. Give a file here, "
                "such as one in an earlier run's results/."
            )
        else:
            raise InputError(f"{key}: {source.path} is not among the run's inputs.")
        sheet = find_table(grid, source, key, self.warn)
        sheet.base = sum(len(earlier.grid.text) for earlier in self.sheets)
        if sheet.base + len(grid.text) > limits.CELLS:
            raise InputError(
                f"{key}: with {grid.origin}, the tables that are stacked or joined pass the limit "
                f"of {limits.CELLS:,} cells. Save only the rows and columns that the job needs."
            )
        self.sheets.append(sheet)
        self.addresses.add(sheet)
        return sheet

    def text(self, cells: Integers) -> pa.Array:
        pieces, order, start = [pa.nulls(1, pa.string())], np.zeros(len(cells), np.int64), 1
        for sheet, places, own in self._by_sheet(cells):
            if places is None:
                return sheet.grid.take(own)
            pieces.append(sheet.grid.take(own))
            order[places] = np.arange(start, start + len(own))
            start += len(own)
        return pa.concat_arrays(pieces).take(order)

    def numbers(self, cells: Integers, columns: int, *, plain_only: bool = False) -> Floats | None:
        """The values of several equally long columns, given end to end."""
        values = None
        for sheet, places, own in self._by_sheet(cells):
            part = read_plain(sheet, own, columns)
            if part is None:
                if plain_only:
                    return None
                groups = (np.arange(len(own)) if places is None else places) // (
                    len(cells) // columns
                )
                part = read_numbers(sheet, own, groups, self._locator(sheet))
            if places is None:
                return part
            values = np.full(len(cells), np.nan) if values is None else values
            values[places] = part
        return np.full(len(cells), np.nan) if values is None else values

    def _locator(self, sheet: Sheet) -> Callable[[int], str]:
        return lambda cell: self.addresses.of(cell + sheet.base)

    def _by_sheet(self, cells: Integers) -> Iterator[tuple[Sheet, Integers | None, Integers]]:
        """Each file's cells and their places among those given, or None if they are all."""
        if not len(cells):
            return
        ends = cells.min(), cells.max() if len(self.sheets) > 1 else 0
        owners = np.searchsorted(self.addresses.bases, ends, "right") - 1
        if owners[0] == owners[1] >= 0:
            sheet = self.sheets[owners[0]]
            yield sheet, None, cells - sheet.base if sheet.base else cells
            return
        owners = np.searchsorted(self.addresses.bases, cells, "right") - 1
        order = np.argsort(owners, kind="stable")
        edges = np.searchsorted(owners[order], np.arange(len(self.sheets) + 1))
        for sheet, start, end in zip(self.sheets, edges, edges[1:], strict=False):
            if end > start:
                yield sheet, order[start:end], cells[order[start:end]] - sheet.base
