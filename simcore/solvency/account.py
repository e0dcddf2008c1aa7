"""One bank's losses, profit and capital along a path (Vukelić, 2012, equations 5.1 and 6.1 to 6.3).

Gross loans stay as they are. For each sector with a default rate p and a write-off rate w,

    defaults    = p (loans - npl)
    npl inflow  = defaults - w npl
    credit loss = lgd defaults

and a sector with a loss rate loses that share of its loans. Then

    profit  = earnings - credit loss
    capital = capital before + profit - tax rate * max(profit, 0)
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore.compiled import inlined
from simcore.lanes import fill, fma, load, maximum, store
from simcore.solvency.rates import Rate, Sectors

# The lines of an account.
CREDIT_LOSS, NPL_INFLOW, TAX, CAPITAL, RWA = range(5)
LINES = 5
# The least share of their opening level that risk-weighted assets keep. At zero the ratio would
# change sign, and a ruined bank would look sound.
RWA_FLOOR = 0.01
# A smaller shortfall, as a share of risk-weighted assets, is a bank exactly at its hurdle.
ROUNDING = 1e-12


class Banks(NamedTuple):
    """The banks under one scenario. Arrays have one row a bank."""

    capital: NDArray[np.float64]
    rwa: NDArray[np.float64]
    hurdle: NDArray[np.float64]
    tax_rate: NDArray[np.float64]
    loans: NDArray[np.float64]
    """(banks, sectors), gross; and likewise the next two."""
    npl: NDArray[np.float64]
    lgd: NDArray[np.float64]
    income: NDArray[np.float64]
    """(banks, periods): all income before losses and tax; and likewise the next five."""
    market_loss: NDArray[np.float64]
    given_credit_loss: NDArray[np.float64]
    """An amount that takes the place of the model, or NaN."""
    given_npl_inflow: NDArray[np.float64]
    given_tax: NDArray[np.float64]
    given_rwa: NDArray[np.float64]
    npl_weight: float = 0.0
    """How much risk-weighted assets fall for each unit of new non-performing loans."""
    loss_weight: float = 0.0
    """And for each unit of credit loss."""


@inlined
def fill_credit(
    banks: Banks,
    bank: int,
    sectors: Sectors,
    flows: NDArray[np.float64],
    performing: NDArray[np.float64],
    account: NDArray[np.float64],
) -> None:
    """Fills the account's credit loss, and the net inflow of NPLs in each period."""
    loans, lgd = banks.loans[bank], banks.lgd[bank]
    opening = 0.0
    for sector in range(len(loans)):
        if sectors.rate[sector] != Rate.LOSS_RATE:
            store(performing, sector, loans[sector] - banks.npl[bank, sector])
            opening += loans[sector] - banks.npl[bank, sector]
    before = fill(opening)
    for t in range(len(flows)):
        loss = after = fill(0.0)
        for sector in range(len(loans)):
            flow = load(flows, (t, sector))
            if sectors.rate[sector] == Rate.LOSS_RATE:
                loss = fma(flow, loans[sector], loss)
            else:
                sound, write_off = load(performing, sector), sectors.write_off[sector]
                defaults = flow * sound
                loss = fma(defaults, lgd[sector], loss)
                # New lending replaces what is written off.
                sound = fma(sound, 1.0 - write_off, write_off * loans[sector]) - defaults
                store(performing, sector, sound)
                after += sound
        store(account, (t, CREDIT_LOSS), loss)
        store(account, (t, NPL_INFLOW), before - after)
        before = after


@inlined
def fill_capital(banks: Banks, bank: int, account: NDArray[np.float64]) -> None:
    """Fills the rest of the account, with given amounts in place of modelled ones."""
    capital, rwa = fill(banks.capital[bank]), fill(banks.rwa[bank])
    for t in range(len(account)):
        if not np.isnan(banks.given_credit_loss[bank, t]):
            store(account, (t, CREDIT_LOSS), banks.given_credit_loss[bank, t])
        if not np.isnan(banks.given_npl_inflow[bank, t]):
            store(account, (t, NPL_INFLOW), banks.given_npl_inflow[bank, t])
        loss = load(account, (t, CREDIT_LOSS))
        profit = (banks.income[bank, t] - banks.market_loss[bank, t]) - loss
        if np.isnan(banks.given_tax[bank, t]):
            tax = maximum(profit, 0.0) * banks.tax_rate[bank]
        else:
            tax = fill(banks.given_tax[bank, t])
        capital += profit - tax
        if np.isnan(banks.given_rwa[bank, t]):
            rwa = fma(
                load(account, (t, NPL_INFLOW)),
                -banks.npl_weight,
                fma(loss, -banks.loss_weight, rwa),
            )
            rwa = maximum(rwa, RWA_FLOOR * banks.rwa[bank])
        else:
            rwa = fill(banks.given_rwa[bank, t])
        store(account, (t, TAX), tax)
        store(account, (t, CAPITAL), capital)
        store(account, (t, RWA), rwa)


def write_offs(banks: Banks, sectors: Sectors, flows: NDArray[np.float64]) -> NDArray[np.float64]:
    """What each bank writes off in each period, given one path's `flows[period, sector]`.

    The kernel needs only the inflow net of this, so it is worked out for the accounts shown.
    """
    npl, written = banks.npl, np.zeros_like(banks.income)
    for t, flow in enumerate(np.where(sectors.rate == Rate.LOSS_RATE, 0.0, flows)):
        written[:, t] = npl @ sectors.write_off
        npl = npl * (1 - sectors.write_off) + flow * (banks.loans - npl)
    return written
