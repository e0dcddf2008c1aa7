"""Which periods are projected, and the scenarios' variables along them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs import limits
from seawall_jobs.equation import Equation
from seawall_jobs.errors import InputError, under_key
from seawall_jobs.solvency.spec import SolvencySpec
from seawall_jobs.tables import Calendar, Table

ONLY_SCENARIO = "base"


@dataclass(frozen=True)
class Timeline:
    """Arrays of variables hold `lags` earlier periods, and then the projected ones."""

    calendar: Calendar
    frequency: str
    first: int
    horizon: int
    lags: int
    ahead: int = 0
    """Periods after the horizon that are projected only for the allowance to look at."""

    @property
    def length(self) -> int:
        return self.horizon + self.ahead

    @property
    def years(self) -> float:
        """The length of a period."""
        return 0.25 if self.frequency == "quarterly" else 1.0

    def label(self, step: int) -> str:
        """Of projected period `step`, where 0 is the period before the first."""
        return self.calendar.label(self.first + step - 1)

    def ordinal(self, label: str, key: str) -> int:
        return _ordinal(self.calendar, label, key)

    def between(self, since: str | None, until: str | None, key: str) -> tuple[float, float]:
        """The first and last period. A year covers its quarters, and a missing end is open."""
        with under_key(key):
            return self.calendar.between(since, until)


def _ordinal(calendar: Calendar, label: str, key: str) -> int:
    with under_key(key):
        return calendar.ordinal(label)


def _calendar(spec: SolvencySpec, dated: dict[str, Table]) -> tuple[Calendar, str]:
    calendars = {key: table.calendar for key, table in dated.items() if table.calendar}
    calendar = next(iter(calendars.values()), Calendar("steps"))
    for key, table_calendar in calendars.items():
        expected = (
            spec.frequency
            if spec.frequency and table_calendar.frequency != "steps"
            else calendar.frequency
        )
        if table_calendar != calendar or table_calendar.frequency not in {expected} & {
            "quarterly",
            "annual",
            "steps",
        }:
            raise InputError(
                f"{dated[key].where()} has {table_calendar.frequency} periods. A run is quarterly "
                "or annual, and `frequency` and all its tables must agree. Resample it, or set "
                f"{key}.frequency."
            )
    frequency = spec.frequency or calendar.frequency
    if frequency == "steps":
        raise InputError(
            "frequency is missing, and no table has dates to tell it from. "
            "Add `frequency: quarterly` or `frequency: annual`."
        )
    return calendar, frequency


def find_timeline(
    spec: SolvencySpec, scenarios: Table | None, history: Table | None, amounts: Table | None
) -> Timeline:
    tables = {"scenarios": scenarios, "amounts": amounts, "history": history}
    dated = {key: table for key, table in tables.items() if table and table.calendar}
    calendar, frequency = _calendar(spec, dated)
    lead = dated.get("scenarios") or dated.get("amounts")
    if scenarios and not scenarios.calendar and (spec.market_variables or history):
        raise InputError(
            f"{scenarios.where()} has no column of time. Market losses come from changes, so give "
            "the rates for the period before the first too."
        )
    if spec.first_period is not None:
        first = _ordinal(calendar, spec.first_period, "first_period")
    elif history and not scenarios:
        first = int(history.frame.time.max()) + 1
    elif lead is None or calendar.frequency == "steps":
        first = 1
    else:
        first = int(lead.frame.time.min())
    horizon = spec.horizon or (int(lead.frame.time.max()) - first + 1 if lead else None)
    if horizon is None:
        raise InputError("horizon is missing, and no table has periods to tell it from. Add it.")
    if not 1 <= horizon <= limits.HORIZON:
        raise InputError(
            f"From {calendar.label(first)} on, the tables have {max(horizon, 0):,} periods, and a "
            f"run takes 1 to {limits.HORIZON:,}. Check `first_period`, or set `horizon`."
        )
    lags = max([1, *(equation.reach for equation in spec.all_equations.values())])
    ahead = spec.allowance.periods if spec.allowance and spec.sectors else 0
    if scenarios and scenarios.calendar:
        last = int(scenarios.frame.time.groupby(_names(scenarios)).max().min())
        ahead = max(min(ahead, last - (first + horizon - 1)), 0)
    timeline = Timeline(calendar, frequency, first, horizon, lags, ahead)
    for name, sector in spec.sectors.items():
        check_periods(name, sector.equation, timeline)
    return timeline


def _names(scenarios: Table) -> pd.Series:
    frame = scenarios.frame
    return frame.scenario if "scenario" in frame else pd.Series(ONLY_SCENARIO, frame.index)


def check_periods(sector: str, equation: Equation, timeline: Timeline) -> None:
    """Refuses an equation for other periods, or one whose last values are from another time."""
    if equation.frequency not in {None, timeline.frequency}:
        raise InputError(
            f"The equation of {sector} is for {equation.frequency} periods, and the run is "
            f"{timeline.frequency}. Its lags and shocks hold for its own periods alone: resample "
            "the scenarios, or fit it again."
        )
    as_of = equation.memory and timeline.calendar.frequency != "steps" and equation.as_of
    if as_of and timeline.ordinal(as_of, f"{sector}: as_of") != timeline.first - 1:
        raise InputError(
            f"The equation of {sector} starts from values up to {as_of}, but the "
            f"projection starts in {timeline.label(1)}. Give those up to {timeline.label(0)} as "
            "its `start`."
        )


def _along(rows: pd.DataFrame, variables: list[str], timeline: Timeline) -> NDArray[np.float64]:
    periods = range(timeline.first - timeline.lags, timeline.first + timeline.length)
    values = rows.reindex(columns=variables)
    if "time" not in rows:
        return np.repeat(values.to_numpy(np.float64), len(periods), axis=0).T.copy()
    return values.set_axis(rows.time).reindex(periods).to_numpy(np.float64).T.copy()


def _needed(spec: SolvencySpec, timeline: Timeline) -> NDArray[np.bool_]:
    variables = spec.variables
    needed = np.zeros((len(variables), timeline.lags + timeline.length), bool)
    for equation in spec.all_equations.values():
        for term in equation.all_terms:
            rows = [variables.index(x) for x in term.variables if x in equation.variables]
            for start in timeline.lags - np.array(term.offsets):
                needed[rows, start : start + timeline.length] = True
    for variable in spec.market_variables:
        needed[variables.index(variable), timeline.lags - 1 : timeline.lags + timeline.horizon] = (
            True
        )
    for variable in spec.macro.variables if spec.macro else ():
        needed[variables.index(variable), timeline.lags :] = True
    return needed


def past_values(
    spec: SolvencySpec, history: Table | None, timeline: Timeline
) -> NDArray[np.float64]:
    """The history's (variables, periods), with NaN in the projected periods."""
    past = np.full((len(spec.variables), timeline.lags + timeline.length), np.nan)
    if history:
        past[:, : timeline.lags] = _along(history.frame, spec.variables, timeline)[
            :, : timeline.lags
        ]
    return past


