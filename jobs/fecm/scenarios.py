"""The scenarios' columns as changes in the panel's units, and their link to the factors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jobs import limits
from jobs.errors import InputError, Notice, listing
from jobs.fecm.fitted import Economy
from jobs.fecm.history import History, check_frequency
from jobs.fecm.names import UNCONDITIONAL
from jobs.fecm.spec import FecmSpec, MappedVariable
from jobs.tables import Inputs, Table
from simcore.fecm.factors import Link, link

_ONLY_SCENARIO = "scenario"
# In deviations of the variable's own changes. The Federal Reserve's worst quarters are below 10.
_ABSURD = 25
_BEYOND_THE_RECORD = 1.5
_FEWEST_TO_COMPARE = 12


@dataclass(frozen=True)
class Variable:
    name: str
    mapped: MappedVariable
    column: int | None
    """In the panel, or None if it has only its own history."""
    logged: bool
    """Whether its changes are those of a logarithm."""


@dataclass(frozen=True)
class Scenarios:
    variables: tuple[Variable, ...]
    link: Link
    changes: dict[str, NDArray[np.float64]]
    """Each scenario's (horizon, variables), with NaN where a variable is free."""


def past_link(economy: Economy, changes: NDArray[np.float64], names: list[str], key: str) -> Link:
    """Of some series' changes to the factors'."""
    needed = economy.factors.values.shape[1] + 12
    for name, series in zip(names, changes[economy.usable[1:]].T, strict=True):
        if (count := np.sum(~np.isnan(series))) < needed or not np.nanstd(series) > 0:
            raise InputError(
                f"{key}: {name!r} has {count} changes within the sample, and its loadings need "
                f"{needed} that are not all the same. Leave it out."
            )
    return link(changes, economy.factors.values, economy.usable)


def _variable(name: str, mapped: MappedVariable, history: History, spec: FecmSpec) -> Variable:
    key = f"scenario_variables.{name}"
    if mapped.form == "annualised_growth" and not history.periods_in_a_year:
        raise InputError(f"{key}: {history.calendar.frequency} data has no year. Use `growth`.")
    if mapped.series or name in history.series:
        column = history.column(mapped.series or name, key)
        return Variable(name, mapped, column, history.logged[column])
    if not spec.history:
        raise InputError(
            f"{key} is no series of macro. Give its `series`, or its past in `history`."
        )
    return Variable(name, mapped, None, mapped.form != "level")


def _changes(variable: Variable, values: NDArray[np.float64], year: int) -> NDArray[np.float64]:
    """From a column's values: the changes of its level or, if it is or has a growth, its log."""
    form, values = variable.mapped.form, values * variable.mapped.scale
    if form == "level" and not variable.logged:
        return np.diff(values)
    ratios = values if form in {"level", "index"} else 1 + values[1:]
    if np.any(ratios <= 0):
        raise InputError(
            f"scenario_variables.{variable.name}: the value "
            f"{np.nanmin(values) / variable.mapped.scale:g} cannot be the {form.replace('_', ' ')} "
            "of this series. Check `form`; a growth in percent needs `scale: 0.01`."
        )
    if form in {"level", "index"}:
        return np.diff(np.log(ratios))
    return np.log(ratios) / (year if form == "annualised_growth" else 1)


def _ahead(
    variable: Variable, values: NDArray[np.float64], history: History, economy: Economy, where: str
) -> NDArray[np.float64]:
    """The changes in the panel's units, from the values at the origin and after it."""
    known, form = ~np.isnan(values[1:]), variable.mapped.form
    if not known.any():
        return values[1:]
    if not known[: known.sum()].all():
        period = history.calendar.label(history.last + 1 + int(np.argmin(known)))
        raise InputError(
            f"{where} has no {variable.name!r} for {period}, but has one later. The forecast "
            f"starts after {history.calendar.label(history.last)}. Give every period from then."
        )
    own = np.nan if variable.column is None else economy.adjusted[-1, variable.column]
    if np.isnan(values[0]) and form == "level":
        values[0] = (np.exp(own) if variable.logged else own) / variable.mapped.scale
    changes = _changes(variable, values, history.periods_in_a_year or 1)
    if form != "level" and not variable.logged:
        changes = np.diff(own * np.exp(np.append(0.0, changes).cumsum()))
    if np.isnan(changes[0]):
        raise InputError(
            f"{where}: {variable.name!r} has no value for {history.calendar.label(history.last)} "
            "to start from. Give it in `history`, or in a row of the scenario for that period."
        )
    return changes


def _read(spec: FecmSpec, inputs: Inputs, history: History) -> tuple[Table, list[Variable]]:
    assert spec.scenarios is not None
    given = spec.scenario_variables
    table = inputs.records(
        "scenarios",
        spec.scenarios,
        keys=(),
        optional_keys=("scenario",),
        time="required",
        numbers=list(given or ()),
        optional_numbers=() if given else history.series,
    )
    check_frequency("scenarios", table, history.calendar)
    given = given or {name: MappedVariable() for name in history.series if name in table.frame}
    if not given:
        raise InputError(
            f"No column of {table.where()} is named as a series of macro. Say what the columns "
            "mean in `scenario_variables`."
        )
    return table, [_variable(name, mapped, history, spec) for name, mapped in given.items()]


def _past(spec: FecmSpec, inputs: Inputs, history: History, found: list[Variable]) -> pd.DataFrame:
    names, frame = [variable.name for variable in found], pd.DataFrame()
    if spec.history:
        table = inputs.records(
            "history",
            spec.history,
            keys=(),
            time="required",
            numbers=[x.name for x in found if x.column is None],
            optional_numbers=[x.name for x in found if x.column is not None],
        )
        check_frequency("history", table, history.calendar)
        frame = table.frame.set_index("time")
    return frame.reindex(index=range(history.first, history.last + 1), columns=names).astype(float)


