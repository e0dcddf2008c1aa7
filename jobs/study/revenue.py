"""Revenue on each path of a solvency test: a FECM's forecast, given that path of the economy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from jobs.errors import InputError, Notice, listing, suggestion
from jobs.fecm import chains, names
from jobs.fecm.fitted import Fitted
from jobs.fecm.job import FecmJob
from jobs.fecm.outlook import stored_posterior
from jobs.fecm.paths import Forecaster
from jobs.fecm.scenarios import link_scenarios
from jobs.fecm.spec import MappedVariable
from jobs.fecm.variables import Variable, find_variables
from jobs.protocol import Tables
from jobs.solvency.further_tables import amounts
from jobs.solvency.joined import Brought, Setting
from jobs.study.joint_spec import Revenue
from jobs.summary import SYSTEM, matching
from simcore.arrays import Floats
from simcore.fecm.conditions import Conditions, conditions
from simcore.fecm.factors import Link
from simcore.fecm.forecast import Posterior, factor_paths, joint_shocks, without_drift

# The forecast without shocks is the mean over so many of the posterior's draws.
_CALM_DRAWS = 100
# A year's revenue under this share of risk-weighted assets is a share taken for an amount.
_NEXT_TO_NOTHING = 1e-4


def _forecasts(
    forecasters: Sequence[Forecaster], paths: range, given: Conditions, with_shocks: bool
) -> Floats:
    """Each one's last measure, (forecasters, horizon, paths), on the same paths of the factors."""
    first, horizon = forecasters[0], len(given.design)
    factors = factor_paths(first.factors, first.seed, paths, horizon, given, with_shocks)
    targets = [target for each in forecasters for target in each.targets]
    shocks = iter(joint_shocks(targets, first.seed, paths, horizon) * with_shocks)
    own = (np.array([next(shocks) for _ in each.targets]) for each in forecasters)
    return np.array(
        [x.values(paths, factors, y)[-1].T for x, y in zip(forecasters, own, strict=True)]
    )


def _calm_response(forecasters: Sequence[Forecaster], design: Floats) -> Floats:
    """Without shocks the forecast is affine in what is observed of the factors.

    The last axis holds its value where all that is zero, and then its slopes.
    """
    still = [
        replace(x, factors=without_drift(x.factors), targets=tuple(map(without_drift, x.targets)))
        for x in forecasters
    ]
    size = design.shape[0] * design.shape[1]
    found = [
        _forecasts(still, range(_CALM_DRAWS), Conditions(design, x), False).mean(axis=-1)
        for x in np.eye(size + 1, size, -1).reshape(-1, *design.shape[:2])
    ]
    return np.stack([found[0], *(x - found[0] for x in found[1:])], axis=-1)


@dataclass(frozen=True)
class RevenueChannel:
    has_outflows: ClassVar[bool] = False

    variables: tuple[Variable, ...]
    rows: tuple[int, ...]
    """Their places among the run's variables."""
    periods: tuple[int, int]
    """And those of the origin and of the period after the horizon."""
    link: Link
    forecasters: tuple[Forecaster, ...]
    """One for each bank, or one for all."""
    scale: Floats
    """For each bank, what turns the series into one period's amount."""
    calm: Floats

    def bring(self, variables: Floats, block: tuple[int, int] | None) -> Brought:
        own = (variables[row, slice(*self.periods)].T for row in self.rows)
        changes = np.stack([x.ahead(y) for x, y in zip(self.variables, own, strict=True)], axis=-1)
        design, observed = conditions(self.link, changes)
        if block is None:
            series = self.calm[..., :1] + self.calm[..., 1:] @ observed.reshape(len(observed), -1).T
        else:
            paths = range(block[0], sum(block))
            series = _forecasts(self.forecasters, paths, Conditions(design, observed), True)
        return Brought({"revenue": series * self.scale[:, None, None]})


def _check_time(config: Revenue, fecm: FecmJob, setting: Setting) -> None:
    history, timeline = fecm.history, setting.rules.timeline
    if history.calendar != timeline.calendar or history.last != timeline.first - 1:
        raise InputError(
            f"revenue: the step {config.step} forecasts from "
            f"{history.calendar.label(history.last + 1)} on, and this one starts in "
            f"{timeline.label(1)}. Both need the same periods: see its `last_period`, and "
            "`first_period` here."
        )


def _variables(config: Revenue, fecm: FecmJob, setting: Setting) -> list[Variable]:
    known = dict.fromkeys(fecm.history.series, MappedVariable())
    known |= fecm.spec.scenario_variables or {}
    rules, macro = setting.rules, setting.rules.macro
    mapping = config.variables or {x: known[x] for x in rules.variables if x in known}
    if not mapping:
        raise InputError(
            f"revenue: the step {config.step} knows none of this one's variables "
            f"({listing(rules.variables) or 'it has none'}), so no scenario would reach revenue. "
            "Say what they mean in revenue.variables."
        )
    has_past = setting.history is not None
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


