"""Matches a FECM step to a solvency test: their periods, variables, banks and units."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from seawall_jobs.errors import InputError, Notice, listing, suggestion
from seawall_jobs.fecm.job import FecmJob
from seawall_jobs.fecm.model import (
    Fitted,
    Forecaster,
    Outlook,
    Variable,
    constant_model,
    find_variables,
    link_scenarios,
    stored_posterior,
)
from seawall_jobs.fecm.spec import MappedVariable, names
from seawall_jobs.protocol import Tables
from seawall_jobs.solvency.inputs.positions import required_amounts
from seawall_jobs.solvency.model.risk_channel import ChannelContext
from seawall_jobs.study.checks.revenue import about_channel
from seawall_jobs.study.model.revenue_channel import RevenueChannel, calm_response
from seawall_jobs.study.spec.joint import Revenue
from seawall_jobs.summary import SYSTEM
from simcore.arrays import Floats
from simcore.fecm.conditions import conditions
from simcore.fecm.forecast import Posterior


def _check_time(config: Revenue, fecm: FecmJob, context: ChannelContext) -> None:
    history, timeline = fecm.history, context.rules.timeline
    if history.calendar != timeline.calendar or history.last != timeline.first - 1:
        raise InputError(
            f"revenue: the step {config.step} forecasts from "
            f"{history.calendar.label(history.last + 1)} on, and this one starts in "
            f"{timeline.label(1)}. Both need the same periods: see its `last_period`, and "
            "`first_period` here."
        )


def _variables(config: Revenue, fecm: FecmJob, context: ChannelContext) -> list[Variable]:
    known = dict.fromkeys(fecm.history.series, MappedVariable())
    known |= fecm.spec.scenario_variables or {}
    rules, macro = context.rules, context.rules.macro
    mapping = config.variables or {x: known[x] for x in rules.variables if x in known}
    if not mapping:
        raise InputError(
            f"revenue: the step {config.step} knows none of this one's variables "
            f"({listing(rules.variables) or 'it has none'}), so no scenario would reach revenue. "
            "Say what they mean in revenue.variables."
        )
    has_past = context.history is not None
    found = find_variables(mapping, "revenue.variables", fecm.history, fecm.economy, has_past)
    in_levels = np.array(macro.names)[~macro.in_logs] if macro else ()
    for name in (x.name for x in found if x.needs_a_logarithm and x.name in in_levels):
        raise InputError(
            f"revenue takes the logarithm of {name}, and a path could take it below zero. In "
            "macro.variables, give it `log` or `log_growth`."
        )
    return found


def _entities(config: Revenue, fecm: FecmJob, banks: Sequence[str]) -> Sequence[str]:
    if list(fecm.outlooks) == [SYSTEM]:
        if config.share_of is None and len(banks) > 1:
            raise InputError(
                f"revenue: the step {config.step} has one forecast for all banks, so it must be a "
                "share of something. Name that column of `data` in revenue.share_of."
            )
        return [SYSTEM]
    if lacking := [bank for bank in banks if bank not in fecm.outlooks]:
        raise InputError(
            f"revenue: the step {config.step} has no forecast for {listing(lacking)}. It has "
            f"{listing(list(fecm.outlooks), 3)}. Add them there, or match the names in `aliases`."
        )
    return banks


def _series(config: Revenue, outlook: Outlook) -> str:
    only = outlook.measures[0] if len(outlook.measures) == 1 else None
    series = config.series or (only if only and only not in names.COMPONENTS else names.PPNR)
    if series not in outlook.measures:
        raise InputError(
            f"revenue: the step {config.step} has no {series} of {outlook.entity}. Name the series "
            f"that stands for revenue in revenue.series. {suggestion(series, outlook.measures)}"
        )
    return series


def _forecasters(
    config: Revenue, fecm: FecmJob, tables: Tables | None, context: ChannelContext, model: str
) -> Iterator[Forecaster]:
    """Of the one series, or of PPNR and its parts. Without tables, constant fits stand in."""

    def posterior(fitted: Fitted, is_constant: bool) -> Posterior:
        if tables is None or is_constant:
            return constant_model(fitted)
        return stored_posterior(fitted, tables, fecm.spec.max_root)

    year, rules = fecm.history.periods_in_a_year or 1, context.rules
    factors = posterior(fecm.models[0], False)
    for entity in _entities(config, fecm, context.rows.bank.tolist()):
        outlook = fecm.outlooks[entity]
        series = _series(config, outlook)
        signs = {} if series in (target.series for target in outlook.targets) else outlook.signs
        own = [x for x in outlook.models if x.target and x.target.series in (signs or [series])]
        targets = [(x, posterior(x, model == names.CONSTANT)) for x in own]
        yield Forecaster.of(factors, targets, signs, year, rules.timeline.horizon, rules.seed)


def _scale(config: Revenue, context: ChannelContext) -> Floats:
    base = np.ones(len(context.rows))
    if config.share_of:
        base = required_amounts(context.rows, context.banks, config.share_of, "revenue.share_of")
    return base * context.rules.timeline.years * (1 if config.per == "year" else 4)


def join(
    config: Revenue, fecm: FecmJob, tables: Tables | None, context: ChannelContext
) -> tuple[RevenueChannel, Tables, list[Notice]]:
    """The channel, tables of its conditions and of its totals without shocks, and the warnings."""
    _check_time(config, fecm, context)
    rules, variables = context.rules, _variables(config, fecm, context)
    periods = rules.timeline.lags - 1, rules.timeline.lags + rules.timeline.horizon
    frames = {
        name: pd.DataFrame(values[:, slice(*periods)].T, columns=rules.variables)
        for name, values in context.scenarios.items()
    }
    model = fecm.history, fecm.economy
    linked, notices = link_scenarios(variables, frames, context.history, model, "this step")
    if len({np.isnan(x).tobytes() for x in linked.changes.values()}) > 1:
        raise InputError(
            "revenue.variables: the scenarios do not all give the same variables for the same "
            "periods. Fill their gaps, or leave those variables out."
        )
    design = conditions(linked.link, next(iter(linked.changes.values()))).design

    def channel_of(model: str) -> RevenueChannel:
        forecasters = tuple(_forecasters(config, fecm, tables, context, model))
        return RevenueChannel(
            variables=tuple(variables),
            rows=tuple(rules.variables.index(x.name) for x in variables),
            periods=periods,
            link=linked.link,
            forecasters=forecasters,
            scale=_scale(config, context),
            calm=calm_response(forecasters, design),
        )

    # A job without tables only checks its inputs, and its stand-ins are the constant fits already.
    models = [config.model] if tables is None else [config.model, names.CONSTANT]
    channels = {x: channel_of(x) for x in dict.fromkeys(models)}
    outlook = fecm.outlooks[_entities(config, fecm, context.rows.bank.tolist())[0]]
    totals = [
        (
            name,
            model,
            _series(config, outlook),
            x.simulate(values[..., None], None).line_items["revenue"].sum(),
        )
        for name, values in context.scenarios.items()
        for model, x in channels.items()
    ]
    series = [None if x.column is None else fecm.history.series[x.column] for x in variables]
    given = {"variable": [x.name for x in variables], "series": series}
    found = {
        "revenue_variables": pd.DataFrame(given, dtype="str"),
        "revenue_models": pd.DataFrame(totals, columns=["scenario", "model", "series", "value"]),
    }
    channel = channels[config.model]
    return channel, found, [*notices, *about_channel(channel, context)]
