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
from numpy.typing import ArrayLike

from simcore.arrays import Floats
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

# Each bank's results. First-round losses come from the banks that fail without any contagion.
FIRST_ROUND, LATER_ROUNDS, FAILED, FAILED_BY_CONTAGION = range(4)
RESULTS = 4
MOST_ROUNDS = 100_000
# The rows of the kernel's state: the share of a bank's debts written off, its loss on its claims,
# and whether it has failed. The first of each pair is for the first round alone.
_FIRST_SHARE, _SHARE, _FIRST_LOSS, _LOSS, _FAILED_ALONE, _FAILED = range(6)
# A smaller rise in the share written off ends the rounds.
_SETTLED = 1e-14
# Totals are matched once they differ by less than this share of all claims.
_BALANCED = 1e-11


class Network(NamedTuple):
    """The banks' claims on each other, and the rule by which a failure is passed on."""

    owed: Floats
    """(banks, banks): `owed[borrower, lender]`, so a borrower's creditors lie side by side."""
    debts: Floats
    """(banks,): the debts that share a bank's missing capital. Infinite in a cascade."""
    lgd: float = 0.0
    """The share of a claim on a failed bank that is lost whatever its capital."""
    failure_ratio: float = 0.0
    """The capital ratio under which a bank fails."""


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

    `position` is its capital, and the least that would keep it from failing. `rows` names the rows
    of `state` for the share written off, the losses and the failures.
    """
    (capital, required), (shares, losses, failures) = position, rows
    fails = capital < required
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
    positions: tuple[Floats, Floats, Floats],
    count: int,
    state: Floats,
    out: Floats,
    by_period: Floats,
) -> bool:
    """Runs the rounds of contagion in every period. Returns False if they do not settle.

    Args:
        network: With contiguous arrays, and infinite debts in place of zero.
        positions: Capital and risk-weighted assets, each (entities, periods, columns), and the
            unmet outflows, (banks, periods, paths) or empty. Capital is reduced in place.
        count: How many paths to run.
        state: (6, banks, WIDTH), scratch space.
        out: (RESULTS, entities, columns). The banks' rows are written.
        by_period: (2, entities, periods, columns), written likewise; or empty.
    """
    banks, (capital, rwa, unmet) = len(network.owed), positions
    for column in range(0, count, WIDTH):
        for row in range(len(state)):
            for bank in range(banks):
                store(state, (row, bank), 0.0)
        for t in range(capital.shape[1]):
            # Round 0 is kept apart, and runs as if no bank had lost anything to another.
            for round_number in range(MOST_ROUNDS + 1):
                has_moved = round_number == 0
                rows = (
                    (_SHARE, _LOSS, _FAILED)
                    if round_number
                    else (_FIRST_SHARE, _FIRST_LOSS, _FAILED_ALONE)
                )
                for bank in range(banks):
                    remaining = load(capital, (bank, t, column))
                    if round_number:
                        remaining -= load(state, (_LOSS, bank))
                    required = load(rwa, (bank, t, column)) * network.failure_ratio
                    if len(unmet):
                        required = where(load(unmet, (bank, t, column)) > 0.0, np.inf, required)
                    has_moved |= _pass_on(network, bank, (remaining, required), state, rows)
                if not has_moved:
                    break
                if round_number == MOST_ROUNDS:
                    return False
            for bank in range(banks):
                loss = load(state, (_LOSS, bank))
                store(capital, (bank, t, column), load(capital, (bank, t, column)) - loss)
                if by_period.size:
                    first_round = minimum(load(state, (_FIRST_LOSS, bank)), loss)
                    store(by_period, (FIRST_ROUND, bank, t, column), first_round)
                    store(by_period, (LATER_ROUNDS, bank, t, column), loss - first_round)
        for bank in range(banks):
            loss, failed = load(state, (_LOSS, bank)), load(state, (_FAILED, bank))
            first_round = minimum(load(state, (_FIRST_LOSS, bank)), loss)
            store(out, (FIRST_ROUND, bank, column), first_round)
            store(out, (LATER_ROUNDS, bank, column), loss - first_round)
            store(out, (FAILED, bank, column), failed)
            failed_alone = load(state, (_FAILED_ALONE, bank))
            store(out, (FAILED_BY_CONTAGION, bank, column), maximum(failed - failed_alone, 0.0))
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
    """Takes the losses from contagion off the banks' capital, in place.

    The banks are the first rows of each array. Any rows after them, such as the system's, are left
    alone. `columns` must hold `count` rounded up to whole lanes.

    Args:
        network: The claims, and the rule of failure.
        capital: (entities, periods, columns), before contagion. It is overwritten.
        rwa: (entities, periods, columns), risk-weighted assets.
        count: How many paths to run.
        out: (RESULTS, entities, columns), filled with each bank's results at the horizon.
        by_period: (2, entities, periods, columns). If given, it is filled with the first-round and
            later-round losses up to each period.
        unmet: Outflows that a bank cannot meet, which broadcast to (banks, periods, padded(count)).
            A bank also fails where they are positive.

    Raises:
        ValueError: If the shapes do not agree.
        FloatingPointError: If the debts do not clear in `MOST_ROUNDS` rounds.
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
