"""The `summary` table, which every kind of job writes in the same shape."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from simcore.arrays import Floats
from simcore.intervals import p_values, with_interval

Axis: TypeAlias = Mapping[str, Sequence[Any]]

SYSTEM = "system"
FIGURES = ("value", "std_error", "lower", "upper")
_LABELS = {
    "step": "str",
    "measure": "str",
    "model": "str",
    "entity": "str",
    "counterparty": "str",
    "scenario": "str",
    "horizon": "Int64",
    "statistic": "str",
}
COLUMNS = (*_LABELS, *FIGURES)


def _column(name: str, values: Sequence[Any]) -> Any:
    is_text = _LABELS.get(name) == "str" or any(isinstance(value, str) for value in values)
    return pd.array(values, dtype="str" if is_text else _LABELS.get(name))


def tidy(
    values: NDArray[Any],
    axes: Sequence[Axis],
    names: Sequence[str] = FIGURES,
) -> pd.DataFrame:
    """An array as a table, with one column for each of the `names` along its last axis.

    Each other axis is described by a mapping from column names to that axis's labels.
    """
    shape = [len(next(iter(labels.values()))) for labels in axes]
    flat = np.reshape(values, (int(np.prod(shape)), len(names)))
    columns: dict[str, Any] = {}
    for places, labels in zip(np.indices(shape, sparse=True), axes, strict=True):
        rows = np.broadcast_to(places, shape).ravel()
        columns |= {name: _column(name, list(each)).take(rows) for name, each in labels.items()}
    return pd.DataFrame(columns | dict(zip(names, flat.T, strict=True)))


def estimates(values: Floats, errors: Floats, freedom: ArrayLike) -> dict[str, Floats]:
    """The columns of a table of coefficients: the `FIGURES`, and `p_value`."""
    figures = np.moveaxis(with_interval(values, errors, freedom), -1, 0)
    return dict(zip(FIGURES, figures, strict=True)) | {"p_value": p_values(values, errors, freedom)}


def summary_table(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The parts, one after another, with null in the columns that they lack."""
    types = _LABELS | dict.fromkeys(FIGURES, "float64")
    return pd.concat([p.reindex(columns=COLUMNS).astype(types) for p in parts], ignore_index=True)


def stacked(parts: Iterable[tuple[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """The parts that have the same name, one after another."""
    named: dict[str, list[pd.DataFrame]] = {}
    for name, part in parts:
        named.setdefault(name, []).append(part)
    return {name: pd.concat(each, ignore_index=True) for name, each in named.items()}


def matching(table: pd.DataFrame, **labels: Any) -> pd.DataFrame:
    """The rows with these labels. None matches null."""
    for column, label in labels.items():
        found = table[column].isna() if pd.isna(label) else table[column] == label
        table = table[found.fillna(False)]
    return table


def figure(table: pd.DataFrame, **labels: Any) -> Any:
    """The one row with these labels, whose columns are its attributes."""
    (row,) = matching(table, **labels).itertuples(index=False)
    return row
