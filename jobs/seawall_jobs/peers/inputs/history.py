"""The banks' ratios as they were read: which columns count, and which periods."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs import limits
from seawall_jobs.errors import InputError, Notice, listing
from seawall_jobs.formatting import counted
from seawall_jobs.peers.spec import PeersSpec
from seawall_jobs.tables import Calendar, Inputs, Table
from seawall_jobs.tables.names import SYNONYMS, fold
from seawall_jobs.tables.refusals import LARGEST, refuse, refuse_system

FEWEST_BANKS = FEWEST_PERIODS = 4
_MOST_BANKS, _MOST_PERIODS, _MOST_RATIOS = 20_000, 600, 50
# No ratio is usually as large as this, even in percent.
_LARGEST_RATIO = 1000


@dataclass(frozen=True)
class History:
    """The banks' ratios over consecutive periods, which are counted from 0."""

    banks: list[str]
    """The banks' names, sorted."""
    ratios: list[str]
    first: int
    """The calendar's ordinal for period 0."""
    calendar: Calendar
    values: NDArray[np.float64]
    """The ratios, `(banks, ratios, periods)`, with NaN where one is missing."""

    @property
    def periods(self) -> int:
        return self.values.shape[2]

    def time(self, period: int) -> str:
        """A period's label, such as `2024Q1`. The period may lie beyond the last."""
        return self.calendar.label(self.first + period)

    def times(self, start: int = 0, stop: int | None = None) -> list[str]:
        """The labels of the periods from `start` to before `stop`: by default, of all."""
        periods = range(start, self.periods if stop is None else stop)
        return [self.time(period) for period in periods]

    def truncate(self, periods: int) -> Self:
        """The history of the first `periods` periods."""
        return replace(self, values=self.values[:, :, :periods])


def _exclusion_reason(frame: pd.DataFrame, name: str) -> str | None:
    """Why a column does not look like a ratio, or None if it does."""
    column = frame[name]
    if column.isna().all():
        return "is empty"
    if fold(name) in SYNONYMS["bank"]:
        return "is an identifier"
    if column.groupby(frame.time).nunique().max() == 1:
        return "is the same for all banks"
    is_whole, sizes = (column.dropna() % 1 == 0).all(), column[column != 0].abs()
    if is_whole and column.groupby(frame.bank).nunique().max() == 1:
        return "looks like a code"
    size = sizes.max() if is_whole else sizes.median()
    return "looks like an amount" if size > _LARGEST_RATIO else None


def _choose_ratios(spec: PeersSpec, table: Table) -> tuple[list[str], list[Notice]]:
    names = list(table.frame.columns[2:])
    if spec.ratios or len(names) == 1:
        return names, []
    reasons = {name: _exclusion_reason(table.frame, name) for name in names}
    ratios = [name for name in names if not reasons[name]]
    left_out = [f"{name!r} {reason}" for name, reason in reasons.items() if reason]
    if not ratios:
        raise InputError(
            f"{table.where()} seems to hold no ratios: {listing(left_out, 5)}. Make some with "
            "`ratio` steps in data.prepare, or name the columns to use in `ratios`."
        )
    message = (
        f"Banks are grouped by {listing(ratios, 12)}. Of the other columns, "
        f"{listing(left_out, 12)}. Choose with `ratios`."
    )
    return ratios, [Notice("ignored_column", message)] if left_out else []


def _choose_periods(
    frame: pd.DataFrame, ratios: list[str], calendar: Calendar
) -> tuple[range, list[Notice]]:
    """The first to the last period in which half as many banks report as ever do."""
    reporting = frame[ratios].notna().all(axis=1).groupby(frame.time).sum()
    well_reported = reporting.index[reporting >= reporting.max() / 2]
    span, notices = range(well_reported[0], well_reported[-1] + 1), []
    if left_out := [calendar.label(time) for time in reporting.index if time not in span]:
        message = (
            f"The groups rest on {calendar.label(span[0])} to {calendar.label(span[-1])}, since "
            f"under half of the banks report every ratio in {listing(left_out, 5)}."
        )
        notices.append(Notice("periods_left_out", message))
    return span, notices


def _check_limit(table: Table, count: int, things: str, limit: int, remedy: str) -> None:
    if count > limit:
        raise InputError(
            f"{table.where()} has {count:,} {things}, and the limit is {limit:,}. {remedy}"
        )


def _check_size(table: Table, banks: int, ratios: int, periods: int) -> None:
    if banks < FEWEST_BANKS or periods < FEWEST_PERIODS:
        raise InputError(
            f"{table.where()} has {counted(banks, 'bank')} and {counted(periods, 'period')}. Peer "
            f"groups need at least {FEWEST_BANKS} of each."
        )
    _check_limit(table, banks, "banks", _MOST_BANKS, "Add a `keep` step to data.prepare.")
    remedy = "Add a `resample` or `dates` step to data.prepare."
    _check_limit(table, periods, "periods", _MOST_PERIODS, remedy)
    _check_limit(table, ratios, "ratios", _MOST_RATIOS, "Name fewer in `ratios`.")
    limits.check_result_rows(banks * ratios * periods, "Use fewer ratios, banks or periods.")


def read_history(spec: PeersSpec, inputs: Inputs) -> tuple[History, list[Notice]]:
    """Reads `data`, and chooses its ratios and periods. The warnings say what was left out."""
    table = inputs.variables("data", spec.data, spec.ratios or (), "ratios")
    frame, calendar = table.frame, table.calendar
    assert calendar is not None
    bank_indices, banks = pd.factorize(frame.bank, sort=True)
    refuse_system(table)
    _check_size(table, len(banks), 1, min(int(np.ptp(frame.time)) + 1, FEWEST_PERIODS))
    ratios, notices = _choose_ratios(spec, table)
    for name in ratios:
        if frame[name].isna().all():
            raise InputError(f"{table.where(None, name)} has no values. Leave it out of `ratios`.")
        rule = "That cannot be a ratio. Mend the cell, or leave it blank."
        refuse(table, name, frame[name].abs() > LARGEST, rule)
    span, span_notices = _choose_periods(frame, ratios, calendar)
    _check_size(table, len(banks), len(ratios), len(span))
    rows = frame.time.between(span[0], span[-1]).to_numpy()
    values = np.full((len(banks), len(ratios), len(span)), np.nan)
    periods = frame.time.to_numpy()[rows] - span[0]
    values[bank_indices[rows], :, periods] = frame[ratios].to_numpy()[rows]
    return History(list(banks), ratios, span[0], calendar, values), notices + span_notices
