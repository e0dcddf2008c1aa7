"""Pairs the rows of two tables by their labels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Positions = NDArray[np.intp]


def _distinct(codes: NDArray[np.int64], step: int) -> pd.Index:
    """Makes codes below `step` unique, by adding `step` once more at each repeat of a code."""
    return pd.Index(codes + step * pd.Series(codes).groupby(codes).cumcount().to_numpy())


def pair_rows(a: pd.DataFrame, b: pd.DataFrame, keys: Sequence[str]) -> tuple[Positions, Positions]:
    """Matches the rows of two tables that agree in the columns `keys`.

    Null matches null. Rows with the same labels are paired in their order.

    Returns:
        Each pair's position in `a`, and its position in `b`, with -1 where the table has no such
        row. The rows of `a` come first, and then those that only `b` has.
    """
    codes = np.zeros(len(a) + len(b), np.int64)
    if keys:
        both = pd.concat([a[list(keys)], b[list(keys)]], ignore_index=True)
        codes = both.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
    index_a = _distinct(codes[: len(a)], len(codes))
    index_b = _distinct(codes[len(a) :], len(codes))
    only_in_b = np.flatnonzero(index_a.get_indexer(index_b) < 0)
    in_a = np.concatenate((np.arange(len(a)), np.full(len(only_in_b), -1)))
    return in_a, np.concatenate((index_b.get_indexer(index_a), only_in_b))


def paired_labels(
    a: pd.DataFrame, b: pd.DataFrame, keys: Sequence[str], in_a: Positions, in_b: Positions
) -> pd.DataFrame:
    """The columns `keys` for each pair that `pair_rows` returned."""
    return pd.concat([a[list(keys)], b[list(keys)].take(in_b[in_a < 0])], ignore_index=True)


def take_or_nan(values: ArrayLike, positions: Positions) -> NDArray[np.float64]:
    """The values at these positions, with NaN for a position of -1."""
    return np.append(np.asarray(values, np.float64), np.nan)[positions]


def equal_within_rounding(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether each two numbers differ by no more than rounding would explain. NaN equals NaN."""
    return np.isclose(a, b, rtol=1e-9, atol=1e-12, equal_nan=True)
