"""Credit losses on portfolios and named borrowers (Vukelić, 2012, equation 5.1).

Gross loans stay as they are. For a portfolio with a default rate p and a write-off rate w,

    defaults    = p (loans - npl)
    npl inflow  = defaults - w npl
    credit loss = min(1, lgd + slope * max(a year's p - usual rate, 0)) defaults

and one with a loss rate loses that share of its loans. By equation 1.5 of Naruševičius (2017),

    bank's loss = max(portfolios' loss, intercept * loans + slope * portfolios' loss) + named loss

A named borrower leaves its portfolio, and defaults as a whole, at that portfolio's rate and at all
its lenders together.
"""

from typing import NamedTuple

import numpy as np

from simcore.arrays import Flags, Floats, Integers
from simcore.compiled import inlined
from simcore.lanes import Lanes, fma, maximum, minimum, where
from simcore.solvency.books import with_shapes
from simcore.solvency.rates import Rate, Sectors
from simcore.solvency.tiles import fill, load, store

NOTHING = np.empty((0, 0, 0))


class Portfolios(NamedTuple):
    """The banks' loans. Each array is (portfolios,), sorted by bank."""

    bank: Integers
    sector: Integers
    """The factor that moves its rate."""
    loans: Floats
    """Gross loans, with those to named borrowers."""
    npl: Floats
    """The opening non-performing loans."""
    lgd: Floats
    shift: Floats
    """What is added to the sector's predictor, so that the portfolio has a rate of its own."""


class Borrowers(NamedTuple):
    """The loans to named borrowers. Each array is (loans,), sorted by bank."""

    portfolio: Integers
    exposure: Floats
    lgd: Floats
    forced_default: Flags
    """Whether the borrower defaults in the first period, whatever the path."""


NO_BORROWERS = Borrowers(np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0, bool))


class Loans(NamedTuple):
    """The portfolios as the steps take them. Those with one sector and shift share a rate curve."""

    starts: Integers
    """(banks + 1,): a bank's portfolios are the rows from its start to the next bank's."""
    curve: Integers
    has_loss_rate: Flags
    pooled: Floats
    """Loans less those to named borrowers."""
    named: Floats
    npl: Floats
    lgd: Floats
    write_off: Floats
    borrowers: Borrowers
    borrower_starts: Integers
    """(banks + 1,), as `starts` is."""
    appetite: Floats
    """(banks, 2): risk appetite's intercept, as an amount, and its slope. Empty if it is off."""


class CreditRates(NamedTuple):
    """The curves on a block of paths. Each array is (periods, curves, paths), or else empty."""

    flows: Floats
    """Default or loss rates for one period. Never empty."""
    lgd_rise: Floats = NOTHING
    """What is added to the loss given default."""
    risk_weights: Floats = NOTHING
    """At a loss given default of 1."""


class LoanState(NamedTuple):
    """The loans that have not defaulted. Each array's last axis is the paths of a tile."""

    performing: Floats
    """(portfolios, WIDTH)."""
    standing: Floats
    """(named loans, WIDTH): 1 or 0 where defaults are drawn, and else the share expected."""
    survival: Floats
    """(named loans, WIDTH): the probability of no default so far."""


def arrange_loans(
    banks: int,
    sectors: Sectors,
    portfolios: Portfolios,
    borrowers: Borrowers,
    appetite: Floats | None,
) -> tuple[Loans, Integers, Floats]:
    """Checks the portfolios, and finds their curves.

    Args:
        banks: The number of banks.
        sectors: The sectors' equations.
        portfolios: The loans.
        borrowers: Those of them that are to named borrowers.
        appetite: (banks, 2): risk appetite's intercept, as a period's loss rate, and its slope.

    Returns:
        The loans, and (curves,) each curve's sector and shift. The sectors' own come first.
    """
    portfolios = with_shapes(portfolios, np.shape(portfolios.bank))
    borrowers = with_shapes(borrowers, np.shape(borrowers.portfolio))
    count, width = len(portfolios.bank), len(sectors.rate)
    for name, rows, size in (
        ("bank", portfolios.bank, banks),
        ("sector", np.sort(portfolios.sector), width),
        ("portfolio", borrowers.portfolio, count),
    ):
        if (np.diff(rows, prepend=0, append=size - 1) < 0).any() and len(rows):
            raise ValueError(f"a loan's {name} does not exist, or is out of order")
    is_shifted = portfolios.shift != 0
    pairs = np.column_stack((portfolios.sector, portfolios.shift))[is_shifted]
    shifted, places = np.unique(pairs, axis=0, return_inverse=True)
    curve = portfolios.sector.copy()
    curve[is_shifted] = width + places.ravel()

    named = np.bincount(borrowers.portfolio, borrowers.exposure, count).astype(np.float64)
    pooled = portfolios.loans - named
    in_amounts = np.empty((0, 2))
    if appetite is not None:
        in_amounts = np.array(np.broadcast_to(appetite, (banks, 2)), np.float64, order="C")
        in_amounts[:, 0] *= np.bincount(portfolios.bank, pooled, banks)
    loans = Loans(
        starts=np.searchsorted(portfolios.bank, np.arange(banks + 1)),
        curve=curve,
        has_loss_rate=sectors.rate[portfolios.sector] == Rate.LOSS_RATE,
        pooled=pooled,
        named=named,
        npl=portfolios.npl,
        lgd=portfolios.lgd,
        write_off=sectors.write_off[portfolios.sector],
        borrowers=borrowers,
        borrower_starts=np.searchsorted(portfolios.bank[borrowers.portfolio], np.arange(banks + 1)),
        appetite=in_amounts,
    )
    curve_sectors = np.append(np.arange(width), shifted[:, 0].astype(np.int64))
    return loans, curve_sectors, np.append(np.zeros(width), shifted[:, 1])


