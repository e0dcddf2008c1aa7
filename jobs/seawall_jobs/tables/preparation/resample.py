"""The step that aggregates to a lower frequency, such as from months to quarters."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from seawall_jobs.errors import InputError
from seawall_jobs.tables.column import Column
from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.periods import LONGEST_FIRST, Calendar, is_new_year, on_weekend
from seawall_jobs.tables.steps import Resample
from simcore.arrays import Flags, Integers


def resample(draft: Draft, step: Resample, option: str) -> None:
    """Leaves one row for each series and new period, with a warning where a period is not whole."""
    old, new = draft.require_calendar(option), Calendar(step.to)
    draft.sort()
    if old.frequency not in LONGEST_FIRST[LONGEST_FIRST.index(step.to) :]:
        raise InputError(f"{option}: {draft.origin} is {old.frequency}, and cannot be {step.to}.")
    if isinstance(step.how, Mapping):
        methods = dict(zip(draft.find(list(step.how), option), step.how.values(), strict=True))
    else:
        methods = dict.fromkeys(draft.number_columns(), step.how)
    draft.numbers(list(methods))
    draft.ignore(name for name in draft.data_columns if name not in methods)
    periods = old.within(new, draft.periods)
    is_start = np.ones(len(draft), bool)
    is_start[1:] = (np.diff(draft.series_numbers()) != 0) | (np.diff(periods) != 0)
    starts = np.flatnonzero(is_start)
    aggregates = {
        name: _aggregate(draft, name, how, starts, new, option) for name, how in methods.items()
    }
    assert draft.time is not None
    draft.columns = {name: draft.columns[name].take(starts) for name in draft.index} | aggregates
    draft.columns[draft.time].values = periods[starts]
    draft.calendar = new


def _aggregate(
    draft: Draft, name: str, how: str, starts: Integers, new: Calendar, option: str
) -> Column:
    """A column's last value, mean or sum in each new period, whose first rows are `starts`."""
    column = draft.columns[name]
    present = ~np.isnan(column.values)
    present_rows = np.where(present, np.arange(len(present)), 0)
    last_rows = np.maximum(np.maximum.reduceat(present_rows, starts), starts)
    starts_late, ends_early = _partial_edges(draft, present, new)
    if how == "last":
        values = column.values[last_rows]
        is_partial = ends_early[last_rows]
    else:
        counts = np.add.reduceat(present.astype(np.int64), starts)
        totals = np.add.reduceat(np.where(present, column.values, 0.0), starts)
        is_partial = np.logical_or.reduceat(starts_late | ends_early, starts)
        if how == "mean":
            values = np.where(counts > 0, totals / np.maximum(counts, 1), np.nan)
        else:
            values = np.where((counts > 0) & ~is_partial, totals, np.nan)
    flagged = np.zeros(len(present), bool)
    flagged[last_rows[is_partial]] = True
    outcome = "has no sum" if how == "sum" else f"takes the {how} of the values that it has"
    problem = f"in {option}, this period is not whole and {outcome}."
    draft.warn_of_rows("incomplete_period", flagged, name, problem)
    return replace(column.take(last_rows), values=values)


def _partial_edges(draft: Draft, present: Flags, new: Calendar) -> tuple[Flags, Flags]:
    """The rows at which a run of values starts after its new period does, and ends before it."""
    assert draft.calendar is not None
    old = draft.calendar
    starts_late, ends_early = np.zeros((2, len(present)), bool)
    rows = np.flatnonzero(present)
    if not len(rows):
        return starts_late, ends_early

    def has_neighbour_in_period(edges: Integers, direction: int) -> Flags:
        periods = draft.periods[edges]
        neighbours = _neighbours(draft, periods, direction)
        return np.equal(old.within(new, neighbours), old.within(new, periods))

    is_break = np.diff(draft.series_numbers()[rows]) != 0
    is_break |= np.diff(draft.periods[rows]) > old.longest_step
    firsts, lasts = rows[np.append(True, is_break)], rows[np.append(is_break, True)]
    starts_late[firsts] = has_neighbour_in_period(firsts, -1)
    ends_early[lasts] = has_neighbour_in_period(lasts, 1)
    return starts_late, ends_early


def _neighbours(draft: Draft, periods: Integers, direction: int) -> Integers:
    """The periods before (-1) or after (1) these that would have a row.

    A daily table that has no weekends skips those, and New Year's Day.
    """
    if draft.calendar != Calendar("daily") or on_weekend(draft.periods).any():
        return periods + direction
    weekdays = Calendar("daily", weekdays_only=True)
    days = weekdays.first_days(weekdays.of_days(periods) + direction)
    days_beyond = weekdays.first_days(weekdays.of_days(days) + direction)
    return np.where(is_new_year(days), days_beyond, days)
