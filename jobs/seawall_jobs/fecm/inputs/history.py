"""The macro panel and the targets, read and laid on one span of periods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seawall_jobs import pandemic
from seawall_jobs.errors import InputError, Notice, check_known, listing, under_key
from seawall_jobs.fecm.spec import FecmSpec, names
from seawall_jobs.summary import SYSTEM
from seawall_jobs.tables import Calendar, Inputs, Table
from simcore.arrays import Flags, Floats

FEWEST_PERIODS = 24
_MOST_PERIODS = 5000
_LOGGED_CODES = (4, 5, 6)


@dataclass(frozen=True)
class Target:
    """One series of one bank, or of the system, that is to be forecast."""

    entity: str
    series: str
    values: Floats
    """(periods,), with NaN for missing."""

    @property
    def name(self) -> str:
        """The target's name in messages and in its random keys."""
        return names.of_entity(self.series, self.entity)


@dataclass(frozen=True)
class History:
    """The sample's periods, and the macro panel in them."""

    calendar: Calendar
    first: int
    """The calendar's number of the first period, whose index in the arrays is 0."""
    usable: Flags
    """(periods,): false in the periods that are left out."""
    panel: Floats
    """(periods, series), after any logarithms, with NaN for missing."""
    series: tuple[str, ...]
    logged: tuple[bool, ...]

    @property
    def last(self) -> int:
        """The calendar's number of the last period, which is the forecast's origin."""
        return self.first + len(self.usable) - 1

    @property
    def periods_in_a_year(self) -> int | None:
        """How many periods make a year, or None if the calendar has no fixed number."""
        return self.calendar.periods_in_a_year

    def label(self, index: int) -> str:
        """The label of the period with this index, such as `2019Q4`."""
        return self.calendar.label(self.first + index)

    def labels(self, indices: Iterable[int] | None = None) -> list[str]:
        """The labels of the periods with these indices, by default all."""
        indices = range(len(self.usable)) if indices is None else indices
        return [self.label(index) for index in indices]

    def index(self, label: str, key: str) -> int:
        """The index of a period after the sample's first, which the config's `key` names."""
        with under_key(key):
            period = self.calendar.ordinal(label)
        if not self.first < period <= self.last:
            span = " to ".join(self.labels([1, len(self.usable) - 1]))
            raise InputError(f"{key}: {label} is outside the sample. Choose from {span}.")
        return period - self.first

    def column(self, name: str, key: str) -> int:
        """The panel's column for a series, which the config's `key` names."""
        check_known([name], self.series, f"{key}: macro has no series")
        return self.series.index(name)


def require_frequency(key: str, table: Table, calendar: Calendar) -> None:
    """Refuses the table under `key` unless it has the calendar of `data`."""
    assert table.calendar is not None
    if table.calendar != calendar:
        raise InputError(
            f"{key} ({table.where()}) is {table.calendar.frequency}, and data is "
            f"{calendar.frequency}. Add a `resample` step to the finer one's `prepare`."
        )


def _span(calendar: Calendar, label: str, key: str) -> tuple[int, int]:
    with under_key(key):
        return calendar.span(label)


def _read_data(spec: FecmSpec, inputs: Inputs) -> Table:
    parts = (*spec.ppnr.of, *spec.ppnr.less) if spec.ppnr else ()
    required = list(dict.fromkeys((*(spec.series or ()), *parts)))
    if reserved := {"bank", "time"} & set(required):
        raise InputError(f"series: {min(reserved)!r} cannot be a series' name. Rename the column.")
    table = inputs.records(
        "data",
        spec.data,
        keys=(),
        optional_keys=("bank",),
        time="required",
        numbers=required,
        optional_numbers=() if spec.series else [x for x in names.COMPONENTS if x not in required],
    )
    if set(table.frame) - {"bank", "time"}:
        return table
    if "bank" in table.frame:
        raise InputError(
            f"{table.where()} has none of the columns {listing(names.COMPONENTS)}. "
            "Name those to forecast in `series`."
        )
    return inputs.series("data", spec.data)


def _fred_codes(inputs: Inputs) -> dict[str, int]:
    """Each macro series' transformation code, where its file has FRED's row of codes."""
    codes: dict[str, int] = {}
    for file in inputs.readings["macro"].describe()["files"]:
        for row_name, row in file.get("codes", {}).items():
            if row_name != "factors":
                codes |= row
    return codes


def _logged_series(spec: FecmSpec, inputs: Inputs, macro: Table, panel: pd.DataFrame) -> list[str]:
    """The series in `logs`, or else the positive ones that FRED's codes take in logs."""
    if spec.logs is None:
        if any(step.action[0] in {"log", "difference", "growth"} for step in spec.macro.prepare):
            return []
        codes = _fred_codes(inputs)
        return [x for x in panel if codes.get(x) in _LOGGED_CODES and not (panel[x] <= 0).any()]
    check_known(spec.logs, panel.columns, "logs: macro has no series")
    for name in spec.logs:
        if len(not_positive := panel.index[panel[name] <= 0]):
            period = not_positive[0]
            where = macro.where(int(np.argmax(macro.frame.time == period)), name)
            raise InputError(
                f"{where} holds {panel[name][period]:g}, which has no logarithm. "
                "Take the series out of `logs`."
            )
    return list(dict.fromkeys(spec.logs))


