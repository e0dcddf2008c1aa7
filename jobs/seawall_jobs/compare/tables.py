"""How two tables differ: inputs cell by cell, and results as a whole."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from seawall_jobs.compare.rows import equal_within_rounding, pair_rows, paired_labels, take_or_nan

CELL_TYPES = dict.fromkeys(("input", "change", "bank", "time", "labels", "column"), "str") | {
    "a": "float64",
    "b": "float64",
}


def _row_names(labels: pd.DataFrame) -> pd.DataFrame:
    """The columns `bank` and `time`, and any other labels joined into the column `labels`."""
    others = [labels[name].fillna("") for name in labels if name not in ("bank", "time")]
    names = labels.reindex(columns=["bank", "time"])
    if not others:
        return names
    return names.assign(labels=functools.reduce(lambda left, right: left + ", " + right, others))


def input_changes(a: pd.DataFrame, b: pd.DataFrame) -> tuple[dict[str, Any], pd.DataFrame]:
    """Compares one input of two runs, cell by cell.

    Args:
        a: The table as run A read it. Labels, time among them, are text, and numbers are floats.
        b: The table as run B read it.

    Returns:
        The counts of changed cells and of added and removed rows, with the names of added and
        removed columns; and a table with a row for each such cell or row.
    """
    shared = [name for name in a if name in b and a[name].dtype.kind == b[name].dtype.kind]
    numeric = [name for name in shared if a[name].dtype.kind == "f"]
    keys = [name for name in shared if name not in numeric]
    in_a, in_b = pair_rows(a, b, keys)
    labels = paired_labels(a, b, keys, in_a, in_b).reindex(range(len(in_a)))
    by_column = []
    for name in numeric:
        old, new = take_or_nan(a[name], in_a), take_or_nan(b[name], in_b)
        is_same = (old == new) | (np.isnan(old) & np.isnan(new))
        rows = np.flatnonzero(~is_same & (in_a >= 0) & (in_b >= 0))
        columns = {"change": "changed", "column": name, "a": old[rows], "b": new[rows]}
        by_column.append(pd.DataFrame(columns, index=rows))
    changed = [pd.concat(by_column).sort_index(kind="stable")] if by_column else []
    added = pd.DataFrame({"change": "added"}, index=np.flatnonzero(in_a < 0))
    removed = pd.DataFrame({"change": "removed"}, index=np.flatnonzero(in_b < 0))
    cells = pd.concat([*changed, added, removed])
    row_names = _row_names(labels.take(cells.index).reset_index(drop=True))
    counts = {
        "cells_changed": sum(map(len, by_column)),
        "rows_added": len(added),
        "rows_removed": len(removed),
        "columns_added": [name for name in b if name not in shared],
        "columns_removed": [name for name in a if name not in shared],
    }
    return counts, cells.reset_index(drop=True).join(row_names)


def tables_equal(a: pd.DataFrame, b: pd.DataFrame) -> bool:
    """Whether two result tables are equal but for rounding."""
    if len(a) != len(b) or set(a) != set(b):
        return False
    return all(
        equal_within_rounding(a[name].to_numpy(), b[name].to_numpy()).all()
        if a[name].dtype == b[name].dtype == np.float64
        else a[name].equals(b[name])
        for name in a
    )
