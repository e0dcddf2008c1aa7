"""A file's cells as text, whatever its format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from seawall_jobs.tables.blocks import BLOCK, in_blocks, to_flags
from simcore.arrays import Flags

# Wide enough for the limit on cells. Every value carries one, so the width sets the speed.
CELL_NUMBER: Any = np.int32
ChooseColumns: TypeAlias = Callable[[list[str]], list[int] | None]
"""From a text file's first row, gives the positions of the columns to load, or None for all."""


@dataclass
class Grid:
    """A rectangle of cells. The one in a row and column has the number `column * height + row`."""

    origin: str
    """The name of the file, and of its sheet, in messages."""
    text: pa.Array
    """Every cell, column after column, trimmed, and null where it is blank."""
    height: int
    facts: dict[str, Any]
    """The format and its conventions, for the description of the reading."""
    stored_as_number: Flags | None = None
    """The cells that the file stores as numbers, so that no convention applies to their text."""
    structured: bool = False
    """Whether the format itself names the columns. The names are then the first row."""
    ragged_fields: dict[int, int] = field(default_factory=dict)
    """In a text file, the number of fields in each row that does not have `usual_fields`."""
    usual_fields: int | None = None
    """In a text file, the commonest number of fields in a row."""
    unloaded: list[str] = field(default_factory=list)
    """The headings of a wide file's columns that nothing needs, and that the grid leaves out."""

    @property
    def width(self) -> int:
        return len(self.text) // self.height if self.height else 0

    def filled(self) -> Flags:
        """`(width, height)`: which cells are not blank."""
        return to_flags(self.text.is_valid()).reshape(self.width, self.height)

    def take(self, cells: NDArray[np.int64]) -> pa.Array:
        """The text of the cells with these numbers, with null for a blank."""
        if _are_consecutive(cells):
            return self.text.slice(int(cells[0]), len(cells))
        return self.text.take(cells)

    def row(self, row: int, columns: NDArray[np.int64]) -> list[str]:
        """The text of one row in these columns, with "" for a blank."""
        return [cell or "" for cell in self.text.take(columns * self.height + row).to_pylist()]


def _are_consecutive(cells: NDArray[np.int64]) -> bool:
    if not len(cells) or cells[-1] - cells[0] != len(cells) - 1:
        return False
    return bool((cells[1:] > cells[:-1]).all())


def tidy_text(columns: Sequence[pa.Array]) -> pa.Array:
    """The columns end to end, trimmed, with null for what is then empty."""
    text = pa.concat_arrays(columns) if columns else pa.array([], pa.string())
    if not len(text):
        return text
    if any(in_blocks(len(text), lambda cells: _may_be_padded(text, cells))):
        text = pc.utf8_trim(text, " \t\r\n\u00a0\u2007\u2009\u202f\u200b\u3000\ufeff\x1a")
    # Only Arrow's bitmap of valid cells is replaced, so the text is not copied.
    offsets = _offsets(text)
    filled = in_blocks(
        len(text),
        lambda cells: np.packbits(offsets[1:][cells] > offsets[cells], bitorder="little"),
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
    first_bytes = data.take(edges[:-1], mode="clip")
    last_bytes = data.take(edges[1:] - 1, mode="clip")
    return bool(min(first_bytes.min(), last_bytes.min()) <= ord(" "))
