"""The ways in which people write one number, or mark it as missing."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from seawall_jobs.tables.blocks import to_flags
from seawall_jobs.tables.names import FULL_WIDTH
from simcore.arrays import Flags

MISSING = frozenset(
    {"na", "n/a", "n.a.", "n.a", "nan", "null", "none", "nd", "n.d.", "#n/a", "#n/a n/a", "#na"}
    | {"<na>", "#nv", "#n/d", ".", "..", "...", "…", ":", "-", "--", "–", "—", "−", "$-", "$ -"}
)
# The power of ten that each suffix stands for.
PERCENT_SUFFIXES = {"%": -2, "bp": -4, "bps": -4}
SUFFIXES = PERCENT_SUFFIXES | {"k": 3, "m": 6, "mn": 6, "mm": 6, "mio": 6}
SUFFIXES |= {"b": 9, "bn": 9, "mrd": 9, "t": 12, "tn": 12}

CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪]|USD|EUR|GBP|JPY|CHF|AUD|CAD|CNY|SEK|NOK|DKK|PLN|CZK|kr|zł)"
# Both cases are spelt out, since a pattern that ignores case takes the Kelvin sign for a K.
_SUFFIX = "|".join("".join(f"[{x}{x.upper()}]" for x in suffix) for suffix in SUFFIXES)
# Eurostat writes its flags in the order of the alphabet, which tells them from `eur` and `dec`.
_FLAG_LETTERS = "b?c?d?e?f?i?m?n?p?r?s?u?v?z?"
FLAG = rf"(?: {_FLAG_LETTERS}(?: ?[@|][A-Z])?| [BEFPR]| ?[(\[](?i:{_FLAG_LETTERS})[)\]]| ?\*+)"
"""What publishers put after a number that is provisional, estimated, after a break, and so on."""
_NUMBER = (
    rf"^(?P<before>[-+( ]*)(?P<currency_before>{CURRENCY})?(?P<between>[-+( ]*)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)(?:[eE](?P<exponent>[-+]?[0-9]{1,3}))? ?"
    rf"(?P<suffix>{_SUFFIX})?(?P<inside>[) ]*)"
    rf"(?P<currency_after>{CURRENCY})?(?P<after>[-) ]*)"
)
_FLAGGED_OR_NOT = rf"{_NUMBER}{FLAG}?$"
_NUMBER_PATTERN = re.compile(_FLAGGED_OR_NOT)
_LOOKALIKES = {"−": "-", "–": "-", "’": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "}
_LOOKALIKES |= FULL_WIDTH
_TO_ASCII = str.maketrans(_LOOKALIKES)


def _digits_pattern(decimal: str, thousands: str) -> str:
    """Digits with this decimal mark, in groups of three or in India's groups of two."""
    groupings = [rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+" for mark in (thousands, " ", "'")]
    groupings.append(r"[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else r"\d+")
    return rf"^(?:(?:\d+|{'|'.join(groupings)})(?:[{decimal}]\d*)?|[{decimal}]\d+)$"


_WITH_POINT = _digits_pattern(".", ",")
_WITH_COMMA = _digits_pattern(",", ".")


def looks_like_number(text: str) -> bool:
    """Whether the text has the shape of a number, with any sign, currency, suffix and flag."""
    return len(text) < 60 and _NUMBER_PATTERN.match(text.translate(_TO_ASCII)) is not None


def classify(text: pa.Array, missing: tuple[str, ...] | None) -> tuple[Flags, Flags]:
    """Which cells look like numbers, and which hold text that is no mark of a missing value."""
    is_number = to_flags(pc.match_substring_regex(to_ascii(text), _FLAGGED_OR_NOT))
    return is_number, ~is_number & ~is_missing(text, missing)


def is_missing(text: pa.Array, extra: tuple[str, ...] | None = None) -> Flags:
    """Which cells are blank, or hold a usual mark of a missing value or one of the `extra`."""
    marks = pa.array([*MISSING, *(mark.lower() for mark in extra or ()), None], pa.string())
    # Eurostat says why a value is missing, as in `: c`.
    has_reason = to_flags(pc.match_substring_regex(text, r"^: ?[a-zA-Z@| ]{1,8}$"))
    return to_flags(pc.is_in(pc.utf8_lower(text), marks)) | has_reason


def split_numbers(text: pa.Array) -> pa.StructArray:
    """Each cell cut into the parts of a number, or null if it does not have that shape.

    In their order, the parts are `before`, `currency_before`, `between`, `digits`, `exponent`,
    `suffix`, `inside`, `currency_after` and `after`. The four that are named for their place hold
    signs and brackets.
    """
    return pc.extract_regex(to_ascii(text), f"{_NUMBER}$")


def possible_marks(digits: pa.Array) -> tuple[Flags, Flags]:
    """Which digits can be read with a decimal point, and which with a comma. 1,234 can be both."""
    fits_point = to_flags(pc.match_substring_regex(digits, _WITH_POINT))
    fits_comma = to_flags(pc.match_substring_regex(digits, _WITH_COMMA))
    return fits_point, fits_comma


def proven_marks(text: pa.Array) -> set[str]:
    """The decimal marks without which some cell cannot be read, as 1,5 proves the comma."""
    fits_point, fits_comma = possible_marks(pc.struct_field(split_numbers(text), "digits"))
    marks = set()
    if (fits_point & ~fits_comma).any():
        marks.add(".")
    if (fits_comma & ~fits_point).any():
        marks.add(",")
    return marks


def to_ascii(text: pa.Array) -> pa.Array:
    """The text with plain digits, signs and spaces in place of those that only look so."""
    if pc.all(pc.string_is_ascii(text)).as_py() is False:
        has_wide = pc.any(pc.match_substring_regex(text, f"[{''.join(FULL_WIDTH)}]")).as_py()
        for mark, plain in _LOOKALIKES.items():
            if has_wide or mark not in FULL_WIDTH:
                text = pc.replace_substring(text, mark, plain)
    return text