def _forecaster(
    config: Revenue, fecm: FecmJob, entity: str, tables: Tables | None, setting: Setting
) -> Forecaster:
    """Of the one series, or of PPNR and its parts. Without tables, constant fits stand in."""
    outlook = fecm.outlooks[entity]
    series = config.series or (outlook.measures[0] if len(outlook.measures) == 1 else names.PPNR)
    if series not in outlook.measures:
        raise InputError(
            f"revenue: the step {config.step} has no {series} of {entity}. Name one of its series "
            f"in revenue.series. {suggestion(series, outlook.measures)}"
        )

    def posterior(model: Fitted, is_constant: bool) -> Posterior:
        if tables is None or is_constant:
            return chains.constant_model(model)
        return stored_posterior(model, tables, fecm.spec.max_root)

    is_total = series not in (target.series for target in outlook.targets)
    signs = outlook.signs if is_total else {}
    models = [x for x in outlook.models if x.target and x.target.series in (signs or [series])]
    targets = [(model, posterior(model, config.model == names.CONSTANT)) for model in models]
    year, rules = fecm.history.periods_in_a_year or 1, setting.rules
    factors = posterior(fecm.models[0], False)
    return Forecaster.of(factors, targets, signs, year, rules.timeline.horizon, rules.seed)


def _scale(config: Revenue, setting: Setting) -> Floats:
    base = np.ones(len(setting.rows))
    if config.share_of:
        base = amounts(setting.rows, setting.banks, config.share_of, "revenue.share_of")
    return base * setting.rules.timeline.years * (1 if config.per == "year" else 4)


def _doubts(channel: RevenueChannel, setting: Setting) -> Iterator[Notice]:
    macro, given = setting.rules.macro, {x.name for x in channel.variables}
    if macro and macro.draws and (unseen := sorted(set(macro.names) - given)):
        yield Notice(
            "unused_input",
            f"Revenue is not conditional on {listing(unseen)}. Map them in revenue.variables.",
        )
    variables = next(iter(setting.scenarios.values()))[..., None]
    yearly = channel.bring(variables, None).lines["revenue"] / setting.rules.timeline.years
    if np.all(np.abs(yearly).mean(axis=(1, 2)) < _NEXT_TO_NOTHING * setting.rows.rwa):
        yield Notice(
            "implausible_ratio",
            "Revenue is next to nothing beside risk-weighted assets. If its series is a share, "
            "give revenue.share_of; and check that all amounts are in the same unit.",
        )


def join(
    config: Revenue, fecm: FecmJob, tables: Tables | None, setting: Setting
) -> tuple[RevenueChannel, Tables, list[Notice]]:
    """The channel, a table of what it is conditional on, and the warnings."""
    _check_time(config, fecm, setting)
    rules, variables = setting.rules, _variables(config, fecm, setting)
    periods = rules.timeline.lags - 1, rules.timeline.lags + rules.timeline.horizon
    frames = {
        name: pd.DataFrame(values[:, slice(*periods)].T, columns=rules.variables)
        for name, values in setting.scenarios.items()
    }
    model = fecm.history, fecm.economy
    linked, notices = link_scenarios(variables, frames, setting.history, model, "this step")
    if len({np.isnan(x).tobytes() for x in linked.changes.values()}) > 1:
        raise InputError(
            "revenue.variables: the scenarios do not all give the same variables for the same "
            "periods. Fill their gaps, or leave those variables out."
        )
    entities = _entities(config, fecm, setting.rows.bank.tolist())
    forecasters = tuple(_forecaster(config, fecm, x, tables, setting) for x in entities)
    design = conditions(linked.link, next(iter(linked.changes.values()))).design
    channel = RevenueChannel(
        variables=tuple(variables),
        rows=tuple(rules.variables.index(x.name) for x in variables),
        periods=periods,
        link=linked.link,
        forecasters=forecasters,
        scale=_scale(config, setting),
        calm=_calm_response(forecasters, design),
    )
    series = [None if x.column is None else fecm.history.series[x.column] for x in variables]
    table = pd.DataFrame({"variable": [x.name for x in variables], "series": series}, dtype="str")
    return channel, {"revenue_variables": table}, [*notices, *_doubts(channel, setting)]


def about_results(tables: Tables) -> Iterator[Notice]:
    """A revenue model that a recession does not reach makes the whole test look mild."""
    rows = matching(tables["summary"], entity=SYSTEM, statistic="mean")
    rows = rows[rows.scenario.isin(tables["scenarios"].base)]
    revenue, losses = (
        matching(rows, measure=name).set_index("scenario").value
        for name in ("revenue", "credit_loss")
    )
    worst, mildest = losses.idxmax(), losses.idxmin()
    if worst != mildest and revenue[worst] >= revenue[mildest]:
        yield Notice(
            "revenue_not_stressed",
            f"Mean revenue is no lower under {worst}, where credit losses are highest, than under "
            f"{mildest}. Try `model: fecm` in `revenue`, or looser `priors` in its step.",
        )
