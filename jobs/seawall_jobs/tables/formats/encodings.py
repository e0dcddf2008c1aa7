"""The encoding of a text file."""

import codecs

from seawall_jobs.errors import InputError
from seawall_jobs.tables import limits

# UTF-32 comes first, since its mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def to_utf8(origin: str, content: bytes, encoding: str | None, key: str) -> tuple[bytes, str]:
    """The content in UTF-8, and the encoding that it had: `encoding`, or else the one detected."""
    encoding = encoding or _detect_encoding(content)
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


def _detect_encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every ASCII character has a zero byte on one side.
    head = content[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        if not content.isascii():
            content.decode()
    except UnicodeDecodeError:
        # A file that is marked as UTF-8 and is not will be refused when it is decoded.
        return "utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "windows-1252"
    return "utf-8"
