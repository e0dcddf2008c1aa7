"""Warnings about a deposits job's config, its data and the banks that it leaves out."""

from collections.abc import Iterator, Sequence

import numpy as np

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.inputs.starts import Start, StartSelection, why_no_start
from seawall_jobs.deposits.spec import DepositsSpec, Settings
from seawall_jobs.errors import Notice, listing
from seawall_jobs.formatting import counted

# A fall is sudden if the balance keeps less than this share of the one before.
_SUDDEN_FALL = 0.5


def check_unused_keys(spec: DepositsSpec) -> Iterator[Notice]:
    """Warns of keys that the config sets and no model reads."""
    models = spec.settings.values()
    default_length = DepositsSpec.model_fields["block_length"].default
    sets_length = any(model.block_length != default_length for model in models)
    if sets_length and all(model.shocks != "blocks" for model in models):
        message = "block_length has no effect, as shocks are drawn singly. Add `shocks: blocks`."
        yield Notice("unused_input", message)
    if spec.start and len(spec.start) > 1 and all(model.is_scaled for model in models):
        message = "Only the last balance of `start` counts: a scaled model has no momentum."
        yield Notice("unused_input", message)


def check_sudden_falls(history: History) -> Iterator[Notice]:
    """Warns of balances that more than halve in one period, the deepest fall first.

    One such fall can make the whole tail, and is more often a sale or an exit than a run.
    """
    rows = np.flatnonzero(history.earlier_in_spell)
    rows = rows[history.value[rows] < _SUDDEN_FALL * history.value[rows - 1]]
    if not len(rows):
        return
    rows = rows[np.argsort(history.value[rows] / history.value[rows - 1], kind="stable")]
    banks = history.bank_names(history.bank[rows])
    times = history.labels(history.time[rows])
    before, after = history.value[rows[0] - 1], history.value[rows[0]]
    if after:
        remedy = f'add `leave_out: [{{bank: "{banks[0]}", time: {times[0]}}}]`'
    else:
        remedy = "set data.nonpositive to drop"
    message = (
        f"{banks[0]} falls from {before:,.10g} to {after:,.10g} in {times[0]}, which is fitted as "
        "a loss of deposits and widens the far tail. If it was a sale, an exit or a data error, "
        f"{remedy}."
    )
    if others := [f"{bank} in {time}" for bank, time in zip(banks[1:], times[1:], strict=True)]:
        message += f" The same goes for {listing(others, 5)}."
    yield Notice("sudden_fall", message)


def _with_last_periods(starts: Sequence[Start], history: History) -> str:
    """The banks and their last periods: the latest first, and within a period the largest."""
    ordered = sorted(starts, key=lambda start: (-(start.time or 0), -start.balances[-1]))
    return listing(
        [f"{start.name} ({history.calendar.label(start.time or 0)})" for start in ordered]
    )


def check_selection(
    selection: StartSelection, settings: Settings, history: History
) -> Iterator[Notice]:
    """Warns of the banks that one model leaves out, or starts from old balances."""
    end = history.calendar.label(history.end)
    if selection.too_short:
        reason = why_no_start(selection.too_short, settings)
        yield Notice("bank_left_out", f"Some banks are not simulated: {reason}.")
    if departed := selection.departed:
        yield Notice(
            "bank_left_out",
            f"{counted(len(departed), 'bank')} left the data before {end}, and only their history "
            f"is used: {_with_last_periods(departed, history)}. To simulate one, name it in "
            "`banks`.",
        )
    if stale := [start for start in selection.starts if start.has_left]:
        yield Notice(
            "stale_start",
            f"The data runs to {end}, but these banks start from older balances: "
            f"{_with_last_periods(stale, history)}. Choose `banks` to leave them out.",
        )
