"""A run as a folder of CSV files."""

import codecs
import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from seawall_jobs.export.front import FrontMatter

_CONTENTS = "contents.csv"
# Spreadsheets evaluate such text even in quotation marks, but not after an apostrophe.
_FORMULA = r"^('*\s*[-=+@])"


def write(folder: Path, front: FrontMatter, tables: Mapping[str, pd.DataFrame]) -> None:
    """Creates `folder`, with a file for each table, the front matter and a list of contents."""
    folder.mkdir()
    pages = {
        "about.csv": [("section", "text"), ("Title", front.title), *front.about],
        "config.csv": [("key", "value"), *front.config],
        "provenance.csv": [("key", "value"), *front.provenance],
    }
    row_counts = {}
    for name, rows in pages.items():
        _write_rows(folder / name, rows)
        row_counts[name] = len(rows) - 1
    for name, table in tables.items():
        while f"{name}.csv" in (*row_counts, _CONTENTS):
            name += "_table"
        _write_table(folder / f"{name}.csv", table)
        row_counts[f"{name}.csv"] = len(table)
    _write_rows(folder / _CONTENTS, [("file", "rows"), *row_counts.items()])


def is_only_an_export(folder: Path) -> bool:
    """Whether replacing the folder would lose no file but those of an earlier export."""
    if not (folder / _CONTENTS).is_file():
        return False
    lines = (folder / _CONTENTS).read_text("utf-8-sig", errors="replace").splitlines()
    listed = {_CONTENTS, *(line.partition(",")[0].strip('"') for line in lines)}
    return lines[:1] == ['"file","rows"'] and all(
        entry.name in listed and entry.is_file() for entry in folder.iterdir()
    )


def _escape_formula(cell: Any) -> Any:
    return re.sub(_FORMULA, r"'\1", cell) if isinstance(cell, str) else cell


def _write_rows(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerows(map(_escape_formula, row) for row in rows)


def _write_table(path: Path, table: pd.DataFrame) -> None:
    columns = []
    for _, values in table.items():
        if pd.api.types.is_numeric_dtype(values):
            columns.append(pa.array(values, from_pandas=True))
        else:
            text = pa.array(values.astype("str"), from_pandas=True)
            columns.append(pc.replace_substring_regex(text, _FORMULA, r"'\1"))
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8)  # Without it, Excel garbles accents.
        pyarrow.csv.write_csv(
            pa.table(columns, names=list(map(_escape_formula, table.columns))), file
        )
