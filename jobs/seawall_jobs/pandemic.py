"""The pandemic, which models of the economy and of banks leave out of their fits by default.

In the lockdown, unemployment and output moved further than in any recession and came straight back.
Public support then held loan losses down through 2021. Fitted on that, a loss equation learns that
a recession costs little, and a macro model that shocks are huge and brief. Revenue had no such long
support, so it loses the lockdown alone.
"""

from collections.abc import Iterable, Sized
from typing import NamedTuple

import numpy as np

from seawall_jobs.tables import Calendar
from simcore.arrays import Flags, Integers


class Window(NamedTuple):
    """The periods that a kind of model leaves out. Each pair is a first and a last period."""

    periods: tuple[str, str]
    """The periods that are not fitted."""
    shock: tuple[str, str]
    """A later period is not fitted either, if a lag or a change reads one of these."""


LOCKDOWN = Window(("2020Q2", "2020Q3"), shock=("2020Q2", "2020Q3"))
REVENUE = LOCKDOWN
LOSSES = Window(("2020", "2021"), shock=("2020", "2020"))
MACRO = LOSSES


def touched(
    window: Window, calendar: Calendar, periods: Integers, offsets: Iterable[int] = ()
) -> Flags:
    """Which of the periods lie in a pandemic window, or read a value from its shock.

    A period that overlaps the window lies in it, so 2020 does for annual revenue. Periods that are
    plain numbers have no dates, and none of them is touched.

    Args:
        window: The window for the kind of model, such as `LOSSES`.
        calendar: The periods' calendar.
        periods: (periods,) ordinals.
        offsets: How many periods back the model's terms read their variables.

    Returns:
        (periods,) flags.
    """
    if calendar.frequency == "steps":
        return np.zeros(len(periods), bool)
    first, last = calendar.between(*window.periods)
    is_touched = (periods >= first) & (periods <= last)
    first, last = calendar.between(*window.shock)
    for offset in set(offsets):
        is_touched |= (periods - offset >= first) & (periods - offset <= last)
    return is_touched


def is_left_out(
    calendar: Calendar, named: Integers, *leave_outs: Sized | None, keep: bool = False
) -> bool:
    """Whether a config leaves the pandemic's window out, besides the periods that it names.

    It does unless it says otherwise: by `keep_pandemic`, by `leave_out: []`, or by naming a period
    of the lockdown, which is a window of its own. So naming a merger does not bring it back.

    Args:
        calendar: The periods' calendar.
        named: The ordinals of the periods that `leave_out` names for all banks.
        leave_outs: Each `leave_out` that applies to the model, or None where it is not given.
        keep: The config's `keep_pandemic`.
    """
    is_emptied = any(spans is not None and len(spans) == 0 for spans in leave_outs)
    return not (keep or is_emptied or touched(LOCKDOWN, calendar, named).any())


def in_words(calendar: Calendar, periods: Integers) -> str:
    """Rising ordinals as their unbroken runs, such as `2020Q2 to 2020Q3 and 2021Q2`."""
    runs = np.split(periods, np.flatnonzero(np.diff(periods) > 1) + 1)
    ends = (np.unique(run[[0, -1]]) for run in runs)  # A run of one period has one end.
    return " and ".join(" to ".join(map(calendar.label, run_ends)) for run_ends in ends)
