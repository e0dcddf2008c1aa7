"""DataFrames as Arrow tables, the form in which a run stores and reads them."""

import pandas as pd
import pyarrow as pa


def frame_to_arrow(frame: pd.DataFrame) -> pa.Table:
    """The frame with plain column names, and with its index unless that only counts rows."""
    names, arrays = [], []
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        if name is not None or not _is_row_numbers(index):
            names.append("" if name is None else str(name))
            arrays.append(_to_arrow(index.to_series()))
    labels = [label if isinstance(label, tuple) else (label,) for label in frame.columns]
    for label, (_, column) in zip(labels, frame.items(), strict=True):
        # A line break separates the levels of a name, as in yfinance's (Close, SAN).
        names.append("\n".join(str(part) for part in label if str(part)))
        arrays.append(_to_arrow(column))
    return pa.Table.from_arrays(arrays, names=names)


def _is_row_numbers(index: pd.Index) -> bool:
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
    blanks = column.isna().to_numpy()
    cells = [None if is_blank else str(cell) for cell, is_blank in zip(column, blanks, strict=True)]
    return pa.array(cells, pa.string())
