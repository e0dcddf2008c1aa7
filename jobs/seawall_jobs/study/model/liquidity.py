"""Matches a deposits step to a solvency test, and reads the banks' buffers."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from seawall_jobs.deposits.inputs.starts import Start
from seawall_jobs.deposits.job import DepositsJob
from seawall_jobs.deposits.model.fitted import Fitted
from seawall_jobs.deposits.model.system import bank_correlation
from seawall_jobs.errors import InputError, Notice, check_known, listing
from seawall_jobs.protocol import Tables
from seawall_jobs.solvency.inputs.positions import required_amounts
from seawall_jobs.solvency.model.risk_channel import ChannelContext
from seawall_jobs.study.checks.liquidity import about_channel
from seawall_jobs.study.model.dependence import in_history, tie
from seawall_jobs.study.model.liquidity_channel import LiquidityChannel
from seawall_jobs.study.spec.joint import BUFFER_AMOUNTS, BUFFER_PRICES, Liquidity
from seawall_jobs.tables.refusals import refuse
from simcore.deposits import DepositModel
from simcore.random import stream_key
from simcore.solvency.liquidity import Buffers


def _starts(
    config: Liquidity, deposits: DepositsJob, banks: Sequence[str]
) -> list[tuple[Fitted, Start]]:
    known = list(dict.fromkeys(fitted.name for fitted in deposits.cases.models))
    name = config.model or known[0]
    check_known([name], known, f"liquidity.model: the step {config.step} has no model")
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


def _buffers(config: Liquidity, context: ChannelContext) -> Buffers:
    rows, banks = context.rows, context.banks
    found = {name: required_amounts(rows, banks, name, "`liquidity`") for name in BUFFER_AMOUNTS}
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


def _models(
    config: Liquidity, starts: Sequence[tuple[Fitted, Start]], seed: int
) -> Iterator[DepositModel]:
    """Banks with one fit share its error, which would otherwise average out among them."""
    for fitted, start in starts:
        model = fitted.model(start, seed)
        if len(model.blocks) > 1 and config.dependence:
            raise InputError(
                f"liquidity: the model {fitted.name} of the step {config.step} draws its shocks in "
                "blocks, and a block cannot follow each period's surprise. Name a model with other "
                "`shocks` in liquidity.model, or give `dependence: {}`."
            )
        key = stream_key(seed, "shared deposit coefficients", fitted.group or "")
        yield model._replace(coefficient_key=key)


def join(
    config: Liquidity, deposits: DepositsJob, context: ChannelContext
) -> tuple[LiquidityChannel, Tables, list[Notice]]:
    """The channel, tables of the buffers and of the correlations in history, and the warnings."""
    rules, timeline = context.rules, context.rules.timeline
    if (frequency := deposits.history.calendar.frequency) != timeline.frequency:
        raise InputError(
            f"liquidity: the step {config.step} is {frequency}, and this one is "
            f"{timeline.frequency}. Add a `resample` step to its data."
        )
    starts, buffers = (
        _starts(config, deposits, context.rows.bank.tolist()),
        _buffers(config, context),
    )
    fits = list({id(fitted): fitted for fitted, _ in starts}.values())
    macro = rules.macro if config.dependence else None
    weights, explained = tie(config, macro, timeline.horizon)
    of_model = [fitted for fitted in deposits.cases.models if fitted.name == fits[0].name]
    estimate = bank_correlation(of_model, deposits.history, [x.number for _, x in starts])
    if config.bank_correlation is None:
        # The estimate is the whole correlation, of which the economy may already give a part.
        together = np.maximum(estimate.value - explained, 0.0)
    else:
        together = (1 - explained) * config.bank_correlation
    channel = LiquidityChannel(
        models=tuple(_models(config, starts, rules.seed)),
        buffers=buffers,
        years=timeline.years,
        macro=macro,
        weights=weights,
        explained=explained,
        together=together,
        key=stream_key(rules.seed, "common deposit shocks"),
    )
    past = in_history(config, macro, fits) if macro else None
    notices = list(about_channel(buffers, [start for _, start in starts], context, past))
    draws = [len(model.coefficient_factor) > 0 for model in channel.models]
    held = pd.DataFrame({"bank": list(context.rows.bank), **buffers._asdict()})
    each = pd.DataFrame({"scenario": list(context.scenarios)})
    tables = {
        "liquidity": each.merge(held.assign(draws_coefficients=draws), "cross"),
        "bank_correlation": pd.DataFrame([estimate._asdict()]),
    }
    return channel, tables if past is None else tables | {"dependence": past}, notices
