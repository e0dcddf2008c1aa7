"""Puts a scenario variant's risks together as the engine's model."""

from seawall_jobs.solvency.model import capital, credit
from seawall_jobs.solvency.model.line_items import adjustments
from seawall_jobs.solvency.model.scenario_sets import ScenarioSet
from simcore.solvency.allowance import Allowance
from simcore.solvency.capital import Tax
from simcore.solvency.model import Model


def engine_model(scenario_set: ScenarioSet, variant: int) -> Model:
    """All that is the same on every path of a scenario variant."""
    rules, risks, values = scenario_set.rules, scenario_set.risks, scenario_set.values(variant)
    given, years = scenario_set.scenario(variant).given, rules.timeline.years
    if risks.is_leverage_only and "leverage_exposure" in given:
        given = given | {"rwa": given["leverage_exposure"]}
    portfolios, borrowers = credit.loan_books(values, risks.named_loans)
    allowance = None
    if risks.allowance:
        allowance = Allowance(
            values["allowance"], risks.allowance.periods, risks.allowance.at_least
        )
    return Model(
        capital=values["capital"],
        rwa=values["rwa"],
        years=years,
        sectors=credit.sector_rules(rules.sectors, values, years),
        portfolios=portfolios,
        tax=Tax(values["tax_rate"], rules.carries_losses),
        ratios=capital.in_periods(scenario_set.ratios(variant), slice(1, None)),
        ratio_names=risks.ratio_names,
        line_items=risks.line_items,
        random_items=risks.random_items,
        adjustments=adjustments(given, scenario_set.overlays(variant)),
        npl_weight=values["npl_risk_weight"][0] if rules.rwa_rule == "less_npl_inflow" else 0.0,
        loss_weight=1.0 if rules.rwa_rule == "less_credit_loss" else 0.0,
        ratings=credit.internal_ratings(
            rules.sectors, portfolios, risks.irb_share, rules.irb_floor
        ),
        appetite=risks.appetite,
        lgd_rise=credit.lgd_rises(rules.sectors),
        borrowers=borrowers,
        allowance=allowance,
        payouts=capital.planned_payouts(values, years, rules.limits_payouts),
        at1=capital.at1_bonds(values, scenario_set.issuance(variant), years),
        liquidity=risks.liquidity,
        network=risks.network,
        bank_groups=tuple(risks.bank_groups.values()),
        has_net_loss=bool(risks.channels),
    )
