"""Publishers' flags, such as the b of Eurostat's `7.2 b`, which is a break and not billions."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seawall_jobs.errors import InputError
from seawall_jobs.tables.blocks import encode, to_flags
from seawall_jobs.tables.sheets.sheet import Sheet
from seawall_jobs.tables.spellings.numbers import CURRENCY, FLAG, SUFFIXES, to_ascii
from simcore.arrays import Flags, Floats, Integers

_ENDING = r"^(?P<number>.*[0-9%])(?P<ending> ?[(\[]?[A-Za-z@|*][A-Za-z@|* ]{0,7}[)\]]?)$"
# The endings that are flags for some publishers and multipliers for others.
_DOUBTFUL = re.compile(r"[bm]| (?i:[bm]|b[np]|bps|mn)| ?[(\[](?i:[bm]|b[np]|mn)[)\]]")
# The endings that are spelt as flags are, but mean a credit, a debit or crores.
_NO_FLAGS = (" cr", " dr")
_EUROSTAT_CORNER = re.compile(r"\\time(_period)?$", re.IGNORECASE)
# How far below and above a column's plain numbers another may lie, and still be one of them.
_BELOW, _ABOVE = 100, 10


@dataclass
class FlagFinder:
    """Tells flags from multipliers. Its arrays have one entry for each cell."""

    sheet: Sheet
    text: pa.Array
    column_of_cell: Integers
    where: Callable[[int], str]
    """Gives the address of a position in `text`."""

    def __post_init__(self) -> None:
        parts = pc.extract_regex(to_ascii(self.text), _ENDING)
        self._numbers = pc.coalesce(pc.struct_field(parts, "number"), self.text)
        self._codes, endings = encode(pc.struct_field(parts, "ending").fill_null(""))
        self._endings: list[str] = endings.to_pylist()

    def _ends(self, test: Callable[[str], object]) -> Flags:
        """Which cells have an ending that passes the test."""
        flags: Flags = np.array([bool(x and test(x)) for x in self._endings])[self._codes]
        return flags

    def without(self, is_flagged: Flags) -> pa.Array:
        """The text with these cells' endings removed."""
        return pc.if_else(is_flagged, self._numbers, self.text)

    def find(self, parse: Callable[[pa.Array, Flags], Floats]) -> Flags:
        """Which cells end in a flag. One that may end in a multiplier as well is refused.

        Args:
            parse: Gives the values of a text's chosen cells, with NaN for the others.
        """
        are_flags = self.sheet.source.flags
        if are_flags is None and any(map(_EUROSTAT_CORNER.search, self.sheet.columns)):
            are_flags = True
        # After a currency sign, as in $7.2 b, a letter that can multiply does.
        is_money = to_flags(pc.match_substring_regex(self._numbers, CURRENCY))
        is_money &= self._ends(lambda x: x.strip(" )").lower() in SUFFIXES)
        if are_flags is not None:
            ends_in_currency = self._ends(lambda x: re.fullmatch(CURRENCY, x.strip(" )")))
            return self._ends(lambda _: are_flags) & ~ends_in_currency & ~is_money
        is_doubtful = self._ends(_DOUBTFUL.fullmatch)
        is_flagged = self._ends(lambda x: re.fullmatch(FLAG, x) and x not in _NO_FLAGS)
        is_flagged &= ~is_doubtful
        is_doubtful &= ~is_money
        if not is_doubtful.any():
            return is_flagged
        has_multiplier = self._ends(lambda x: SUFFIXES.get(x.strip().lower(), 0) > 0) & ~is_doubtful
        is_plain = to_flags(pc.match_substring_regex(self.without(is_flagged), r"[0-9]\)?$"))
        is_compared = is_plain | is_doubtful
        sizes = abs(parse(self.without(is_flagged | is_doubtful), is_compared))
        for column in np.unique(self.column_of_cell[is_doubtful]):
            in_column = self.column_of_cell == column
            if not has_multiplier[in_column].any():
                doubtful = np.flatnonzero(in_column & is_doubtful)
                plain_sizes = sizes[in_column & is_plain & (sizes > 0)]
                is_flagged[doubtful] = self._are_flags(doubtful, sizes[doubtful], plain_sizes)
        return is_flagged

    def _are_flags(self, cells: Integers, sizes: Floats, plain_sizes: Floats) -> bool:
        """Whether a column's doubtful endings are flags, by the reading that fits its numbers."""
        endings = [self._endings[code] for code in self._codes[cells]]
        if not len(plain_sizes):
            if " b" not in endings:
                return False
        else:
            low, high = plain_sizes.min() / _BELOW, plain_sizes.max() * _ABOVE
            powers = [SUFFIXES[ending.strip(" ()[]").lower()] for ending in endings]
            multiplied = (sizes * 10.0 ** np.array(powers))[sizes > 0]
            written = sizes[sizes > 0]
            is_set_off = all(ending[0] in " ([" for ending in endings)
            fits_as_flag = is_set_off and ((low <= written) & (written <= high)).all()
            fits_multiplied = ((low <= multiplied) & (multiplied <= high)).any()
            if fits_multiplied and not fits_as_flag:
                return False
            # Only b may be a flag by its size: 1.2 bn beside 95 may stand in a column of millions.
            is_break = all(ending.strip(" ()[]").lower() == "b" for ending in endings)
            if is_break and fits_as_flag and not fits_multiplied:
                return True
        raise InputError(
            f"{self.where(cells[0])}: the letter of {self.text[cells[0]].as_py()!r} may be a "
            "publisher's flag or a multiplier, and its column does not settle it. Set "
            f"{self.sheet.config_key}.flags to true for a flag, or to false for a multiplier."
        )
