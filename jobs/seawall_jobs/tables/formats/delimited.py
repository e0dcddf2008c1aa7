"""Text files: their delimiter and their cells."""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.csv

from seawall_jobs.errors import InputError
from seawall_jobs.tables import limits
from seawall_jobs.tables.blocks import in_blocks
from seawall_jobs.tables.formats.encodings import to_utf8
from seawall_jobs.tables.formats.grid import Grid, tidy_text
from seawall_jobs.tables.source import Source

# The first line by which a file may tell Excel its delimiter.
_EXCEL_HINT = re.compile(rb'"?sep=([,;\t|])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_BYTES = 1 << 16
_SAMPLE_ROWS = 200
# Arrow makes a task of every column of every block, which costs more than it gains beyond this.
_MOST_THREADED_FIELDS = 1000
# A last row that is lost only if a quotation mark is left open before it.
_SENTINEL = "\x1eend\x1e"


def load_delimited(origin: str, content: bytes, source: Source, key: str) -> Grid:
    """The cells of a text file. Rows with too few fields are padded with blanks."""
    content, encoding = to_utf8(origin, content, source.encoding, key)
    start = content[:200].lstrip().lower()
    if start.startswith((b"<!doctype", b"<html", b"<?xml", b"<table", b"%pdf", b'{"', b"[{")):
        raise InputError(
            f"{origin} is a web page, XML, JSON or PDF, not a table. Save it as CSV or a workbook."
        )
    delimiter = source.delimiter
    if hint := _EXCEL_HINT.match(content):
        delimiter = delimiter or hint[1].decode()
        content = content[hint.end() :]
    sample = _sample(content)
    delimiter = delimiter or _find_delimiter(sample)
    usual = _usual_fields(sample, delimiter)[0]
    limits.check_shape(origin, 1, usual)
    if len(content) * usual > limits.CELLS:  # Even an empty line becomes a whole row of cells.
        limits.check_shape(origin, _count_lines(content), usual)
    table, ragged = _parse(origin, content, delimiter, usual)
    height = table.num_rows + len(ragged)
    width = max([usual, *map(len, ragged.values())])
    limits.check_shape(origin, height, width)
    text = tidy_text([chunk for column in table.columns for chunk in column.chunks])
    if ragged:
        text = _insert_ragged_rows(text, ragged, height, width, usual)
    return Grid(
        origin,
        text,
        height,
        {"format": "text", "encoding": encoding, "delimiter": delimiter},
        ragged_fields={row: len(cells) for row, cells in ragged.items()},
        usual_fields=usual,
    )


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


def _usual_fields(sample: str, delimiter: str) -> tuple[int, float]:
    """The commonest number of fields above one, and the share of rows that have it."""
    if delimiter not in sample:
        return 1, 0.0
    counts: Counter[int] = Counter()
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter)
    try:
        counts.update(len(row) for row in itertools.islice(filter(None, reader), _SAMPLE_ROWS))
    except csv.Error:
        return 1, 0.0
    rows, fields = max(((n, fields) for fields, n in counts.items() if fields > 1), default=(0, 1))
    return fields, rows / max(counts.total(), 1)


def _find_delimiter(sample: str) -> str:
    """The mark that splits most rows into equally many fields.

    Commas come last and must win clearly, since numbers and names also hold them.
    """
    shares = {mark: _usual_fields(sample, mark)[1] for mark in "\t;|,"}
    if not any(shares.values()):
        return ","
    return next(mark for mark, share in shares.items() if share >= 0.7 * max(shares.values()))


def _parse(
    origin: str, content: bytes, delimiter: str, usual: int
) -> tuple[pa.Table, dict[int, list[str]]]:
    """The rows with the usual number of fields, and the fields of the others by their row."""
    ragged_lines: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        ragged_lines[row.number - 1] = row.text
        return "skip" if len(ragged_lines) <= limits.RAGGED_ROWS else "error"

    quoted = b'"' in content
    ending = b"" if content.endswith((b"\n", b"\r")) else b"\n"
    # Threads cannot number the rows that they set aside, so they take only regular files.
    with contextlib.suppress(pa.ArrowInvalid):
        if not quoted:
            return _read_csv(content + ending, delimiter, usual, quoted, None), {}
        last_row = f"{_SENTINEL}{delimiter * (usual - 1)}\n".encode()
        table = _read_csv(content + ending + last_row, delimiter, usual, quoted, None)
        if table.column(0)[-1].as_py() == _SENTINEL:
            return table.slice(0, table.num_rows - 1), {}
    try:
        last_row = f"{_SENTINEL}{delimiter * usual}\n".encode()
        table = _read_csv(content + ending + last_row, delimiter, usual, quoted, set_aside)
    except pa.ArrowInvalid:
        if len(ragged_lines) > limits.RAGGED_ROWS:
            raise InputError(
                f"{origin} has more than the limit of {limits.RAGGED_ROWS:,} rows with another "
                f"number of fields than {usual}. Give every row the same number."
            ) from None
        raise InputError(
            f"{origin} has a row of over a megabyte. Look for a quotation mark that is not closed."
        ) from None
    rows = table.num_rows + len(ragged_lines)
    if not ragged_lines.pop(rows - 1, "").startswith(_SENTINEL):
        raise InputError(f"{origin}, row {rows}: a quotation mark is not closed. Close it.")
    ragged = {
        row: next(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter), [])
        for row, text in ragged_lines.items()
    }
    return table, ragged


def _read_csv(
    content: bytes,
    delimiter: str,
    fields: int,
    quoted: bool,
    set_aside: Callable[[pyarrow.csv.InvalidRow], str] | None,
) -> pa.Table:
    """Arrow's reading of every field as text. Without `set_aside`, a ragged row is an error."""
    names = [str(i) for i in range(fields)]
    return pyarrow.csv.read_csv(
        pa.BufferReader(content),
        pyarrow.csv.ReadOptions(
            use_threads=set_aside is None and fields < _MOST_THREADED_FIELDS,
            column_names=names,
            block_size=max(limits.MIB, fields * 4096, min(len(content) // 16, fields << 14)),
        ),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=quoted,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()), check_utf8=False
        ),
    )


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
