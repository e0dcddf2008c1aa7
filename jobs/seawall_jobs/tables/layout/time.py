"""Finds and reads a table's time, which runs down a column or across the header."""

import itertools
import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from seawall_jobs.errors import InputError
from seawall_jobs.formatting import counted
from seawall_jobs.tables.column import Column
from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.layout import reshape
from seawall_jobs.tables.layout.roles import RoleFinder
from seawall_jobs.tables.names import KEY_WORDS, SYNONYMS, first_of, fold
from seawall_jobs.tables.parsing.dates import of_stated_frequency, read_times
from seawall_jobs.tables.periods import Calendar
from seawall_jobs.tables.spellings.dates import looks_like_date, parse_time
from seawall_jobs.tables.spellings.numbers import looks_like_number

_YEAR_NAMES = ("year", "fiscalyear", "jahr", "ano", "annee", "anno")
# The names of a column that numbers the periods within a year, and its letter, as in 2024Q1.
_PERIOD_LETTERS = {"quarter": "Q", "qtr": "Q", "q": "Q", "month": "M", "half": "H"}
_MENTIONS_TIME = re.compile(r"(?i)(?<![a-z])(date|year|period|quarter|month)(?![a-z])")
# A name with the word date, or one such as "Year.1", which a second column of years is given.
_NAMES_TIME = re.compile(r"(?i)(?<![a-z])date(?![a-z])|^(year|period|quarter|month)\W[\w ]*\d\)?$")


def find_time_columns(finder: RoleFinder) -> list[str]:
    """The column of dates, or the two of years and of quarters or months, or none."""
    draft = finder.draft
    if draft.source.time:
        stated = [finder.column_for("time", name) for name in draft.source.time]
        return [name for name in stated if name]
    named = finder.columns_named(SYNONYMS["time"])
    with_dates = [name for name in named if _most_cells(draft, name, looks_like_date)]
    year = first_of(_YEAR_NAMES, finder.by_folded)
    within_year = first_of(_PERIOD_LETTERS, finder.by_folded)
    if year and within_year and with_dates[:1] == [year]:
        return [year, within_year]
    if with_dates:
        return [name for name in draft.match(with_dates[:1]) if name]
    with_period_numbers = [name for name in named if _most_cells(draft, name, parse_time)]
    if with_period_numbers:
        return with_period_numbers[:1]
    if find_period_headings(draft, dates_only=True):
        return []
    return _time_column_by_content(finder)


def _time_column_by_content(finder: RoleFinder) -> list[str]:
    draft = finder.draft
    first = next(iter(draft.columns))
    if first in draft.sheet.unnamed and any(text.startswith("-") for text in draft.sample(first)):
        return [first]  # These are period numbers, since row numbers are never negative.
    for position, name in enumerate(list(draft.columns)[:10]):
        if fold(name) in finder.number_names or name == draft.source.bank:
            continue
        # Amounts can look like years, so plain numbers count only in the first two columns.
        may_be_numbers = position < 2 and finder.request.time == "required"
        is_candidate = may_be_numbers or not _is_all_numbers(draft, name)
        if is_candidate and _most_cells(draft, name, looks_like_date):
            return [name]
    return []


def find_period_headings(draft: Draft, *, dates_only: bool = False) -> list[str]:
    """The columns whose names are periods. With `dates_only`, 1, 2, 3 and so on do not count."""
    is_period = looks_like_date if dates_only else parse_time
    names = list(draft.columns)[1:]
    periods = [name for name in names if is_period(draft.sheet.heading(name))]
    # One such name alone counts only if it heads the last column.
    return periods if len(periods) > 1 or periods == names[-1:] else []


