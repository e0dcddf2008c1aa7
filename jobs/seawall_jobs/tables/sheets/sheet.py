"""A grid whose header and body are known."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from seawall_jobs.tables.formats.grid import Grid
from seawall_jobs.tables.source import Source
from seawall_jobs.tables.spellings.units import Unit
from simcore.arrays import Integers

Warn: TypeAlias = Callable[[str, str], None]
"""Gives a warning, from its code and its message."""


@dataclass
class Sheet:
    """The table in one file. Rows and positions are those of the grid, counted from 0."""

    grid: Grid
    source: Source
    config_key: str
    """The source's place in the config, for messages that name an option."""
    columns: dict[str, int]
    """Each column's unique name, and its position."""
    header_row: int
    """The header's main row, which holds the columns' names."""
    rows: Integers
    """The rows that hold data."""
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The parts of each name that comes from several header rows."""
    unnamed: set[str] = field(default_factory=set)
    """The stand-in names of the columns whose heading is blank."""
    repeated: dict[str, str] = field(default_factory=dict)
    """The heading of each column that shares it with another, by the column's unique name."""
    units: dict[str, str] = field(default_factory=dict)
    """What stands under a column's name, in the header's later rows."""
    column_units: dict[int, Unit] = field(default_factory=dict)
    """The currency and the multiplier that the header states for a column, by its position."""
    key_positions: set[int] = field(default_factory=set)
    """The positions of keys and dates, which say nothing of how numbers are written."""
    decimal_marks: set[str] | None = None
    """The decimal marks that the file's numbers prove, once they have been looked for."""
    first_cell: int = 0
    """What is added to this grid's cell numbers to tell them from other files'."""

    @property
    def facts(self) -> dict[str, Any]:
        """What has been learnt of the file, for the description of the reading."""
        return self.grid.facts

    @property
    def has_scale_step(self) -> bool:
        """Whether the config changes units, which shows that the user has thought of them."""
        return any(step.scale for step in self.source.prepare)

    def heading(self, name: str) -> str:
        """A column's name as the file has it, without the suffix that made it unique."""
        return self.repeated.get(name, name)

    def value_cells(self) -> Integers:
        """The numbers, in the grid, of the body's cells that are neither keys nor dates."""
        positions = [at for at in self.columns.values() if at not in self.key_positions]
        return (np.array(positions, np.int64)[:, None] * self.grid.height + self.rows).ravel()
