"""The banks' past deposits."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.errors import InputError, Notice, check_known, listing, under_key
from seawall_jobs.tables import Calendar, Inputs
from seawall_jobs.tables.periods import LONGEST_HOLIDAY
from seawall_jobs.tables.refusals import LARGEST, refuse, refuse_system
from simcore.deposits.panel import place_in_spell, spell_starts

# A balance that keeps less than this share of the one before.
_SUDDEN_FALL = 0.5
_LAST_PERIODS, _OBSERVATIONS_FOR_A_LAG = 5, 30
# Periods that are only numbered are taken for quarters.
_PERIODS_PER_YEAR = {"weekly": 52, "daily": 365, "weekdays": 261, "steps": 4}
_PERIODS_IN_A_LONG_MONTH = {"weekly": 5, "daily": 31, "weekdays": 23}


@dataclass(frozen=True)
class History:
    """One row for each bank and period, sorted. Banks are numbered in the order of their names."""

    names: list[str]
    bank: NDArray[np.int64]
    time: NDArray[np.int64]
    step: NDArray[np.int64]
    """The time, counted without the holidays on which no bank reports."""
    value: NDArray[np.float64]
    breaks: NDArray[np.bool_]
    calendar: Calendar

    @property
    def _period_name(self) -> str:
        return "weekdays" if self.calendar.weekdays_only else self.calendar.frequency

    @property
    def periods_per_year(self) -> int:
        return self.calendar.periods_in_a_year or _PERIODS_PER_YEAR[self._period_name]

    @property
    def fewest_scaled_lags(self) -> int:
        """A month's, as far as the data allows: within one, what paydays bring is spent again."""
        changes = _PERIODS_IN_A_LONG_MONTH.get(self._period_name, 0)
        return 1 + min(changes, len(self.value) // _OBSERVATIONS_FOR_A_LAG)

    @cached_property
    def end(self) -> int:
        """The last period, unless so few banks have it that they only reported early."""
        periods, banks = (x[-_LAST_PERIODS:] for x in np.unique(self.time, return_counts=True))
        return int(periods[2 * banks >= banks.max()][-1])

    @cached_property
    def earlier_in_spell(self) -> NDArray[np.int64]:
        """How many of the bank's rows come before each, with no gap or left-out jump between."""
        return place_in_spell(spell_starts(self.bank, self.step) | self.breaks)

    @cached_property
    def is_last(self) -> NDArray[np.bool_]:
        """Which rows are their bank's last."""
        return np.append(np.diff(self.bank) != 0, True)

    def times_of(self, steps: ArrayLike) -> NDArray[np.int64]:
        known, rows = np.unique(self.step, return_index=True)
        return np.interp(np.asarray(steps), known, self.time[rows]).round().astype(np.int64)

    def take(self, rows: NDArray[np.bool_]) -> Self:
        """These rows alone. Banks keep their numbers."""
        columns = ("bank", "time", "step", "value", "breaks")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    def number(self, name: str, key: str) -> int:
        check_known([name], self.names, f"{key}: the data has no bank")
        return self.names.index(name)

    def labels(self, times: NDArray[np.int64]) -> pd.Series:
        distinct, places = np.unique(times, return_inverse=True)
        known = pd.Series([self.calendar.label(int(time)) for time in distinct], dtype="str")
        return known.take(places).reset_index(drop=True)

    def bank_names(self, numbers: NDArray[np.int64]) -> pd.Series:
        return pd.Series(self.names, dtype="str").take(numbers).reset_index(drop=True)


def _without_holidays(time: NDArray[np.int64], calendar: Calendar) -> NDArray[np.int64]:
    if calendar.frequency != "daily":
        return time
    days, day = np.unique(time, return_inverse=True)
    gaps = np.diff(days)
    return days[0] + np.append(0, np.cumsum(np.where(gaps <= LONGEST_HOLIDAY, 1, gaps)))[day]


def read_history(spec: DepositsSpec, inputs: Inputs) -> History:
    in_logs = any(settings.scale == "log" for settings in spec.settings.values())
    known = [(jump.bank, jump.time) for jump in spec.leave_out]
    # Otherwise a model in levels would lose its zeros only when one in logs stood beside it.
    positive = in_logs or spec.data.nonpositive == "drop"
    # The scaled model finds mergers itself, and leaves them out.
    fits_mergers = not all(settings.is_scaled for settings in spec.settings.values())
    table = inputs.panel(
        "data", spec.data, positive=positive, jumps=True, mergers=fits_mergers, known_jumps=known
    )
    frame, calendar = table.frame, table.calendar
    assert calendar is not None
    rule = "That cannot be a balance of deposits. Mend the cell, or leave it blank."
    refuse(table, "value", (frame.value < 0) | (frame.value > LARGEST), rule)
    refuse_system(table)
    bank, names = pd.factorize(frame.bank, sort=True)
    times = frame.time.to_numpy(np.int64, copy=True)
    history = History(
        list(names),
        bank.astype(np.int64),
        times,
        _without_holidays(times, calendar),
        frame.value.to_numpy(np.float64, copy=True),
        np.zeros(len(frame), bool),
        calendar,
    )
    for place, jump in enumerate(spec.leave_out):
        key = f"leave_out.{place}"
        with under_key(f"{key}.time"):
            time = calendar.ordinal(jump.time)
        row = history.time == time
        if jump.bank is not None:
            row &= history.bank == history.number(jump.bank, f"{key}.bank")
        if not row.any():
            whose = jump.bank or "any bank"
            raise InputError(f"{key}: the data has no balance of {whose} in {jump.time}.")
        history.breaks[row] = True
    return history


def sudden_falls(history: History) -> list[Notice]:
    """One such fall can make the whole tail, and is more often a sale or an exit than a run."""
    rows = np.flatnonzero(history.earlier_in_spell)
    rows = rows[history.value[rows] < _SUDDEN_FALL * history.value[rows - 1]]
    if not len(rows):
        return []
    rows = rows[np.argsort(history.value[rows] / history.value[rows - 1], kind="stable")]
    banks, times = history.bank_names(history.bank[rows]), history.labels(history.time[rows])
    before, after = history.value[rows[0] - 1], history.value[rows[0]]
    remedy = (
        f'add `leave_out: [{{bank: "{banks[0]}", time: {times[0]}}}]`'
        if after
        else "set data.nonpositive to drop"
    )
    message = (
        f"{banks[0]} falls from {before:,.10g} to {after:,.10g} in {times[0]}, which is fitted as "
        f"a loss of deposits and widens the far tail. If it was a sale, an exit or a slip, "
        f"{remedy}."
    )
    if others := [f"{bank} in {time}" for bank, time in zip(banks[1:], times[1:], strict=True)]:
        message += f" Likewise {listing(others, 5)}."
    return [Notice("sudden_fall", message)]
