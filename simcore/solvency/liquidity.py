"""How a bank meets an outflow of deposits, and what that costs.

With N[t] the deposits lost since the start, net of those that came in:

    raised[t]   = min(the most that N - liquid assets - funding limit has been, S (1 - haircut))
    borrowed[t] = N[t] - liquid assets - raised[t], held within 0 and the funding limit
    unmet[t]    = N[t] - liquid assets - funding limit - S (1 - haircut), or 0

where S are the assets that can be sold. A sale is for good, and deposits that return repay the
borrowing. Borrowing costs its spread in each period, and cash of 1 costs haircut / (1 - haircut).
"""

from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats
from simcore.compiled import inlined
from simcore.lanes import Lanes, maximum, minimum, where
from simcore.solvency.books import NEW_PROCEEDS, SALE_PROCEEDS, Books, add_to, adjusted, raise_to
from simcore.solvency.line_items import (
    DEPOSIT_OUTFLOW,
    FUNDING_COST,
    LIQUIDITY_SHORTFALL,
    SALE_LOSS,
)
from simcore.solvency.tiles import load, store

# A smaller gap, as a share of deposits, is an outflow that is exactly met.
_ROUNDING = 1e-12


class Buffers(NamedTuple):
    """What the banks can meet an outflow with. Each array is (banks,)."""

    deposits: Floats
    liquid_assets: Floats
    funding_limit: Floats
    """The most that a bank can borrow."""
    funding_spread: Floats
    """What borrowing costs in a year beyond the deposits that it replaces."""
    saleable_assets: Floats
    """The book value of the assets that can be sold."""
    haircut: Floats
    """The share of the book value that a sale loses, under 1."""


NO_BUFFERS = Buffers(*np.empty((6, 0)))


@inlined
def meet_outflow(
    buffers: Buffers, bank: int, share: Lanes, t: int, years: float, books: Books
) -> None:
    """Meets one bank's outflow from liquid assets, then borrowing, and then sales.

    It starts from the period's opening state, so the within-period loop may call it again.

    Args:
        buffers: What the banks have.
        bank: The bank's row.
        share: Its deposits over their opening level.
        t: The period.
        years: The length of a period.
        books: The flows of liquidity are written.
    """
    deposits, limit, haircut = (
        buffers.deposits[bank],
        buffers.funding_limit[bank],
        buffers.haircut[bank],
    )
    outflow = maximum(1.0 - share, 0.0) * deposits
    beyond = outflow - buffers.liquid_assets[bank]
    raised = minimum(maximum(beyond - limit, 0.0), buffers.saleable_assets[bank] * (1.0 - haircut))
    unmet = beyond - limit - raised
    before = load(books.state, (bank, SALE_PROCEEDS))
    raised = maximum(raised, before)
    borrowed = minimum(maximum(beyond - raised, 0.0), limit)
    store(books.flows, (bank, DEPOSIT_OUTFLOW), outflow)
    store(books.flows, (bank, LIQUIDITY_SHORTFALL), where(unmet > _ROUNDING * deposits, unmet, 0.0))
    store(books.flows, (bank, NEW_PROCEEDS), raised - before)
    funding_cost = borrowed * (buffers.funding_spread[bank] * years)
    sale_loss = (raised - before) * (haircut / (1.0 - haircut))
    store(books.flows, (bank, FUNDING_COST), adjusted(books, bank, t, FUNDING_COST, funding_cost))
    store(books.flows, (bank, SALE_LOSS), adjusted(books, bank, t, SALE_LOSS, sale_loss))


@inlined
def close_liquidity(bank: int, books: Books) -> None:
    """Hands the period's sales on to the next, and records the peaks and the costs."""
    add_to(books.state, (bank, SALE_PROCEEDS), load(books.flows, (bank, NEW_PROCEEDS)))
    for item in (DEPOSIT_OUTFLOW, LIQUIDITY_SHORTFALL):
        raise_to(books.record, (bank, item), load(books.flows, (bank, item)))
    for item in (FUNDING_COST, SALE_LOSS):
        add_to(books.record, (bank, item), load(books.flows, (bank, item)))
