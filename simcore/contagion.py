"""Claims between banks, estimated from each bank's totals."""

import numpy as np
from numpy.typing import ArrayLike

from simcore.arrays import Floats

_MOST_ROUNDS = 100_000
# Totals are matched once they differ by less than this share of all claims.
_BALANCED = 1e-11


def maximum_entropy(assets: ArrayLike, liabilities: ArrayLike) -> Floats:
    """The most evenly spread claims that have these totals and no loan to oneself.

    They are found by iterative proportional fitting. If the two sums differ, the rest is with banks
    outside, and is left out of the result.

    Args:
        assets: (banks,), what each bank has lent to banks.
        liabilities: (banks,), what each has borrowed from banks.

    Returns:
        (banks, banks): `claims[lender, borrower]`.

    Raises:
        ValueError: If a bank could reach its totals only by lending to itself.
    """
    lent, owed = np.asarray(assets, np.float64), np.asarray(liabilities, np.float64)
    gap = lent.sum() - owed.sum()
    lent, owed = np.append(lent, max(-gap, 0)), np.append(owed, max(gap, 0))
    total, hub = lent.sum(), np.argmax(lent + owed)
    room = total - lent[hub] - owed[hub]
    if room < -_BALANCED * total:
        raise ValueError("a bank lends more than all the others borrow")
    if room <= _BALANCED * total:
        # One bank is party to every loan, which the scaling below would reach only in the limit.
        claims = np.zeros((len(lent), len(lent)))
        claims[hub], claims[:, hub] = owed, lent
    else:
        columns = owed
        for _ in range(_MOST_ROUNDS):
            rows = lent / (columns.sum() - columns)
            columns = owed / (rows.sum() - rows)
            if np.abs(rows * (columns.sum() - columns) - lent).max() <= _BALANCED * total:
                break
        else:
            raise ValueError("a bank lends nearly all that the others borrow")
        claims = np.outer(rows, columns)
    np.fill_diagonal(claims, 0.0)
    return claims[:-1, :-1]
