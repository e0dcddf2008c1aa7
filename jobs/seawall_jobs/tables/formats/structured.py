"""Tables that name and type their own columns: Parquet, Stata, DataFrames and inline rows."""

import contextlib
import io
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from seawall_jobs.tables import limits
from seawall_jobs.tables.formats.grid import Grid, tidy_text


def frame_to_arrow(frame: pd.DataFrame) -> pa.Table:
    """The frame with plain column names, and with its index unless that only counts rows."""
    names, arrays = [], []
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        if name is not None or not _counts_rows(index):
            names.append("" if name is None else str(name))
            arrays.append(_to_arrow(index.to_series()))
    labels = [label if isinstance(label, tuple) else (label,) for label in frame.columns]
    for label, (_, column) in zip(labels, frame.items(), strict=True):
        # A line break parts the levels of a name, as in yfinance's (Close, SAN).
        names.append("\n".join(str(part) for part in label if str(part)))
        arrays.append(_to_arrow(column))
    return pa.Table.from_arrays(arrays, names=names)


def _counts_rows(index: pd.Index) -> bool:
    if not pd.api.types.is_integer_dtype(index.dtype):
        return False
    are_years = index.min() >= 1900 and index.max() <= 2200
    return not (are_years or index.min() < 0)


def _to_arrow(column: pd.Series) -> pa.Array:
    if not isinstance(column.dtype, pd.PeriodDtype | pd.IntervalDtype):
        try:
            array = pa.array(column, from_pandas=True)
            if not pa.types.is_nested(array.type) and not isinstance(array.type, pa.ExtensionType):
                return array
        except (pa.ArrowException, TypeError, ValueError, OverflowError):
            pass  # Mixed types: the reader takes them as it would from a text file.
    elif isinstance(column.dtype, pd.PeriodDtype) and column.dtype.name.startswith("period[W"):
        return pa.array(column.dt.end_time.dt.date, from_pandas=True)
    blank = column.isna().to_numpy()
    cells = [None if gone else str(cell) for cell, gone in zip(column, blank, strict=True)]
    return pa.array(cells, pa.string())


def load_parquet(origin: str, content: bytes) -> Grid:
    metadata = pq.read_metadata(pa.BufferReader(content))
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
    values = sum(chunk.num_values for chunk in chunks) // max(metadata.num_columns, 1)
    limits.check_shape(origin, max(metadata.num_rows, values), metadata.num_columns)
    size = sum(chunk.total_uncompressed_size for chunk in chunks)
    limits.check_bytes(origin, size, unpacked=True)
    # Text stays in dictionaries until its full size is known.
    texts = [i for i, column in enumerate(metadata.schema) if column.physical_type == "BYTE_ARRAY"]
    table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=texts).read()
    table.validate(full=True)
    limits.check_bytes(origin, sum(map(_expanded_bytes, table.columns)), unpacked=True)
    if table.schema.pandas_metadata:
        table = frame_to_arrow(table.to_pandas())
    return _from_arrow(origin, table, "DataFrame" if origin == "DataFrame" else "Parquet")


def _expanded_bytes(column: pa.ChunkedArray) -> int:
    if not pa.types.is_dictionary(column.type):
        return int(column.nbytes)
    return sum(
        pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
        for chunk in column.chunks
    )


def load_stata(origin: str, content: bytes) -> Grid:
    # Stata stores a repeated text once. As Python objects it stays so until its size is known.
    with warnings.catch_warnings(action="ignore"), contextlib.ExitStack() as options:
        with contextlib.suppress(pd.errors.OptionError):  # pandas 4 is to drop the option.
            options.enter_context(pd.option_context("future.infer_string", False))
        frame = pd.read_stata(io.BytesIO(content))
    limits.check_shape(origin, *frame.shape)
    texts = (column for _, column in frame.items() if column.dtype in (object, "category"))
    size = sum(len(cell) for column in texts for cell in column if isinstance(cell, str))
    limits.check_bytes(origin, size, unpacked=True)
    return _from_arrow(origin, frame_to_arrow(frame), "Stata")


def _from_arrow(origin: str, table: pa.Table, format_name: str) -> Grid:
    pieces, numeric, size = [], [], 0
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        kind = column.type
        numeric.append(
            pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
        )
        text = _as_text(column)
        size += text.nbytes
        limits.check_bytes(origin, size, unpacked=True)
        pieces += [pa.array([name], pa.string()), *text.chunks]
    height = table.num_rows + 1
    typed = np.repeat(np.array(numeric, bool), height)
    return Grid(origin, tidy_text(pieces), height, {"format": format_name}, typed, structured=True)


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Arrow writes the shortest text that reads back as the same number."""
    if pa.types.is_timestamp(column.type):
        local = pc.local_timestamp(column) if column.type.tz else column
        column = pc.floor_temporal(local, unit="day").cast(pa.date32())
    elif pa.types.is_floating(column.type):
        # The shortest text of a single-precision number is another number in double precision.
        column = column.cast(pa.float64())
        column = pc.if_else(pc.is_nan(column), None, column)
        # Identifiers stored as floats keep their digits, in place of 4.88e+10.
        if (
            pc.all(pc.equal(pc.floor(column), column)).as_py()
            and pc.max(pc.abs(column)).as_py() < 2**53
        ):
            column = column.cast(pa.int64())
    try:
        return column.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return pa.chunked_array([pa.repeat(f"<{column.type}>", len(column))])


def load_rows(origin: str, rows: Sequence[Mapping[str, Any]]) -> Grid:
    names = list(dict.fromkeys(name for row in rows for name in row))
    limits.check_shape(origin, len(rows), len(names))
    cells = [cell for name in names for cell in (name, *(row.get(name) for row in rows))]
    typed = np.array([type(cell) in (int, float) for cell in cells], bool)
    text = pa.array([None if cell is None else _cell_text(cell) for cell in cells], pa.string())
    return Grid(origin, tidy_text([text]), len(rows) + 1, {"format": "rows"}, typed, True)


def _cell_text(cell: object) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
