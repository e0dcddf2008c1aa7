"""Text files: their delimiter and their cells."""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from seawall_jobs.errors import InputError
from seawall_jobs.tables import limits
from seawall_jobs.tables.blocks import in_blocks
from seawall_jobs.tables.formats.encodings import to_utf8
from seawall_jobs.tables.formats.grid import ChooseColumns, Grid, tidy_text
from seawall_jobs.tables.formats.records import Splitter
from seawall_jobs.tables.source import Source

# The first line by which a file may tell Excel its delimiter.
_EXCEL_HINT = re.compile(rb'"?sep=([,;\t|])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_BYTES = 1 << 16
_SAMPLE_ROWS = 200
_NO_TABLE = re.compile(rb"\s*(?:<!doctype|<html|<\?xml|<table|%pdf)", re.IGNORECASE)
_JSON = re.compile(rb'\s*(?:\{\s*"|\[\s*[{\["])')


def load_delimited(
    origin: str, content: bytes, source: Source, key: str, choose_columns: ChooseColumns
) -> Grid:
    """The cells of a text file. Rows with too few fields are padded with blanks."""
    content, encoding = to_utf8(origin, content, source.encoding, key)
    if _JSON.match(content):
        raise InputError(
            f"{origin} is JSON, not a table. Save it as CSV; or in Python, give "
            f"`pandas.read_json(PATH)` as {key}."
        )
    if _NO_TABLE.match(content):
        raise InputError(
            f"{origin} is a web page, XML or PDF, not a table. Save it as CSV or a workbook."
        )
    delimiter = source.delimiter
    if hint := _EXCEL_HINT.match(content):
        delimiter = delimiter or hint[1].decode()
        content = content[hint.end() :]
    if not content.endswith((b"\n", b"\r")):
        content += b"\n"
    sample = _sample(content)
    quoting = csv.QUOTE_NONE if source.quoted is False else csv.QUOTE_MINIMAL
    delimiter = delimiter or _find_delimiter(sample, quoting)
    usual = _usual_fields(sample, delimiter, quoting)[0]
    limits.check_shape(origin, 1, usual)
    if len(content) * usual > limits.CELLS:  # Even an empty line becomes a whole row of cells.
        limits.check_shape(origin, _count_lines(content), usual)
    headings = [x.strip(' "') for x in sample.partition("\n")[0].rstrip().split(delimiter)]
    needed = choose_columns(headings) if len(headings) == usual else None
    records = Splitter(origin, key, content, delimiter, usual).split(source.quoted, needed)

    table, ragged = records.regular, records.ragged
    height = table.num_rows + len(ragged)
    width = max([table.num_columns, *map(len, ragged.values())])
    limits.check_shape(origin, height, width)
    text = tidy_text([chunk for column in table.columns for chunk in column.chunks])
    if ragged:
        text = _insert_ragged_rows(text, ragged, height, width, usual)
    grid = Grid(
        origin,
        text,
        height,
        {"format": "text", "encoding": encoding, "delimiter": delimiter},
        ragged_fields={row: len(cells) for row, cells in ragged.items()},
        usual_fields=usual,
    )
    if needed and table.num_columns < usual:
        grid.unloaded = np.delete(headings, needed).tolist()
    if records.has_stray_quotes:
        grid.facts["stray_quotes"] = True
    return grid


def _count_lines(content: bytes) -> int:
    data = np.frombuffer(content, np.uint8)
    has_returns = b"\r" in content

    def count(block: slice) -> int:
        # The two bytes of a Windows line end mark the same position, and so count once.
        is_end = data[1:][block] == ord("\n")
        if has_returns:
            is_end |= data[block] == ord("\r")
        return int(np.count_nonzero(is_end))

    return sum(in_blocks(len(data) - 1, count, limits.MIB))


def _sample(content: bytes) -> str:
    """The first whole lines: a few at least, however wide, so that titles do not decide."""
    size = _SAMPLE_BYTES
    while size < min(len(content), 16 * limits.MIB) and content.count(b"\n", 0, size) < 4:
        size *= 2
    head = content[:size]
    if size < len(content):
        head = head[: max(head.rfind(b"\n"), head.rfind(b"\r"))]
    return head.decode(errors="ignore")


def _usual_fields(sample: str, delimiter: str, quoting: Any) -> tuple[int, float]:
    """The commonest number of fields above one, and the share of rows that have it."""
    if delimiter not in sample:
        return 1, 0.0
    counts: Counter[int] = Counter()
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, quoting=quoting)
    # A stray quotation mark may make a field too long to read. The rows before it then decide.
    with contextlib.suppress(csv.Error):
        counts.update(len(row) for row in itertools.islice(filter(None, reader), _SAMPLE_ROWS))
    rows, fields = max(((n, fields) for fields, n in counts.items() if fields > 1), default=(0, 1))
    return fields, rows / max(counts.total(), 1)


def _find_delimiter(sample: str, quoting: Any) -> str:
    """The mark that splits most rows into equally many fields.

    Commas come last and must win clearly, since numbers and names also hold them.
    """
    shares = {mark: _usual_fields(sample, mark, quoting)[1] for mark in "\t;|^,"}
    if not any(shares.values()):
        return ","
    return next(mark for mark, share in shares.items() if share >= 0.7 * max(shares.values()))


def _insert_ragged_rows(
    text: pa.Array, ragged: dict[int, list[str]], height: int, width: int, usual: int
) -> pa.Array:
    """The text of the whole grid, from that of its regular rows and the fields of the others."""
    extra = tidy_text([pa.array([cell for row in ragged.values() for cell in row], pa.string())])
    regular = np.ones(height, bool)
    regular[list(ragged)] = False
    positions = np.full((width, height), -1, np.int32)
    positions[:usual, regular] = np.arange(len(text), dtype=np.int32).reshape(usual, -1)
    start = len(text)
    for row, cells in ragged.items():
        positions[: len(cells), row] = np.arange(start, start + len(cells))
        start += len(cells)
    order = positions.ravel()
    return pa.concat_arrays([text, extra]).take(pa.array(order, mask=order < 0))
