"""Periods as consecutive integers."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.errors import InputError
from seawall_jobs.tables.spellings.dates import EPOCH, ParsedTime, parse_time
from simcore.arrays import Integers

# The months in a period of each frequency that has a whole number of them.
MONTHS_IN = {"annual": 12, "semiannual": 6, "quarterly": 3, "monthly": 1}
# Every calendar frequency, from the longest period to the shortest.
LONGEST_FIRST = (*MONTHS_IN, "weekly", "daily")
# Daily rows that lie more than this many days apart have a gap between them.
LONGEST_HOLIDAY = 7
# Month ends move by up to this many days when they fall on weekends and holidays.
_SLACK_DAYS = 4


@dataclass(frozen=True)
class Calendar:
    """Gives each period an ordinal, such that neighbours differ by 1.

    Weeks run from Monday to Sunday. Days are counted from Thursday 1 January 1970, so `day + 3`
    counts from a Monday. Methods that take arrays work element by element.
    """

    frequency: str
    """One of `LONGEST_FIRST`, or `steps` for periods that are plain numbers."""
    weekdays_only: bool = False
    """In a daily calendar, whether Monday follows Friday."""

    @property
    def periods_in_a_year(self) -> int | None:
        """1, 2, 4 or 12, or None where a period is not a whole number of months."""
        return 12 // MONTHS_IN[self.frequency] if self.frequency in MONTHS_IN else None

    @property
    def longest_step(self) -> int:
        """How many periods apart two rows may be without a gap between them."""
        return LONGEST_HOLIDAY if self.frequency == "daily" else 1

    def label(self, ordinal: int) -> str:
        """A period as text: 2011, 2011H1, 2011Q1, 2011-03, 2011-W13, 2011-03-31 or 3."""
        ordinal = int(ordinal)
        if self.frequency == "steps":
            return str(ordinal)
        if self.frequency in MONTHS_IN:
            year, part = divmod(ordinal, 12 // MONTHS_IN[self.frequency])
            suffix = {"semiannual": "H{}", "quarterly": "Q{}", "monthly": "-{:02}"}
            return f"{year}{suffix.get(self.frequency, '').format(part + 1)}"
        day = date.fromordinal(EPOCH.toordinal() + int(self.first_days(np.array([ordinal]))[0]))
        if self.frequency == "weekly":
            return "{}-W{:02}".format(*day.isocalendar())
        return day.isoformat()

    def ordinal(self, label: str | int | date) -> int:
        """The one period that the label names, or in which the date falls."""
        first, last = self.span(label)
        if first != last or (self.weekdays_only and self._on_weekend(label)):
            raise InputError(
                f"{str(label)!r} is not one period of this {self.frequency} data. "
                f"Write one such as {self.label(last)}."
            )
        return first

    def span(self, label: str | int | date) -> tuple[int, int]:
        """The first and last period that the label covers: a year covers four quarters."""
        text = str(label).strip()
        if self.frequency == "steps" and text.removeprefix("-").isdecimal() and len(text) < 10:
            return int(text), int(text)
        parsed = parse_time(text)
        if parsed is None or (parsed.frequency == "steps") != (self.frequency == "steps"):
            example = 3 if self.frequency == "steps" else self.ordinal("2024-03-28")
            raise InputError(
                f"{text!r} is not a period of this {self.frequency} data. "
                f"Write one such as {self.label(example)}."
            )
        first, last = self.of_days(np.array([parsed.day, _last_day(parsed)]))
        if parsed.month_first is not None and self.of_days(np.array([parsed.month_first])) != first:
            raise InputError(f"{text!r} can be read with the day or month first. Use YYYY-MM-DD.")
        return int(first), int(last)

    def between(self, since: str | None, until: str | None) -> tuple[float, float]:
        """The first period of one label and the last of another. A missing end is open."""
        first = self.span(since)[0] if since else -np.inf
        last = self.span(until)[1] if until else np.inf
        return first, last

    def of_days(self, days: Integers) -> Integers:
        """The periods in which days, counted from 1970, fall."""
        if self.frequency in MONTHS_IN:
            months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
            return (months + 1970 * 12) // MONTHS_IN[self.frequency]
        if self.frequency == "weekly":
            return (days + 3) // 7
        if self.weekdays_only:
            weeks, weekday = np.divmod(days + 3, 7)
            return weeks * 5 + np.minimum(weekday, 4)
        return days

    def within(self, longer: "Calendar", ordinals: Integers) -> Integers:
        """The period of `longer` in which each period lies. A week goes with its Thursday."""
        offset = 3 if self.frequency == "weekly" else 0
        return longer.of_days(self.first_days(ordinals) + offset)

    def first_days(self, ordinals: Integers) -> Integers:
        """The days, counted from 1970, on which periods start."""
        if self.frequency in MONTHS_IN:
            months = ordinals * MONTHS_IN[self.frequency] - 1970 * 12
            return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        if self.frequency == "weekly":
            return ordinals * 7 - 3
        if self.weekdays_only:
            return ordinals // 5 * 7 + ordinals % 5 - 3
        return ordinals

    @staticmethod
    def _on_weekend(label: str | int | date) -> bool:
        parsed = parse_time(str(label))
        return parsed is not None and bool(on_weekend(np.array([parsed.day]))[0])


def on_weekend(days: Integers) -> NDArray[np.bool_]:
    """Whether each day, counted from 1970, is a Saturday or a Sunday."""
    return (days + 3) % 7 >= 5


def is_new_year(weekdays: Integers) -> NDArray[np.bool_]:
    """Whether each weekday is 1 January or the Monday after it, when nearly every market is shut.

    The Monday counts only if 1 January was a Sunday.
    """
    years = Calendar("annual")
    into_year = weekdays - years.first_days(years.of_days(weekdays))
    return (into_year == 0) | ((into_year == 1) & on_weekend(weekdays - 1))


def _last_day(parsed: ParsedTime) -> int:
    calendar = Calendar(parsed.frequency or "daily")
    return int(calendar.first_days(calendar.of_days(np.array([parsed.day])) + 1)[0]) - 1


def is_at_edge(days: Integers, frequency: str) -> bool:
    """Whether every day is at the start or the end of its period."""
    calendar = Calendar(frequency)
    periods = calendar.of_days(days)
    since_start = days - calendar.first_days(periods)
    until_end = calendar.first_days(periods + 1) - days - 1
    return bool((np.minimum(since_start, until_end) <= _SLACK_DAYS).all())


def is_dated_midway(days: Integers, frequency: str) -> bool:
    """Whether dates fall inside their periods, and so may stand for that day and not the whole."""
    if frequency == "weekly":
        return bool(np.mean(np.isin((days + 3) % 7, (1, 2, 3))) > 0.5)
    return frequency in MONTHS_IN and not is_at_edge(days, frequency)


def infer_frequency(days: Integers) -> str:
    """The frequency of sorted, distinct days."""
    if len(days) < 2:
        return "daily"
    months = np.unique(Calendar("monthly").of_days(days))
    gap = np.median(np.diff(days))
    if len(months) > 1 and days[-1] - days[0] > 20:
        # Some banks may date a period by its start, and others by its end.
        for frequency, length in MONTHS_IN.items():
            if is_at_edge(days, frequency):
                periods = Calendar(frequency).of_days(days)
                return _longest_dividing(np.diff(periods) * length) or frequency
        if gap >= 25:
            return _longest_dividing(np.diff(months)) or "monthly"
    return "weekly" if gap >= 6 else "daily"


def _longest_dividing(months: Integers) -> str | None:
    """The longest frequency whose period divides each of these gaps, which are in months."""
    step = np.gcd.reduce(months)
    return next((name for name, length in MONTHS_IN.items() if step and step % length == 0), None)
