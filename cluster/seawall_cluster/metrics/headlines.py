"""A bounded choice of figures from a `summary` table, made without knowing the kind of job.

Each measure is shown at its last horizon, and for the system if it has rows for the system. Of
its statistics, the standard deviation and the quantiles between 5% and 95% are left out. Then
the measures take turns, a case at a time and in the table's order, until the room is used up.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from seawall_cluster.metrics.labels import label
from seawall_jobs.summary import COLUMNS, FIGURES, SYSTEM

MOST_FIGURES = 300
LABELS = tuple(name for name in COLUMNS if name not in FIGURES)
_MEASURE = ["step", "measure"]
_CASE = ["model", "entity", "counterparty", "scenario"]
# A summary can have millions of rows, and the server has little memory.
_BATCH_ROWS = 65_536


@dataclass(frozen=True)
class Headlines:
    figures: dict[tuple[str, ...], dict[str, float]]
    """By the values of `LABELS`, those of `FIGURES` that are not null."""
    rows: int
    """How many the whole table has."""


def _is_telling(statistics: pd.Series) -> pd.Series:
    quantiles = statistics.str.extract(r"^q(0\.\d+)$", expand=False).astype(float)
    return (statistics != "sd") & ~quantiles.between(0.05, 0.95, inclusive="neither")


def _with_highest(table: pd.DataFrame, score: pd.Series) -> pd.DataFrame:
    measures = score.groupby([table[name] for name in _MEASURE], dropna=False)
    return table[score == measures.transform("max")]


def _candidates(table: pd.DataFrame) -> pd.DataFrame:
    table = table[table["value"].notna() & _is_telling(table["statistic"])]
    table = _with_highest(table, table["entity"].isna() | (table["entity"] == SYSTEM))
    table = _with_highest(table, table["horizon"].fillna(-1))
    return table.groupby(_MEASURE, dropna=False).head(MOST_FIGURES)


def _in_turns(table: pd.DataFrame) -> pd.DataFrame:
    case = table.groupby(_MEASURE + _CASE, dropna=False, sort=False).ngroup()
    turn = case.groupby([table[name] for name in _MEASURE], dropna=False).rank(method="dense")
    return table.iloc[np.argsort(turn.to_numpy(), kind="stable")[:MOST_FIGURES]]


def choose_headlines(parquet: bytes) -> Headlines:
    file, kept = pq.ParquetFile(pa.BufferReader(parquet)), None
    for batch in file.iter_batches(_BATCH_ROWS, columns=list(COLUMNS)):
        rows = batch.to_pandas().astype({"horizon": "Int64"})
        kept = _candidates(pd.concat([kept, rows], ignore_index=True))
    figures = {}
    for row in () if kept is None else _in_turns(kept).to_dict("records"):
        labels = tuple("" if pd.isna(row[name]) else label(str(row[name])) for name in LABELS)
        figures[labels] = {name: row[name] for name in FIGURES if not math.isnan(row[name])}
    return Headlines(figures, file.metadata.num_rows)
