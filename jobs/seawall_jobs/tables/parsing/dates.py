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
from seawall_jobs.tables.sheets.sheet import Sheet, Warn
from seawall_jobs.tables.spellings.dates import ParsedTime, parse_time
from simcore.arrays import Flags, Integers

_YEAR_AND_QUARTER = re.compile(r"((?:19|20)\d\d)([.:-]?)([1-4])")
_TWO_YEARS = re.compile(r"(?:FY ?)?(\d{4})[-/–](\d\d|\d{4})")
_THREE_PAIRS = re.compile(r"(\d\d)[-/.](\d\d)[-/.](\d\d)")
_LATE_IN_UTC = re.compile(r"[T ]2[1-3]:00(:00(\.0+)?)? ?(Z|UTC|\+00:?00)$")


def read_times(
    sheet: Sheet, text: pa.Array, where: Callable[[int], str], warn: Warn
) -> tuple[Integers, str | None]:
    """Parses a column of dates or periods, each distinct spelling once.

    Args:
        sheet: The file, whose options and other cells may settle the order of day and month.
        text: `(rows,)`, the column's cells.
        where: Gives the address of a position in `text`.
        warn: Gives a warning.

    Returns:
        `(rows,)`, each cell's day counted from 1970, or its number if the periods are plain
        numbers; and the frequency, if the spelling states one.
    """
    codes, distinct = encode(text)
    spellings = distinct.to_pylist()

    def first_address(index: int) -> str:
        return where(int((codes == index).argmax()))

    def refuse(index: int, problem: str) -> NoReturn:
        content = repr(spellings[index][:60]) if spellings[index] else "a blank"
        raise InputError(f"{first_address(index)}: {content} {problem}")

    key = sheet.config_key
    times = []
    for index, time in enumerate(_parse_together(spellings, sheet.source.frequency)):
        if time is None:
            refuse(
                index,
                "is not a date or period. Write one such as 2024, 2024Q1, 2024-03 or 2024-03-31, "
                f"or name the right column in {key}.time. Only if the row should not count, start "
                f"{key}.prepare with a `drop` step for that value.",
            )
        times.append(time)
    days = np.array([time.day for time in times], np.int64)
    if any(time.order or time.month_first is not None for time in times):
        days = _settle_order(sheet, times, days, refuse)
        if not sheet.source.date_order and _may_start_with_year(spellings, days):
            refuse(
                0,
                "and the dates after it are in order only if the year comes first. Write years "
                f"with four digits or, if they come last, set {key}.date_order.",
            )
    frequencies = [time.frequency for time in times]
    frequency = next(filter(None, frequencies), None)
    for index, other in enumerate(frequencies):
        if other != frequency and (other or frequency == "steps"):
            refuse(
                index,
                f"is another kind of period than {spellings[frequencies.index(frequency)]!r}. "
                f"Set {key}.frequency to the one to read, such as {frequency}.",
            )
    late = next((i for i, spelling in enumerate(spellings) if _LATE_IN_UTC.search(spelling)), None)
    if late is not None:
        warn(
            "late_stamps",
            f"{first_address(late)}: {spellings[late]!r} is read as the date "
            "written. If it stands for midnight east of Greenwich, save local dates instead.",
        )
    # Jan 2024, Apr 2024 and so on may be quarters, so months are left to be inferred.
    if frequency == "monthly" and len(set(days.tolist())) > 2:
        frequency = None
    return look_up(days.astype(np.int32), codes), frequency


def of_stated_frequency(sheet: Sheet, text: pa.Array) -> Flags | None:
    """Where years stand beside quarters or the like, the cells that have the config's frequency.

    Returns:
        `(rows,)`, or None unless the cells spell several frequencies and that is one of them.
    """
    if sheet.source.frequency in (None, "steps"):
        return None
    codes, distinct = encode(text)
    times = _parse_together(distinct.to_pylist(), sheet.source.frequency)
    frequencies = [time.frequency if time else None for time in times]
    if sheet.source.frequency not in frequencies or len(set(frequencies) - {None, "steps"}) < 2:
        return None
    # What is no period stays, to be refused.
    is_kept: Flags = np.array([x in (None, "steps", sheet.source.frequency) for x in frequencies])[
        codes
    ]
    return is_kept


