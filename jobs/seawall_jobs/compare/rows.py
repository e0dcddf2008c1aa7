"""Pairs the rows of two tables by their labels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Places = NDArray[np.intp]


def pair_rows(a: pd.DataFrame, b: pd.DataFrame, keys: Sequence[str]) -> tuple[Places, Places]:
    """Each pair's place in `a` and in `b`, with -1 for none: A's rows, then those of B alone.

    Null matches null. Rows with the same labels are paired in their order.
    """
    both = pd.concat([a[list(keys)], b[list(keys)]], ignore_index=True)
    codes = np.zeros(len(a) + len(b), np.int64)
    if keys:
        codes = both.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
    own, other = (
        pd.Index(x + len(codes) * pd.Series(x).groupby(x).cumcount().to_numpy())
        for x in (codes[: len(a)], codes[len(a) :])
    )
    added = np.flatnonzero(own.get_indexer(other) < 0)
    in_a = np.concatenate((np.arange(len(a)), np.full(len(added), -1)))
    return in_a, np.concatenate((other.get_indexer(own), added))


def paired_labels(
    a: pd.DataFrame, b: pd.DataFrame, keys: Sequence[str], in_a: Places, in_b: Places
) -> pd.DataFrame:
    """The labels of the pairs that `pair_rows` gave."""
    return pd.concat([a[list(keys)], b[list(keys)].take(in_b[in_a < 0])], ignore_index=True)


def at(values: object, places: Places) -> NDArray[np.float64]:
    """The numbers at these places, with NaN for -1."""
    return np.append(np.asarray(values, np.float64), np.nan)[places]


def same_but_for_rounding(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.isclose(a, b, rtol=1e-9, atol=1e-12, equal_nan=True)
