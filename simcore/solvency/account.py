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

# The line items of an account, and their number.
CREDIT_LOSS, NPL_INFLOW, TAX, CAPITAL, RWA = range(5)
LINE_ITEMS = 5
# The least share of their opening level that risk-weighted assets keep. At zero the ratio would
# change sign, and a ruined bank would look sound.
RWA_FLOOR = 0.01
# A smaller shortfall, as a share of risk-weighted assets, is a bank exactly at its hurdle.
ROUNDING = 1e-12


class Banks(NamedTuple):
    """The banks under one scenario."""

    capital: NDArray[np.float64]
    """(banks,): the opening capital."""
    rwa: NDArray[np.float64]
    """(banks,): the opening risk-weighted assets."""
    hurdle: NDArray[np.float64]
    """(banks,): the capital ratio to be kept."""
    tax_rate: NDArray[np.float64]
    """(banks,): the share of a period's profit that is taxed away."""
    loans: NDArray[np.float64]
    """(banks, sectors): gross loans."""
    npl: NDArray[np.float64]
    """(banks, sectors): the opening non-performing loans."""
    lgd: NDArray[np.float64]
    """(banks, sectors): the loss given default."""
    income: NDArray[np.float64]
    """(banks, periods): all income before losses and tax."""
    market_loss: NDArray[np.float64]
    """(banks, periods): losses on bonds, currencies and other market positions."""
    given_credit_loss: NDArray[np.float64]
    """(banks, periods): credit losses that take the place of the model, or NaN."""
    given_npl_inflow: NDArray[np.float64]
    """(banks, periods): net inflows of non-performing loans in its place, or NaN."""
    given_tax: NDArray[np.float64]
    """(banks, periods): tax that takes the place of the model, or NaN."""
    given_rwa: NDArray[np.float64]
    """(banks, periods): risk-weighted assets that take the place of the model, or NaN."""
    npl_weight: float = 0.0
    """How much risk-weighted assets fall for each unit of new non-performing loans."""
    loss_weight: float = 0.0
    """How much risk-weighted assets fall for each unit of credit loss."""


@inlined
def fill_credit(
    banks: Banks,
    bank: int,
    sectors: Sectors,
    flows: NDArray[np.float64],
    performing: NDArray[np.float64],
    account: NDArray[np.float64],
) -> None:
    """Fills one bank's credit loss and net inflow of non-performing loans in each period.

    Args:
        banks: All the banks.
        bank: The row of the one to project.
        sectors: The sectors' equations.
        flows: (periods, sectors, WIDTH), default or loss rates for one period.
        performing: (sectors, WIDTH), scratch space.
        account: (periods, LINE_ITEMS, WIDTH). `CREDIT_LOSS` and `NPL_INFLOW` are written.
    """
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
    """Fills the rest of one bank's account, with given amounts in place of modelled ones.

    Args:
        banks: All the banks.
        bank: The row of the one to project.
        account: (periods, LINE_ITEMS, WIDTH), as `fill_credit` left it. It is completed in place.
    """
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
    """What each bank writes off in each period of one path.

    The kernel needs only the inflow net of this, so it is worked out for the accounts shown.

    Args:
        banks: The banks.
        sectors: The sectors' equations.
        flows: (periods, sectors), the path's default or loss rates for one period.

    Returns:
        (banks, periods).
    """
    npl, written = banks.npl, np.zeros_like(banks.income)
    for t, flow in enumerate(np.where(sectors.rate == Rate.LOSS_RATE, 0.0, flows)):
        written[:, t] = npl @ sectors.write_off
        npl = npl * (1 - sectors.write_off) + flow * (banks.loans - npl)
    return written
