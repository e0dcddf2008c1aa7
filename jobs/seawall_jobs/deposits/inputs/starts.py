"""Which banks a model simulates, and where their paths start."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.spec import DepositsSpec, Settings
from seawall_jobs.errors import InputError, listing


class Start(NamedTuple):
    """Where one bank's paths begin. The average bank has no name and no number."""

    name: str | None
    number: int | None
    balances: tuple[float, ...]
    """The last balances, oldest first."""
    time: int | None = None
    """The period of the last balance, or None if the config gives the balances."""
    has_left: bool = False
    """Whether the bank's data ends before the other banks'."""


class StartSelection(NamedTuple):
    """The banks that one model simulates, and those that it leaves out."""

    starts: list[Start]
    too_short: Sequence[str] = ()
    """Banks that are left out because their last balances cannot start a path."""
    departed: Sequence[Start] = ()
    """Banks that are left out because their data ends early."""


def start_at(history: History, row: int, count: int) -> Start | None:
    """A start from the `count` balances up to a row, or None if they have a zero or a gap."""
    rows = slice(max(row + 1 - count, 0), row + 1)
    balances = history.value[rows]
    periods_spanned = np.ptp(history.time[rows]) + 1
    if history.earlier_in_spell[row] + 1 < count or periods_spanned > count or not balances.all():
        return None
    bank, time = int(history.bank[row]), int(history.time[row])
    return Start(history.names[bank], bank, tuple(balances), time, has_left=time < history.end)


def why_no_start(banks: Sequence[str], settings: Settings) -> str:
    """A clause that says why these banks' paths cannot start."""
    return (
        f"the last {settings.start_balances} balances of {listing(banks)} are not all positive "
        "and in a row"
    )


def select_starts(
    spec: DepositsSpec, model: str, settings: Settings, history: History
) -> StartSelection:
    """Chooses one model's banks. Raises InputError if a named bank, or every bank, cannot start."""
    named_banks = spec.banks
    if named_banks is None and spec.start is None and settings.bank is not None:
        named_banks = (settings.bank,)
    numbers = sorted({history.number(bank, "banks") for bank in named_banks or ()})
    if spec.start is not None:
        balances = spec.start[-settings.start_balances :]
        starts = [Start(history.names[number], number, balances) for number in numbers]
        return StartSelection(starts or [Start(None, None, balances)])

    last_rows = np.flatnonzero(history.is_last)
    candidates = {
        history.names[number]: start_at(history, last_rows[number], settings.start_balances)
        for number in numbers or range(len(history.names))
    }
    starts = [start for start in candidates.values() if start]
    too_short = [bank for bank, start in candidates.items() if start is None]
    if too_short and (named_banks or not starts):
        raise InputError(
            f"The model {model!r} cannot start: {why_no_start(too_short, settings)}. Give "
            "`start`, or fewer `lags`."
        )
    if settings.is_scaled and not named_banks:
        present = [start for start in starts if not start.has_left]
        departed = [start for start in starts if start.has_left]
        return StartSelection(present, too_short, departed)
    return StartSelection(starts, too_short)