def _sample_periods(spec: FecmSpec, data: Table, macro: Table, notices: list[Notice]) -> range:
    """The periods of the sample. The panel spans those in which half its series have a value."""
    calendar, counts = data.calendar, macro.frame.set_index("time").count(axis=1)
    assert calendar is not None
    filled = counts.index[counts >= counts.max() / 2]
    known = data.frame.drop(columns="bank", errors="ignore").set_index("time").dropna(how="all")
    if known.empty:
        raise InputError(f"{data.where()} leaves no values: all of them are missing or dropped.")
    first, last = max(data.frame.time.min(), filled[0]), min(known.index.max(), filled[-1])
    if spec.first_period:
        first = max(_span(calendar, spec.first_period, "first_period")[0], filled[0])
    if spec.last_period:
        if (chosen := _span(calendar, spec.last_period, "last_period")[1]) > last:
            raise InputError(
                f"last_period is {spec.last_period}, but data and macro only both reach "
                f"{calendar.label(last)}. Choose that or an earlier one."
            )
        last = chosen
    elif known.index.max() > last:
        message = (
            f"macro ends in {calendar.label(last)}, so the forecast starts from there, and data up "
            f"to {calendar.label(known.index.max())} is not used."
        )
        notices.append(Notice("unused_input", message))
    if not FEWEST_PERIODS <= last - first + 1 <= _MOST_PERIODS:
        raise InputError(
            f"The sample, from {calendar.label(first)} to {calendar.label(last)}, has "
            f"{max(last - first + 1, 0):,} periods in both data and macro, and the model takes "
            f"{FEWEST_PERIODS} to {_MOST_PERIODS:,}. Check their dates, `first_period` and "
            "`last_period`."
        )
    return range(int(first), int(last) + 1)


def _usable_periods(spec: FecmSpec, calendar: Calendar, window: range) -> Flags:
    periods, usable = np.array(window), np.ones(len(window), bool)
    for label in spec.leave_out or ():
        first, last = _span(calendar, label, "leave_out")
        usable &= (periods < first) | (periods > last)
    if usable.sum() < FEWEST_PERIODS:
        raise InputError(f"leave_out leaves {usable.sum()} periods. Keep {FEWEST_PERIODS} or more.")
    if pandemic.is_left_out(calendar, periods[~usable], spec.leave_out, keep=spec.keep_pandemic):
        usable &= ~pandemic.touched(pandemic.REVENUE, calendar, periods)
    if usable.sum() < FEWEST_PERIODS:
        raise InputError(
            f"Without the pandemic's lockdown the sample has {usable.sum()} periods, and the model "
            f"takes {FEWEST_PERIODS}. Give a longer history, or set `keep_pandemic: true`."
        )
    return usable


def _targets(spec: FecmSpec, data: Table, window: range) -> list[Target]:
    frame = data.frame if "bank" in data.frame else data.frame.assign(bank=SYSTEM)
    banks = {str(bank): rows.set_index("time") for bank, rows in frame.groupby("bank")}
    check_known(spec.banks, banks, "banks: the data has no bank")
    series = [name for name in frame if name not in {"bank", "time"}]
    if not spec.series and not spec.ppnr and not set(series) <= set(names.COMPONENTS):
        series.sort()
    return [
        Target(bank, name, banks[bank][name].reindex(window).to_numpy(np.float64, copy=True))
        for bank in sorted(set(spec.banks or banks))
        for name in series
    ]


def ppnr_signs(spec: FecmSpec, series: Sequence[str]) -> dict[str, float]:
    """The sign with which each series enters PPNR. Empty if the run has no such total."""
    of, less = spec.revenue_parts.of, spec.revenue_parts.less
    signs = dict.fromkeys(of, 1.0) | dict.fromkeys(less, -1.0)
    if not set(signs) <= set(series):
        signs = {}
    reserved = {names.FACTORS, names.PPNR, names.AVERAGE_PPNR} if signs else {names.FACTORS}
    if clashes := reserved & set(series):
        raise InputError(f"series: the results use the name {min(clashes)!r}. Rename that column.")
    if set(names.EXPENSES) <= set(less) and (twice := set(names.PARTS_OF_EXPENSE) & set(less)):
        raise InputError(
            f"ppnr.less: {listing(sorted(twice))} is part of noninterest_expense, and would be "
            "deducted twice. Take it out."
        )
    return signs


def read_history(spec: FecmSpec, inputs: Inputs) -> tuple[History, list[Target], list[Notice]]:
    """Reads `data` and `macro`, and returns the sample, its targets and the warnings."""
    data, macro = _read_data(spec, inputs), inputs.series("macro", spec.macro)
    notices: list[Notice] = []
    assert data.calendar is not None
    require_frequency("macro", macro, data.calendar)
    window = _sample_periods(spec, data, macro, notices)
    panel = macro.frame.set_index("time").reindex(window).sort_index(axis=1)
    logged = _logged_series(spec, inputs, macro, panel)
    is_logged, values = panel.columns.isin(logged), panel.to_numpy(np.float64, copy=True)
    values[:, is_logged] = np.log(values[:, is_logged])
    usable = _usable_periods(spec, data.calendar, window)
    history = History(
        data.calendar, window.start, usable, values, tuple(panel), tuple(is_logged.tolist())
    )
    if spec.seasonal_adjustment and (history.periods_in_a_year or 1) == 1:
        raise InputError(
            f"seasonal_adjustment needs months, quarters or half-years, and data is "
            f"{data.calendar.frequency}. Take it out."
        )
    return history, _targets(spec, data, window), notices
