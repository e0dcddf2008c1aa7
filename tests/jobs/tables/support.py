"""Short ways to read a table in a test."""

import csv
import io
from dataclasses import dataclass

import pandas as pd

from seawall_jobs.tables import GivenFile, Inputs, Source, Table, gather


@dataclass
class Result:
    """A table that was read under the key `data`."""

    table: Table
    inputs: Inputs

    @property
    def rows(self):
        """The table's rows, with time as labels and None for NaN."""
        frame = self.inputs.readings["data"].frame
        return [tuple(None if pd.isna(x) else x for x in row) for row in frame.to_numpy(object)]

    @property
    def values(self):
        return [row[-1] for row in self.rows]

    @property
    def description(self):
        return self.inputs.readings["data"].describe()

    @property
    def warnings(self):
        """The first message for each code."""
        return {notice.code: notice.message for notice in reversed(self.inputs.notices)}


def _open(content, options, files):
    contents = {"t.csv": content, **(files or {})}
    as_bytes = {name: c.encode() if isinstance(c, str) else c for name, c in contents.items()}
    inputs = Inputs({name: GivenFile(name, data) for name, data in as_bytes.items()})
    return inputs, Source.model_validate({"path": "t.csv", **options})


def panel(content, *, positive=False, jumps=False, files=None, **options):
    inputs, source = _open(content, options, files)
    return Result(inputs.panel("data", source, positive=positive, jumps=jumps), inputs)


def records(content, options=None, *, files=None, **request):
    inputs, source = _open(content, options or {}, files)
    return Result(inputs.records("data", source, **request), inputs)


def series(content, **options):
    inputs, source = _open(content, options, None)
    return Result(inputs.series("data", source), inputs)


def matrix(content, **options):
    inputs, source = _open(content, options, None)
    return Result(inputs.matrix("data", source), inputs)


def gathered(value, base=".", *, request=None, **checks):
    """Fetches a source and reads it: as records with a `request`, and otherwise as a panel."""
    source, files = gather(Source.model_validate(value), str(base))
    inputs = Inputs(files)
    if request:
        return Result(inputs.records("data", source, **request), inputs)
    return Result(inputs.panel("data", source, **checks), inputs)


def as_text(rows, delimiter=",", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **dialect).writerows(rows)
    return text.getvalue()


def as_xlsx(**sheets):
    import openpyxl

    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(workbook.save)


def as_xls(rows):
    import xlwt

    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("Data")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    return saved(workbook.save)


def saved(write, **options):
    """The bytes that a function such as `frame.to_parquet` writes."""
    buffer = io.BytesIO()
    write(buffer, **options)
    return buffer.getvalue()