def _parse_together(spellings: list[str], frequency: str | None) -> list[ParsedTime | None]:
    """Parses each spelling, allowing for the forms that only a whole column can show."""
    if frequency == "steps":
        integers = (re.fullmatch(r"[+-]?[0-9]{1,9}", spelling) for spelling in spellings)
        return [ParsedTime(int(match[0]), "steps") if match else None for match in integers]
    # 20241 to 20244 are quarters, not four days of 1955; 2024-1 to 2024-4 may be months.
    quarters = [match for text in spellings if (match := _YEAR_AND_QUARTER.fullmatch(text))]
    if len(quarters) == len(spellings) and frequency in (None, "quarterly"):
        years = {match[1] for match in quarters}
        if frequency or len(years) > 1 or quarters[0][2] != "-":
            return [parse_time(f"{match[1]}Q{match[3]}") for match in quarters]
    # 2010/11 and 2011/12 are financial years, not a November and a December.
    spans = [match for text in spellings if (match := _TWO_YEARS.fullmatch(text))]
    if len(spans) == len(spellings) and frequency in (None, "annual"):
        ends = [str(int(match[1]) + 1) for match in spans]
        are_years = all(end.endswith(match[2]) for end, match in zip(ends, spans, strict=True))
        if are_years and (frequency or len(spans) > 1):
            spellings = ends
    return [parse_time(spelling) for spelling in spellings]


def _may_start_with_year(spellings: list[str], days: Integers) -> bool:
    """Whether 24-01-31, 24-02-29 and so on, in the file's order, look like dates of 2024."""
    matches = filter(None, map(_THREE_PAIRS.fullmatch, spellings))
    times = [parse_time("20{}-{}-{}".format(*match.groups())) for match in matches]
    year_first = [time.day for time in times if time]
    may_be_coincidence = len(days) < 6 and is_at_edge(days, "monthly")
    if may_be_coincidence or len(year_first) < len(days):
        return False
    return _is_monotonic(np.array(year_first)) and not _is_monotonic(days)


def _is_monotonic(days: Integers) -> bool:
    return len(np.unique(np.sign(np.diff(days)))) < 2


def _settle_order(
    sheet: Sheet,
    times: list[ParsedTime],
    day_first: Integers,
    refuse: Callable[[int, str], NoReturn],
) -> Integers:
    """The days that dates such as 01/02/2024 mean.

    The order of day and month comes from the option, else from a date of the column that has one
    reading, else from such a date elsewhere in the file, else from the dates' spacing.
    """
    option = f"{sheet.config_key}.date_order"
    month_first = np.array([t.day if t.month_first is None else t.month_first for t in times])
    order: str | None = sheet.source.date_order
    order = order or next((time.order for time in times if time.order), None)
    for index, time in enumerate(times):
        if time.order not in (None, order):
            against = option if sheet.source.date_order else "other dates in the column"
            refuse(index, f"has its day and month in another order than {against}.")
    if order is None and (day_first == month_first).all():
        return day_first
    order = order or _order_in_other_columns(sheet) or _order_by_spacing(day_first, month_first)
    if order is None:
        refuse(
            int((day_first != month_first).argmax()),
            "can be read with the day or the month first, and the rest of the file does not "
            f"settle it. Set {option} to day_first or month_first.",
        )
    sheet.facts["date_order"] = order
    return day_first if order == "day_first" else month_first


def _order_in_other_columns(sheet: Sheet) -> str | None:
    text = sheet.grid.take(sheet.value_cells())
    dates = text.filter(pc.match_substring_regex(text, r"^\d\d?[-/.]\d\d?[-/.]\d{4}$"))
    times = map(parse_time, pc.unique(dates).to_pylist())
    orders = {time.order for time in times if time and time.order}
    return orders.pop() if len(orders) == 1 else None


def _order_by_spacing(day_first: Integers, month_first: Integers) -> str | None:
    """The order that spaces the dates regularly, if only one does.

    3/1/1959, 6/1/1959 and so on are quarters, not a few days of each January.
    """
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
