"""How far two ways of grouping the same things agree."""

import numpy as np
from numpy.typing import NDArray


def adjusted_rand(first: NDArray[np.int64], second: NDArray[np.int64]) -> float:
    """Hubert and Arabie's index: 1 for equal groupings, 0 by chance. Every label is a group."""
    rows, columns = first - first.min(), second - second.min()
    cells = rows * (columns.max() + 1) + columns
    both, one, other = (float(x @ (x - 1)) for x in map(np.bincount, (cells, rows, columns)))
    every = len(rows) * (len(rows) - 1)
    chance = one * other / every
    return 1.0 if one == other == both else (both - chance) / ((one + other) / 2 - chance)
