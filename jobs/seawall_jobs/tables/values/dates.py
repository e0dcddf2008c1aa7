"""A column of dates or periods, read as a whole."""

import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seawall_jobs.errors import InputError
from seawall_jobs.tables.blocks import encode, look_up
from seawall_jobs.tables.periods import MONTHS_IN, Calendar, infer_frequency, is_at_edge
from seawall_jobs.tables.sheets.sheet import Sheet
from seawall_jobs.tables.spellings.dates import Moment, read_moment
from simcore.arrays import Integers

_YEAR_AND_QUARTER = re.compile(r"((?:19|20)\d\d)([.:-]?)([1-4])")
_TWO_YEARS = re.compile(r"(?:FY ?)?(\d{4})[-/–](\d\d|\d{4})")
_THREE_PAIRS = re.compile(r"(\d\d)[-/.](\d\d)[-/.](\d\d)")
_LATE_IN_UTC = re.compile(r"[T ]2[1-3]:00(:00(\.0+)?)? ?(Z|UTC|\+00:?00)$")


def read_times(
    sheet: Sheet, text: pa.Array, where: Callable[[int], str], warn: Callable[[str, str], None]
) -> tuple[Integers, str | None]:
    """Each cell's day or period number, and the frequency if the spelling states one."""
    codes, distinct = encode(text)
    spellings = distinct.to_pylist()

    def refuse(index: int, problem: str) -> NoReturn:
        found = repr(spellings[index][:60]) if spellings[index] else "a blank"
        raise InputError(f"{where(int((codes == index).argmax()))}: {found} {problem}")

    moments = []
    for index, moment in enumerate(_read_all(spellings, sheet.source.frequency)):
        if moment is None:
            refuse(
                index,
                "is not a date or period. Write one such as 2024, 2024Q1, 2024-03 or 2024-03-31, "
                f"drop the row under {sheet.key}.prepare, or name the column in {sheet.key}.time.",
            )
        moments.append(moment)
    days = np.array([moment.day for moment in moments], np.int64)
    if any(moment.order or moment.month_first is not None for moment in moments):
        days = _settle_order(sheet, moments, days, refuse)
        if not sheet.source.date_order and _may_start_with_year(spellings, days):
            refuse(
                0,
                "and the dates after it are in order only if the year comes first. Write years "
                f"with four digits or, if they come last, set {sheet.key}.date_order.",
            )
    stated = [moment.frequency for moment in moments]
    frequency = next(filter(None, stated), None)
    for index, other in enumerate(stated):
        if other != frequency and (other or frequency == "steps"):
            refuse(
                index,
                f"is another kind of period than {spellings[stated.index(frequency)]!r}. "
                f"Keep one frequency, with a step under {sheet.key}.prepare.",
            )
    late = next((i for i, found in enumerate(spellings) if _LATE_IN_UTC.search(found)), None)
    if late is not None:
        warn(
            "late_stamps",
            f"{where(int((codes == late).argmax()))}: {spellings[late]!r} is read as the date "
            "written. If it stands for midnight east of Greenwich, save local dates instead.",
        )
    # Jan 2024, Apr 2024 and so on may be quarters, so months are left to be inferred.
    if frequency == "monthly" and len(set(days.tolist())) > 2:
        frequency = None
    return look_up(days.astype(np.int32), codes), frequency


