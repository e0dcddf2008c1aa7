"""Tells a file's format from its content, since names often lie, and loads its cells."""

import gzip
import io
import re
import zipfile

from seawall_jobs.errors import InputError, listing
from seawall_jobs.tables import limits
from seawall_jobs.tables.formats.delimited import load_delimited
from seawall_jobs.tables.formats.grid import ChooseColumns, Grid
from seawall_jobs.tables.formats.structured import load_parquet, load_stata
from seawall_jobs.tables.formats.workbooks import load_workbook
from seawall_jobs.tables.given import GivenFile
from seawall_jobs.tables.source import Source

_ZIP_SIGNATURE = b"PK\x03\x04"
_GZIP_SIGNATURE = b"\x1f\x8b"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
# The member of a zip archive that shows it to be a workbook, and the workbook's format.
_WORKBOOK_PARTS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
# Releases before Stata 13 start with their number, the byte order, a one and a zero.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00")


def load_grid(file: GivenFile, source: Source, key: str, choose_columns: ChooseColumns) -> Grid:
    """The cells of a file in any format, compressed or not. `key` is the source's config key."""
    try:
        limits.check_bytes(file.origin, len(file.content))
        content, compression = _unpack(file.origin, file.content)
        grid = _load(file.origin, content, source, key, choose_columns)
    except InputError:
        raise
    except Exception as error:  # Each library fails in ways of its own on a damaged file.
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{file.origin} is damaged or cut short ({reason}). Save or download it again."
        ) from error
    if compression:
        grid.facts["compression"] = compression
    return grid


def _load(
    origin: str, content: bytes, source: Source, key: str, choose_columns: ChooseColumns
) -> Grid:
    if content.startswith(_ZIP_SIGNATURE):
        format_name = _workbook_format(_open_archive(origin, content)) or "workbook"
        return load_workbook(origin, content, format_name, source.sheet, key)
    if content.startswith(_XLS_SIGNATURE):
        return load_workbook(origin, content, "xls", source.sheet, key)
    if content.startswith(b"PAR1") and b"\0" in content:
        return load_parquet(origin, content)
    if _STATA.match(content):
        return load_stata(origin, content)
    return load_delimited(origin, content, source, key, choose_columns)


def _unpack(origin: str, content: bytes) -> tuple[bytes, str | None]:
    """The file within a gzip or zip archive, and which of the two it was, or else the content."""
    if content.startswith(_GZIP_SIGNATURE):
        # Measured before it is kept, so that refusing takes no memory.
        with gzip.open(io.BytesIO(content)) as stream:
            while stream.read(limits.MIB):
                limits.check_bytes(origin, stream.tell(), unpacked=True)
            stream.seek(0)
            return stream.read(), "gzip"
    if content.startswith(_ZIP_SIGNATURE):
        archive = _open_archive(origin, content)
        if _workbook_format(archive) is None:
            names = [
                name
                for name in archive.namelist()
                if not name.endswith("/") and "__MACOSX" not in name
            ]
            if len(names) != 1:
                raise InputError(
                    f"{origin} is an archive of {len(names)} files ({listing(names)}). "
                    "Unpack it and name one."
                )
            with archive.open(names[0]) as member:
                return member.read(archive.getinfo(names[0]).file_size), "zip"
    return content, None


def _open_archive(origin: str, content: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.check_bytes(origin, sum(part.file_size for part in archive.infolist()), unpacked=True)
    return archive


def _workbook_format(archive: zipfile.ZipFile) -> str | None:
    names = {name.lower().replace("\\", "/") for name in archive.namelist()}
    return next(
        (format_name for part, format_name in _WORKBOOK_PARTS.items() if part in names), None
    )
