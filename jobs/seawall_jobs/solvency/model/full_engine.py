"""What is the same on all of a cell's paths, as the full engine takes it."""

import numpy as np

from seawall_jobs.solvency.inputs.positions import Values
from seawall_jobs.solvency.model import line_items as lines
from seawall_jobs.solvency.model.scenario_sets import Cells
from simcore.arrays import Floats
from simcore.solvency.bridge import Bridge
from simcore.solvency.full import FullTest
from simcore.solvency.losses import Credit, Weighting
from simcore.solvency.ratios import Ratios


def _credit(cells: Cells, values: Values) -> Credit:
    risks = cells.risks
    pooled = values["loans"].copy()
    if named := risks.borrowers:
        np.subtract.at(pooled, (named.bank, named.sector), named.exposure)
    weighted = values["lgd"] * risks.irb_share
    for column, sector in enumerate(cells.rules.sectors.values()):
        if sector.irb and sector.irb.lgd:
            weighted[:, column] = sector.irb.lgd * risks.irb_share[:, column]
    return Credit(risks.appetite, pooled, weighted)


def _ratios(cells: Cells, values: Values) -> Ratios:
    """A group's hurdle is its banks', weighted by their denominators."""
    further, sums = cells.risks.ratios.values(), cells.with_sums
    nothing = np.zeros_like(values["rwa"])
    columns = [(nothing, nothing, values["hurdle"]), *further]
    extra, exposure, hurdle = np.transpose(columns, (1, 2, 0))
    base = np.where(exposure > 0, exposure, values["rwa"][:, None])
    buffer = np.where(exposure > 0, 0.0, cells.risks.by_bank["buffer"][:, None])

    def averaged(x: Floats) -> Floats:
        return np.concatenate((x, (sums(x * base) / sums(base))[len(x) :]))

    return Ratios(sums(extra), sums(exposure), averaged(hurdle), averaged(buffer))


def full_test(cells: Cells, cell: int) -> FullTest:
    values = cells.values(cell)
    risks, timeline, given = cells.risks, cells.rules.timeline, cells.scenario(cell).given
    banks, sectors, _ = cells.rules.economy(values, given)
    by_bank, named, configs = risks.by_bank, risks.borrowers, cells.rules.sectors.values()
    bridge = Bridge(
        lines.adjustments(given, cells.overlays(cell), len(banks.rwa), timeline),
        allowance=by_bank["allowance"],
        least_allowance=by_bank["least_allowance"],
        payout_ratio=by_bank["payout_ratio"],
        payout=by_bank["annual_payout"] * timeline.years,
        foresight=risks.foresight,
    )
    if named:
        usual = banks.lgd[named.bank, named.sector]
        named = named._replace(lgd=np.where(np.isnan(named.lgd), usual, named.lgd))
    rises = [(x.lgd_rise.slope, x.lgd_rise.above) if x.lgd_rise else (0, 0) for x in configs]
    weightings = {
        column: Weighting(
            **x.irb.model_dump(exclude={"lgd"}),
            per_loss=1 / x.irb.lgd if x.irb.lgd and x.rate == "loss_rate" else 1.0,
        )
        for column, x in enumerate(configs)
        if x.irb
    }
    return FullTest(
        banks=banks,
        sectors=sectors,
        years=timeline.years,
        lines=risks.lines,
        credit=_credit(cells, values),
        bridge=bridge,
        ratios=_ratios(cells, values),
        ratio_names=tuple(risks.ratios),
        groups=tuple(risks.groups.values()),
        lgd_rise=np.array(rises, np.float64).T if np.any(rises) else None,
        weightings=weightings,
        borrowers=named,
        network=risks.network,
        has_outflows=risks.has_outflows,
        has_net_loss=bool(risks.joined),
    )
