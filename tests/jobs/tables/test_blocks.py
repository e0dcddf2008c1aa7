"""Long tables are worked on in blocks, on threads. The size of a block must change nothing."""

import numpy as np
import pytest

from seawall_jobs.errors import InputError
from seawall_jobs.tables import blocks
from seawall_jobs.tables.formats import grid
from seawall_jobs.tables.layout import reshape
from seawall_jobs.tables.parsing import numbers
from tests.jobs.tables.support import as_text, panel

BANKS, YEARS = [f"B{i:02}" for i in range(23)], range(2001, 2012)
VALUES = 1000.5 + np.arange(len(BANKS) * len(YEARS)).reshape(len(BANKS), -1)
ROWS = [(b, str(y), VALUES[i, j]) for i, b in enumerate(BANKS) for j, y in enumerate(YEARS)]
HEADER = ("bank", "year", "x")


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    for module in blocks, grid, reshape:
        monkeypatch.setattr(module, "BLOCK", 4)
    monkeypatch.setattr(numbers, "_SHORTEST_BLOCK", 5)
    monkeypatch.setattr(reshape, "_FEWEST_ROWS", 2)


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, *ROWS],
        [HEADER, *ROWS[::-1]],
        [HEADER, *ROWS[:-1], (" B22 ", "2011 ", f" {VALUES[-1, -1]}")],
        [("bank", *YEARS), *((bank, *row) for bank, row in zip(BANKS, VALUES, strict=True))],
        [("year", *BANKS), *((year, *row) for year, row in zip(YEARS, VALUES.T, strict=True))],
    ],
)
def test_every_layout_reads_back(rows):
    result = panel(as_text(rows), positive=True, jumps=True)
    assert (result.rows, result.warnings) == (ROWS, {})


@pytest.mark.parametrize("place", range(12, 21))
def test_a_fault_is_found_on_either_side_of_a_block_s_edge(place):
    before, (bank, year, value), after = [HEADER, *ROWS[:place]], ROWS[place], ROWS[place + 1 :]
    at = f"row {place + 2}"
    assert at in panel(as_text(before + after), jumps=True).warnings["gap"]
    jumped = [*before, (bank, year, value * 1000), *after]
    assert at in panel(as_text(jumped), jumps=True).warnings["unit_jump"]
    with pytest.raises(InputError, match=f"{at} is a duplicate"):
        panel(as_text([*before, before[-1], *after]))
    with pytest.raises(InputError, match=f"{at}, column 'x': 'inf' is not a number"):
        panel(as_text([*before, (bank, year, "inf"), *after]))
