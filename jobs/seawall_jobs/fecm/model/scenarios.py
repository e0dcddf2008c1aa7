"""The scenarios, read and checked, and their link to the factors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs import limits
from seawall_jobs.errors import InputError, Notice, listing
from seawall_jobs.fecm.inputs.history import History, check_frequency
from seawall_jobs.fecm.model.fitted import Economy
from seawall_jobs.fecm.model.variables import Variable, find_variables
from seawall_jobs.fecm.spec import FecmSpec, MappedVariable
from seawall_jobs.fecm.spec.names import UNCONDITIONAL
from seawall_jobs.tables import Inputs, Table
from simcore.fecm.factors import Link, link

_ONLY_SCENARIO = "scenario"
# In deviations of the variable's own changes. The Federal Reserve's worst quarters are below 10.
_ABSURD = 25
_BEYOND_THE_RECORD = 1.5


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


def _ahead(
    variable: Variable, values: NDArray[np.float64], history: History, where: str
) -> NDArray[np.float64]:
    known = ~np.isnan(values[1:])
    if not known.any():
        return values[1:]
    if not known[: known.sum()].all():
        period = history.calendar.label(history.last + 1 + int(np.argmin(known)))
        raise InputError(
            f"{where} has no {variable.name!r} for {period}, but has one later. The forecast "
            f"starts after {history.calendar.label(history.last)}. Give every period from then."
        )
    if np.isnan((changes := variable.ahead(values))[0]):
        raise InputError(
            f"{where}: {variable.name!r} has no value for {history.calendar.label(history.last)} "
            "to start from. Give it in `history`, or in a row of the scenario for that period."
        )
    return changes


def _read(
    spec: FecmSpec, inputs: Inputs, history: History
) -> tuple[Table, dict[str, MappedVariable]]:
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
    return table, given


def _past(spec: FecmSpec, inputs: Inputs, history: History, found: list[Variable]) -> Table | None:
    if not spec.history:
        return None
    table = inputs.records(
        "history",
        spec.history,
        keys=(),
        time="required",
        numbers=[x.name for x in found if x.column is None],
        optional_numbers=[x.name for x in found if x.column is not None],
    )
    check_frequency("history", table, history.calendar)
    return table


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
                f"and `scale` in `{scenarios.variables[0].key}`."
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


def link_scenarios(
    variables: Sequence[Variable],
    scenarios: Mapping[str, pd.DataFrame],
    own_past: Table | None,
    model: tuple[History, Economy],
    where: str,
) -> tuple[Scenarios, list[Notice]]:
    """Each scenario has a column for each variable, and rows from the origin to the horizon."""
    (history, economy), key, names = model, variables[0].key, [x.name for x in variables]
    past = own_past.frame.set_index("time") if own_past else pd.DataFrame()
    past = past.reindex(index=range(history.first, history.last + 1), columns=names).astype(float)
    record = np.column_stack(
        [
            x.changes(past[x.name].to_numpy())
            if x.column is None
            else np.diff(economy.adjusted[:, x.column])
            for x in variables
        ]
    )
    changes, mismatched = {}, list[str]()
    for name, rows in scenarios.items():
        place, values = f"The scenario {name!r} in {where}", rows[names].copy()
        values.iloc[0] = values.iloc[0].fillna(past.iloc[-1])
        own = pd.concat([past[:-1], values[:1]])
        mismatched += [
            x.name for x in variables if x.is_mismatched(own[x.name].to_numpy(), economy)
        ]
        columns = [_ahead(x, values[x.name].to_numpy(), history, place) for x in variables]
        changes[name] = np.column_stack(columns)
        if np.isnan(columns).all():
            raise InputError(
                f"{place} has no values for {history.calendar.label(history.last + 1)}, the first "
                "period of the forecast. Check its dates, or set `last_period` to the period "
                "before it starts."
            )
    linked = Scenarios(tuple(variables), past_link(economy, record, names, key), changes)
    notices = _doubts(linked, record[economy.usable[1:]], history)
    if mismatched:
        message = (
            f"The past of {listing(list(dict.fromkeys(mismatched)))} is unlike that of its series "
            "of macro, so the scenarios may be far too weak or too strong. Check its `series`, "
            f"`form` and `scale` in `{key}`. A `level` must be in the series' units."
        )
        notices.append(Notice("mismatched_variable", message))
    return linked, notices


def read_scenarios(
    spec: FecmSpec, inputs: Inputs, history: History, economy: Economy
) -> tuple[Scenarios, list[Notice]]:
    table, mapping = _read(spec, inputs, history)
    variables = find_variables(mapping, "scenario_variables", history, economy, bool(spec.history))
    past = _past(spec, inputs, history, variables)
    frame = (
        table.frame if "scenario" in table.frame else table.frame.assign(scenario=_ONLY_SCENARIO)
    )
    if (count := frame.scenario.nunique()) > limits.SCENARIOS:
        raise InputError(f"There are {count:,} scenarios, and the limit is {limits.SCENARIOS:,}.")
    periods = range(history.last, history.last + spec.horizon + 1)
    each = {
        str(x): rows.set_index("time").reindex(periods) for x, rows in frame.groupby("scenario")
    }
    if UNCONDITIONAL in each:
        raise InputError(
            f"The scenario {UNCONDITIONAL!r} in {table.where()} has the name of the forecast "
            "without one. Rename it."
        )
    scenarios, notices = link_scenarios(variables, each, past, (history, economy), table.where())
    first = history.calendar.label(history.last + 1)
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
