"""Deposits on each path of a solvency test, and what meeting their outflow costs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special, stats

from jobs.deposits.fitted import Fitted
from jobs.deposits.history import Start
from jobs.deposits.job import DepositsJob
from jobs.errors import InputError, Notice, listing, suggestion
from jobs.protocol import Tables
from jobs.solvency.book import refuse
from jobs.solvency.further_tables import amounts
from jobs.solvency.joined import Brought, Setting
from jobs.solvency.macro import Macro
from jobs.study.joint_spec import BUFFER_AMOUNTS, BUFFER_PRICES, Liquidity
from simcore.deposits import DepositModel, tied
from simcore.random import normals, stream_key
from simcore.scenarios import paths
from simcore.solvency.liquidity import Buffers, meet

Floats = NDArray[np.float64]

# Deposits over risk-weighted assets. Beyond these, one of the two is likely in other units.
_FEWEST_DEPOSITS, _MOST_DEPOSITS = 0.02, 50
# Of the deposits. Buffers that add up to less are likely shares, and not amounts.
_LEAST_BUFFERS = 0.005
_FEWEST_PERIODS, _FAR_IN_ERRORS = 12, 2.576


@dataclass(frozen=True)
class LiquidityChannel:
    has_outflows: ClassVar[bool] = True

    models: tuple[DepositModel, ...]
    buffers: Buffers
    years: float
    macro: Macro | None
    weights: Floats
    """(horizon, the macro path's values): what the path adds to each period's score."""
    explained: float
    """The share of a score's variance that the macro path stands for."""
    together: float
    """And the further share that all banks have in common."""
    key: int

    def bring(self, variables: Floats, block: tuple[int, int] | None) -> Brought:
        scores = np.zeros((len(self.weights), 1))
        if self.macro:
            away = self.macro.path(variables) - self.macro.outlook.centre
            scores = self.weights @ away.reshape(len(away), -1).T
        if block is None:
            shares = [tied.calm_shares(model, scores) for model in self.models]
        else:
            scores = scores + np.sqrt(self.together) * normals(self.key, *block, len(scores))
            variance = min(self.explained + self.together, 1.0)
            shares = [tied.tied_shares(model, scores, variance, block[0]) for model in self.models]
        met = meet(self.buffers, np.array(shares), self.years)
        return Brought({"funding_cost": met.funding_cost, "sale_loss": met.sale_loss}, met)


def _starts(
    config: Liquidity, deposits: DepositsJob, banks: Sequence[str]
) -> list[tuple[Fitted, Start]]:
    known = list(dict.fromkeys(fitted.name for fitted in deposits.cases.models))
    if (name := config.model or known[0]) not in known:
        raise InputError(
            f"liquidity.model: the step {config.step} has no model {name!r}. "
            f"{suggestion(name, known)}"
        )
    own = (fitted for fitted in deposits.cases.models if fitted.name == name)
    starts = {start.name: (fitted, start) for fitted in own for start in fitted.starts}
    if None in starts:
        return [(starts[None][0], starts[None][1]._replace(name=bank)) for bank in banks]
    if lacking := [bank for bank in banks if bank not in starts]:
        raise InputError(
            f"liquidity: the step {config.step} has no paths for {listing(lacking)}. It has "
            f"{listing(list(starts), 3)}. Add them there, or match the names in `aliases`."
        )
    return [starts[bank] for bank in banks]


def _buffers(config: Liquidity, setting: Setting) -> Buffers:
    rows, banks = setting.rows, setting.banks
    found = {name: amounts(rows, banks, name, "`liquidity`") for name in BUFFER_AMOUNTS}
    if "haircut" in rows:
        refuse(banks, "haircut", banks.frame.haircut >= 1, "A sale must raise something.")
    for name in BUFFER_PRICES:
        own, usual = rows.reindex(columns=[name])[name], getattr(config, name)
        if usual is None and own.isna().any():
            raise InputError(
                f"liquidity.{name} is missing. Add it, or give every bank's in {banks.where()}."
            )
        found[name] = own.fillna(usual or 0.0).to_numpy(np.float64, copy=True)
    return Buffers(**found)


def _tie(config: Liquidity, macro: Macro | None, horizon: int) -> tuple[Floats, float]:
    if macro is None or not config.dependence:
        return np.empty((horizon, 0)), 0.0
    correlations = np.array([config.dependence.get(name, np.nan) for name in macro.names])
    weights, explained = paths.tie(macro.model, macro.outlook, correlations)
    if explained > 1:
        raise InputError(
            "liquidity.dependence contradicts how the variables' own surprises correlate: together "
            f"they would explain {explained:.0%} of a deposit shock. Lower some, or name fewer."
        )
    return weights[:horizon], explained


def _in_history(config: Liquidity, macro: Macro, fits: Sequence[Fitted]) -> pd.DataFrame:
    """How the residuals' normal scores have moved with each surprise, beside what is stated.

    The error treats a period's banks as one observation.
    """
    factor = macro.model.factor / np.linalg.norm(macro.model.factor, axis=1, keepdims=True)
    surprises = pd.DataFrame(macro.model.residuals @ factor.T, macro.fitted_periods, macro.names)
    ranks = ((stats.rankdata(x.fit.residuals) / (len(x.sample.y) + 1), x.sample.time) for x in fits)
    scores = pd.concat([pd.Series(special.ndtri(rank), time) for rank, time in ranks])
    scores, rows = scores[scores.index.isin(surprises.index)], []
    for name, stated in config.dependence.items():
        value, error, periods = np.nan, np.nan, scores.index.nunique()
        if periods >= _FEWEST_PERIODS:
            x, y = stats.zscore(surprises[name][scores.index].to_numpy()), stats.zscore(scores)
            value = np.mean(x * y)
            influence = pd.Series(np.asarray(x * y - value * (x * x + y * y) / 2), scores.index)
            error = np.linalg.norm(influence.groupby(level=0).sum()) / len(scores)
        rows.append((name, stated, value, error, periods))
    return pd.DataFrame(rows, columns=["variable", "stated", "value", "std_error", "periods"])


def _doubts(
    buffers: Buffers, starts: Sequence[Start], setting: Setting, past: pd.DataFrame | None
) -> Iterator[Notice]:
    rows, timeline = setting.rows, setting.rules.timeline
    size = np.median(buffers.deposits / rows.rwa)
    held = buffers.liquid_assets + buffers.funding_limit + buffers.saleable_assets
    if not _FEWEST_DEPOSITS < size < _MOST_DEPOSITS:
        yield Notice(
            "implausible_ratio",
            f"Deposits are typically {size:.3g} times risk-weighted assets. Check that all "
            f"amounts in {setting.banks.where()} are in the same unit.",
        )
    elif 0 < held.sum() < _LEAST_BUFFERS * buffers.deposits.sum():
        yield Notice(
            "implausible_ratio",
            "liquid_assets, funding_limit and saleable_assets are next to nothing beside the "
            "deposits. They are amounts: if these are shares, multiply them with a `product` step.",
        )
    ends = {start.time for start in starts} - {None, timeline.first - 1}
    if ends and timeline.calendar.frequency != "steps":
        labels = listing(sorted(timeline.calendar.label(end or 0) for end in ends), 3)
        yield Notice(
            "stale_start",
            f"Deposit paths go on from the balances of {labels}, as if those were of "
            f"{timeline.label(0)}.",
        )
    for row in past.itertuples() if past is not None else ():
        if abs(row.stated - row.value) > _FAR_IN_ERRORS * row.std_error:
            yield Notice(
                "unlike_history",
                f"Deposit shocks are given a correlation of {row.stated:g} with surprises in "
                f"{row.variable}. In the data it is {row.value:.2f} ±{row.std_error:.2f}, so the "
                "outflows rest on that assumption.",
            )


def join(
    config: Liquidity, deposits: DepositsJob, setting: Setting
) -> tuple[LiquidityChannel, Tables, list[Notice]]:
    """The channel, tables of the buffers and of the dependence in history, and the warnings."""
    rules, timeline = setting.rules, setting.rules.timeline
    if (frequency := deposits.history.calendar.frequency) != timeline.frequency:
        raise InputError(
            f"liquidity: the step {config.step} is {frequency}, and this one is "
            f"{timeline.frequency}. Add a `resample` step to its data."
        )
    starts, buffers = (
        _starts(config, deposits, setting.rows.bank.tolist()),
        _buffers(config, setting),
    )
    fits = list({id(fitted): fitted for fitted, _ in starts}.values())
    blocks = {id(fitted): fitted.blocks() for fitted in fits}
    macro = rules.macro if config.dependence else None
    weights, explained = _tie(config, macro, timeline.horizon)
    channel = LiquidityChannel(
        models=tuple(x.model(start, rules.seed, x.fit, blocks[id(x)]) for x, start in starts),
        buffers=buffers,
        years=timeline.years,
        macro=macro,
        weights=weights,
        explained=explained,
        together=(1 - explained) * config.bank_correlation,
        key=stream_key(rules.seed, "common deposit shocks"),
    )
    past = _in_history(config, macro, fits) if macro else None
    notices = list(_doubts(buffers, [start for _, start in starts], setting, past))
    draws = [len(model.coefficient_factor) > 0 for model in channel.models]
    held = pd.DataFrame({"bank": list(setting.rows.bank), **buffers._asdict()})
    names = setting.rows.scenario.unique() if "scenario" in setting.rows else setting.scenarios
    each = pd.DataFrame({"scenario": list(names)})
    tables = {"liquidity": each.merge(held.assign(draws_coefficients=draws), "cross")}
    return channel, tables if past is None else tables | {"dependence": past}, notices
