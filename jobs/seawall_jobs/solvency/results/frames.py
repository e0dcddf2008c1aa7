"""Tables with a block of rows for each of many scenarios, in little memory."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from seawall_jobs.summary import FIGURES, Axis, tidy

# A table's name, and some of its rows.
Part = tuple[str, pd.DataFrame]


def _text(chunks: Sequence[Any]) -> Any:
    return pd.array(pa.chunked_array(chunks, pa.large_string()), dtype="str")


def by_scenario(
    values: NDArray[np.float64],
    scenarios: Sequence[str],
    axes: Sequence[Axis],
    names: Sequence[str] = FIGURES,
    *,
    needs_value: bool = False,
) -> pd.DataFrame:
    """As `tidy`, with the scenarios as first axis, and if asked without rows that have no value.

    Labels would be most of such a table, so scenarios with the same rows share one copy of them.
    """
    labels = tidy(np.empty(0), axes, ())
    flat = np.reshape(values, (len(scenarios), len(labels), len(names)))
    is_included = ~np.isnan(flat[..., 0]) if needs_value else np.ones(flat.shape[:2], bool)
    texts = [name for name in labels if labels[name].dtype == "str"]
    shared: dict[bytes, Any] = {}
    for rows in is_included:
        if rows.tobytes() not in shared:
            text_labels = labels.loc[rows, texts]
            shared[rows.tobytes()] = pa.Table.from_pandas(
                text_labels, preserve_index=False
            ).combine_chunks()
    blocks = [shared[rows.tobytes()] for rows in is_included]
    pairs = zip(scenarios, is_included.sum(axis=1).tolist(), strict=True)
    columns = {"scenario": _text([pa.repeat(pa.scalar(x, pa.large_string()), n) for x, n in pairs])}
    for name in labels:
        if name in texts:
            columns[name] = _text([chunk for block in blocks for chunk in block[name].chunks])
        else:
            numbers = np.broadcast_to(labels[name].to_numpy(np.int64), is_included.shape)[
                is_included
            ]
            columns[name] = pd.array(numbers, dtype=labels[name].dtype, copy=False)
    columns |= {name: flat[..., place][is_included] for place, name in enumerate(names)}
    return pd.DataFrame(columns, copy=False)
