"""What kind of row each of a grid's rows is, judged by its first cells."""

import re
from collections.abc import Sequence

import numpy as np

from seawall_jobs.tables.blocks import empty
from seawall_jobs.tables.formats.grid import CELL_NUMBER, Grid
from seawall_jobs.tables.names import KEY_WORDS, fold
from seawall_jobs.tables.spellings.dates import looks_like_date, parse_time
from seawall_jobs.tables.spellings.numbers import MISSING, looks_like_number
from simcore.arrays import Integers

SEARCHED_ROWS = 200
SEARCHED_COLUMNS = 30
_SAMPLED_LABELS = 40
_RULE = re.compile(r"[-=_]{3,}")
# How a title or a footnote may start.
NOTE = re.compile(
    r"(?:sources?|notes?|fuente|quelle|fonte|footnotes?|legend|special values?)\s*(?::|$)"
    r"|[*#©†]|\(\w\) |\d[)/] |copyright |```",
    re.IGNORECASE,
)


class Rows:
    """A grid's rows, counted from 0.

    Attributes:
        filled: `(columns, rows)`, which cells are not blank.
        counts: `(rows,)`, how many cells of each row are not blank.
        used: The rows that are not empty.
        top: The first of those, among which the header is looked for.
        widest: The most cells that any of the `top` rows has.
        first_column: The position of the table's first column.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.filled = grid.filled()
        self.counts = self.filled.sum(axis=0, dtype=np.int32, out=empty(grid.height, np.int32))
        all_rows = np.arange(grid.height, dtype=CELL_NUMBER)
        self.used: Integers = all_rows if self.counts.all() else all_rows[self.counts > 0]
        self.top = self.used[:SEARCHED_ROWS]
        self.widest = int(self.counts[self.top].max(initial=0))
        # A title may start left of the table, so columns count once they hold several cells.
        depth = self.filled[:, self.top].sum(axis=1)
        self.first_column = int(np.argmax(depth >= depth.max() / 2)) if len(self.top) else 0
        self._cells: dict[int, list[str]] = {}

    def cells(self, row: int) -> list[str]:
        """The text of the row's first cells that are not blank."""
        if row not in self._cells:
            positions = np.flatnonzero(self.filled[:, row])[:SEARCHED_COLUMNS]
            self._cells[row] = self.grid.row(row, positions)
        return self._cells[row]

    def label(self, row: int) -> str:
        """The row's text in the table's first column, which may be blank."""
        return self.grid.text[self.first_column * self.grid.height + row].as_py() or ""

    def excerpt(self, row: int) -> str:
        """The start of the row, for a message."""
        return " ".join(" ".join(self.cells(row)).split())[:120]

    def has_key_word(self, row: int) -> bool:
        """Whether a cell has a usual name for a key or for time, such as Bank or Date."""
        return any(fold(cell) in KEY_WORDS for cell in self.cells(row))

    def has_figures(self, row: int) -> bool:
        """Whether any cell looks like a number or a date."""
        return any(looks_like_number(cell) or looks_like_date(cell) for cell in self.cells(row))

    def is_text(self, row: int) -> bool:
        """Whether the row has no figures, and most of its cells are no marks of missing values."""
        cells = self.cells(row)
        if self.has_figures(row):
            return False
        return sum(cell.casefold() in MISSING for cell in cells) * 2 < len(cells)

    def are_dated(self, rows: Sequence[int]) -> bool:
        """Whether three of the first of these rows, or over a third, start with a date."""
        sample = rows[:_SAMPLED_LABELS]
        return sum(looks_like_date(self.label(row)) for row in sample) > min(len(sample) / 3, 2)

    def is_section_label(self, row: int) -> bool:
        """Whether the row holds only words in the first column, such as Projections."""
        label = self.label(row)
        return bool(self.counts[row] == 1 < self.widest and label and not parse_time(label))

    def is_rule(self, row: int) -> bool:
        """Whether the row is a line of dashes, as databases print under a header."""
        return all(_RULE.fullmatch(cell) for cell in self.cells(row))

    def is_timeline(self, row: int) -> bool:
        """Whether the row's cells are dates, after the few that name the keys."""
        is_date = [looks_like_date(cell) for cell in self.cells(row)]
        return sum(is_date) >= 2 and all(is_date[is_date.index(True) :])

    def is_title(self, row: int) -> bool:
        """Whether the row is too short for the table, or starts as a title or a note does."""
        first = self.cells(row)[0]
        if self.counts[row] < min(2, self.widest):
            # The header of one series may leave its dates unnamed.
            return not (self.widest == 2 and not self.label(row))
        if self.has_key_word(row) and self.is_text(row) and not first.startswith("# "):
            return first.endswith(":")
        is_short = self.counts[row] < 0.6 * self.widest
        return bool(is_short or first.endswith(":") or (NOTE.match(first) and len(first) > 1))
