"""Series side by side on one calendar, and ways to bring other series onto it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs.tables import Calendar, Table
from seawall_jobs.tables.periods import LONGEST_FIRST, LONGEST_HOLIDAY
from simcore.arrays import Floats, Integers

_FRIDAY = 4


@dataclass(frozen=True)
class Timeline:
    """Rising periods. Days are numbered from 1970, and plain steps stand for their own days."""

    frequency: str
    periods: Integers

    @property
    def first_days(self) -> Integers:
        return Calendar(self.frequency).first_days(self.periods)

    @property
    def last_days(self) -> Integers:
        return Calendar(self.frequency).first_days(self.periods + 1) - 1

    @property
    def follows(self) -> NDArray[np.bool_]:
        """Whether each period but the first comes straight after the one before it."""
        return np.diff(self.periods) <= (LONGEST_HOLIDAY if self.frequency == "daily" else 1)

    def labels(self) -> list[str]:
        """A week goes by its Friday."""
        if self.frequency == "weekly":
            return Timeline("daily", self.first_days + _FRIDAY).labels()
        return [Calendar(self.frequency).label(period) for period in self.periods]

    def fits_in(self, frequency: str) -> bool:
        """Whether each period lies within one of that frequency."""
        if "steps" in (frequency, self.frequency):
            return frequency == self.frequency
        return LONGEST_FIRST.index(frequency) <= LONGEST_FIRST.index(self.frequency)

    def periods_of(self, frequency: str) -> Integers:
        """The longer period that each lies in."""
        return Calendar(self.frequency).within(Calendar(frequency), self.periods)


@dataclass(frozen=True)
class Wide:
    """A row of values for each name, with NaN for what is missing."""

    names: list[str]
    timeline: Timeline
    values: Floats

    @classmethod
    def of_panel(cls, table: Table) -> Self:
        rows, names = pd.factorize(table.frame.bank, sort=True)
        columns, periods = pd.factorize(table.frame.time, sort=True)
        values = np.full((len(names), len(periods)), np.nan)
        values[rows, columns] = table.frame.value
        return cls(list(names), _timeline(table, periods.to_numpy(np.int64)), values)

    @classmethod
    def of_series(cls, table: Table) -> Self:
        names = sorted(table.frame.columns.drop("time"))
        timeline = _timeline(table, table.frame.time.to_numpy(np.int64))
        return cls(names, timeline, table.frame[names].to_numpy(np.float64, copy=True).T)

    @property
    def has_values(self) -> NDArray[np.bool_]:
        """For each period, whether any row has one."""
        return np.count_nonzero(~np.isnan(self.values), axis=0) > 0

    def only(self, names: Sequence[str]) -> Self:
        """These rows, blank for a name that it lacks."""
        rows = pd.Index(self.names).get_indexer(names)
        values = np.where(rows[:, None] < 0, np.nan, self.values[rows])
        return replace(self, names=list(names), values=values)

    def during(self, kept: NDArray[np.bool_]) -> Self:
        timeline = replace(self.timeline, periods=self.timeline.periods[kept])
        return replace(self, timeline=timeline, values=self.values[:, kept])

    def last_in_each(self, frequency: str) -> "Wide":
        """Each longer period's last known value."""
        found = pd.DataFrame(self.values.T).groupby(self.timeline.periods_of(frequency)).last()
        return Wide(self.names, Timeline(frequency, found.index.to_numpy()), found.to_numpy().T)

    def summed_in_each(self, frequency: str) -> "Wide":
        """Each longer period's sum, which is missing if any of its values is."""
        periods, starts = np.unique(self.timeline.periods_of(frequency), return_index=True)
        sums = np.add.reduceat(self.values, starts, axis=1)
        if self.timeline.frequency not in ("daily", frequency):
            # Each row's neighbours must be there too, if they lie in the same longer period.
            own = self.timeline.periods
            absent = replace(self.timeline, periods=np.setdiff1d(np.r_[own - 1, own + 1], own))
            sums[:, np.isin(periods, absent.periods_of(frequency))] = np.nan
        return Wide(self.names, Timeline(frequency, periods), sums)

    def on(self, timeline: Timeline) -> "Wide":
        """In the periods of another timeline of the same frequency."""
        places = pd.Index(self.timeline.periods).get_indexer(timeline.periods)
        return Wide(self.names, timeline, np.where(places < 0, np.nan, self.values[:, places]))

    def as_of(self, days: Integers) -> Floats:
        """The latest values whose periods had ended by each day: (names, days).

        A value lapses after two more of its own periods and a week, and a step's at once.
        """
        ends, found = self.timeline.last_days, np.full((len(self.names), len(days)), np.nan)
        lapse = Calendar(self.timeline.frequency).first_days(self.timeline.periods + 3)
        lapse = ends if self.timeline.frequency == "steps" else lapse + LONGEST_HOLIDAY
        for values, row in zip(self.values, found, strict=True):
            if len(known := np.flatnonzero(~np.isnan(values))):
                latest = np.searchsorted(ends[known], days, "right") - 1
                holds = (latest >= 0) & (days <= lapse[known[latest]])
                row[holds] = values[known[latest[holds]]]
        return found


def _timeline(table: Table, periods: Integers) -> Timeline:
    assert table.calendar is not None
    if table.calendar.weekdays_only:
        periods = table.calendar.first_days(periods)
    return Timeline(table.calendar.frequency, periods)


def years(labels: Sequence[str], frequency: str) -> Floats:
    """Where a timeline's labels go on a chart."""
    calendar, (places, distinct) = Calendar(frequency), pd.factorize(pd.Series(labels))
    periods = np.array([calendar.ordinal(label) for label in distinct], np.int64)
    days = Timeline(frequency, periods).last_days[places]
    return days.astype(np.float64) if frequency == "steps" else 1970 + days / 365.2425