def check_complete(
    spec: SolvencySpec, timeline: Timeline, scenarios: Mapping[str, NDArray[np.float64]], where: str
) -> None:
    """Refuses a scenario that lacks a value that the model needs."""
    needed = _needed(spec, timeline)
    for name, values in scenarios.items():
        if len(missing := np.argwhere(needed & np.isnan(values))):
            variable, place = missing[0]
            step = place - timeline.lags + 1
            remedy = (
                "Add it, or shorten `horizon`."
                if step > 0
                else (
                    "A lag or a change needs it, as the projection starts in "
                    f"{timeline.label(1)}. Add the earlier rows and set `first_period`, or give "
                    "`history`."
                )
            )
            raise InputError(
                f"{where}: the scenario {name!r} has no {spec.variables[variable]} for "
                f"{timeline.label(step)}. {remedy}"
            )


def scenario_variables(
    spec: SolvencySpec, scenarios: Table, history: Table | None, timeline: Timeline
) -> dict[str, NDArray[np.float64]]:
    """Each scenario's (variables, periods), with every value that the model needs."""
    variables, past, by_scenario = spec.variables, past_values(spec, history, timeline), {}
    for name, rows in scenarios.frame.groupby(_names(scenarios)):
        values = _along(rows, variables, timeline)
        by_scenario[name] = np.where(np.isnan(values), past, values)
    check_complete(spec, timeline, by_scenario, scenarios.where())
    return by_scenario
