"""Matches a FECM step to a solvency step: their periods, variables and banks."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from seawall_jobs.errors import InputError, Notice, listing, suggestion
from seawall_jobs.fecm.checks import check_scenarios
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
from seawall_jobs.solvency.model.risk_channel import ChannelContext
from seawall_jobs.study.spec.joint import Revenue
from seawall_jobs.summary import SYSTEM
from simcore.arrays import Floats
from simcore.fecm.conditions import make_conditions
from simcore.fecm.factors import Link
from simcore.fecm.forecast import Posterior


class MatchedRevenue(NamedTuple):
    """A FECM step's forecasts for the banks of a solvency step, and their conditions."""

    variables: tuple[Variable, ...]
    periods: tuple[int, int]
    """The slice of the solvency step's periods that runs from the origin to the horizon."""
    link: Link
    design: Floats
    """The design of the `Conditions` on the factors, which all scenarios share."""
    series: str
    """The series that stands for the first bank's revenue."""
    forecasters: dict[str, tuple[Forecaster, ...]]
    """Each model's forecasters: one for each bank, or one for all."""
    notices: Sequence[Notice]


def _check_periods(config: Revenue, fecm: FecmJob, context: ChannelContext) -> None:
    history, timeline = fecm.history, context.rules.timeline
    if history.calendar != timeline.calendar or history.last != timeline.first - 1:
        raise InputError(
            f"revenue: the step {config.step} forecasts from "
            f"{history.calendar.label(history.last + 1)} on, and this one starts in "
            f"{timeline.label(1)}. Both need the same periods: see its `last_period`, and "
            "`first_period` here."
        )


def _variables(config: Revenue, fecm: FecmJob, context: ChannelContext) -> list[Variable]:
    """The solvency step's variables on which revenue is conditional."""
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
    variables = find_variables(mapping, "revenue.variables", fecm.history, fecm.economy, has_past)
    in_levels = np.array(macro.names)[~macro.in_logs] if macro else ()
    for variable in variables:
        if variable.needs_a_logarithm and variable.name in in_levels:
            raise InputError(
                f"revenue takes the logarithm of {variable.name}, and a path could take it below "
                "zero. In macro.variables, give it `log` or `log_growth`."
            )
    return variables


def _outlooks(config: Revenue, fecm: FecmJob, banks: Sequence[str]) -> list[Outlook]:
    """Each bank's outlook in the FECM step, or the one that serves all banks."""
    if list(fecm.outlooks) == [SYSTEM]:
        if config.share_of is None and len(banks) > 1:
            raise InputError(
                f"revenue: the step {config.step} has one forecast for all banks, so it must be a "
                "share of something. Name that column of `data` in revenue.share_of."
            )
        return [fecm.outlooks[SYSTEM]]
    if missing := [bank for bank in banks if bank not in fecm.outlooks]:
        raise InputError(
            f"revenue: the step {config.step} has no forecast for {listing(missing)}. It has "
            f"{listing(list(fecm.outlooks), 3)}. Add them there, or match the names in `aliases`."
        )
    return [fecm.outlooks[bank] for bank in banks]


def _revenue_series(config: Revenue, outlook: Outlook) -> str:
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
    """Each outlook's forecaster of revenue, which is a series, or PPNR as the sum of its parts."""

    def posterior(fit: Fitted, is_constant: bool) -> Posterior:
        if tables is None or is_constant:
            return constant_model(fit)
        return stored_posterior(fit, tables, fecm.spec.max_root)

    year, rules = fecm.history.periods_in_a_year or 1, context.rules
    factors = posterior(fecm.models[0], False)
    for outlook in _outlooks(config, fecm, context.rows.bank.tolist()):
        series = _revenue_series(config, outlook)
        signs = {} if series in (target.series for target in outlook.targets) else outlook.signs
        fits = [x for x in outlook.models if x.target and x.target.series in (signs or [series])]
        targets = [(fit, posterior(fit, model == names.CONSTANT)) for fit in fits]
        yield Forecaster.of(factors, targets, signs, year, rules.timeline.horizon, rules.seed)


def match_revenue(
    config: Revenue, fecm: FecmJob, tables: Tables | None, context: ChannelContext
) -> MatchedRevenue:
    """Finds a forecast for each bank, and refuses a step with other periods, variables or banks.

    Args:
        config: The solvency step's `revenue`.
        fecm: The job of the step that it names.
        tables: That step's results. Before it has ended they are None, and the constant fits stand
            in for its posterior, so that the inputs can be checked.
        context: The solvency step's banks and scenarios.
    """
    _check_periods(config, fecm, context)
    rules, variables = context.rules, _variables(config, fecm, context)
    periods = rules.timeline.lags - 1, rules.timeline.lags + rules.timeline.horizon
    frames = {
        name: pd.DataFrame(values[:, slice(*periods)].T, columns=rules.variables)
        for name, values in context.scenarios.items()
    }
    linked = link_scenarios(
        variables, frames, context.history, fecm.history, fecm.economy, "this step"
    )
    notices = check_scenarios(linked, fecm.history)
    if len({np.isnan(x).tobytes() for x in linked.changes.values()}) > 1:
        raise InputError(
            "revenue.variables: the scenarios do not all give the same variables for the same "
            "periods. Fill their gaps, or leave those variables out."
        )
    models: list[str] = [config.model]
    if tables is not None and config.model != names.CONSTANT:
        # The results set the constant model beside the posterior.
        models.append(names.CONSTANT)
    return MatchedRevenue(
        variables=tuple(variables),
        periods=periods,
        link=linked.link,
        design=make_conditions(linked.link, next(iter(linked.changes.values()))).design,
        series=_revenue_series(config, _outlooks(config, fecm, context.rows.bank.tolist())[0]),
        forecasters={x: tuple(_forecasters(config, fecm, tables, context, x)) for x in models},
        notices=notices,
    )
