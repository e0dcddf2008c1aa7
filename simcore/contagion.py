"""Losses that pass between banks through their claims on each other.

A bank fails when its capital is under `failure_ratio` times its risk-weighted assets, or when it
cannot meet an outflow. Its creditors then write off this share of their claims, and never write it
back:

    min(1, lgd + missing capital / debts)

With infinite debts that is a default cascade. With no `lgd` and a ratio of zero, its least
fixed point is the greatest clearing vector of Eisenberg and Noe (2001).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcore.compiled import inlined, kernel
from simcore.lanes import (
    WIDTH,
    Lanes,
    aligned,
    fma,
    how_many,
    load,
    maximum,
    minimum,
    padded,
    store,
    where,
)

Floats = NDArray[np.float64]

# What is known of each bank at the end. The first round is what banks that fail unaided cause.
FIRST_ROUND, LATER_ROUNDS, FAILED, FAILED_BY_CONTAGION = range(4)
RESULTS = 4
MOST_ROUNDS = 100_000
_OWN_SHARE, _SHARE, _FIRST_LOSS, _LOSS, _FAILED_ALONE, _FAILED = range(6)
# A smaller rise in the share written off ends the rounds.
_SETTLED = 1e-14
_BALANCED = 1e-11


class Network(NamedTuple):
    owed: Floats
    """`owed[borrower, lender]`, so that a borrower's creditors lie side by side."""
    debts: Floats
    """For each bank, the debts that share its missing capital. Infinite in a cascade."""
    lgd: float = 0.0
    failure_ratio: float = 0.0


def maximum_entropy(assets: ArrayLike, liabilities: ArrayLike) -> Floats:
    """The most even `claims[lender, borrower]` with these totals and no loan to oneself.

    If the two sums differ, the rest is with banks outside, and is left out of the result. Raises
    ValueError if a bank could reach its totals only by lending to itself.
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
        for _ in range(MOST_ROUNDS):
            rows = lent / (columns.sum() - columns)
            columns = owed / (rows.sum() - rows)
            if np.abs(rows * (columns.sum() - columns) - lent).max() <= _BALANCED * total:
                break
        else:
            raise ValueError("a bank lends nearly all that the others borrow")
        claims = np.outer(rows, columns)
    np.fill_diagonal(claims, 0.0)
    return claims[:-1, :-1]


@inlined
def _pass_on(
    network: Network,
    bank: int,
    position: tuple[Lanes, Lanes],
    state: Floats,
    rows: tuple[int, int, int],
) -> bool:
    """Charges a bank's creditors with what it newly fails to pay. False if that is nothing.

    `position` is its capital, and the least that would keep it from failing.
    """
    (capital, least), (shares, losses, failures) = position, rows
    fails = capital < least
    if not how_many(fails):
        return False
    store(state, (failures, bank), where(fails, 1.0, load(state, (failures, bank))))
    unpaid = minimum(maximum(0.0 - capital, 0.0) / network.debts[bank] + network.lgd, 1.0)
    rise = where(fails, unpaid, 0.0) - load(state, (shares, bank))
    if not how_many(rise > _SETTLED):
        return False
    rise = where(rise > _SETTLED, rise, 0.0)
    store(state, (shares, bank), load(state, (shares, bank)) + rise)
    for lender in range(len(network.owed)):
        loss = load(state, (losses, lender))
        store(state, (losses, lender), fma(rise, network.owed[bank, lender], loss))
    return True


@kernel
def _spread(
    network: Network,
    books: tuple[Floats, Floats, Floats],
    count: int,
    state: Floats,
    out: Floats,
    by_period: Floats,
) -> bool:
    banks, (capital, rwa, unmet) = len(network.owed), books
    for column in range(0, count, WIDTH):
        for row in range(len(state)):
            for bank in range(banks):
                store(state, (row, bank), 0.0)
        for t in range(capital.shape[1]):
            # Round 0 keeps its own books, as if no bank had lost anything to another.
            for turn in range(MOST_ROUNDS + 1):
                has_moved = turn == 0
                rows = (
                    (_SHARE, _LOSS, _FAILED) if turn else (_OWN_SHARE, _FIRST_LOSS, _FAILED_ALONE)
                )
                for bank in range(banks):
                    left = load(capital, (bank, t, column))
                    if turn:
                        left -= load(state, (_LOSS, bank))
                    least = load(rwa, (bank, t, column)) * network.failure_ratio
                    if len(unmet):
                        least = where(load(unmet, (bank, t, column)) > 0.0, np.inf, least)
                    has_moved |= _pass_on(network, bank, (left, least), state, rows)
                if not has_moved:
                    break
                if turn == MOST_ROUNDS:
                    return False
            for bank in range(banks):
                loss = load(state, (_LOSS, bank))
                store(capital, (bank, t, column), load(capital, (bank, t, column)) - loss)
                if by_period.size:
                    first = minimum(load(state, (_FIRST_LOSS, bank)), loss)
                    store(by_period, (FIRST_ROUND, bank, t, column), first)
                    store(by_period, (LATER_ROUNDS, bank, t, column), loss - first)
        for bank in range(banks):
            loss, failed = load(state, (_LOSS, bank)), load(state, (_FAILED, bank))
            first = minimum(load(state, (_FIRST_LOSS, bank)), loss)
            store(out, (FIRST_ROUND, bank, column), first)
            store(out, (LATER_ROUNDS, bank, column), loss - first)
            store(out, (FAILED, bank, column), failed)
            alone = load(state, (_FAILED_ALONE, bank))
            store(out, (FAILED_BY_CONTAGION, bank, column), maximum(failed - alone, 0.0))
    return True


def spread(
    network: Network,
    capital: Floats,
    rwa: Floats,
    count: int,
    out: Floats,
    by_period: Floats | None = None,
    unmet: Floats | None = None,
) -> None:
    """Takes contagion's losses from `capital[bank, period, path]`, in place, on `count` paths.

    Fills `out[RESULTS, bank, path]`, and `by_period[2, bank, period, path]` with the two losses so
    far. The arrays may have further rows after the banks', and have whole lanes of paths. A bank
    also fails where `unmet[bank, period, path]` is positive.
    """
    banks, (rows, periods, columns) = len(network.debts), capital.shape
    fits = network.owed.shape == (banks, banks) and rwa.shape == capital.shape and banks <= rows
    fits &= out.shape == (RESULTS, rows, columns) and count <= columns - columns % WIDTH
    if not fits or (by_period is not None and by_period.shape != (2, rows, periods, columns)):
        raise ValueError("the network and the arrays do not have the same banks and paths")
    owed = np.ascontiguousarray(network.owed, np.float64)
    debts = np.where(network.debts > 0, network.debts, np.inf)
    network = Network(owed, debts, float(network.lgd), float(network.failure_ratio))
    by_period = np.empty((0, 0, 0, 0)) if by_period is None else by_period
    if unmet is None:
        unmet = np.empty((0, 0, 0))
    else:
        unmet = np.broadcast_to(unmet, (banks, periods, padded(count))).astype(np.float64, "C")
    if not _spread(network, (capital, rwa, unmet), count, aligned(6, banks, WIDTH), out, by_period):
        raise FloatingPointError(f"the banks' debts did not clear in {MOST_ROUNDS:,} rounds")