@inlined
def open_loans(loans: Loans, bank: int, state: LoanState) -> None:
    """Sets one bank's loans to their opening amounts."""
    for row in range(loans.starts[bank], loans.starts[bank + 1]):
        store(state.performing, row, loans.pooled[row] - loans.npl[row])
    for loan in range(loans.borrower_starts[bank], loans.borrower_starts[bank + 1]):
        store(state.standing, loan, 1.0)
        store(state.survival, loan, 1.0)


@inlined
def _lgd(lgd: float, rates: CreditRates, at: tuple[int, int, int]) -> Lanes:
    return minimum(load(rates.lgd_rise, at) + lgd, 1.0) if len(rates.lgd_rise) else fill(lgd)


@inlined
def portfolio_losses(
    loans: Loans, bank: int, rates: CreditRates, t: int, column: int, state: LoanState
) -> tuple[Lanes, Lanes]:
    """Moves one bank's portfolios through a period.

    Returns:
        Their credit loss, with risk appetite, and their net inflow of non-performing loans.
    """
    loss = inflow = fill(0.0)
    for row in range(np.uint64(loans.starts[bank]), np.uint64(loans.starts[bank + 1])):
        at = t, loans.curve[row], column
        if loans.has_loss_rate[row]:
            loss = fma(load(rates.flows, at), loans.pooled[row], loss)
        else:
            performing = load(state.performing, row)
            defaults = load(rates.flows, at) * performing
            loss = fma(defaults, _lgd(loans.lgd[row], rates, at), loss)
            # New lending replaces what is written off.
            change = fma(performing - loans.pooled[row], loans.write_off[row], defaults)
            store(state.performing, row, performing - change)
            inflow += change
    if len(loans.appetite):
        loss = maximum(loss, fma(loss, loans.appetite[bank, 1], loans.appetite[bank, 0]))
    return loss, inflow


@inlined
def named_losses(
    loans: Loans,
    bank: int,
    rates: CreditRates,
    t: int,
    column: int,
    state: LoanState,
    draws: Floats,
) -> tuple[Lanes, Lanes, Lanes]:
    """Moves one bank's named loans through a period.

    A borrower defaults once its probability of survival falls to its draw, `draws[loan, path]`.
    If those are empty, it loses what is expected.

    Returns:
        The loss; the part of it on loans that stay on the books in default; and those loans.
    """
    borrowers = loans.borrowers
    loss = cover = inflow = fill(0.0)
    for loan in range(loans.borrower_starts[bank], loans.borrower_starts[bank + 1]):
        row, lgd = borrowers.portfolio[loan], fill(borrowers.lgd[loan])
        at = t, loans.curve[row], column
        probability = load(rates.flows, at)
        if loans.has_loss_rate[row]:
            probability = minimum(maximum(probability, 0.0) / lgd, 1.0)
        else:
            lgd = _lgd(borrowers.lgd[loan], rates, at)
        if borrowers.forced_default[loan]:
            probability = fill(1.0)
        before = load(state.standing, loan)
        standing = before * (1.0 - probability)
        if len(draws):
            survival = load(state.survival, loan) * (1.0 - probability)
            store(state.survival, loan, survival)
            standing = where(load(draws, (loan, column)) < survival, 1.0, 0.0)
        store(state.standing, loan, standing)
        defaults = (before - standing) * borrowers.exposure[loan]
        loss = fma(defaults, lgd, loss)
        if not loans.has_loss_rate[row]:
            cover, inflow = fma(defaults, lgd, cover), inflow + defaults
    return loss, cover, inflow


@inlined
def weighted_npl(loans: Loans, bank: int, state: LoanState, factors: Floats) -> Lanes:
    """The sum of one bank's non-performing loans, each times its portfolio's factor."""
    total = fill(0.0)
    for row in range(loans.starts[bank], loans.starts[bank + 1]):
        if not loans.has_loss_rate[row]:
            total = fma(loans.pooled[row] - load(state.performing, row), factors[row], total)
    return total
