"""The encoding of a text file."""

import codecs

import chardet

from seawall_jobs.errors import InputError
from seawall_jobs.tables import limits

# Unicode, and Windows' code pages of one byte. Offered more, chardet takes a table of numbers for
# EBCDIC, and Crédit for Chinese.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *(f"cp{page}" for page in range(1250, 1259)),
)


def to_utf8(origin: str, content: bytes, encoding: str | None, key: str) -> tuple[bytes, str]:
    """The content in UTF-8, and the encoding that it had: `encoding`, or else the one detected."""
    if encoding is None:
        encoding = chardet.detect(
            content, include_encodings=_ENCODINGS, max_bytes=limits.UNPACKED_BYTES
        )["encoding"]
    if encoding is None:
        raise InputError(f"{origin} is damaged, or is not text, a workbook, Parquet or Stata.")
    try:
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
    return content.removeprefix(codecs.BOM_UTF8), encoding.lower()
