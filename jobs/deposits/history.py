"""The banks' past deposits, and where their paths start."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jobs.deposits.spec import DepositsSpec, Settings
from jobs.errors import InputError, Notice, check_known, listing, under_key
from jobs.tables import Calendar, Inputs
from jobs.tables.refusals import LARGEST, refuse, refuse_system
from simcore.deposits.panel import place_in_spell, spell_starts

# A balance that keeps less than this share of the one before.
_SUDDEN_FALL = 0.5


class Start(NamedTuple):
    """Where one bank's paths begin. The average bank has no name and no number."""

    name: str | None
    number: int | None
    balances: tuple[float, ...]
    time: int | None = None


@dataclass(frozen=True)
class History:
    """One row for each bank and period, sorted. Banks are numbered in the order of their names."""

    names: list[str]
    bank: NDArray[np.int64]
    time: NDArray[np.int64]
    value: NDArray[np.float64]
    breaks: NDArray[np.bool_]
    calendar: Calendar

    def number(self, name: str, key: str) -> int:
        check_known([name], self.names, f"{key}: the data has no bank")
        return self.names.index(name)

    def labels(self, times: NDArray[np.int64]) -> pd.Series:
        distinct, places = np.unique(times, return_inverse=True)
        known = pd.Series([self.calendar.label(int(time)) for time in distinct], dtype="str")
        return known.take(places).reset_index(drop=True)

    def bank_names(self, numbers: NDArray[np.int64]) -> pd.Series:
        return pd.Series(self.names, dtype="str").take(numbers).reset_index(drop=True)


def read_history(spec: DepositsSpec, inputs: Inputs) -> History:
    in_logs = any(settings.scale == "log" for settings in spec.settings.values())
    known = [(jump.bank, jump.time) for jump in spec.leave_out]
    # Otherwise a model in levels would lose its zeros only when one in logs stood beside it.
    positive = in_logs or spec.data.nonpositive == "drop"
    table = inputs.panel("data", spec.data, positive=positive, jumps=True, known_jumps=known)
    frame, calendar = table.frame, table.calendar
    assert calendar is not None
    rule = "That cannot be a balance of deposits. Mend the cell, or leave it blank."
    refuse(table, "value", (frame.value < 0) | (frame.value > LARGEST), rule)
    refuse_system(table)
    bank, names = pd.factorize(frame.bank, sort=True)
    history = History(
        list(names),
        bank.astype(np.int64),
        frame.time.to_numpy(np.int64, copy=True),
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
    rows = np.flatnonzero(~(spell_starts(history.bank, history.time) | history.breaks))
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
        f"a loss of deposits and may make the whole tail. If it was a sale, an exit or a slip, "
        f"{remedy}."
    )
    if others := [f"{bank} in {time}" for bank, time in zip(banks[1:], times[1:], strict=True)]:
        message += f" Likewise {listing(others, 5)}."
    return [Notice("sudden_fall", message)]


def find_starts(
    spec: DepositsSpec, name: str, settings: Settings, history: History
) -> tuple[list[Start], list[Notice]]:
    """The banks that one model simulates."""
    chosen = spec.banks
    if chosen is None and spec.start is None:
        chosen = None if settings.bank is None else (settings.bank,)
    numbers = sorted({history.number(bank, "banks") for bank in chosen or ()})
    if spec.start is not None:
        given = spec.start[-settings.lags :]
        return [Start(history.names[n], n, given) for n in numbers] or [
            Start(None, None, given)
        ], []

    last_rows = np.flatnonzero(np.append(np.diff(history.bank) != 0, True))
    behind = place_in_spell(spell_starts(history.bank, history.time) | history.breaks)
    starts, unable = [], []
    for number in numbers or range(len(history.names)):
        row = last_rows[number]
        balances = history.value[max(row + 1 - settings.lags, 0) : row + 1]
        if behind[row] + 1 < settings.lags or not balances.all():
            unable.append(history.names[number])
        else:
            starts.append(
                Start(history.names[number], number, tuple(balances), int(history.time[row]))
            )

    notices = []
    lack = (
        f"the last {settings.lags} balances of {listing(unable)} are not all positive and in a row"
    )
    if unable and (chosen or not starts):
        raise InputError(f"The model {name!r} cannot start: {lack}. Give `start`, or fewer `lags`.")
    if unable:
        notices.append(Notice("bank_left_out", f"Some banks are not simulated: {lack}."))
    latest = int(history.time.max())
    if stale := [
        f"{s.name} ({history.calendar.label(s.time or 0)})" for s in starts if s.time != latest
    ]:
        message = (
            f"The data runs to {history.calendar.label(latest)}, but these banks start from older "
            f"balances: {listing(stale)}. Choose `banks` to leave them out."
        )
        notices.append(Notice("stale_start", message))
    return starts, notices
