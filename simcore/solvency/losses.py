"""Credit losses in the full engine: the sectors' losses of `account`, and what is added to them.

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
    """The yearly default rate behind the opening risk-weighted assets."""
    pass_through: float = 1.0
    """The share of the move from `pd` to the path's rate that ratings follow."""
    maturity: float = 2.5
    sales: float = 5.0
    per_loss: float = 1.0
    """For a loss rate, one over the loss given default."""

    def weight(self, pd: Floats | float) -> Floats:
        """The IRB weight at a yearly default rate, for a loss given default of 1."""
        rated = self.pd + self.pass_through * (pd - self.pd)
        return irb.risk_weight(self.asset_class, rated, 1.0, self.maturity, self.sales)


class Borrowers(NamedTuple):
    """The loans to named borrowers. Each array is (loans,)."""

    bank: NDArray[np.int64]
    sector: NDArray[np.int64]
    exposure: Floats
    lgd: Floats
    keys: NDArray[np.int64]
    """The keys of the random streams, the same for all loans to one borrower."""
    forced_default: NDArray[np.bool_]
    """Whether the borrower defaults in the first period, whatever the path."""


class Credit(NamedTuple):
    """What the full engine needs to know of the banks' loans, beyond `Banks`."""

    appetite: Floats
    """(banks, 2): risk appetite's intercept, as a loss rate for one period, and its slope."""
    pooled: Floats
    """(banks, sectors): loans less those to named borrowers."""
    weighted: Floats
    """(banks, sectors): the loss given default times the share under internal ratings."""


class CreditPaths(NamedTuple):
    """What drives credit losses on a block of paths. All but the flows may be empty."""

    flows: Floats
    """(periods, sectors, paths): default or loss rates for one period."""
    lgd_rise: Floats
    """(periods, sectors, paths): what is added to the loss given default."""
    weights: Floats
    """(periods, sectors, paths): risk weights at a loss given default of 1."""
    named_loss: Floats
    """(banks, periods + 1, paths): losses on named borrowers.

    The last period holds the expected loss of any later one.
    """
    named_defaults: Floats
    """(banks, periods + 1, paths): the named borrowers' exposures that default."""


def yearly_defaults(sectors: Sectors, flows: Floats, years: float) -> Floats:
    """One period's flows as rates a year: compounded, or for loss rates in proportion.

    Args:
        sectors: The sectors' equations.
        flows: (periods, sectors, paths).
        years: The length of a period.

    Returns:
        (periods, sectors, paths).
    """
    is_loss = (sectors.rate == Rate.LOSS_RATE)[:, None]
    return np.where(is_loss, flows / years, compounded(flows, 1 / years))


@kernel
def fill_named(
    borrowers: Borrowers, sectors: Sectors, first: int, is_drawn: bool, paths: CreditPaths
) -> None:
    """Adds the named borrowers' defaults and losses to `paths`.

    A borrower defaults once its probability of survival falls to its one uniform draw.

    Args:
        borrowers: The loans, each array (loans,).
        sectors: The sectors' equations.
        first: The number of the first path.
        is_drawn: Whether defaults are drawn. Otherwise their expected values are added.
        paths: Its `flows` and `lgd_rise`, (periods, sectors, columns), are read. Its `named_loss`
            and `named_defaults`, (banks, periods + 1, columns), are added to.
    """
    for loan in range(len(borrowers.bank)):
        bank, sector, lgd = borrowers.bank[loan], borrowers.sector[loan], borrowers.lgd[loan]
        is_loss = sectors.rate[sector] == Rate.LOSS_RATE
        for column in range(0, paths.flows.shape[2], WIDTH):
            word = philox(borrowers.keys[loan], counting(first + column), 0, 0)[0]
            uniform = fma(to_float(word), 2.0**-32, 2.0**-33)
            survival = standing = probability = lost = fill(1.0)
            for t in range(len(paths.flows)):
                probability, lost = load(paths.flows, (t, sector, column)), fill(lgd)
                if is_loss:
                    probability = minimum(maximum(probability, 0.0) / lgd, 1.0)
                elif len(paths.lgd_rise):
                    lost = minimum(load(paths.lgd_rise, (t, sector, column)) + lgd, 1.0)
                survival = (
                    fill(0.0) if borrowers.forced_default[loan] else survival * (1.0 - probability)
                )
                left = where(uniform < survival, 1.0, 0.0) if is_drawn else survival
                defaults, standing = (standing - left) * borrowers.exposure[loan], left
                at = bank, t, column
                store(paths.named_loss, at, fma(defaults, lost, load(paths.named_loss, at)))
                if not is_loss:
                    store(paths.named_defaults, at, load(paths.named_defaults, at) + defaults)
            at, defaults = (bank, len(paths.flows), column), standing * borrowers.exposure[loan]
            store(
                paths.named_loss, at, fma(defaults * probability, lost, load(paths.named_loss, at))
            )


@inlined
def fill_losses(
    positions: tuple[Banks, Credit, Sectors],
    bank: int,
    paths: CreditPaths,
    column: int,
    performing: Floats,
    account: Floats,
) -> Lanes:
    """Fills one bank's credit loss and net inflow of non-performing loans in each period.

    Args:
        positions: The banks, their loans, and the sectors' equations.
        bank: The row of the bank to project.
        paths: The block's rates, and its losses on named borrowers.
        column: Where the lanes start along the block's axis of paths.
        performing: (sectors, WIDTH), scratch space.
        account: (periods, ALL_LINE_ITEMS, WIDTH). `CREDIT_LOSS` and `NPL_INFLOW` are written, and
            under `RWA` the risk-weighted amount of the loans under internal ratings.

    Returns:
        The loss of any later period: the pools' last, and the surviving named loans' expected one.
    """
    banks, credit, sectors = positions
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
