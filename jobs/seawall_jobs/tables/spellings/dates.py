"""The ways in which people write one date or period."""

import functools
import re
from dataclasses import dataclass
from datetime import date, timedelta

from seawall_jobs.tables.names import FULL_WIDTH, fold

EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH = date(1899, 12, 30)
_TO_ASCII = str.maketrans({"−": "-", "–": "-"} | FULL_WIDTH)
_MONTH_NAMES = (
    "jan january januar janv janvier ene enero gen gennaio janeiro",
    "feb february februar fev fevr fevrier febrero febbraio fevereiro",
    "mar march marz mrz mars marzo marco",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio maio",
    "jun june juni juin junio giu giugno junho",
    "jul july juli juil juillet julio lug luglio julho",
    "aug august aout ago agosto",
    "sep sept september septembre septiembre set settembre setembro",
    "oct october okt oktober octobre octubre ott ottobre out outubro",
    "nov november novembre noviembre novembro",
    "dec december dez dezember decembre dic diciembre dicembre dezembro",
)
_MONTHS = {name: i + 1 for i, names in enumerate(_MONTH_NAMES) for name in names.split()}
_PARTS = {"q": ("quarterly", 3), "h": ("semiannual", 6), "s": ("semiannual", 6)}
_PARTS |= {"t": ("quarterly", 3), "m": ("monthly", 1)}

_CLOCK = re.compile(
    r"(?:t|,? )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)?"
    r" ?(?:z|utc|gmt)?(?:[+-]\d\d:?\d{0,2})?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?,? ")
_INTEGER = re.compile(r"(?:t(?=[+-]))?([+-]?\d{1,8})(?:[.,]0+)?")
_SERIAL = re.compile(r"(\d{5})\.\d+")
_FISCAL_YEAR = re.compile(r"(?:fy|cy|yr?) ?(\d{4})|\d{4} \[yr(\d{4})\]")
_YEAR_PART = re.compile(r"(\d{4})[ :/._-]*([qhstmw]) ?(\d\d?)")
_PART_YEAR = re.compile(r"(?:([qhst])(\d)[ :/.,_'’-]*|(\d)([qht])[ /'’-]*)(\d{4}|\d\d)")
_YEAR_MONTH = re.compile(r"(\d{4})[-/](\d\d?)|(\d{4})\.(\d\d)")
_MONTH_YEAR = re.compile(r"(\d\d?)[-/.](\d{4})")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ] ?(\d\d?)[-/. ] ?(\d\d?)\.?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)\.?")
_WORDED = re.compile(
    r"(?:(\d{1,4})(?:st|nd|rd|th)?[ ./-]*)?([^\W\d]{3,10})[ ./'’-]*"
    r"(?:(\d\d?)(?:st|nd|rd|th)?[ ,./-]+)?(\d{4}|\d\d?)?"
)


@dataclass(frozen=True)
class Moment:
    """A day, counted from 1970, or a plain period number.

    `frequency` is set where the spelling names a period, and then `day` is its first.
    01/02/2024 has two readings: `day` takes the day first, and `month_first` is the other.
    Where only one of the two exists, `order` says which.
    """

    day: int
    frequency: str | None = None
    month_first: int | None = None
    order: str | None = None


@functools.lru_cache(1024)  # A header's periods are looked at several times.
def read_moment(text: str) -> Moment | None:
    """None where the text is no date or period."""
    if len(text) > 48:
        return None
    try:
        return _read(" ".join(text.translate(_TO_ASCII).lower().split()))
    except (ValueError, OverflowError):
        return None


def is_calendar_time(text: str) -> bool:
    """Whether the text is a date or period by its look alone, as few plain numbers are."""
    moment = read_moment(text)
    if moment is None or moment.frequency == "steps":
        return False
    return not (_SERIAL.fullmatch(text) or (text.isdigit() and len(text) == 5))


def _day(year: int, month: int, day: int = 1) -> int:
    if not 1600 <= year <= 2400:
        raise ValueError(year)
    return (date(year, month, day) - EPOCH).days


def _year(digits: str) -> int:
    """Two digits stand for 1950 to 2049."""
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 50 else 1900)


def _part(year: int, letter: str, number: int) -> Moment:
    if letter == "w":
        return Moment((date.fromisocalendar(year, number, 1) - EPOCH).days, "weekly")
    frequency, months = _PARTS[letter]
    return Moment(_day(year, (number - 1) * months + 1), frequency)


def _read(text: str) -> Moment | None:
    # The date on the local clock is the trading day, whatever the offset from UTC.
    text = _WEEKDAY.sub("", _CLOCK.sub("", text))
    if found := _YEAR_FIRST.fullmatch(text):
        return Moment(_day(*map(int, found.groups())))
    if found := _INTEGER.fullmatch(text) or _SERIAL.fullmatch(text):
        return _from_integer(int(found[1]))
    if found := _YEAR_PART.fullmatch(text):
        return _part(int(found[1]), found[2], int(found[3]))
    if found := _PART_YEAR.fullmatch(text):
        return _part(_year(found[5]), found[1] or found[4], int(found[2] or found[3]))
    if found := _YEAR_LAST.fullmatch(text):
        first, second, year = int(found[1]), int(found[2]), _year(found[3])
        if first > 12:
            return Moment(_day(year, second, first), order="day_first")
        if second > 12:
            return Moment(_day(year, first, second), order="month_first")
        return Moment(_day(year, second, first), month_first=_day(year, first, second))
    if found := _YEAR_MONTH.fullmatch(text):
        return _part(int(found[1] or found[3]), "m", int(found[2] or found[4]))
    if found := _MONTH_YEAR.fullmatch(text):
        return _part(int(found[2]), "m", int(found[1]))
    if found := _FISCAL_YEAR.fullmatch(text):
        return Moment(_day(int(found[1] or found[2]), 1), "annual")
    if (found := _WORDED.fullmatch(text)) and (month := _MONTHS.get(fold(found[2]))):
        return _from_words(month, [digits for digits in found.group(1, 3, 4) if digits])
    return None


def _from_integer(number: int) -> Moment | None:
    if abs(number) < 1600:
        return Moment(number, "steps")
    if number <= 2400:
        return Moment(_day(number, 1), "annual")
    if 10_000 <= number < 80_000:
        return Moment((_EXCEL_EPOCH + timedelta(number) - EPOCH).days)
    if number < 1_000_000:
        return Moment(_day(*divmod(number, 100)), "monthly")
    return Moment(_day(number // 10_000, number // 100 % 100, number % 100))


def _from_words(month: int, numbers: list[str]) -> Moment | None:
    if len(numbers) == 1:
        return Moment(_day(_year(numbers[0]), month), "monthly")
    if len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return Moment(_day(_year(year), month, int(day)))
    return None
