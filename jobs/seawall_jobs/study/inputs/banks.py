"""Reads the columns of a solvency step's `data` that its channels need."""

import numpy as np

from seawall_jobs.errors import InputError
from seawall_jobs.solvency.inputs.positions import required_amounts
from seawall_jobs.solvency.model.risk_channel import ChannelContext
from seawall_jobs.study.spec.joint import BUFFER_AMOUNTS, BUFFER_PRICES, Liquidity, Revenue
from seawall_jobs.tables.refusals import refuse
from simcore.arrays import Floats
from simcore.solvency.liquidity import Buffers


def read_buffers(config: Liquidity, context: ChannelContext) -> Buffers:
    """Each bank's deposits, its means of meeting an outflow, and what those cost."""
    rows, banks = context.rows, context.banks
    columns = {name: required_amounts(rows, banks, name, "`liquidity`") for name in BUFFER_AMOUNTS}
    if "haircut" in rows:
        refuse(banks, "haircut", banks.frame.haircut >= 1, "A sale must raise something.")
    for name in BUFFER_PRICES:
        by_bank, default = rows.reindex(columns=[name])[name], getattr(config, name)
        if default is None and by_bank.isna().any():
            raise InputError(
                f"liquidity.{name} is missing. Add it, or give every bank's in {banks.where()}."
            )
        columns[name] = by_bank.fillna(default or 0.0).to_numpy(np.float64, copy=True)
    return Buffers(**columns)


def read_revenue_scale(config: Revenue, context: ChannelContext) -> Floats:
    """(banks,): the factor that turns the FECM's series into one period's amount of revenue."""
    base = np.ones(len(context.rows))
    if config.share_of:
        base = required_amounts(context.rows, context.banks, config.share_of, "revenue.share_of")
    return base * context.rules.timeline.years * (1 if config.per == "year" else 4)