def read_time_down(finder: RoleFinder, names: list[str]) -> None:
    """Makes the draft's time from the one or two columns that `find_time_columns` gave."""
    draft, sheet = finder.draft, finder.draft.sheet
    time = names[0]
    sheet.key_positions.update(sheet.columns[name] for name in names if name in sheet.columns)
    text = draft.text(time)
    if len(names) == 2:
        default_letter = "Q" if draft.source.frequency == "quarterly" else "M"
        letter = _PERIOD_LETTERS.get(fold(names[1]), default_letter)
        pairs = zip(text.to_pylist(), draft.text(names[1]).to_pylist(), strict=True)
        text = pa.array([_period_label(year, part, letter) for year, part in pairs], pa.string())
        del draft.columns[names[1]]
    if (is_kept := of_stated_frequency(sheet, text)) is not None:
        draft.provenance.dropped.append(f"{counted((~is_kept).sum(), 'row')} of other periods")
        draft.take(is_kept)
        text = text.filter(is_kept)
    days, frequency = read_times(
        sheet, text, lambda row: draft.where(row, time), draft.provenance.warn
    )
    draft.time = time
    draft.calendar = Calendar(frequency) if frequency else None
    draft.columns[time] = Column(draft.columns[time].cells, days)
    sheet.facts.update(layout="time down", time=" and ".join(names))
    if finder.request.numbers is None and finder.request.time == "required":
        # The ECB gives both a date and a period; neither is a series.
        spare = [x for x in finder.columns_named(SYNONYMS["time"]) if x in draft.data_columns]
        counters = {*_PERIOD_LETTERS, "day", "week"}
        draft.ignore(name for name in spare if fold(name) in counters or _holds_dates(draft, name))


def read_time_across(finder: RoleFinder, headings: list[str], variable: str | None) -> str:
    """Turns the columns of periods into rows, and returns the name of the column of values."""
    draft, sheet = finder.draft, finder.draft.sheet
    spellings = pa.array([sheet.heading(name) for name in headings], pa.string())
    if (is_kept := of_stated_frequency(sheet, spellings)) is not None:
        draft.provenance.dropped.append(f"{counted((~is_kept).sum(), 'column')} of other periods")
        for name in itertools.compress(headings, ~is_kept):
            del draft.columns[name]
        headings = list(itertools.compress(headings, is_kept))
    labels = draft.columns.keys() - set(headings)
    sheet.key_positions.update(sheet.columns[name] for name in labels if name in sheet.columns)
    cells = reshape.header_cells(draft, headings)
    text = pa.array([sheet.heading(name) for name in headings], pa.string())
    days, frequency = read_times(
        sheet, text, lambda i: draft.provenance.addresses.of(cells[i]), draft.provenance.warn
    )
    # Sorting now, while the table is small, spares a sort of every cell.
    if not draft.is_in_order():
        draft.take(np.argsort(draft.sort_codes(draft.index), kind="stable"))
    if finder.request.is_panel and not variable:
        draft.parse(headings, plain_only=True)  # Faster down the columns than along the rows.
    order = np.argsort(days, kind="stable")
    periods = Column(cells[order], days[order])
    time, value = reshape.melt(draft, [headings[i] for i in order], periods, by_row=True)
    draft.time = reshape.rename_column(draft, time, "time")
    draft.calendar = Calendar(frequency) if frequency else None
    sheet.facts["layout"] = "time across"
    return value


def refuse_second_time_column(finder: RoleFinder) -> None:
    """Refuses series pasted side by side with their own dates, which would take the first one's."""
    draft = finder.draft
    if draft.keys or draft.time is None or draft.source.time:
        return
    synonyms = finder.columns_named(SYNONYMS["time"])
    for name in draft.data_columns:
        if name in synonyms or not (_MENTIONS_TIME.search(name) or name in draft.sheet.unnamed):
            continue
        if _holds_dates(draft, name) and draft.text(name) != draft.text(draft.time):
            raise InputError(
                f"{draft.origin} has dates in both {draft.time!r} and {name!r}. Give each series a "
                f"file and `join` them or, if one dates them all, set {draft.config_key}.time."
            )


def _most_cells(draft: Draft, name: str, test: Callable[[str], object]) -> bool:
    """Whether most of a sample of the column's cells pass the test."""
    sample = draft.sample(name)
    return sum(bool(test(text)) for text in sample) * 2 > len(sample)


def _is_all_numbers(draft: Draft, name: str) -> bool:
    return all(map(looks_like_number, draft.sample(name)))


def _holds_dates(draft: Draft, name: str) -> bool:
    # Prices near 2000 look like years, so plain numbers count only under a name for time.
    is_named = fold(name) in KEY_WORDS or bool(_NAMES_TIME.search(name))
    if not is_named and _is_all_numbers(draft, name):
        return False
    return _most_cells(draft, name, looks_like_date)


def _period_label(year: str | None, part: str | None, letter: str) -> str:
    """A year and its quarter, half or month as one text, such as "2024 Q1" or "2024 March"."""
    year = (year or "").removesuffix(".0")
    part = (part or "?").removesuffix(".0")
    return f"{year} {letter}{part}" if part.isdigit() else f"{year} {part}"
