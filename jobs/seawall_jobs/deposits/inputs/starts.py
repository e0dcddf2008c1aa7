"""Which banks a model simulates, and where their paths start."""

from typing import NamedTuple

import numpy as np

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.spec import DepositsSpec, Settings
from seawall_jobs.errors import InputError, Notice, listing
from seawall_jobs.formatting import counted


class Start(NamedTuple):
    """Where one bank's paths begin. The average bank has no name and no number."""

    name: str | None
    number: int | None
    balances: tuple[float, ...]
    time: int | None = None
    has_left: bool = False
    """Whether its data ends before the other banks'."""


def start_at(history: History, row: int, balances: int) -> Start | None:
    """A start from so many balances up to a row, or None unless they are positive and unbroken."""
    rows = slice(max(row + 1 - balances, 0), row + 1)
    values, span = history.value[rows], np.ptp(history.time[rows]) + 1
    if history.earlier_in_spell[row] + 1 < balances or span > balances or not values.all():
        return None
    bank, time = int(history.bank[row]), int(history.time[row])
    return Start(history.names[bank], bank, tuple(values), time, time < history.end)


def _with_dates(starts: list[Start], history: History) -> str:
    largest_first = sorted(starts, key=lambda start: (-(start.time or 0), -start.balances[-1]))
    return listing([f"{x.name} ({history.calendar.label(x.time or 0)})" for x in largest_first])


def find_starts(
    spec: DepositsSpec, name: str, settings: Settings, history: History
) -> tuple[list[Start], list[Notice]]:
    """The banks that one model simulates, and warnings about those that it cannot."""
    chosen = spec.banks
    if chosen is None and spec.start is None:
        chosen = None if settings.bank is None else (settings.bank,)
    numbers = sorted({history.number(bank, "banks") for bank in chosen or ()})
    needed = settings.start_balances
    if spec.start is not None:
        given = spec.start[-needed:]
        named = [Start(history.names[number], number, given) for number in numbers]
        return named or [Start(None, None, given)], []

    last_rows = np.flatnonzero(history.is_last)
    candidates = {
        history.names[number]: start_at(history, last_rows[number], needed)
        for number in numbers or range(len(history.names))
    }
    starts = [start for start in candidates.values() if start]
    notices = []
    if unable := [bank for bank, start in candidates.items() if start is None]:
        lack = f"the last {needed} balances of {listing(unable)} are not all positive and in a row"
        if chosen or not starts:
            raise InputError(
                f"The model {name!r} cannot start: {lack}. Give `start`, or fewer `lags`."
            )
        notices.append(Notice("bank_left_out", f"Some banks are not simulated: {lack}."))

    end, gone = history.calendar.label(history.end), [x for x in starts if x.has_left]
    if gone and settings.is_scaled and not chosen:
        message = (
            f"{counted(len(gone), 'bank')} left the data before {end}, and only their history is "
            f"used: {_with_dates(gone, history)}. To simulate one, name it in `banks`."
        )
        return [x for x in starts if not x.has_left], [*notices, Notice("bank_left_out", message)]
    if gone:
        message = (
            f"The data runs to {end}, but these banks start from older balances: "
            f"{_with_dates(gone, history)}. Choose `banks` to leave them out."
        )
        notices.append(Notice("stale_start", message))
    return starts, notices
