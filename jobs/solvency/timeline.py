"""Which periods are projected, and the scenarios' variables along them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jobs import limits
from jobs.equation import Equation
from jobs.errors import InputError
from jobs.solvency.spec import SolvencySpec
from jobs.tables import Calendar, Table

ONLY_SCENARIO = "base"


@dataclass(frozen=True)
class Timeline:
    """Arrays of variables hold `lags` earlier periods, and then the projected ones."""

    calendar: Calendar
    frequency: str
    first: int
    horizon: int
    lags: int

    @property
    def years(self) -> float:
        """The length of a period."""
        return 0.25 if self.frequency == "quarterly" else 1.0

    def label(self, step: int) -> str:
        """Of projected period `step`, where 0 is the period before the first."""
        return self.calendar.label(self.first + step - 1)

    def ordinal(self, label: str, key: str) -> int:
        return _ordinal(self.calendar, label, key)


def _ordinal(calendar: Calendar, label: str, key: str) -> int:
    try:
        return calendar.ordinal(label)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _calendar(spec: SolvencySpec, dated: dict[str, Table]) -> tuple[Calendar, str]:
    calendars = {key: table.calendar for key, table in dated.items() if table.calendar}
    calendar = next(iter(calendars.values()), Calendar("steps"))
    for key, own in calendars.items():
        wanted = (
            spec.frequency if spec.frequency and own.frequency != "steps" else calendar.frequency
        )
        if own != calendar or own.frequency not in {wanted} & {"quarterly", "annual", "steps"}:
            raise InputError(
                f"{dated[key].where()} has {own.frequency} periods. A run is quarterly or annual, "
                "and `frequency` and all its tables must agree. Resample it, or set "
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
    lags = [sector.equation.reach for sector in spec.sectors.values()]
    timeline = Timeline(calendar, frequency, first, horizon, max([1, *lags]))
    for name, sector in spec.sectors.items():
        _check_periods(name, sector.equation, timeline)
    return timeline


def _check_periods(sector: str, equation: Equation, timeline: Timeline) -> None:
    if equation.frequency not in {None, timeline.frequency}:
        raise InputError(
            f"The equation of {sector} is for {equation.frequency} periods, and the run is "
            f"{timeline.frequency}. Its lags and shocks hold for its own periods alone: resample "
            "the scenarios, or fit it again."
        )
    as_of = equation.memory and timeline.calendar.frequency != "steps" and equation.as_of
    if as_of and timeline.ordinal(as_of, f"{sector}: as_of") != timeline.first - 1:
        raise InputError(
            f"The equation of {sector} starts from the rate's values up to {as_of}, but the "
            f"projection starts in {timeline.label(1)}. Give those up to {timeline.label(0)} as "
            "its `start`."
        )


def _along(rows: pd.DataFrame, variables: list[str], timeline: Timeline) -> NDArray[np.float64]:
    periods = range(timeline.first - timeline.lags, timeline.first + timeline.horizon)
    values = rows.reindex(columns=variables)
    if "time" not in rows:
        return np.repeat(values.to_numpy(np.float64), len(periods), axis=0).T.copy()
    return values.set_axis(rows.time).reindex(periods).to_numpy(np.float64).T.copy()


def _needed(spec: SolvencySpec, timeline: Timeline) -> NDArray[np.bool_]:
    needed = np.zeros((len(spec.variables), timeline.lags + timeline.horizon), bool)
    for sector in spec.sectors.values():
        for term in sector.equation.all_terms:
            rows = [spec.variables.index(name) for name in term.variables]
            for start in timeline.lags - np.array(term.offsets):
                needed[rows, start : start + timeline.horizon] = True
    for variable in spec.market_variables:
        needed[spec.variables.index(variable), timeline.lags - 1 :] = True
    return needed


def scenario_variables(
    spec: SolvencySpec, scenarios: Table, history: Table | None, timeline: Timeline
) -> dict[str, NDArray[np.float64]]:
    """Each scenario's (variables, periods), with every value that the model needs."""
    frame, variables, needed = scenarios.frame, spec.variables, _needed(spec, timeline)
    names = frame.scenario if "scenario" in frame else pd.Series(ONLY_SCENARIO, frame.index)
    past = _along(history.frame, variables, timeline) if history else np.full(needed.shape, np.nan)
    past[:, timeline.lags :] = np.nan
    found = {}
    for name, rows in frame.groupby(names):
        values = _along(rows, variables, timeline)
        found[name] = values = np.where(np.isnan(values), past, values)
        for variable, place in np.argwhere(needed & np.isnan(values))[:1]:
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
                f"{scenarios.where()}: the scenario {name!r} has no {variables[variable]} for "
                f"{timeline.label(step)}. {remedy}"
            )
    return found
