"""A scenario variant's sectors, loans and ratings, as the engine takes them."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.equation import Equation
from seawall_jobs.solvency.inputs.borrowers import NamedLoans
from seawall_jobs.solvency.inputs.positions import Values
from seawall_jobs.solvency.inputs.timeline import Timeline
from seawall_jobs.solvency.model.projections import in_a_period
from seawall_jobs.solvency.spec import Sector, SolvencySpec
from simcore.arrays import Floats
from simcore.solvency.credit import NO_BORROWERS, Borrowers, Portfolios
from simcore.solvency.rates import Rate, Sectors, compounded
from simcore.solvency.risk_weights import Ratings, Weighting


def risk_appetite(spec: SolvencySpec, banks: Sequence[str], timeline: Timeline) -> Floats | None:
    """(banks, 2): each bank's intercept, as a loss rate for one period, and its slope."""
    if not isinstance(equation := spec.risk_appetite, Equation):
        return None
    coefficients = np.tile([0.0, 1.0], (len(banks), 1))
    for row, bank in enumerate(banks):
        if bank in equation.banks or not equation.banks:
            coefficients[row] = equation.plain(bank).coefficients
    coefficients[:, 0] *= in_a_period(equation, timeline)
    return coefficients


def sector_rules(sectors: Mapping[str, Sector], values: Values, years: float) -> Sectors:
    """What each sector's equation gives, and how that becomes one period's flow."""
    configs = sectors.values()
    return Sectors(
        logistic=np.array([x.equation.link == "logit" for x in configs], bool),
        rate=np.array([Rate[x.rate.upper()] for x in configs], np.int64),
        span=np.array([years * (1 if x.per == "year" else 4) for x in configs]),
        write_off=compounded(values["write_off_rate"], years),
        opening_ratio=np.array([x.opening_ratio or 0.0 for x in configs]),
    )


def lgd_rises(sectors: Mapping[str, Sector]) -> Floats | None:
    """(2, sectors): the slopes of the loss given default, and the rates from which it rises."""
    rises = [sector.lgd_rise for sector in sectors.values()]
    if not any(rises):
        return None
    return np.array([(x.slope, x.above) if x else (0, 0) for x in rises], np.float64).T


def loan_books(values: Values, named: NamedLoans | None) -> tuple[Portfolios, Borrowers]:
    """A portfolio for each bank and sector that has loans, and the named loans within them."""
    is_held: NDArray[np.bool_] = values["loans"] != 0
    if named:
        is_held[named.bank, named.sector] = True
    bank, sector = np.nonzero(is_held)
    loans, npl, lgd = (values[name][is_held] for name in ("loans", "npl", "lgd"))
    portfolios = Portfolios(bank, sector, loans, npl, lgd, shift=np.zeros(len(bank)))
    if not named:
        return portfolios, NO_BORROWERS
    rows = is_held.cumsum().reshape(is_held.shape)[named.bank, named.sector] - 1
    named_lgd = np.where(np.isnan(named.lgd), lgd[rows], named.lgd)
    return portfolios, Borrowers(rows, named.exposure, named_lgd, named.forced_default)


def internal_ratings(
    sectors: Mapping[str, Sector], portfolios: Portfolios, irb_share: Floats, floor: float
) -> Ratings | None:
    """None unless a sector has IRB weights. `irb_share` is (banks, sectors)."""
    weightings, lgd = {}, portfolios.lgd.copy()
    for column, sector in enumerate(sectors.values()):
        if irb := sector.irb:
            per_loss = 1 / irb.lgd if irb.lgd and sector.rate == "loss_rate" else 1.0
            weightings[column] = Weighting(**irb.model_dump(exclude={"lgd"}), per_loss=per_loss)
            if irb.lgd:
                lgd[portfolios.sector == column] = irb.lgd
    if not weightings:
        return None
    return Ratings(weightings, lgd * irb_share[portfolios.bank, portfolios.sector], floor)
