"""Columns of numbers, read several at a time."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seawall_jobs.errors import InputError
from seawall_jobs.tables.blocks import empty, in_blocks, to_flags
from seawall_jobs.tables.parsing.flags import FlagFinder
from seawall_jobs.tables.sheets.sheet import Sheet, Warn
from seawall_jobs.tables.spellings.numbers import (
    PERCENT_SUFFIXES,
    SUFFIXES,
    is_missing,
    possible_marks,
    proven_marks,
    split_numbers,
)
from simcore.arrays import Flags, Floats, Integers

_SAMPLED_CELLS = 500
_SHORTEST_BLOCK = 4000
_LETTERED = r"-?[0-9][0-9.,]* ?[(\[]?[A-Za-z]{1,4}[)\]]?"
_MARK_FOR: dict[str | None, str] = {",": ".", ";": ","}


def read_plain(sheet: Sheet, cells: Integers, columns: int) -> Floats | None:
    """The cells' values, or None unless each is blank or surely a number with a decimal point.

    This is the fast path. `cells` are numbers in the sheet's grid: `columns` columns, end to end.
    """
    grid = sheet.grid
    if sheet.source.decimal == "," or sheet.source.missing:
        return None
    values = empty(len(cells), np.float64)
    sample = cells[:: len(cells) // _SAMPLED_CELLS + 1]
    has_text = grid.stored_as_number is None or not grid.stored_as_number[cells].all()
    point_is_proven = has_text and (
        sheet.source.decimal == "." or "." in proven_marks(_stored_as_text(sheet, sample))
    )

    def convert(block: slice) -> bool:
        text = grid.take(cells[block])
        if has_text and not point_is_proven and pc.any(pc.match_substring(text, ".")).as_py():
            return False
        values[block] = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
        return not np.isinf(values[block]).any()

    # The text of one column lies together, so a block that is one column needs no copy.
    height = len(cells) // columns
    block_size = height if height >= _SHORTEST_BLOCK and columns > 1 else None
    try:
        # Arrow is slow to fail, so a sample goes first.
        grid.text.take(sample).cast(pa.float64())
        if not all(in_blocks(len(cells), convert, block_size)):
            return None
    except pa.ArrowInvalid:
        return None
    if point_is_proven:
        _record(sheet, "decimal", ".")
    return values


def read_numbers(
    sheet: Sheet, cells: Integers, column_of_cell: Integers, where: Callable[[int], str], warn: Warn
) -> Floats:
    """The cells' values in any notation, with NaN for a missing one. Other text is refused.

    Args:
        sheet: The file that holds the cells.
        cells: `(cells,)`, their numbers in its grid. The result has this shape.
        column_of_cell: `(cells,)`, the column of each, as the job sees it. The cells of one column
            must agree in their decimal mark, percent sign and currency.
        where: Gives a cell's address from its number.
        warn: Gives a warning.
    """
    text = sheet.grid.take(cells)
    values = np.full(len(cells), np.nan)
    to_parse = ~is_missing(text, sheet.source.missing)
    if sheet.grid.stored_as_number is not None:
        is_stored = to_parse & sheet.grid.stored_as_number[cells]
        values[is_stored] = text.filter(is_stored).cast(pa.float64()).to_numpy(zero_copy_only=False)
        to_parse &= ~is_stored

    def parse(text: pa.Array, chosen: Flags) -> Floats:
        """The values that the file stores, and those of the chosen cells of the text."""
        parsed, chosen = values.copy(), chosen & to_parse
        if chosen.any():
            parser = _NumberParser(
                sheet, text.filter(chosen), cells[chosen], column_of_cell[chosen], where
            )
            parsed[chosen] = parser.parse()
        return parsed

    has_letters = to_parse & to_flags(pc.match_substring_regex(text, r"[A-Za-z*]"))
    if has_letters.any():
        present = pc.if_else(to_parse | ~np.isnan(values), text, "")
        finder = FlagFinder(sheet, present, column_of_cell, lambda index: where(cells[index]))
        is_flagged = finder.find(parse)
        if is_flagged.any():
            first, count = int(is_flagged.argmax()), int(is_flagged.sum())
            more = f" So are {count - 1:,} more." if count > 1 else ""
            warn(
                "flagged_values",
                f"{where(cells[first])}: {text[first].as_py()!r} has a publisher's flag, as for an "
                f"estimate or a break in the series, and is read without it.{more}",
            )
            text = finder.without(is_flagged)
    values = parse(text, to_parse)
    infinite = np.flatnonzero(np.isinf(values))
    if len(infinite):
        content = text[infinite[0]].as_py()
        raise InputError(f"{where(cells[infinite[0]])}: {content!r} is not a finite number.")
    # A mark such as -999 also stands for other spellings of that number, such as -999.0.
    for mark in sheet.source.missing or ():
        if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", mark):
            values[values == float(mark)] = np.nan
    return values


def _record(sheet: Sheet, fact: str, item: str) -> None:
    """Adds an item, once, to one of the lists that describe the reading."""
    if item not in sheet.facts.setdefault(fact, []):
        sheet.facts[fact].append(item)


def _stored_as_text(sheet: Sheet, cells: Integers) -> pa.Array:
    """The text of the cells, without those that the file stores as numbers."""
    is_number = sheet.grid.stored_as_number
    return sheet.grid.take(cells if is_number is None else cells[~is_number[cells]])


@dataclass
class _NumberParser:
    """Parses cells of text, none of them missing. Its arrays have one entry for each cell."""

    sheet: Sheet
    text: pa.Array
    cells: Integers
    column_of_cell: Integers
    where: Callable[[int], str]

    @cached_property
    def parts(self) -> pa.StructArray:
        return split_numbers(self.text)

    def parse(self) -> Floats:
        self._refuse_text(to_flags(self.parts.is_null()))
        signs = self._joined("before", "between", "inside", "after")
        signs = pc.replace_substring(signs, " ", "")
        is_negative = to_flags(pc.is_in(signs, pa.array(["-", "()"])))
        self._refuse_text(~is_negative & ~to_flags(pc.is_in(signs, pa.array(["", "+"]))))
        suffixes = pc.ascii_lower(self.parts.field("suffix"))
        values = self._magnitudes(suffixes)
        has_suffix = to_flags(pc.not_equal(suffixes, ""))
        is_percent = to_flags(pc.is_in(suffixes, pa.array(list(PERCENT_SUFFIXES))))
        self._refuse_mixed_percent(is_percent, ~has_suffix & (values != 0))
        self._refuse_mixed_currencies()
        has_percent_sign = to_flags(pc.equal(suffixes, "%"))
        if has_percent_sign.any():
            _record(self.sheet, "notation", "percent signs")
        if (has_suffix & ~has_percent_sign).any():
            _record(self.sheet, "notation", "suffixes such as M")
        if pc.any(pc.equal(signs, "()")).as_py():
            _record(self.sheet, "notation", "brackets for negatives")
        return np.where(is_negative, -values, values)

    def _joined(self, *names: str) -> pa.Array:
        return pc.binary_join_element_wise(*(self.parts.field(name) for name in names), "")

    def _magnitudes(self, suffixes: pa.Array) -> Floats:
        """The values without their signs."""
        exponent = pc.utf8_ltrim(self.parts.field("exponent"), "+")
        power = pc.if_else(pc.equal(exponent, ""), "0", exponent).cast(pa.int64()).to_numpy()
        suffix_positions = pc.index_in(suffixes, pa.array(["", *SUFFIXES])).to_numpy()
        power = power + np.array([0, *SUFFIXES.values()])[suffix_positions]
        # Scaling in the text rounds once, so that 4.5% is exactly the number 0.045.
        number = self._plain_digits()
        if power.any():
            number = pc.binary_join_element_wise(number, pa.array(power).cast(pa.string()), "e")
        magnitudes: Floats = number.cast(pa.float64()).to_numpy()
        return magnitudes

    def _plain_digits(self) -> pa.Array:
        """The digits with a decimal point, and without thousands marks."""
        digits = self.parts.field("digits")
        fits_point, fits_comma = possible_marks(digits)
        self._refuse_text(~fits_point & ~fits_comma)
        has_mark = to_flags(pc.match_substring_regex(digits, "[.,]"))
        uses_comma = self._uses_comma(fits_point, fits_comma, has_mark)
        if (has_mark & ~uses_comma).any():
            _record(self.sheet, "decimal", ".")
        if (has_mark & uses_comma).any():
            _record(self.sheet, "decimal", ",")
        for mark in " '":
            digits = pc.replace_substring(digits, mark, "")
        from_point = pc.replace_substring(digits, ",", "")
        if not uses_comma.any():
            return from_point
        from_comma = pc.replace_substring(pc.replace_substring(digits, ".", ""), ",", ".")
        return pc.if_else(uses_comma, from_comma, from_point)

    def _uses_comma(self, fits_point: Flags, fits_comma: Flags, has_mark: Flags) -> Flags:
        """Where the decimal mark is a comma: by the option, else the column, else the file."""
        sheet = self.sheet
        option = f"{sheet.config_key}.decimal"
        if decimal := sheet.source.decimal:
            fits = fits_comma if decimal == "," else fits_point
            if not fits.all():
                self._refuse(int(fits.argmin()), f"does not fit {option}: {decimal!r}.")
            return np.full(len(fits), decimal == ",")
        in_point_column = self._any_in_column(~fits_comma)
        in_comma_column = self._any_in_column(~fits_point)
        clashes = in_point_column & ~fits_point
        if clashes.any():
            index = int(clashes.argmax())
            same_column = self.column_of_cell == self.column_of_cell[index]
            other = int((~fits_comma & same_column).argmax())
            self._refuse(
                index,
                f"has a decimal comma, but {self.where(self.cells[other])} has a decimal point "
                f"in {self.text[other].as_py()!r}. Write the column in one way.",
            )
        ambiguous = has_mark & ~in_point_column & ~in_comma_column
        if not ambiguous.any():
            return in_comma_column
        if sheet.decimal_marks is None:
            sheet.decimal_marks = proven_marks(_stored_as_text(sheet, sheet.value_cells()))
        # Fields are separated by commas where the decimal mark is a point, and else by semicolons.
        expected = "." if sheet.grid.structured else _MARK_FOR.get(sheet.facts.get("delimiter"))
        digits = self.parts.field("digits")
        if len(sheet.decimal_marks) == 1:
            (mark,) = sheet.decimal_marks
            if expected not in (None, mark):
                # Other columns cannot make a thousands mark of what the file's form makes decimal.
                contradicted = ambiguous & to_flags(pc.match_substring(digits, expected))
                if contradicted.any():
                    self._refuse(
                        int(contradicted.argmax()),
                        f"seems to have the decimal mark {expected!r}, but other columns have "
                        f"{mark!r}. Set {option} to '.' or ','.",
                    )
            return in_comma_column | ~in_point_column if mark == "," else in_comma_column
        if expected == "." and not sheet.decimal_marks:
            ambiguous &= to_flags(pc.match_substring(digits, ","))
        if ambiguous.any():
            self._refuse(
                int(ambiguous.argmax()),
                "can be read with a decimal mark or a thousands mark, and the rest of the file "
                f"does not settle it. Set {option} to '.' or ','.",
            )
        return in_comma_column

    def _any_in_column(self, flags: Flags) -> Flags:
        """For each cell, whether any cell of its column is flagged."""
        columns = self.column_of_cell
        return np.bincount(columns[flags], minlength=columns.max() + 1)[columns] > 0

    def _refuse(self, index: int, problem: str) -> NoReturn:
        content = self.text[index].as_py()[:60]
        raise InputError(f"{self.where(self.cells[index])}: {content!r} {problem}")

    def _refuse_text(self, is_text: Flags) -> None:
        if is_text.any():
            more = f" ({is_text.sum() - 1:,} more cells are not)" if is_text.sum() > 1 else ""
            key, cell = self.sheet.config_key, self.text[int(is_text.argmax())].as_py()
            if cell.count('"') == 1:
                self._refuse(int(is_text.argmax()), "has a stray quotation mark. Remove it.")
            flags = f" If its letters are a publisher's flag, set {key}.flags to true."
            self._refuse(
                int(is_text.argmax()),
                f"is not a number{more}. Mend the cell, or list it under {key}.missing if it marks "
                f"a missing value.{flags if re.fullmatch(_LETTERED, cell) else ''}",
            )

    def _refuse_mixed_percent(self, is_percent: Flags, is_bare: Flags) -> None:
        if not is_percent.any():
            return
        mixed = is_bare & self._any_in_column(is_percent)
        if mixed.any():
            self._refuse(
                int(mixed.argmax()),
                "has no percent sign, but others in its column have % or bp. Add it.",
            )

    def _refuse_mixed_currencies(self) -> None:
        currencies = self._joined("currency_before", "currency_after")
        column_has_currency = np.zeros(len(currencies), bool)
        for currency in filter(None, pc.unique(currencies).to_pylist()):
            _record(self.sheet, "notation", f"the currency sign {currency}")
            in_currency = to_flags(pc.equal(currencies, currency))
            mixed = in_currency & column_has_currency
            if mixed.any():
                self._refuse(
                    int(mixed.argmax()),
                    "is in another currency than others in its column. Convert them to one.",
                )
            column_has_currency |= self._any_in_column(in_currency)
