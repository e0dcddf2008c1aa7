"""A file's cells as text, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from seawall_jobs.tables.blocks import BLOCK, in_blocks
from simcore.arrays import Flags

# Wide enough for the limit on cells. Every value carries one, so the width sets the speed.
CELL_NUMBER: Any = np.int32


@dataclass
class Grid:
    """The cell in a row and column has the number `column * height + row`."""

    origin: str
    text: pa.Array
    """Every cell, column after column, trimmed, and null where it is blank."""
    height: int
    facts: dict[str, Any]
    """The format and its conventions, for the description of the reading."""
    typed: Flags | None = None
    """The cells that the file stores as numbers, so that no convention applies to their text."""
    structured: bool = False
    """Whether the format itself names the columns. The names are then the first row."""
    fields: dict[int, int] = field(default_factory=dict)
    """In a text file, the number of fields in each row that has not `usual_fields`."""
    usual_fields: int | None = None

    @property
    def width(self) -> int:
        return len(self.text) // self.height if self.height else 0

    def filled(self) -> Flags:
        """Which cells are not blank, by column and then row."""
        return flags(self.text.is_valid()).reshape(self.width, self.height)

    def take(self, cells: NDArray[np.int64]) -> pa.Array:
        return (
            self.text.slice(int(cells[0]), len(cells)) if _is_run(cells) else self.text.take(cells)
        )

    def row(self, row: int, columns: NDArray[np.int64]) -> list[str]:
        return [cell or "" for cell in self.text.take(columns * self.height + row).to_pylist()]


def _is_run(cells: NDArray[np.int64]) -> bool:
    spans = len(cells) > 0 and cells[-1] - cells[0] == len(cells) - 1
    return bool(spans and (cells[1:] > cells[:-1]).all())


def flags(array: pa.Array) -> Flags:
    """Arrow's booleans for NumPy, with null as false."""
    if not len(array):
        return np.zeros(0, bool)
    array = array.fill_null(False) if array.null_count else array
    bits = np.frombuffer(array.buffers()[1], np.uint8)
    unpacked = np.unpackbits(bits, count=array.offset + len(array), bitorder="little")
    return unpacked[array.offset :].view(bool)


def tidy_text(columns: Sequence[pa.Array]) -> pa.Array:
    """The columns end to end, trimmed, with null for what is then empty."""
    text = pa.concat_arrays(columns) if columns else pa.array([], pa.string())
    if not len(text):
        return text
    if any(in_blocks(len(text), lambda cells: _may_be_padded(text, cells))):
        text = pc.utf8_trim(text, " \t\r\n\u00a0\u2007\u2009\u202f\u200b\u3000\ufeff\x1a")
    ends = _offsets(text)
    filled = in_blocks(
        len(text),
        lambda cells: np.packbits(ends[1:][cells] > ends[cells], bitorder="little"),
        8 * BLOCK,
    )
    buffers = [pa.py_buffer(np.concatenate(filled)), *text.buffers()[1:]]
    return pa.Array.from_buffers(pa.string(), len(text), buffers)


def _offsets(text: pa.Array) -> NDArray[np.int32]:
    return np.frombuffer(text.buffers()[1], np.int32, len(text) + 1)


def _may_be_padded(text: pa.Array, cells: slice) -> bool:
    """Whether any cell starts or ends with other than printable ASCII. Trimming costs a copy."""
    edges = _offsets(text)[cells.start : cells.stop + 1]
    data = np.frombuffer(text.buffers()[2] or b"", np.int8)
    if data[edges[0] : edges[-1]].min(initial=127) > ord(" "):
        return False
    ends = data.take(edges[:-1], mode="clip"), data.take(edges[1:] - 1, mode="clip")
    return bool(min(ends[0].min(), ends[1].min()) <= ord(" "))
