"""Tells a file's format from its content, since names often lie, and loads its cells."""

import gzip
import io
import re
import zipfile

from seawall_jobs.errors import InputError, listing
from seawall_jobs.tables import limits
from seawall_jobs.tables.formats.delimited import load_delimited
from seawall_jobs.tables.formats.grid import Grid
from seawall_jobs.tables.formats.structured import load_parquet, load_stata
from seawall_jobs.tables.formats.workbooks import load_workbook
from seawall_jobs.tables.given import GivenFile
from seawall_jobs.tables.source import Source

_WORKBOOK_PARTS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
# Releases before Stata 13 start with their number, the byte order, a one and a zero.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00")


def load_grid(given: GivenFile, source: Source, key: str) -> Grid:
    try:
        limits.check_bytes(given.origin, len(given.content))
        content, packing = _unpack(given.origin, given.content)
        grid = _load(given.origin, content, source, key)
    except InputError:
        raise
    except Exception as error:  # Each library fails in ways of its own on a damaged file.
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{given.origin} is damaged or cut short ({reason}). Save or download it again."
        ) from error
    if packing:
        grid.facts["compression"] = packing
    return grid


def _load(origin: str, content: bytes, source: Source, key: str) -> Grid:
    if content.startswith(b"PK\x03\x04"):
        kind = _workbook_kind(_open_archive(origin, content)) or "workbook"
        return load_workbook(origin, content, kind, source.sheet, key)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return load_workbook(origin, content, "xls", source.sheet, key)
    if content.startswith(b"PAR1") and b"\0" in content:
        return load_parquet(origin, content)
    if _STATA.match(content):
        return load_stata(origin, content)
    return load_delimited(origin, content, source, key)


def _unpack(origin: str, content: bytes) -> tuple[bytes, str | None]:
    if content.startswith(b"\x1f\x8b"):
        # Measured before it is kept, so that refusing takes no memory.
        with gzip.open(io.BytesIO(content)) as stream:
            while stream.read(limits.MIB):
                limits.check_bytes(origin, stream.tell(), unpacked=True)
            stream.seek(0)
            return stream.read(), "gzip"
    if content.startswith(b"PK\x03\x04"):
        archive = _open_archive(origin, content)
        if _workbook_kind(archive) is None:
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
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


def _workbook_kind(archive: zipfile.ZipFile) -> str | None:
    names = {name.lower().replace("\\", "/") for name in archive.namelist()}
    return next((kind for part, kind in _WORKBOOK_PARTS.items() if part in names), None)
