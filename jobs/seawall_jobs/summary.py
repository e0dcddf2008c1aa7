"""The `summary` table, which every kind of job writes in the same shape."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from simcore.arrays import Floats
from simcore.intervals import p_values, with_interval

Axis: TypeAlias = Mapping[str, Sequence[Any]]
"""The labels of one axis of an array: for each column of a table, its value at each position."""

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
"""The columns of every release's summary. `ENTITY_ID` follows them, but not in runs of 0.1."""
ENTITY_ID = "entity_id"


def _column(name: str, values: Sequence[Any]) -> Any:
    is_text = _LABELS.get(name) == "str" or any(isinstance(value, str) for value in values)
    return pd.array(values, dtype="str" if is_text else _LABELS.get(name))


def tidy(
    values: NDArray[Any],
    axes: Sequence[Axis],
    names: Sequence[str] = FIGURES,
) -> pd.DataFrame:
    """An array as a long table, with a row for each position on its labelled axes.

    Args:
        values: (one length for each of the axes..., names), or any shape of that size.
        axes: The labels of each axis but the last. The later an axis, the faster it varies.
        names: The columns that the last axis fills.
    """
    shape = [len(next(iter(labels.values()))) for labels in axes]
    flat = np.reshape(values, (int(np.prod(shape)), len(names)))
    columns: dict[str, Any] = {}
    for places, labels in zip(np.indices(shape, sparse=True), axes, strict=True):
        rows = np.broadcast_to(places, shape).ravel()
        for name, along_axis in labels.items():
            columns[name] = _column(name, list(along_axis)).take(rows)
    return pd.DataFrame(columns | dict(zip(names, flat.T, strict=True)))


def estimates(values: Floats, errors: Floats, freedom: ArrayLike) -> dict[str, Floats]:
    """The columns of a table of coefficients: the `FIGURES`, and `p_value`.

    Args:
        values: (coefficients,). The estimates.
        errors: (coefficients,). Their standard errors.
        freedom: The degrees of freedom of Student's t: one number, or one for each estimate.
    """
    figures = np.moveaxis(with_interval(values, errors, freedom), -1, 0)
    return dict(zip(FIGURES, figures, strict=True)) | {"p_value": p_values(values, errors, freedom)}


def summary_table(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The `summary` table: the parts concatenated, with null in the columns that they lack."""
    types = _LABELS | dict.fromkeys(FIGURES, "float64") | {ENTITY_ID: "str"}
    table = pd.concat(parts, ignore_index=True)
    return table.reindex(columns=list(types)).astype(types)


def with_entity_ids(summary: pd.DataFrame, ids: Mapping[str, str]) -> pd.DataFrame:
    """The summary with the identifier of each entity that `ids` has."""
    if not ids:
        return summary
    codes, entities = pd.factorize(summary["entity"])
    identifiers = pd.array([ids.get(entity) for entity in entities], dtype="str")
    return summary.assign(**{ENTITY_ID: identifiers.take(codes, allow_fill=True)})


def stacked(parts: Iterable[tuple[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """Tables by name, each the concatenation of the parts that have its name."""
    named: dict[str, list[pd.DataFrame]] = {}
    for name, part in parts:
        named.setdefault(name, []).append(part)
    return {name: pd.concat(frames, ignore_index=True) for name, frames in named.items()}


def matching(table: pd.DataFrame, **labels: Any) -> pd.DataFrame:
    """The rows with these labels. None matches null."""
    # Narrowing the row numbers, and not the table, copies the other columns only once.
    rows = np.arange(len(table))
    for column, label in labels.items():
        values = table[column].array.take(rows)
        is_match = values.isna() if pd.isna(label) else values == label
        rows = rows[pd.array(is_match, dtype="boolean").to_numpy(bool, na_value=False)]
    return table.take(rows)


def figure(table: pd.DataFrame, **labels: Any) -> Any:
    """The one row with these labels, as a named tuple. Raises ValueError unless there is one."""
    (row,) = matching(table, **labels).itertuples(index=False)
    return row
