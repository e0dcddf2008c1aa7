"""The banks' past deposits."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.errors import InputError, check_known, under_key
from seawall_jobs.tables import Calendar, Inputs
from seawall_jobs.tables.periods import LONGEST_HOLIDAY
from seawall_jobs.tables.refusals import LARGEST, refuse, refuse_system
from simcore.deposits.panel import place_in_spell, spell_starts

# The data's end is looked for among so many of its last periods.
_LAST_PERIODS = 5
_OBSERVATIONS_FOR_A_LAG = 30
# Periods that are only numbered are taken for quarters.
_PERIODS_PER_YEAR = {"weekly": 52, "daily": 365, "weekdays": 261, "steps": 4}
_PERIODS_IN_A_LONG_MONTH = {"weekly": 5, "daily": 31, "weekdays": 23}


@dataclass(frozen=True)
class History:
    """The balances, with a row for each bank and period, sorted. Every array is (rows,)."""

    names: list[str]
    """The banks' names, sorted. A bank's number is its place here."""
    bank: NDArray[np.int64]
    """The bank's number."""
    time: NDArray[np.int64]
    """The period's ordinal in the calendar."""
    step: NDArray[np.int64]
    """The period's number, counted without the holidays on which no bank reports."""
    value: NDArray[np.float64]
    """The balance."""
    breaks: NDArray[np.bool_]
    """Whether the row is the first after a jump that `leave_out` names."""
    calendar: Calendar

    @property
    def _period_name(self) -> str:
        return "weekdays" if self.calendar.weekdays_only else self.calendar.frequency

    @property
    def periods_per_year(self) -> int:
        return self.calendar.periods_in_a_year or _PERIODS_PER_YEAR[self._period_name]

    @property
    def fewest_scaled_lags(self) -> int:
        """The fewest lags of a scaled model: a month of daily or weekly data, if there is enough.

        What comes in on a payday is spent within the month, and fewer lags would miss that.
        """
        changes = _PERIODS_IN_A_LONG_MONTH.get(self._period_name, 0)
        return 1 + min(changes, len(self.value) // _OBSERVATIONS_FOR_A_LAG)

    @cached_property
    def end(self) -> int:
        """The data's last period, not counting any that only a few early reporters have."""
        periods, banks = np.unique(self.time, return_counts=True)
        periods, banks = periods[-_LAST_PERIODS:], banks[-_LAST_PERIODS:]
        return int(periods[2 * banks >= banks.max()][-1])

    @cached_property
    def earlier_in_spell(self) -> NDArray[np.int64]:
        """For each row, the count of its bank's earlier rows since a gap or a left-out jump."""
        return place_in_spell(spell_starts(self.bank, self.step) | self.breaks)

    @cached_property
    def is_last(self) -> NDArray[np.bool_]:
        """Which rows are their bank's last."""
        return np.append(np.diff(self.bank) != 0, True)

    def times_of(self, steps: ArrayLike) -> NDArray[np.int64]:
        """The calendar's ordinals of these values of `step`."""
        known, rows = np.unique(self.step, return_index=True)
        return np.interp(np.asarray(steps), known, self.time[rows]).round().astype(np.int64)

    def take(self, rows: NDArray[np.bool_]) -> Self:
        """The history of the rows that a mask selects. Banks keep their numbers."""
        columns = ("bank", "time", "step", "value", "breaks")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    def number(self, name: str, key: str) -> int:
        """A bank's number. An unknown name is refused as a mistake in the config's `key`."""
        check_known([name], self.names, f"{key}: the data has no bank")
        return self.names.index(name)

    def labels(self, times: NDArray[np.int64]) -> pd.Series:
        """The labels of these ordinals, such as `2024Q2`."""
        distinct, places = np.unique(times, return_inverse=True)
        known = pd.Series([self.calendar.label(int(time)) for time in distinct], dtype="str")
        return known.take(places).reset_index(drop=True)

    def bank_names(self, numbers: NDArray[np.int64]) -> pd.Series:
        """The names of the banks with these numbers."""
        return pd.Series(self.names, dtype="str").take(numbers).reset_index(drop=True)


def _without_holidays(time: NDArray[np.int64], calendar: Calendar) -> NDArray[np.int64]:
    """Periods renumbered so that a short gap in every bank's daily data is no gap."""
    if calendar.frequency != "daily":
        return time
    days, day = np.unique(time, return_inverse=True)
    gaps = np.diff(days)
    return days[0] + np.append(0, np.cumsum(np.where(gaps <= LONGEST_HOLIDAY, 1, gaps)))[day]


def _mark_left_out_jumps(spec: DepositsSpec, history: History) -> None:
    """Sets `history.breaks` at the jumps that `leave_out` names."""
    for place, jump in enumerate(spec.leave_out):
        key = f"leave_out.{place}"
        with under_key(f"{key}.time"):
            time = history.calendar.ordinal(jump.time)
        is_jump = history.time == time
        if jump.bank is not None:
            is_jump &= history.bank == history.number(jump.bank, f"{key}.bank")
        if not is_jump.any():
            whose = jump.bank or "any bank"
            raise InputError(f"{key}: the data has no balance of {whose} in {jump.time}.")
        history.breaks[is_jump] = True


def read_history(spec: DepositsSpec, inputs: Inputs) -> History:
    """Reads the table `data`, and refuses values that cannot be balances."""
    models = spec.settings.values()
    in_logs = any(settings.scale == "log" for settings in models)
    table = inputs.panel(
        "data",
        spec.data,
        # Otherwise a model in levels would lose its zeros only when one in logs stood beside it.
        positive=in_logs or spec.data.nonpositive == "drop",
        amounts=True,
        jumps=True,
        # The scaled model finds mergers itself, and leaves them out.
        mergers=not all(settings.is_scaled for settings in models),
        known_jumps=[(jump.bank, jump.time) for jump in spec.leave_out],
    )
    frame, calendar = table.frame, table.calendar
    assert calendar is not None
    rule = "That cannot be a balance of deposits. Mend the cell, or leave it blank."
    refuse(table, "value", (frame.value < 0) | (frame.value > LARGEST), rule)
    refuse_system(table)
    bank, names = pd.factorize(frame.bank, sort=True)
    times = frame.time.to_numpy(np.int64, copy=True)
    history = History(
        names=list(names),
        bank=bank.astype(np.int64),
        time=times,
        step=_without_holidays(times, calendar),
        value=frame.value.to_numpy(np.float64, copy=True),
        breaks=np.zeros(len(frame), bool),
        calendar=calendar,
    )
    _mark_left_out_jumps(spec, history)
    return history
