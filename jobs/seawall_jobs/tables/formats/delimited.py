"""Text files: their encoding, their delimiter and their cells."""

import codecs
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
from seawall_jobs.tables.formats.grid import Grid, tidy_text
from seawall_jobs.tables.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EXCEL_HINT = re.compile(rb'"?sep=([,;\t|])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_BYTES = 1 << 16
_SAMPLE_ROWS = 200
# Arrow makes a task of every column of every block, which costs more than it gains beyond this.
_MOST_THREADED_FIELDS = 1000
# A last row that is lost only if a quotation mark is left open before it.
_END = "\x1eend\x1e"


def load_delimited(origin: str, content: bytes, source: Source, key: str) -> Grid:
    content, encoding = _to_utf8(origin, content, source.encoding, key)
    start = content[:200].lstrip().lower()
    if start.startswith((b"<!doctype", b"<html", b"<?xml", b"<table", b"%pdf", b'{"', b"[{")):
        raise InputError(
            f"{origin} is a web page, XML, JSON or PDF, not a table. Save it as CSV or a workbook."
        )
    delimiter = source.delimiter
    if hint := _EXCEL_HINT.match(content):
        delimiter, content = delimiter or hint[1].decode(), content[hint.end() :]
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
        text = _put_back(text, ragged, height, width, usual)
    return Grid(
        origin,
        text,
        height,
        {"format": "text", "encoding": encoding, "delimiter": delimiter},
        fields={row: len(cells) for row, cells in ragged.items()},
        usual_fields=usual,
    )


def _count_lines(content: bytes) -> int:
    data, returns = np.frombuffer(content, np.uint8), b"\r" in content

    def count(part: slice) -> int:
        ends = data[1:][part] == ord("\n")
        return int(np.count_nonzero(ends | (data[part] == ord("\r")) if returns else ends))

    return sum(in_blocks(len(data) - 1, count, limits.MIB))


def _to_utf8(origin: str, content: bytes, encoding: str | None, key: str) -> tuple[bytes, str]:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is None:
        marked = content.startswith(codecs.BOM_UTF8)
        try:
            if not content.isascii():
                content.decode()
            encoding = "utf-8"
        except UnicodeDecodeError:
            encoding = "utf-8-sig" if marked else "windows-1252"
    try:
        if encoding != "utf-8":
            content = content.decode(encoding).encode()
    except LookupError:
        raise InputError(f"{key}.encoding: {encoding!r} is not a known encoding.") from None
    except UnicodeError:
        raise InputError(
            f"{origin} is not text in {encoding}, nor a workbook, Parquet or Stata file. "
            f"Save it as UTF-8, or set {key}.encoding."
        ) from None
    if b"\0" in content:
        raise InputError(f"{origin} is damaged, or is not text, a workbook, Parquet or Stata.")
    limits.check_bytes(origin, len(content), unpacked=True)
    return content.removeprefix(codecs.BOM_UTF8), encoding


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
    """Commas come last and must win clearly, since numbers and names also hold them."""
    shares = {mark: _usual_fields(sample, mark)[1] for mark in "\t;|,"}
    if not any(shares.values()):
        return ","
    return next(mark for mark, share in shares.items() if share >= 0.7 * max(shares.values()))


def _parse(
    origin: str, content: bytes, delimiter: str, usual: int
) -> tuple[pa.Table, dict[int, list[str]]]:
    """The rows with the usual number of fields, and the others by their place in the file."""
    others: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        others[row.number - 1] = row.text
        return "skip" if len(others) <= limits.RAGGED_ROWS else "error"

    quoted = b'"' in content
    ending = b"" if content.endswith((b"\n", b"\r")) else b"\n"
    # Threads cannot number the rows that they set aside, so they take only regular files.
    with contextlib.suppress(pa.ArrowInvalid):
        if not quoted:
            return _read_csv(content + ending, delimiter, usual, quoted, None), {}
        last = f"{_END}{delimiter * (usual - 1)}\n".encode()
        table = _read_csv(content + ending + last, delimiter, usual, quoted, None)
        if table.column(0)[-1].as_py() == _END:
            return table.slice(0, table.num_rows - 1), {}
    try:
        last = f"{_END}{delimiter * usual}\n".encode()
        table = _read_csv(content + ending + last, delimiter, usual, quoted, set_aside)
    except pa.ArrowInvalid:
        if len(others) > limits.RAGGED_ROWS:
            raise InputError(
                f"{origin} has more than the limit of {limits.RAGGED_ROWS:,} rows with another "
                f"number of fields than {usual}. Give every row the same number."
            ) from None
        raise InputError(
            f"{origin} has a row of over a megabyte. Look for a quotation mark that is not closed."
        ) from None
    rows = table.num_rows + len(others)
    if not others.pop(rows - 1, "").startswith(_END):
        raise InputError(f"{origin}, row {rows}: a quotation mark is not closed. Close it.")
    ragged = {
        row: next(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter), [])
        for row, text in others.items()
    }
    return table, ragged


def _read_csv(
    content: bytes,
    delimiter: str,
    fields: int,
    quoted: bool,
    set_aside: Callable[[pyarrow.csv.InvalidRow], str] | None,
) -> pa.Table:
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


def _put_back(
    text: pa.Array, ragged: dict[int, list[str]], height: int, width: int, usual: int
) -> pa.Array:
    extra = tidy_text([pa.array([cell for row in ragged.values() for cell in row], pa.string())])
    regular = np.ones(height, bool)
    regular[list(ragged)] = False
    places = np.full((width, height), -1, np.int32)
    places[:usual, regular] = np.arange(len(text), dtype=np.int32).reshape(usual, -1)
    start = len(text)
    for row, cells in ragged.items():
        places[: len(cells), row] = np.arange(start, start + len(cells))
        start += len(cells)
    order = places.ravel()
    return pa.concat_arrays([text, extra]).take(pa.array(order, mask=order < 0))
