"""A path's loss and shortfall as sums over the channels by which capital was lost."""

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.solvency.model.accounts import CONTAGION_LINE_ITEMS
from seawall_jobs.solvency.model.line_items import BRIDGE_LINE_ITEMS
from simcore.arrays import Floats
from simcore.solvency import ratios
from simcore.solvency.full import EARNED, NET_LOSS, Block, FullTest
from simcore.solvency.paths import SHORTFALL

_COSTS = ("credit", "market", "liquidity", "contagion", "other", "revenue", "tax_and_payouts")
CHANNELS = (*_COSTS, "rwa", "opening_surplus")
_LINES = {
    "credit": ("credit_loss", "allowance_build"),
    "market": (
        *("bond_loss", "currency_loss", "other_market_loss"),
        *("trading_loss", "counterparty_loss", "unrealised_loss"),
    ),
    "liquidity": ("funding_cost", "sale_loss"),
    "contagion": CONTAGION_LINE_ITEMS,
    "other": ("operational_loss", "deductions"),
    "tax_and_payouts": ("tax", "payouts"),
    "rwa": ("rwa",),
}
_CHANNEL = {line: channel for channel, line_items in _LINES.items() for line in line_items}
# What each measure leaves out.
_BEYOND = {"loss": {*EARNED, "deduction"}, NET_LOSS: {"deduction"}, "capital_shortfall": set()}


def channel_of(line: str) -> str:
    """Every other line is one of income or expense."""
    return _CHANNEL.get(line, "revenue")


def split_by_channel(
    test: FullTest, block: Block, measure: str, paths: NDArray[np.int64]
) -> Floats:
    """(CHANNELS, banks, paths), for these places in a traced block."""
    banks, periods = test.banks.income.shape
    booked = {"credit_loss": "loss", "allowance_build": "loss"}
    booked |= dict.fromkeys(("tax", "payouts"), "deduction")
    costs = np.zeros((len(_COSTS), banks, periods, len(paths)))
    for name, role in {**test.line_items, **booked}.items():
        if role not in _BEYOND[measure]:
            line = (
                block.accounts[:, :, BRIDGE_LINE_ITEMS[name]]
                if name in booked
                else block.line_items[name]
            )
            taken = line[..., paths] if line.shape[-1] > 1 else line
            costs[_COSTS.index(channel_of(name))] -= EARNED.get(role, -1.0) * taken
    np.cumsum(costs, axis=2, out=costs)
    costs[_COSTS.index("contagion")] = block.contagion[:, :banks][..., paths].sum(axis=0)
    if measure != "capital_shortfall":
        return np.pad(costs[:, :, -1], ((0, len(CHANNELS) - len(_COSTS)), (0, 0), (0, 0)))
    opening = test.banks.capital, test.banks.rwa
    position = block.capital[:banks][..., paths], block.rwa[:banks][..., paths]
    parts = ratios.split_shortfall(test.ratios, opening, position, costs)
    return parts * (block.entities[:banks, SHORTFALL][:, paths] > 0)
