"""How two tables differ: inputs cell by cell, and results as a whole."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from seawall_jobs.compare.rows import at, pair_rows, paired_labels, same_but_for_rounding

CELL_TYPES = dict.fromkeys(("input", "change", "bank", "time", "labels", "column"), "str") | {
    "a": "float64",
    "b": "float64",
}


def _places(labels: pd.DataFrame) -> pd.DataFrame:
    """The bank, the time, and any other labels as one text."""
    others = [labels[name].fillna("") for name in labels if name not in ("bank", "time")]
    places = labels.reindex(columns=["bank", "time"])
    if not others:
        return places
    return places.assign(labels=functools.reduce(lambda x, y: x + ", " + y, others))


def input_changes(a: pd.DataFrame, b: pd.DataFrame) -> tuple[dict[str, Any], pd.DataFrame]:
    """Counts of what changed in a table as it was read, and a row for each change.

    The reader gives labels, time among them, as text, and every number as a float.
    """
    shared = [name for name in a if name in b and a[name].dtype.kind == b[name].dtype.kind]
    numbers = [name for name in shared if a[name].dtype.kind == "f"]
    keys = [name for name in shared if name not in numbers]
    in_a, in_b = pair_rows(a, b, keys)
    labels = paired_labels(a, b, keys, in_a, in_b).reindex(range(len(in_a)))
    parts = []
    for name in numbers:
        old, new = at(a[name], in_a), at(b[name], in_b)
        is_same = (old == new) | (np.isnan(old) & np.isnan(new))
        rows = np.flatnonzero(~is_same & (in_a >= 0) & (in_b >= 0))
        found = {"change": "changed", "column": name, "a": old[rows], "b": new[rows]}
        parts.append(pd.DataFrame(found, index=rows))
    changed = [pd.concat(parts).sort_index(kind="stable")] if parts else []
    added, removed = (
        pd.DataFrame({"change": change}, index=np.flatnonzero(places < 0))
        for change, places in (("added", in_a), ("removed", in_b))
    )
    cells = pd.concat([*changed, added, removed])
    places = _places(labels.take(cells.index).reset_index(drop=True))
    counts = {
        "cells_changed": sum(map(len, parts)),
        "rows_added": len(added),
        "rows_removed": len(removed),
        "columns_added": [name for name in b if name not in shared],
        "columns_removed": [name for name in a if name not in shared],
    }
    return counts, cells.reset_index(drop=True).join(places)


def hold_the_same(a: pd.DataFrame, b: pd.DataFrame) -> bool:
    """Whether two result tables are equal but for rounding."""
    if len(a) != len(b) or set(a) != set(b):
        return False
    return all(
        same_but_for_rounding(a[name].to_numpy(), b[name].to_numpy()).all()
        if a[name].dtype == b[name].dtype == np.float64
        else a[name].equals(b[name])
        for name in a
    )
