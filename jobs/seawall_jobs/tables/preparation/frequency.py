"""Settles a table's frequency, and numbers its periods."""

import numpy as np

from seawall_jobs.errors import InputError
from seawall_jobs.tables.blocks import in_blocks, look_up
from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.periods import (
    LONGEST_FIRST,
    Calendar,
    infer_frequency,
    is_at_edge,
    is_dated_midway,
)


def settle_calendar(draft: Draft) -> None:
    """Turns the draft's days into periods. It runs once all the files have been stacked.

    The frequency is the config's, else the one that the spelling states, as 2024Q1 does, else the
    one that the dates' spacing suggests.
    """
    if draft.time is None:
        return
    option = f"{draft.config_key}.frequency"
    configured = draft.source.frequency
    spelt = draft.calendar.frequency if draft.calendar else None
    if spelt and configured and not _can_convert(spelt, configured):
        raise InputError(f"{option} is {configured}, but {draft.origin} is {spelt}.")
    if spelt == "steps":
        draft.columns[draft.time].values = draft.periods.astype(np.int64)
        return
    stated = configured or spelt
    first, last = int(draft.periods.min()), int(draft.periods.max())
    # Two tables are indexed by day. Days before 1970 are negative, and so count from their end.
    has_row = np.zeros(max(last, 0) - min(first, 0) + 1, bool)
    period_of_day = np.zeros(len(has_row), np.int64)
    in_blocks(len(draft), lambda rows: has_row.put(draft.periods[rows], True))
    days = np.arange(first, last + 1)
    days = days[has_row[days]]
    if first == last and not stated and is_at_edge(days, "monthly"):
        raise InputError(
            f"{draft.where(0, draft.time)}: {Calendar('daily').label(first)} is the only date, "
            f"and may stand for a day or for a longer period. Set {option}."
        )
    frequency = stated or infer_frequency(days)
    draft.calendar = Calendar(frequency)
    periods = draft.calendar.of_days(days)
    period_of_day[days] = periods
    draft.columns[draft.time].values = look_up(period_of_day, draft.periods)
    if not spelt and is_dated_midway(days, frequency):
        draft.sheet.facts["dated_midway"] = True
    usual_step = 4 if frequency == "daily" else 1
    if not stated and len(days) > 3 and np.median(np.diff(periods)) > usual_step:
        draft.provenance.warn(
            "irregular_dates",
            f"{draft.origin} is read as {frequency}, but most such periods have no "
            f"row. Look for a stray date, or set {option}.",
        )


def _can_convert(old: str, new: str) -> bool:
    """Whether each period of the old frequency lies within one of the new."""
    if old == new:
        return True
    return old != "steps" and LONGEST_FIRST.index(new) < LONGEST_FIRST.index(old)
