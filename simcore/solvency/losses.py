"""Credit losses in full: the sectors' losses of `account`, and what can be added to them.

    lgd  = min(1, the bank's lgd + slope * max(a year's default rate - usual rate, 0))
    loss = max(sectors' loss, intercept * loans + slope * sectors' loss) + named borrowers' loss

The maximum is equation 1.5 of Naruševičius (2017). A named borrower leaves its sector's pool, and
defaults as a whole, at the sector's rate on that path and at all its lenders together.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore import irb
from simcore.arrays import Floats
from simcore.compiled import inlined, kernel
from simcore.elementary import to_float
from simcore.lanes import WIDTH, Lanes, counting, fill, fma, load, maximum, minimum, store, where
from simcore.random import philox
from simcore.solvency.account import CREDIT_LOSS, NPL_INFLOW, RWA, Banks
from simcore.solvency.rates import Rate, Sectors, compounded

NOTHING = np.empty((0, 0, 0))


class Weighting(NamedTuple):
    """How one sector's risk weight follows its default rate."""

    asset_class: irb.AssetClass
    pd: float
    """The yearly rate behind the opening risk-weighted assets."""
    pass_through: float = 1.0
    """The share of the move from that to the path's rate that ratings follow."""
    maturity: float = 2.5
    sales: float = 5.0
    per_loss: float = 1.0
    """For a loss rate, one over the loss given default."""

    def weight(self, pd: Floats | float) -> Floats:
        rated = self.pd + self.pass_through * (pd - self.pd)
        return irb.risk_weight(self.asset_class, rated, 1.0, self.maturity, self.sales)


class Borrowers(NamedTuple):
    """An item for each loan to a named borrower."""

    bank: NDArray[np.int64]
    sector: NDArray[np.int64]
    exposure: Floats
    lgd: Floats
    keys: NDArray[np.int64]
    """The same for all loans to one borrower."""
    is_doomed: NDArray[np.bool_]
    """Whether it defaults in the first period, whatever the path."""


class Credit(NamedTuple):
    appetite: Floats
    """(banks, 2): the intercept, as a loss rate for one period, and the slope."""
    pooled: Floats
    """(banks, sectors): loans less those to named borrowers."""
    weighted: Floats
    """(banks, sectors): the loss given default times the share under internal ratings."""


class CreditPaths(NamedTuple):
    """A block of paths. All but the flows may be empty."""

    flows: Floats
    """(periods, sectors, paths); and likewise the next two."""
    lgd_rise: Floats
    weights: Floats
    """Risk weights at a loss given default of 1."""
    named_loss: Floats
    """(banks, periods + 1, paths); and likewise the next. The last loss is an expected one."""
    named_defaults: Floats


def yearly_defaults(sectors: Sectors, flows: Floats, years: float) -> Floats:
    """The flows of periods of so many years, as rates a year."""
    is_loss = (sectors.rate == Rate.LOSS_RATE)[:, None]
    return np.where(is_loss, flows / years, compounded(flows, 1 / years))


@kernel
def fill_named(
    borrowers: Borrowers, sectors: Sectors, first: int, is_drawn: bool, paths: CreditPaths
) -> None:
    """Adds the named borrowers' defaults and losses: as drawn, or else their expected values."""
    for loan in range(len(borrowers.bank)):
        bank, sector, lgd = borrowers.bank[loan], borrowers.sector[loan], borrowers.lgd[loan]
        is_loss = sectors.rate[sector] == Rate.LOSS_RATE
        for column in range(0, paths.flows.shape[2], WIDTH):
            word = philox(borrowers.keys[loan], counting(first + column), 0, 0)[0]
            luck = fma(to_float(word), 2.0**-32, 2.0**-33)
            survival = standing = chance = lost = fill(1.0)
            for t in range(len(paths.flows)):
                chance, lost = load(paths.flows, (t, sector, column)), fill(lgd)
                if is_loss:
                    chance = minimum(maximum(chance, 0.0) / lgd, 1.0)
                elif len(paths.lgd_rise):
                    lost = minimum(load(paths.lgd_rise, (t, sector, column)) + lgd, 1.0)
                survival = fill(0.0) if borrowers.is_doomed[loan] else survival * (1.0 - chance)
                left = where(luck < survival, 1.0, 0.0) if is_drawn else survival
                defaults, standing = (standing - left) * borrowers.exposure[loan], left
                at = bank, t, column
                store(paths.named_loss, at, fma(defaults, lost, load(paths.named_loss, at)))
                if not is_loss:
                    store(paths.named_defaults, at, load(paths.named_defaults, at) + defaults)
            at, defaults = (bank, len(paths.flows), column), standing * borrowers.exposure[loan]
            store(paths.named_loss, at, fma(defaults * chance, lost, load(paths.named_loss, at)))


@inlined
def fill_losses(
    book: tuple[Banks, Credit, Sectors],
    bank: int,
    paths: CreditPaths,
    column: int,
    performing: Floats,
    account: Floats,
) -> Lanes:
    """Fills the credit loss, the net inflow of NPLs, and under `RWA` the rated loans' weight.

    Returns the loss of any later period: the pools' last, and what the named loans left expect.
    """
    banks, credit, sectors = book
    pooled, lgd = credit.pooled[bank], banks.lgd[bank]
    loans, later = 0.0, fill(0.0)
    for sector in range(len(pooled)):
        store(performing, sector, pooled[sector] - banks.npl[bank, sector])
        loans += pooled[sector]
    for t in range(len(account)):
        loss = inflow = weight = fill(0.0)
        for sector in range(len(pooled)):
            flow, sound = load(paths.flows, (t, sector, column)), load(performing, sector)
            if sectors.rate[sector] == Rate.LOSS_RATE:
                loss = fma(flow, pooled[sector], loss)
            else:
                defaults, lost = flow * sound, fill(lgd[sector])
                if len(paths.lgd_rise):
                    lost = minimum(load(paths.lgd_rise, (t, sector, column)) + lost, 1.0)
                loss = fma(defaults, lost, loss)
                change = fma(sound - pooled[sector], sectors.write_off[sector], defaults)
                inflow, sound = inflow + change, sound - change
                store(performing, sector, sound)
            if len(paths.weights):
                named = banks.loans[bank, sector] - pooled[sector]
                rated = (sound + named) * credit.weighted[bank, sector]
                weight = fma(rated, load(paths.weights, (t, sector, column)), weight)
        loss = maximum(loss, fma(loss, credit.appetite[bank, 1], credit.appetite[bank, 0] * loans))
        later = loss
        if len(paths.named_loss):
            loss += load(paths.named_loss, (bank, t, column))
            inflow += load(paths.named_defaults, (bank, t, column))
        store(account, (t, CREDIT_LOSS), loss)
        store(account, (t, NPL_INFLOW), inflow)
        store(account, (t, RWA), weight)
    if len(paths.named_loss):
        later += load(paths.named_loss, (bank, len(account), column))
    return later
