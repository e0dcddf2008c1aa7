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
# The frequency and the months that each letter stands for, as in 2024Q1.
_PERIOD_LETTERS = {"q": ("quarterly", 3), "h": ("semiannual", 6), "s": ("semiannual", 6)}
_PERIOD_LETTERS |= {"t": ("quarterly", 3), "m": ("monthly", 1)}

_TIME_OF_DAY = re.compile(
    r"(?:t|,? )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)?"
    r" ?(?:z|utc|gmt)?(?:[+-]\d\d:?\d{0,2})?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?,? ")
_INTEGER = re.compile(r"(?:t(?=[+-]))?([+-]?\d{1,8})(?:[.,]0+)?")
_EXCEL_SERIAL = re.compile(r"(\d{5})\.\d+")
_FISCAL_YEAR = re.compile(r"(?:fy|cy|yr?) ?(\d{4})|\d{4} \[yr(\d{4})\]")
_YEAR_PART = re.compile(r"(\d{4})[ :/._-]*([qhstmw]) ?(\d\d?)")
_PART_YEAR = re.compile(r"(?:([qhst])(\d)[ :/.,_'’-]*|(\d)([qht])[ /'’-]*)(\d{4}|\d\d)")
_YEAR_MONTH = re.compile(r"(\d{4})[-/](\d\d?)|(\d{4})\.(\d\d)")
_MONTH_YEAR = re.compile(r"(\d\d?)[-/.](\d{4})")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ] ?(\d\d?)[-/. ] ?(\d\d?)\.?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)\.?")
_NAMED_MONTH = re.compile(
    r"(?:(\d{1,4})(?:st|nd|rd|th)?[ ./-]*)?([^\W\d]{3,10})[ ./'’-]*"
    r"(?:(\d\d?)(?:st|nd|rd|th)?[ ,./-]+)?(\d{4}|\d\d?)?"
)


@dataclass(frozen=True)
class ParsedTime:
    """What one date or period says, before its column has settled any ambiguity."""

    day: int
    """The day counted from 1970: a period's first, and for 01/02/2024 the 1st of February.

    Where the frequency is `steps`, it is the plain number of the period.
    """
    frequency: str | None = None
    """The length of the period, where the spelling names one, as 2024Q1 does."""
    month_first: int | None = None
    """The other day that a date such as 01/02/2024 may mean, with its month first."""
    order: str | None = None
    """`day_first` or `month_first`, for a date such as 31/01/2024 that has only one reading."""


@functools.lru_cache(1024)  # A header's periods are looked at several times.
def parse_time(text: str) -> ParsedTime | None:
    """The date or period that a text stands for, or None."""
    if len(text) > 48:
        return None
    try:
        return _parse(" ".join(text.translate(_TO_ASCII).lower().split()))
    except (ValueError, OverflowError):
        return None


def looks_like_date(text: str) -> bool:
    """Whether the text is a date or period by its look alone, as few plain numbers are."""
    parsed = parse_time(text)
    if parsed is None or parsed.frequency == "steps":
        return False
    return not (_EXCEL_SERIAL.fullmatch(text) or (text.isdigit() and len(text) == 5))


def _day(year: int, month: int, day: int = 1) -> int:
    if not 1600 <= year <= 2400:
        raise ValueError(year)
    return (date(year, month, day) - EPOCH).days


def _year(digits: str) -> int:
    """A year of four digits, or of two, which stand for 1950 to 2049."""
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    year = int(digits)
    if len(digits) == 4:
        return year
    return year + (2000 if year < 50 else 1900)


def _period_of_year(year: int, letter: str, number: int) -> ParsedTime:
    if letter == "w":
        return ParsedTime((date.fromisocalendar(year, number, 1) - EPOCH).days, "weekly")
    frequency, months = _PERIOD_LETTERS[letter]
    return ParsedTime(_day(year, (number - 1) * months + 1), frequency)


def _parse(text: str) -> ParsedTime | None:
    # The date on the local clock is the trading day, whatever the offset from UTC.
    text = _WEEKDAY.sub("", _TIME_OF_DAY.sub("", text))
    if match := _YEAR_FIRST.fullmatch(text):
        return ParsedTime(_day(*map(int, match.groups())))
    if match := _INTEGER.fullmatch(text) or _EXCEL_SERIAL.fullmatch(text):
        return _from_integer(int(match[1]))
    if match := _YEAR_PART.fullmatch(text):
        return _period_of_year(int(match[1]), match[2], int(match[3]))
    if match := _PART_YEAR.fullmatch(text):
        return _period_of_year(_year(match[5]), match[1] or match[4], int(match[2] or match[3]))
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[2]), _year(match[3])
        if first > 12:
            return ParsedTime(_day(year, second, first), order="day_first")
        if second > 12:
            return ParsedTime(_day(year, first, second), order="month_first")
        return ParsedTime(_day(year, second, first), month_first=_day(year, first, second))
    if match := _YEAR_MONTH.fullmatch(text):
        return _period_of_year(int(match[1] or match[3]), "m", int(match[2] or match[4]))
    if match := _MONTH_YEAR.fullmatch(text):
        return _period_of_year(int(match[2]), "m", int(match[1]))
    if match := _FISCAL_YEAR.fullmatch(text):
        return ParsedTime(_day(int(match[1] or match[2]), 1), "annual")
    if (match := _NAMED_MONTH.fullmatch(text)) and (month := _MONTHS.get(fold(match[2]))):
        return _from_words(month, [digits for digits in match.group(1, 3, 4) if digits])
    return None


def _from_integer(number: int) -> ParsedTime | None:
    """By its size, a period's number, a year, Excel's day number, YYYYMM or YYYYMMDD."""
    if abs(number) < 1600:
        return ParsedTime(number, "steps")
    if number <= 2400:
        return ParsedTime(_day(number, 1), "annual")
    if 10_000 <= number < 80_000:
        return ParsedTime((_EXCEL_EPOCH + timedelta(number) - EPOCH).days)
    if number < 1_000_000:
        return ParsedTime(_day(*divmod(number, 100)), "monthly")
    return ParsedTime(_day(number // 10_000, number // 100 % 100, number % 100))


def _from_words(month: int, numbers: list[str]) -> ParsedTime | None:
    """The time from a month that was named, and the year, or day and year, written around it."""
    if len(numbers) == 1:
        return ParsedTime(_day(_year(numbers[0]), month), "monthly")
    if len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return ParsedTime(_day(_year(year), month, int(day)))
    return None
