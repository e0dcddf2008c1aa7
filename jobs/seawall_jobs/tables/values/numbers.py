"""Numbers as people write them, read a block of columns at a time."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seawall_jobs.errors import InputError
from seawall_jobs.tables.blocks import empty, in_blocks
from seawall_jobs.tables.formats.grid import flags
from seawall_jobs.tables.names import FULL_WIDTH
from seawall_jobs.tables.sheets.sheet import Sheet
from simcore.arrays import Flags, Floats, Integers

MISSING = frozenset(
    {"na", "n/a", "n.a.", "n.a", "nan", "null", "none", "nd", "n.d.", "#n/a", "#n/a n/a", "#na"}
    | {"<na>", "#nv", "#n/d", ".", "..", "...", "…", ":", "-", "--", "–", "—", "−", "$-", "$ -"}
)
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪]|USD|EUR|GBP|JPY|CHF|AUD|CAD|CNY|SEK|NOK|DKK|PLN|CZK|kr|zł)"
_POWERS = {"%": -2, "bp": -4, "bps": -4, "k": 3, "m": 6, "mn": 6, "mm": 6, "mio": 6}
_POWERS |= {"b": 9, "bn": 9, "mrd": 9, "t": 12, "tn": 12}
_WRITTEN = (
    rf"^(?P<before>[-+( ]*)(?P<sign>{_CURRENCY})?(?P<between>[-+( ]*)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)(?:[eE](?P<exponent>[-+]?[0-9]{1,3}))? ?"
    rf"(?P<unit>(?i:{'|'.join(_POWERS)}))?(?P<inside>[) ]*)(?P<code>{_CURRENCY})?(?P<after>[-) ]*)$"
)
_LOOKALIKES = {"−": "-", "–": "-", "’": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "}
_LOOKALIKES |= FULL_WIDTH
_WRITTEN_PATTERN = re.compile(_WRITTEN)
_TO_ASCII = str.maketrans(_LOOKALIKES)
_SAMPLE = 500
_SHORTEST_BLOCK = 4000


def _digits(decimal: str, thousands: str) -> str:
    """Digits with this decimal mark, in groups of three or in India's groups of two."""
    groups = [rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+" for mark in (thousands, " ", "'")]
    groups.append(r"[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else r"\d+")
    return rf"^(?:(?:\d+|{'|'.join(groups)})(?:[{decimal}]\d*)?|[{decimal}]\d+)$"


_VALID = {".": _digits(".", ","), ",": _digits(",", ".")}


def looks_like_number(text: str) -> bool:
    return len(text) < 60 and _WRITTEN_PATTERN.match(text.translate(_TO_ASCII)) is not None


def classify(text: pa.Array, missing: tuple[str, ...] | None) -> tuple[Flags, Flags]:
    """Which cells look like numbers, and which hold other text."""
    number = flags(pc.match_substring_regex(_in_ascii(text), _WRITTEN))
    return number, ~number & ~is_missing(text, missing)


def is_missing(text: pa.Array, extra: tuple[str, ...] | None = None) -> Flags:
    marks = pa.array([*MISSING, *(mark.lower() for mark in extra or ()), None], pa.string())
    return flags(pc.is_in(pc.utf8_lower(text), marks))


def _in_ascii(text: pa.Array) -> pa.Array:
    if pc.all(pc.string_is_ascii(text)).as_py() is False:
        wide = pc.any(pc.match_substring_regex(text, f"[{''.join(FULL_WIDTH)}]")).as_py()
        for mark, plain in _LOOKALIKES.items():
            if wide or mark not in FULL_WIDTH:
                text = pc.replace_substring(text, mark, plain)
    return text


def read_plain(sheet: Sheet, cells: Integers, columns: int) -> Floats | None:
    """The fast path. None unless every cell is blank or surely a number with a decimal point."""
    grid, values = sheet.grid, empty(len(cells), np.float64)
    if sheet.source.decimal == "," or sheet.source.missing:
        return None
    sample = cells[:: len(cells) // _SAMPLE + 1]
    written = grid.typed is None or not grid.typed[cells].all()
    proven = written and (sheet.source.decimal or "." in _proven_marks(_untyped(sheet, sample)))

    def convert(part: slice) -> bool:
        text = grid.take(cells[part])
        if written and not proven and pc.any(pc.match_substring(text, ".")).as_py():
            return False
        values[part] = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
        return not np.isinf(values[part]).any()

    # The text of one column lies together, so a block that is one column needs no copy.
    height = len(cells) // columns
    size = height if height >= _SHORTEST_BLOCK and columns > 1 else None
    try:
        # Arrow is slow to fail, so a sample goes first.
        grid.text.take(sample).cast(pa.float64())
        if not all(in_blocks(len(cells), convert, size)):
            return None
    except pa.ArrowInvalid:
        return None
    if proven:
        _record(sheet, "decimal", ".")
    return values


def read_numbers(
    sheet: Sheet, cells: Integers, groups: Integers, where: Callable[[int], str]
) -> Floats:
    """The cells' values. The cells of one group, a column as the user sees it, must agree."""
    text = sheet.grid.take(cells)
    values = np.full(len(cells), np.nan)
    present = ~is_missing(text, sheet.source.missing)
    typed = present & sheet.grid.typed[cells] if sheet.grid.typed is not None else present & False
    values[typed] = text.filter(typed).cast(pa.float64()).to_numpy(zero_copy_only=False)
    if (written := present & ~typed).any():
        block = _Block(sheet, text.filter(written), cells[written], groups[written], where)
        values[written] = block.read()
    if len(endless := np.flatnonzero(np.isinf(values))):
        found = text[endless[0]].as_py()
        raise InputError(f"{where(cells[endless[0]])}: {found!r} is not a finite number.")
    for mark in sheet.source.missing or ():
        if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", mark):
            values[values == float(mark)] = np.nan
    return values


def _record(sheet: Sheet, fact: str, item: str) -> None:
    if item not in sheet.facts.setdefault(fact, []):
        sheet.facts[fact].append(item)


def _untyped(sheet: Sheet, cells: Integers) -> pa.Array:
    return sheet.grid.take(cells if sheet.grid.typed is None else cells[~sheet.grid.typed[cells]])


def _proven_marks(text: pa.Array) -> set[str]:
    digits = pc.struct_field(pc.extract_regex(_in_ascii(text), _WRITTEN), "digits")
    point, comma = (flags(pc.match_substring_regex(digits, _VALID[mark])) for mark in ".,")
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


class _Block:
    """Cells of text, none of them missing, cut into signs, digits and units."""

    def __init__(
        self,
        sheet: Sheet,
        text: pa.Array,
        cells: Integers,
        groups: Integers,
        where: Callable[[int], str],
    ) -> None:
        self.sheet, self.text, self.cells = sheet, text, cells
        self.groups, self.where = groups, where
        self.parts = pc.extract_regex(_in_ascii(text), _WRITTEN)

    def read(self) -> Floats:
        self._refuse_text(flags(self.parts.is_null()))
        signs = pc.binary_join_element_wise(
            *(self._part(name) for name in ("before", "between", "inside", "after")), ""
        )
        signs = pc.replace_substring(signs, " ", "")
        negative = flags(pc.is_in(signs, pa.array(["-", "()"])))
        self._refuse_text(~negative & ~flags(pc.is_in(signs, pa.array(["", "+"]))))
        units = pc.index_in(pc.ascii_lower(self._part("unit")), pa.array(["", *_POWERS])).to_numpy()
        exponent = pc.utf8_ltrim(self._part("exponent"), "+")
        power = pc.if_else(pc.equal(exponent, ""), "0", exponent).cast(pa.int64()).to_numpy()
        power = power + np.array([0, *_POWERS.values()])[units]
        # Scaling in the text rounds once, so that 4.5% is exactly the number 0.045.
        number = self._bare_digits()
        if power.any():
            number = pc.binary_join_element_wise(number, pa.array(power).cast(pa.string()), "e")
        values: Floats = number.cast(pa.float64()).to_numpy()
        self._check_percent((units >= 1) & (units <= 3), (units == 0) & (values != 0))
        self._check_currency()
        for name, seen in (
            ("percent signs", (units == 1).any()),
            ("suffixes such as M", (units > 1).any()),
            ("brackets for negatives", pc.any(pc.equal(signs, "()")).as_py()),
        ):
            if seen:
                _record(self.sheet, "notation", name)
        return np.where(negative, -values, values)

    def _part(self, name: str) -> pa.Array:
        return self.parts.field(name)

    def _refuse(self, index: int, problem: str) -> NoReturn:
        found = self.text[index].as_py()[:60]
        raise InputError(f"{self.where(self.cells[index])}: {found!r} {problem}")

    def _refuse_text(self, wrong: Flags) -> None:
        if wrong.any():
            more = f" ({wrong.sum() - 1:,} more cells are not)" if wrong.sum() > 1 else ""
            self._refuse(
                int(wrong.argmax()),
                f"is not a number{more}. Mend the cell, or list it under "
                f"{self.sheet.key}.missing if it marks a missing value.",
            )

    def _in_group(self, which: Flags) -> Flags:
        """For each cell, whether any cell of its group is among these."""
        return np.bincount(self.groups[which], minlength=self.groups.max() + 1)[self.groups] > 0

    def _bare_digits(self) -> pa.Array:
        digits = self._part("digits")
        point, comma = (flags(pc.match_substring_regex(digits, _VALID[mark])) for mark in ".,")
        self._refuse_text(~point & ~comma)
        marked = flags(pc.match_substring_regex(digits, "[.,]"))
        with_comma = self._choose_marks(point, comma, marked)
        for mark, used in (".", ~with_comma), (",", with_comma):
            if (used & marked).any():
                _record(self.sheet, "decimal", mark)
        for mark in " '":
            digits = pc.replace_substring(digits, mark, "")
        by_point = pc.replace_substring(digits, ",", "")
        if not with_comma.any():
            return by_point
        by_comma = pc.replace_substring(pc.replace_substring(digits, ".", ""), ",", ".")
        return pc.if_else(with_comma, by_comma, by_point)

    def _choose_marks(self, point: Flags, comma: Flags, marked: Flags) -> Flags:
        """Where the decimal mark is a comma: by the option, else the column, else the file."""
        option = f"{self.sheet.key}.decimal"
        if given := self.sheet.source.decimal:
            if not (fits := comma if given == "," else point).all():
                self._refuse(int(fits.argmin()), f"does not fit {option}: {given!r}.")
            return np.full(len(point), given == ",")
        by_point, by_comma = self._in_group(~comma), self._in_group(~point)
        if (clash := by_point & ~point).any():
            index = int(clash.argmax())
            other = int((~comma & (self.groups == self.groups[index])).argmax())
            self._refuse(
                index,
                f"has a decimal comma, but {self.where(self.cells[other])} has a decimal point "
                f"in {self.text[other].as_py()!r}. Write the column in one way.",
            )
        if not (unsettled := marked & ~by_point & ~by_comma).any():
            return by_comma
        sheet = self.sheet
        if sheet.marks is None:
            sheet.marks = _proven_marks(_untyped(sheet, sheet.other_cells()))
        if len(sheet.marks) == 1:
            return by_comma | (~by_point & ("," in sheet.marks))
        if not sheet.marks and (sheet.facts.get("delimiter") == "," or sheet.grid.structured):
            # Where commas part the fields, a point is decimal unless the file shows otherwise.
            unsettled &= flags(pc.match_substring(self._part("digits"), ","))
        if unsettled.any():
            self._refuse(
                int(unsettled.argmax()),
                "can be read with a decimal mark or a thousands mark, and the rest of the file "
                f"does not settle it. Set {option} to '.' or ','.",
            )
        return by_comma

    def _check_percent(self, percent: Flags, bare: Flags) -> None:
        if percent.any() and (odd := bare & self._in_group(percent)).any():
            self._refuse(
                int(odd.argmax()),
                "has no percent sign, but others in its column have % or bp. Add it.",
            )

    def _check_currency(self) -> None:
        signs = pc.binary_join_element_wise(self._part("sign"), self._part("code"), "")
        seen = np.zeros(len(signs), bool)
        for sign in filter(None, pc.unique(signs).to_pylist()):
            _record(self.sheet, "notation", f"the currency sign {sign}")
            these = flags(pc.equal(signs, sign))
            if (mixed := these & seen).any():
                self._refuse(
                    int(mixed.argmax()),
                    "is in another currency than others in its column. Convert them to one.",
                )
            seen |= self._in_group(these)
