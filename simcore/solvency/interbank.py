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

from simcore.arrays import Floats
from simcore.compiled import inlined
from simcore.lanes import Lanes, fma, how_many, maximum, minimum, where
from simcore.solvency.books import FAILED, FAILED_BY_CONTAGION, Books
from simcore.solvency.line_items import FIRST_ROUND_LOSS, LATER_ROUND_LOSS, LIQUIDITY_SHORTFALL, RWA
from simcore.solvency.ratios import ROUNDING
from simcore.solvency.tiles import load, store

# The state of the claims is (2, CLAIM_ROWS, banks, WIDTH). The first half follows the banks that
# fail with no loss from another, which make the first round; the second follows all.
ALONE, WITH_CONTAGION = range(2)
SHARE_WRITTEN_OFF, LOSS_ON_CLAIMS, HAS_FAILED, CLAIM_ROWS = range(4)
# A smaller rise in the share written off ends the rounds.
_SETTLED = 1e-14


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


NO_NETWORK = Network(np.empty((0, 0)), np.empty(0))


@inlined
def booked_losses(bank: int, books: Books) -> Lanes:
    """A bank's losses on its claims in earlier periods."""
    return load(books.record, (bank, FIRST_ROUND_LOSS)) + load(
        books.record, (bank, LATER_ROUND_LOSS)
    )


@inlined
def pass_on(network: Network, bank: int, capital: Lanes, claims: Floats, books: Books) -> bool:
    """Charges a bank's creditors with what it newly fails to pay. False if that is nothing.

    Args:
        network: The claims, with infinite debts in place of zero.
        bank: The borrower's row.
        capital: Its capital.
        claims: (CLAIM_ROWS, banks, WIDTH), one half of the state. It is updated.
        books: Has the period's risk-weighted assets and unmet outflows.
    """
    required = load(books.flows, (bank, RWA)) * (network.failure_ratio - ROUNDING)
    fails = capital < where(load(books.flows, (bank, LIQUIDITY_SHORTFALL)) > 0.0, np.inf, required)
    if not how_many(fails):
        return False
    store(claims, (HAS_FAILED, bank), where(fails, 1.0, load(claims, (HAS_FAILED, bank))))
    unpaid = minimum(maximum(0.0 - capital, 0.0) / network.debts[bank] + network.lgd, 1.0)
    written_off = load(claims, (SHARE_WRITTEN_OFF, bank))
    rise = where(fails, unpaid, 0.0) - written_off
    if not how_many(rise > _SETTLED):
        return False
    rise = where(rise > _SETTLED, rise, 0.0)
    store(claims, (SHARE_WRITTEN_OFF, bank), written_off + rise)
    for lender in range(len(network.owed)):
        at = LOSS_ON_CLAIMS, lender
        store(claims, at, fma(rise, network.owed[bank, lender], load(claims, at)))
    return True


@inlined
def book_contagion(bank: int, claims: Floats, books: Books) -> Lanes:
    """Books and returns the period's part of a bank's losses on claims, once they have settled."""
    before = booked_losses(bank, books)
    loss = load(claims, (WITH_CONTAGION, LOSS_ON_CLAIMS, bank))
    first_round = minimum(load(claims, (ALONE, LOSS_ON_CLAIMS, bank)), loss)
    for item, so_far in ((FIRST_ROUND_LOSS, first_round), (LATER_ROUND_LOSS, loss - first_round)):
        store(books.flows, (bank, item), so_far - load(books.record, (bank, item)))
        store(books.record, (bank, item), so_far)
    failed = load(claims, (WITH_CONTAGION, HAS_FAILED, bank))
    store(books.record, (bank, FAILED), failed)
    by_contagion = maximum(failed - load(claims, (ALONE, HAS_FAILED, bank)), 0.0)
    store(books.record, (bank, FAILED_BY_CONTAGION), by_contagion)
    return loss - before
