"""From income and losses to capital (Hao, 2015, Figure 5.1).

allowance  = the credit losses of the next periods on this path
provisions = credit loss + the rise in the allowance
profit     = income - provisions - other losses
net profit = profit - tax rate * max(profit, 0)
capital    = capital before + net profit - payouts - deductions
"""

from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats
from simcore.compiled import inlined
from simcore.lanes import Lanes, fill, fma, load, maximum, store
from simcore.solvency.account import (
    CAPITAL,
    CREDIT_LOSS,
    LINE_ITEMS,
    NPL_INFLOW,
    RWA,
    RWA_FLOOR,
    TAX,
    Banks,
)

# The line items after those of `account`, and the number of all.
ALLOWANCE_BUILD, PAYOUTS, ALL_LINE_ITEMS = LINE_ITEMS, LINE_ITEMS + 1, LINE_ITEMS + 2


class Bridge(NamedTuple):
    """The banks' rules for allowances and payouts, and the overlays on their line items."""

    adjustments: Floats
    """(banks, periods, ALL_LINE_ITEMS, 2): a factor on each item, and an amount to add."""
    allowance: Floats
    """(banks,): the opening allowance."""
    least_allowance: Floats
    """(banks,): the floor under the allowance."""
    payout_ratio: Floats
    """(banks,): the share of a period's net profit that is paid out, if positive."""
    payout: Floats
    """(banks,): a fixed amount that is paid out in each period besides."""
    foresight: int = 0
    """How many periods' credit losses the allowance covers."""


class Flows(NamedTuple):
    """What does not depend on credit losses: (banks, periods, paths), or one path for all."""

    income: Floats
    losses: Floats
    deductions: Floats
    """What leaves capital without passing through profit."""


@inlined
def _flow(flow: Floats, bank: int, t: int, column: int) -> Lanes:
    return load(flow, (bank, t, column)) if flow.shape[2] > 1 else fill(flow[bank, t, 0])


@inlined
def _enter(bridge: Bridge, bank: int, at: tuple[int, int], value: Lanes, account: Floats) -> Lanes:
    """Writes a line with its adjustment, and returns that."""
    t, line = at
    value = fma(value, bridge.adjustments[bank, t, line, 0], bridge.adjustments[bank, t, line, 1])
    store(account, at, value)
    return value


@inlined
def fill_bridge(
    positions: tuple[Banks, Bridge, Flows],
    bank: int,
    column: int,
    weight: float,
    beyond: Lanes,
    account: Floats,
) -> None:
    """Completes one bank's account, which `fill_losses` began.

    The account may run on beyond the banks' periods, for the allowance to look at. After its end
    each period loses `beyond`, or the last given amount, so that no one-off loss is repeated.

    Args:
        positions: The banks, their rules, and the flows that do not depend on credit losses.
        bank: The row of the bank to project.
        column: Where the lanes start along the flows' axis of paths.
        weight: The opening risk-weighted amount of its loans under internal ratings.
        beyond: The credit loss of each period after the account's end.
        account: (periods and those ahead, ALL_LINE_ITEMS, WIDTH). It is completed in place.
    """
    banks, bridge, flows = positions
    if not np.isnan(banks.given_credit_loss[bank, -1]):
        beyond = fill(banks.given_credit_loss[bank, -1])
    for t in range(len(account)):
        for line in (CREDIT_LOSS, NPL_INFLOW):
            _enter(bridge, bank, (t, line), load(account, (t, line)), account)
    capital, rwa, floor = fill(banks.capital[bank]), fill(banks.rwa[bank]), banks.rwa[bank]
    allowance, rated = fill(bridge.allowance[bank]), fill(weight)
    for t in range(flows.income.shape[1]):
        loss, build = load(account, (t, CREDIT_LOSS)), fill(0.0)
        if bridge.foresight:
            required = fill(0.0)
            for later in range(t + 1, t + 1 + bridge.foresight):
                required += load(account, (later, CREDIT_LOSS)) if later < len(account) else beyond
            required = maximum(required, bridge.least_allowance[bank])
            build, allowance = required - allowance, required
        profit = _flow(flows.income, bank, t, column) - _flow(flows.losses, bank, t, column) - loss
        profit -= _enter(bridge, bank, (t, ALLOWANCE_BUILD), build, account)
        tax = maximum(profit, 0.0) * banks.tax_rate[bank]
        profit -= _enter(bridge, bank, (t, TAX), tax, account)
        payouts = fma(maximum(profit, 0.0), bridge.payout_ratio[bank], bridge.payout[bank])
        profit -= _enter(bridge, bank, (t, PAYOUTS), payouts, account)
        capital += profit - _flow(flows.deductions, bank, t, column)
        store(account, (t, CAPITAL), capital)

        rwa += load(account, (t, RWA)) - rated
        rated = load(account, (t, RWA))
        rwa = fma(load(account, (t, NPL_INFLOW)), -banks.npl_weight, rwa)
        rwa = maximum(fma(loss, -banks.loss_weight, rwa), RWA_FLOOR * floor)
        if not np.isnan(banks.given_rwa[bank, t]):
            rwa = fill(banks.given_rwa[bank, t])
        shown = _enter(bridge, bank, (t, RWA), rwa, account)
        store(account, (t, RWA), maximum(shown, RWA_FLOOR * floor))
