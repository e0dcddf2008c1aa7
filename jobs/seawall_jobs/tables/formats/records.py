"""Splits a text file into rows and fields, so that no row is lost to a quotation mark."""

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.csv

from seawall_jobs.errors import InputError
from seawall_jobs.tables import limits

# Arrow makes a task of every column of every block, which costs more than it gains beyond this.
_MOST_THREADED_FIELDS = 1000
# A last row that is lost only if a quotation mark is left open before it.
_SENTINEL = "\x1eend\x1e"


@dataclass(frozen=True)
class Records:
    """A text file's rows."""

    regular: pa.Table
    """The rows with the usual number of fields."""
    ragged: dict[int, list[str]] = field(default_factory=dict)
    """The fields of the others, by their row."""
    has_stray_quotes: bool = False
    """Whether quotation marks were read as ordinary characters, since they would join rows."""


@dataclass(frozen=True)
class Splitter:
    """Splits one file, whose content is UTF-8 and ends with a line break."""

    origin: str
    config_key: str
    content: bytes = field(repr=False)
    delimiter: str
    fields: int
    """The usual number of fields in a row."""

    def split(self, quoted: bool | None, columns: Sequence[int] | None) -> Records:
        """The file's rows.

        Args:
            quoted: Whether quotation marks enclose fields, or None to let the file show it.
            columns: The positions of the only columns that are needed, or None for all. A file
                with ragged rows gives all.
        """
        if quoted is False or not self._starts_a_field_with_a_quote():
            table = self._regular(False, columns)
            return self._ragged(False) if table is None else Records(table)
        table = self._regular(True, columns)
        lines = max(self.content.count(b"\n"), self.content.count(b"\r"))
        if table is not None and (quoted or table.num_rows >= lines):
            return Records(table)
        # If the header has no marks, and every line is a whole row as it stands, they are text.
        may_be_text = not quoted and b'"' not in io.BytesIO(self.content).readline()
        if may_be_text and (unquoted := self._regular(False, columns)) is not None:
            return Records(unquoted, has_stray_quotes=True)
        records = self._ragged(True) if table is None else Records(table)
        if not quoted and records.regular.num_rows + len(records.ragged) < lines:
            self._refuse_joined_rows()
        return records

    def _starts_a_field_with_a_quote(self) -> bool:
        if b'"' not in self.content:
            return False
        starts = (f'{before}"'.encode() for before in (self.delimiter, "\n", "\r"))
        return self.content.startswith(b'"') or any(start in self.content for start in starts)

    def _regular(self, quoted: bool, columns: Sequence[int] | None) -> pa.Table | None:
        """The whole file, if every row has the usual number of fields. This reading has threads."""
        last_row = f"{_SENTINEL}{self.delimiter * (self.fields - 1)}\n" if quoted else ""
        try:
            table = self._read(last_row, quoted, columns, None)
        except pa.ArrowInvalid:
            return None
        if not quoted:
            return table
        is_whole = table.column(0)[-1].as_py() == _SENTINEL
        return table.slice(0, table.num_rows - 1) if is_whole else None

    def _ragged(self, quoted: bool) -> Records:
        lines: dict[int, str] = {}

        def set_aside(row: pyarrow.csv.InvalidRow) -> str:
            lines[row.number - 1] = row.text
            return "skip" if len(lines) <= limits.RAGGED_ROWS else "error"

        advice = (
            f"or if the file's marks are part of its text, set {self.config_key}.quoted to false"
        )
        try:
            table = self._read(
                f"{_SENTINEL}{self.delimiter * self.fields}\n", quoted, None, set_aside
            )
        except pa.ArrowInvalid:
            if len(lines) > limits.RAGGED_ROWS:
                raise InputError(
                    f"{self.origin} has more than the limit of {limits.RAGGED_ROWS:,} rows with "
                    f"another number of fields than {self.fields}. Give every row the same number."
                ) from None
            raise InputError(
                f"{self.origin} has a row of over a megabyte. Look for a quotation mark that is "
                f"not closed, {advice}."
            ) from None
        rows = table.num_rows + len(lines)
        if not lines.pop(rows - 1, "").startswith(_SENTINEL):
            raise InputError(
                f"{self.origin}, row {rows}: a quotation mark is not closed. Close it, {advice}."
            )
        return Records(table, {row: self._fields_of(text, quoted) for row, text in lines.items()})

    def _fields_of(self, record: str, quoted: bool) -> list[str]:
        if not quoted:
            return record.split(self.delimiter)
        return next(csv.reader(io.StringIO(record, newline=""), delimiter=self.delimiter), [])

    def _refuse_joined_rows(self) -> None:
        """Refuses a quoted field that spans lines which are whole rows by themselves."""
        lines = io.StringIO(self.content.decode(), newline="").readlines()
        reader, first = csv.reader(lines, delimiter=self.delimiter), 0
        while first < len(lines):
            try:
                next(reader)
                is_too_long = False
            except csv.Error:
                is_too_long = True
            spanned = lines[first : reader.line_num]
            whole_rows = sum(line.count(self.delimiter) >= self.fields - 1 for line in spanned)
            if whole_rows > 1 or is_too_long:
                raise InputError(
                    f"{self.origin}: quotation marks join rows {first + 1} to {reader.line_num} "
                    f"into one. Remove them, or set {self.config_key}.quoted: to false if every "
                    "mark in the file is part of its text, or to true if that is one row."
                )
            first = reader.line_num

    def _read(
        self,
        last_row: str,
        quoted: bool,
        columns: Sequence[int] | None,
        set_aside: Callable[[pyarrow.csv.InvalidRow], str] | None,
    ) -> pa.Table:
        """Arrow's reading of fields as text. Without `set_aside`, a ragged row is an error."""
        content, fields = self.content + last_row.encode(), self.fields
        names = [str(i) for i in range(fields)]
        included = names if columns is None else [names[i] for i in columns]
        return pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(
                # Threads cannot number the rows that they set aside.
                use_threads=set_aside is None and len(included) < _MOST_THREADED_FIELDS,
                column_names=names,
                block_size=max(limits.MIB, fields * 4096, min(len(content) // 16, fields << 14)),
            ),
            pyarrow.csv.ParseOptions(
                delimiter=self.delimiter,
                quote_char='"' if quoted else False,
                newlines_in_values=quoted,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(included, pa.string()),
                include_columns=included,
                check_utf8=False,
            ),
        )
