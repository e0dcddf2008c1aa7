"""Turns columns into rows, and rows into columns, without losing a cell's address."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from seawall_jobs.tables import limits
from seawall_jobs.tables.blocks import BLOCK, empty, in_blocks
from seawall_jobs.tables.draft import Column, Draft, join
from seawall_jobs.tables.formats.grid import CELL_NUMBER
from seawall_jobs.tables.names import fold
from simcore.arrays import Integers

_FEWEST_ROWS = 500


def header_cells(draft: Draft, names: Sequence[str]) -> Integers:
    sheet = draft.sheet
    positions = np.array([sheet.columns.get(name, -1) for name in names], CELL_NUMBER)
    cells = sheet.base + positions * sheet.grid.height + sheet.header_row
    return np.where(positions < 0, -1, cells)


def melt(draft: Draft, names: Sequence[str], heading: Column, *, by_row: bool) -> tuple[str, str]:
    """Puts these columns into one, beside another of their headings, and names the two.

    `by_row` keeps each row's values together; otherwise each column's stay together.
    """
    height, width = len(draft), len(names)
    if any(draft.columns[name].values is not None for name in names):
        draft.numbers(names)
    melted = [draft.columns.pop(name) for name in names]
    limits.check_shape(draft.origin, height * width, 1)

    def spread(column: Column, is_heading: bool) -> Column:
        times = height if is_heading else width
        widen = _repeat if is_heading != by_row else _tile
        values = None if column.values is None else widen(column.values, times)
        return Column(widen(column.cells, times), values, column.labels)

    def gather(arrays: list[Integers]) -> Integers:
        if not by_row:
            return join(arrays)
        turned = empty(height * width, arrays[0].dtype).reshape(height, width)

        def turn(rows: slice) -> None:
            turned[rows] = np.array([array[rows] for array in arrays]).T

        in_blocks(height, turn, max(4 * BLOCK // width, _FEWEST_ROWS))
        return turned.ravel()

    draft.columns = {name: spread(column, False) for name, column in draft.columns.items()}
    headings, value = _unused("heading", draft), _unused("value", draft)
    draft.columns[headings] = spread(heading, True)
    draft.columns[value] = Column(gather([column.cells for column in melted]))
    if melted[0].values is not None:
        draft.columns[value].values = gather([column.values for column in melted])
    draft.is_sorted = False
    return headings, value


def _repeat(values: Integers, times: int) -> Integers:
    repeated = empty(len(values) * times, values.dtype)
    repeated.reshape(-1, times)[:] = values[:, None]
    return repeated


def _tile(values: Integers, times: int) -> Integers:
    tiled = empty(len(values) * times, values.dtype)
    tiled.reshape(times, -1)[:] = values
    return tiled


def melt_into_key(draft: Draft, names: Sequence[str], labels: Sequence[str], role: str) -> str:
    """Makes a key of the columns' names, and returns the name of the column of values."""
    order = sorted(range(len(names)), key=labels.__getitem__)
    names, labels = [names[i] for i in order], [labels[i] for i in order]
    heading = Column.of_text(header_cells(draft, names), pa.array(labels, pa.string()))
    headings, value = melt(draft, names, heading, by_row=False)
    draft.keys = {role: call(draft, headings, role), **draft.keys}
    return value


def call(draft: Draft, name: str, wanted: str) -> str:
    wanted = _unused(wanted, draft)
    draft.columns[wanted] = draft.columns.pop(name)
    return wanted


def _unused(name: str, draft: Draft) -> str:
    while name in draft.columns:
        name += "_"
    return name


def _one_spelling(column: Column) -> Column:
    """Variables are matched as column names are, so RWA and rwa are one."""
    assert column.labels is not None
    spellings: dict[str, str] = {}
    labels = [spellings.setdefault(fold(label), label) for label in column.labels.to_pylist()]
    return Column.of_text(column.cells, pa.array(labels, pa.string()).take(column.values))


def pivot(draft: Draft, variable: str, value: str) -> None:
    """Gives each variable a column of its own."""
    long = replace(draft, keys=dict(draft.keys), is_sorted=False)
    long.columns = dict(draft.columns)
    long.make_key("variable", variable)
    long.columns[variable] = _one_spelling(long.columns[variable])
    long.sort()
    names, values = long.columns[variable], long.columns[value]
    assert names.labels is not None
    _, firsts, rows = np.unique(long.codes(draft.index), return_index=True, return_inverse=True)
    limits.check_shape(draft.origin, len(firsts), len(names.labels))
    places = np.full((len(names.labels), len(firsts)), -1)
    places[names.values, rows] = np.arange(len(long))
    draft.ignore(name for name in draft.others if name not in (variable, value))
    draft.columns = {name: long.columns[name].take(firsts) for name in draft.index}
    for name, own in zip(names.labels.to_pylist(), places, strict=True):
        if (own >= 0).any():
            draft.columns[_unused(name, draft)] = values.take_or_blank(own)
