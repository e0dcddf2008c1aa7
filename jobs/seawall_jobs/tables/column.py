"""One column of a table that is being read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from seawall_jobs.tables.blocks import encode, look_up
from seawall_jobs.tables.names import tidy_names
from simcore.arrays import Flags, Integers


@dataclass(slots=True)
class Column:
    """A column's cells, and their values once something has needed them.

    A column that nothing needs is never parsed, and so may hold anything.
    """

    cells: Integers
    """`(rows,)`, the number of the cell that each value came from, or -1."""
    values: Any = None
    """`(rows,)`: numbers, periods, or for a column of names their positions in `labels`."""
    labels: pa.Array | None = None
    """For a column of names, those names, sorted and distinct."""
    converted: Flags | None = None
    """`(rows,)`, the values that a step has taken out of the unit that their file states."""
    is_computed: bool = False
    """Whether a step made the values, so that the text of the cells no longer shows them."""

    @classmethod
    def of_text(cls, cells: Integers, text: pa.Array) -> Self:
        """A column of names, from each row's text. Names that look the same become one."""
        codes, distinct = encode(text)
        tidy = tidy_names(distinct)
        labels = pc.unique(tidy).sort()
        positions = pc.index_in(tidy, labels).to_numpy()
        in_order = (positions == np.arange(len(positions))).all()
        return cls(cells, codes if in_order else look_up(positions, codes), labels)

    def take(self, rows: NDArray[Any]) -> "Column":
        """The column at some rows, given as positions or as a mask."""
        values = None if self.values is None else self.values[rows]
        converted = None if self.converted is None else self.converted[rows]
        return Column(self.cells[rows], values, self.labels, converted, self.is_computed)

    def take_or_blank(self, rows: Integers) -> "Column":
        """The column at some rows, with a missing value where the row is -1."""
        taken = self.take(rows)
        absent = rows < 0
        taken.cells[absent] = -1
        if self.labels is not None:
            return Column.of_text(taken.cells, pc.if_else(absent, "", taken.names()))
        if taken.values is not None:
            taken.values = np.where(absent, np.nan, taken.values)
        return taken

    def is_converted(self) -> Flags:
        """`converted`, or no row if no step has converted any."""
        return np.zeros(len(self.cells), bool) if self.converted is None else self.converted

    def names(self) -> pa.Array:
        """Each row's name, in a column of names."""
        assert self.labels is not None
        return self.labels.take(self.values)

    def relabelled(self, new_names: Mapping[str, str]) -> "Column":
        """A column of names with some of them replaced. Several may become one."""
        assert self.labels is not None
        labels = [new_names.get(label, label) for label in self.labels.to_pylist()]
        return Column.of_text(self.cells, pa.array(labels, pa.string()).take(self.values))