def _read_all(spellings: list[str], frequency: str | None) -> list[Moment | None]:
    if frequency == "steps":
        whole = (re.fullmatch(r"[+-]?[0-9]{1,9}", spelling) for spelling in spellings)
        return [found and Moment(int(found[0]), "steps") for found in whole]
    # 20241 to 20244 are quarters, not four days of 1955; 2024-1 to 2024-4 may be months.
    quarters = [found for text in spellings if (found := _YEAR_AND_QUARTER.fullmatch(text))]
    if len(quarters) == len(spellings) and frequency in (None, "quarterly"):
        years = {found[1] for found in quarters}
        if frequency or len(years) > 1 or quarters[0][2] != "-":
            return [read_moment(f"{found[1]}Q{found[3]}") for found in quarters]
    # 2010/11 and 2011/12 are financial years, not a November and a December.
    spans = [found for text in spellings if (found := _TWO_YEARS.fullmatch(text))]
    ends = [str(int(found[1]) + 1) for found in spans]
    if len(spans) == len(spellings) and frequency in (None, "annual"):
        follow = all(end.endswith(found[2]) for end, found in zip(ends, spans, strict=True))
        if follow and (frequency or len(spans) > 1):
            spellings = ends
    return [read_moment(spelling) for spelling in spellings]


def _may_start_with_year(spellings: list[str], days: Integers) -> bool:
    """Whether 24-01-31, 24-02-29 and so on, in the file's order, look like dates of 2024."""
    pairs = [_THREE_PAIRS.fullmatch(text) for text in spellings]
    moments = [found and read_moment("20{}-{}-{}".format(*found.groups())) for found in pairs]
    year_first = [moment.day for moment in moments if moment]
    by_chance = len(days) < 6 and is_at_edge(days, "monthly")
    if by_chance or len(year_first) < len(days):
        return False
    return _in_order(np.array(year_first)) and not _in_order(days)


def _in_order(days: Integers) -> bool:
    return len(np.unique(np.sign(np.diff(days)))) < 2


def _settle_order(
    sheet: Sheet, moments: list[Moment], days: Integers, refuse: Callable[[int, str], NoReturn]
) -> Integers:
    option = f"{sheet.key}.date_order"
    swapped = np.array([m.day if m.month_first is None else m.month_first for m in moments])
    order: str | None = sheet.source.date_order
    order = order or next((moment.order for moment in moments if moment.order), None)
    for index, moment in enumerate(moments):
        if moment.order not in (None, order):
            against = option if sheet.source.date_order else "other dates in the column"
            refuse(index, f"has its day and month in another order than {against}.")
    if order is None and (days == swapped).all():
        return days
    order = order or _order_elsewhere(sheet) or _order_by_rhythm(days, swapped)
    if order is None:
        refuse(
            int((days != swapped).argmax()),
            "can be read with the day or the month first, and the rest of the file does not "
            f"settle it. Set {option} to day_first or month_first.",
        )
    sheet.facts["date_order"] = order
    return days if order == "day_first" else swapped


def _order_elsewhere(sheet: Sheet) -> str | None:
    text = sheet.grid.take(sheet.other_cells())
    dates = text.filter(pc.match_substring_regex(text, r"^\d\d?[-/.]\d\d?[-/.]\d{4}$"))
    orders = {m.order for m in map(read_moment, pc.unique(dates).to_pylist()) if m and m.order}
    return orders.pop() if len(orders) == 1 else None


def _order_by_rhythm(day_first: Integers, month_first: Integers) -> str | None:
    """3/1/1959, 6/1/1959 and so on are quarters, not a few days of each January."""
    readings = {"day_first": np.unique(day_first), "month_first": np.unique(month_first)}
    if len(readings["day_first"]) < 3:
        return None
    frequencies = {order: infer_frequency(days) for order, days in readings.items()}
    regular = [
        order
        for order, days in readings.items()
        if frequencies[order] in MONTHS_IN
        and np.median(np.diff(Calendar(frequencies[order]).of_days(days))) == 1
        and np.diff(days).min() > 25
    ]
    if len(regular) == 2 and set(frequencies.values()) == {"annual"}:
        return "day_first"  # The years are the same either way.
    if len(regular) != 1:
        return None
    (other,) = (days for order, days in readings.items() if order not in regular)
    gaps = np.diff(other)
    could_be_days = gaps.min() == 1 and gaps.max() <= 5
    return None if could_be_days else regular[0]
