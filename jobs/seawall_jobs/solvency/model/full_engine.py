"""What is the same on all of a scenario variant's paths, as the full engine takes it."""

import numpy as np

from seawall_jobs.solvency.inputs.positions import Values
from seawall_jobs.solvency.model.line_items import adjustments
from seawall_jobs.solvency.model.scenario_sets import ScenarioSet
from simcore.arrays import Floats
from simcore.solvency.bridge import Bridge
from simcore.solvency.full import FullTest
from simcore.solvency.losses import Credit, Weighting
from simcore.solvency.ratios import Ratios


def _credit(scenario_set: ScenarioSet, values: Values) -> Credit:
    risks = scenario_set.risks
    pooled = values["loans"].copy()
    if named := risks.borrowers:
        np.subtract.at(pooled, (named.bank, named.sector), named.exposure)
    weighted = values["lgd"] * risks.irb_share
    for column, sector in enumerate(scenario_set.rules.sectors.values()):
        if sector.irb and sector.irb.lgd:
            weighted[:, column] = sector.irb.lgd * risks.irb_share[:, column]
    return Credit(risks.appetite, pooled, weighted)


def _ratios(scenario_set: ScenarioSet, values: Values) -> Ratios:
    """A group's hurdle is its banks', weighted by their denominators."""
    tier_ratios, sums = scenario_set.risks.ratios.values(), scenario_set.with_sums
    nothing = np.zeros_like(values["rwa"])
    columns = [(nothing, nothing, values["hurdle"]), *tier_ratios]
    extra, exposure, hurdle = np.transpose(columns, (1, 2, 0))
    base = np.where(exposure > 0, exposure, values["rwa"][:, None])
    buffer = np.where(exposure > 0, 0.0, scenario_set.risks.by_bank["buffer"][:, None])

    def averaged(x: Floats) -> Floats:
        return np.concatenate((x, (sums(x * base) / sums(base))[len(x) :]))

    return Ratios(sums(extra), sums(exposure), averaged(hurdle), averaged(buffer))


def full_test(scenario_set: ScenarioSet, variant: int) -> FullTest:
    values = scenario_set.values(variant)
    risks, timeline, given = (
        scenario_set.risks,
        scenario_set.rules.timeline,
        scenario_set.scenario(variant).given,
    )
    banks, sectors, _ = scenario_set.rules.economy(values, given)
    by_bank, named, configs = risks.by_bank, risks.borrowers, scenario_set.rules.sectors.values()
    bridge = Bridge(
        adjustments(given, scenario_set.overlays(variant), len(banks.rwa), timeline),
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
        line_items=risks.line_items,
        credit=_credit(scenario_set, values),
        bridge=bridge,
        ratios=_ratios(scenario_set, values),
        ratio_names=tuple(risks.ratios),
        bank_groups=tuple(risks.bank_groups.values()),
        lgd_rise=np.array(rises, np.float64).T if np.any(rises) else None,
        weightings=weightings,
        borrowers=named,
        network=risks.network,
        has_outflows=risks.has_outflows,
        has_net_loss=bool(risks.channels),
    )