def _is_mismatched(
    variable: Variable, own: NDArray[np.float64], economy: Economy, year: int
) -> bool:
    """Whether a column's own past is unlike its series', as it is in other units."""
    if variable.column is None:
        return False
    series, is_level = economy.adjusted[:, variable.column], variable.mapped.form == "level"
    with np.errstate(divide="ignore", invalid="ignore"):
        theirs = np.diff(series if is_level or variable.logged else np.log(series))
        ours = _changes(variable, own, year)
        both = np.isfinite(ours + theirs) & economy.usable[1:]
        if both.sum() >= _FEWEST_TO_COMPARE:
            ours, theirs = ours[both], theirs[both]
            return not (
                0.5 < ours.std() / theirs.std() < 2 and np.corrcoef(ours, theirs)[0, 1] > 0.5
            )
        start = own[-1] * variable.mapped.scale
        gap = abs((np.log(start) if variable.logged else start) - series[-1])
    return is_level and bool(np.all(gap > np.abs(theirs[economy.usable[1:] & ~np.isnan(theirs)])))


def _doubts(scenarios: Scenarios, record: NDArray[np.float64], history: History) -> list[Notice]:
    names, notices = np.array([x.name for x in scenarios.variables]), []
    drift, deviation = scenarios.link.drift, scenarios.link.deviation
    largest = np.nanmax(np.abs(record - drift), axis=0)
    for scenario, changes in scenarios.changes.items():
        moves = np.nan_to_num(np.abs(changes - drift))
        for period, place in np.argwhere(moves > _ABSURD * deviation)[:1]:
            raise InputError(
                f"In the scenario {scenario!r}, {str(names[place])!r} moves by "
                f"{moves[period, place] / deviation[place]:,.0f} standard deviations in "
                f"{history.calendar.label(history.last + 1 + period)}. Check its `series`, `form` "
                "and `scale` in `scenario_variables`."
            )
        if len(far := names[moves.max(axis=0) > _BEYOND_THE_RECORD * largest]):
            message = (
                f"In the scenario {scenario!r}, {listing(list(far))} moves in one period by over "
                f"{_BEYOND_THE_RECORD} times as much as ever in the sample. The model extrapolates "
                "in a straight line."
            )
            notices.append(Notice("outside_sample", message))
        if len(short := names[np.isnan(changes[-1]) & ~np.isnan(changes[0])]):
            message = (
                f"The scenario {scenario!r} gives {listing(list(short))} for only a part of the "
                "horizon. After that the model chooses."
            )
            notices.append(Notice("short_scenario", message))
    return notices


def read_scenarios(
    spec: FecmSpec, inputs: Inputs, history: History, economy: Economy
) -> tuple[Scenarios, list[Notice]]:
    table, variables = _read(spec, inputs, history)
    past, year = _past(spec, inputs, history, variables), history.periods_in_a_year or 1
    record = np.column_stack(
        [
            _changes(x, past[x.name].to_numpy(), year)
            if x.column is None
            else np.diff(economy.adjusted[:, x.column])
            for x in variables
        ]
    )
    frame = (
        table.frame if "scenario" in table.frame else table.frame.assign(scenario=_ONLY_SCENARIO)
    )
    if (count := frame.scenario.nunique()) > limits.SCENARIOS:
        raise InputError(f"There are {count:,} scenarios, and the limit is {limits.SCENARIOS:,}.")
    changes, periods = {}, range(history.last, history.last + spec.horizon + 1)
    first, mismatched = history.calendar.label(history.last + 1), list[str]()
    for name, rows in frame.groupby("scenario"):
        where = f"The scenario {name!r} in {table.where()}"
        if name == UNCONDITIONAL:
            raise InputError(f"{where} has the name of the forecast without one. Rename it.")
        values = rows.set_index("time").reindex(periods)[list(past)]
        values.iloc[0] = values.iloc[0].fillna(past.iloc[-1])
        own = pd.concat([past[:-1], values[:1]])
        mismatched += [
            x.name for x in variables if _is_mismatched(x, own[x.name].to_numpy(), economy, year)
        ]
        columns = [
            _ahead(x, values[x.name].to_numpy(copy=True), history, economy, where)
            for x in variables
        ]
        changes[str(name)] = np.column_stack(columns)
        if np.isnan(columns).all():
            raise InputError(
                f"{where} has no values for {first}, the first period of the forecast. Check its "
                "dates, or set `last_period` to the period before it starts."
            )
    link = past_link(economy, record, list(past), "scenario_variables")
    scenarios = Scenarios(tuple(variables), link, changes)
    notices = _doubts(scenarios, record[economy.usable[1:]], history)
    if mismatched:
        message = (
            f"The past of {listing(list(dict.fromkeys(mismatched)))} is unlike that of its series "
            "of macro, so the scenarios may be far too weak or too strong. Check its `series`, "
            "`form` and `scale` in `scenario_variables`. A `level` must be in the series' units."
        )
        notices.append(Notice("mismatched_variable", message))
    if (begins := int(frame.time.min())) < history.last:
        message = (
            f"The scenarios begin in {history.calendar.label(begins)}, and only their changes from "
            f"{first} on are used. To run them whole, set `last_period` to the period before."
        )
        notices.append(Notice("unused_input", message))
    ignored = inputs.readings["scenarios"].describe()["ignored_columns"]
    if ignored and not spec.scenario_variables:
        message = (
            f"The scenarios' columns {listing(ignored)} are no series of macro, and have no "
            "effect. Map them in `scenario_variables`."
        )
        notices.append(Notice("unused_input", message))
    return scenarios, notices
