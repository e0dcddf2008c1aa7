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


class Outflows(NamedTuple):
    """The outflows of deposits, and their cost. Each array is (banks, periods, paths)."""

    outflow: Floats
    """The deposits lost since the start, or 0 where they have grown."""
    unmet: Floats
    """The part of the outflow that the bank cannot meet."""
    funding_cost: Floats
    sale_loss: Floats


def meet_outflows(buffers: Buffers, shares: Floats, years: float) -> Outflows:
    """Meets each bank's outflow from liquid assets, then borrowing, and then sales.

    Args:
        buffers: What the banks have.
        shares: (banks, periods, paths), deposits over their opening level.
        years: The length of a period.
    """
    deposits, liquid, limit, spread, saleable, haircut = (x[:, None, None] for x in buffers)
    outflow = deposits * np.maximum(1.0 - shares, 0.0)
    beyond, proceeds = outflow - liquid, saleable * (1.0 - haircut)
    raised = np.clip(beyond - limit, 0.0, proceeds)
    unmet = beyond - limit - raised
    unmet[unmet <= _ROUNDING * deposits] = 0.0
    np.maximum.accumulate(raised, axis=1, out=raised)
    borrowed = np.clip(beyond - raised, 0.0, limit)
    sale_loss = np.diff(raised, axis=1, prepend=0.0) * (haircut / (1.0 - haircut))
    return Outflows(outflow, unmet, borrowed * (spread * years), sale_loss)
