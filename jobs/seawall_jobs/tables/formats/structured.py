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
from seawall_jobs.tables.frames import frame_to_arrow


def load_parquet(origin: str, content: bytes) -> Grid:
    """The cells of a Parquet file, whose size is checked from its metadata before it is read."""
    metadata = pq.read_metadata(pa.BufferReader(content))
    row_groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    chunks = [group.column(i) for group in row_groups for i in range(group.num_columns)]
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
    """The cells of a Stata file."""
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
    pieces = []
    is_numeric = []
    size = 0
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        arrow_type = column.type
        is_numeric.append(
            pa.types.is_integer(arrow_type)
            or pa.types.is_floating(arrow_type)
            or pa.types.is_decimal(arrow_type)
        )
        text = _as_text(column)
        size += text.nbytes
        limits.check_bytes(origin, size, unpacked=True)
        pieces += [pa.array([name], pa.string()), *text.chunks]
    height = table.num_rows + 1
    stored_as_number = np.repeat(np.array(is_numeric, bool), height)
    return Grid(
        origin,
        tidy_text(pieces),
        height,
        {"format": format_name},
        stored_as_number,
        structured=True,
    )


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """A column as text: dates without their time, and numbers in a form that loses no bit."""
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
    """The cells of a table that is written into the config, as a mapping for each row."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    limits.check_shape(origin, len(rows), len(names))
    cells = [cell for name in names for cell in (name, *(row.get(name) for row in rows))]
    stored_as_number = np.array([type(cell) in (int, float) for cell in cells], bool)
    text = pa.array([None if cell is None else _cell_text(cell) for cell in cells], pa.string())
    return Grid(
        origin,
        tidy_text([text]),
        len(rows) + 1,
        {"format": "rows"},
        stored_as_number,
        structured=True,
    )


def _cell_text(cell: object) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
