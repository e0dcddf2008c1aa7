"""A bounded choice of figures from a `summary` table, made without knowing the kind of job.

Each measure is shown at its last horizon, and for the system if it has rows for the system. Of
its statistics, the standard deviation and the quantiles between 5% and 95% are left out. Then
the measures take turns, a case at a time and in the table's order, up to `MAX_FIGURES` rows.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from seawall_cluster.metrics.labels import label
from seawall_jobs.summary import COLUMNS, FIGURES, SYSTEM

MAX_FIGURES = 300
LABELS = tuple(name for name in COLUMNS if name not in FIGURES)
_MEASURE = ["step", "measure"]
_CASE = ["model", "entity", "counterparty", "scenario"]
# A summary can have millions of rows, and the server has little memory.
_BATCH_ROWS = 65_536


@dataclass(frozen=True)
class Headlines:
    """The figures that the metrics show of one finished run."""

    figures: dict[tuple[str, ...], dict[str, float]]
    """Each chosen row's `FIGURES` that are not null, keyed by its `LABELS`."""
    rows: int
    """The number of rows in the whole summary."""


def _is_headline_statistic(statistics: pd.Series) -> pd.Series:
    quantiles = statistics.str.extract(r"^q(0\.\d+)$", expand=False).astype(float)
    return (statistics != "sd") & ~quantiles.between(0.05, 0.95, inclusive="neither")


def _highest_per_measure(table: pd.DataFrame, score: pd.Series) -> pd.DataFrame:
    """The rows that have the highest score of their measure."""
    measures = score.groupby([table[name] for name in _MEASURE], dropna=False)
    return table[score == measures.transform("max")]


def _candidates(table: pd.DataFrame) -> pd.DataFrame:
    table = table[table["value"].notna() & _is_headline_statistic(table["statistic"])]
    table = _highest_per_measure(table, table["entity"].isna() | (table["entity"] == SYSTEM))
    table = _highest_per_measure(table, table["horizon"].fillna(-1))
    return table.groupby(_MEASURE, dropna=False).head(MAX_FIGURES)


def _round_robin(table: pd.DataFrame) -> pd.DataFrame:
    case = table.groupby(_MEASURE + _CASE, dropna=False, sort=False).ngroup()
    turn = case.groupby([table[name] for name in _MEASURE], dropna=False).rank(method="dense")
    return table.iloc[np.argsort(turn.to_numpy(), kind="stable")[:MAX_FIGURES]]


def choose_headlines(parquet: bytes) -> Headlines:
    """The headline figures of a `summary` table, from the bytes of its Parquet file."""
    file, candidates = pq.ParquetFile(pa.BufferReader(parquet)), None
    for batch in file.iter_batches(_BATCH_ROWS, columns=list(COLUMNS)):
        rows = batch.to_pandas().astype({"horizon": "Int64"})
        candidates = _candidates(pd.concat([candidates, rows], ignore_index=True))
    figures = {}
    chosen = [] if candidates is None else _round_robin(candidates).to_dict("records")
    for row in chosen:
        labels = tuple("" if pd.isna(row[name]) else label(str(row[name])) for name in LABELS)
        figures[labels] = {name: row[name] for name in FIGURES if not math.isnan(row[name])}
    return Headlines(figures, file.metadata.num_rows)
