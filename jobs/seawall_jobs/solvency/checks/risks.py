"""Refusals and warnings about the further risks."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seawall_jobs.equation import Equation, Term
from seawall_jobs.errors import InputError, Notice, listing
from seawall_jobs.formatting import percent
from seawall_jobs.solvency.inputs.positions import Values
from seawall_jobs.solvency.model.conditions import ConditionBuilder
from seawall_jobs.solvency.model.projections import ProjectedEquation
from seawall_jobs.solvency.model.scenario_sets import ScenarioSet
from seawall_jobs.solvency.spec import SolvencySpec
from simcore.solvency import projection

_TRIAL_DRAWS, _MANY_EXPLOSIVE = 1024, 0.05
# An amount under this share of risk-weighted assets is likely in another unit.
_NEXT_TO_NOTHING = 5e-4
# An IRB weight this far from a bank's own is likely from another `pd` or unit.
_MOST_RATED_SHARE = 1.5


def earning_terms(
    scenario_set: ScenarioSet, values: Values
) -> Iterator[tuple[str, Term, NDArray[np.float64]]]:
    """Each line's terms, with their values up to the horizon."""
    timeline = scenario_set.rules.timeline
    span, periods = (
        scenario_set.rules.span(values["variables"]),
        slice(timeline.lags, timeline.lags + timeline.horizon),
    )
    for name, line in scenario_set.risks.earnings.items():
        for term, x in zip(
            line.equation.terms, line.equation.regressors(span, periods), strict=True
        ):
            yield name, term, x


def _bank_names(scenario_set: ScenarioSet, chosen: ArrayLike) -> str:
    return listing(np.compress(np.asarray(chosen), scenario_set.banks).tolist())


def _check_units(scenario_set: ScenarioSet, values: Values) -> Iterator[Notice]:
    """An amount in another unit than the capital, or a ratio in place of an amount."""
    risks, rwa = scenario_set.risks, values["rwa"]
    odd = {}
    for name, (extra, exposure, _) in risks.ratios.items():
        ratio = (values["capital"] + extra) / np.where(exposure > 0, exposure, rwa)
        odd[name] = (ratio < 0.005) | (ratio > 1)
    for name in ("allowance", "annual_payout"):
        share = risks.by_bank[name] / rwa
        odd[name] = (share > 0.5) | ((share > 0) & (share.max() < _NEXT_TO_NOTHING))
    if risks.network:
        share = risks.network.owed.sum(axis=0) / rwa
        odd["interbank lending"] = (share > 10) | (share.max() < _NEXT_TO_NOTHING)
    for name, is_odd in odd.items():
        if is_odd.any():
            yield Notice(
                "implausible_ratio",
                f"The {name} of {_bank_names(scenario_set, is_odd)} is far too large or too "
                "small for a bank. Check that its columns are amounts, in the unit of capital "
                "and rwa.",
            )


def check_variant(scenario_set: ScenarioSet, variant: int) -> Iterator[Notice]:
    values, risks, builder = (
        scenario_set.values(variant),
        scenario_set.risks,
        ConditionBuilder(scenario_set, variant),
    )
    opening = f"In the scenario {scenario_set.name(variant)!r},"
    for name, term, x in earning_terms(scenario_set, values):
        if np.isnan(x).any():
            raise InputError(
                f"{opening} {term.label} in the equation of {name} has no value. Its variable is "
                "not positive, or a bank lacks its earlier values."
            )
    test = builder.test
    if variant < len(scenario_set.scenarios):
        yield from _check_units(scenario_set, values)
    if (over := test.credit.pooled < values["npl"] - 1e-9 * values["loans"]).any():
        raise InputError(
            f"{opening} the named borrowers of {_bank_names(scenario_set, over.any(axis=1))} owe "
            "more than their sector's performing loans. They are part of `exposures`: check both "
            "tables."
        )
    if risks.earnings:
        line_items = builder.deterministic(0, 1).line_items
        sizes = (
            np.abs([line_items[name][..., 0] for name in risks.earnings]).mean(axis=2).sum(axis=0)
        )
        if not np.isfinite(sizes).all():
            raise InputError(f"{opening} the earnings overflow. Check their equations' units.")
        if (odd := sizes / test.years < _NEXT_TO_NOTHING * values["rwa"]).any():
            yield Notice(
                "implausible_ratio",
                f"The earnings of {_bank_names(scenario_set, odd)} are next to nothing beside "
                "risk-weighted assets. Check that the equations' amounts are in the unit of "
                "`data`.",
            )
        if (share := builder.shocks[1]) < 1:
            yield Notice(
                "adjusted_correlation",
                "The correlations of the earnings' shocks are not all possible together, given "
                f"their persistence. They count at {percent(share, 0)} of their size.",
            )
    rated = (values["loans"] - values["npl"]) * test.credit.weighted
    weighted = sum(rated[:, n] * x.weight(x.pd) for n, x in (test.weightings or {}).items())
    if (odd := weighted > _MOST_RATED_SHARE * values["rwa"]).any():
        yield Notice(
            "implausible_ratio",
            "At the opening `pd`, the IRB formulas give the loans of "
            f"{_bank_names(scenario_set, odd)} far more than all their risk-weighted assets. Check "
            "`pd`, `lgd` and `irb_share`.",
        )


def _check_stability(name: str, equation: ProjectedEquation) -> Iterator[Notice]:
    form = equation.projection
    if not projection.is_stable(form, form.coefficients[..., None]).all():
        yield Notice("not_stationary", f"Shocks to the equation of {name} never die out.")
    elif form.factor.any():
        share = projection.is_explosive(form, projection.drawn(form, 0, _TRIAL_DRAWS, 1)).mean()
        if share > _MANY_EXPLOSIVE:
            yield Notice(
                "not_stationary",
                f"About {percent(share, 0)} of the draws of the coefficients of {name} are "
                "explosive, and are drawn again. Its lags are poorly known.",
            )


def check_risks(spec: SolvencySpec, scenario_set: ScenarioSet) -> Iterator[Notice]:
    risks, equations = scenario_set.risks, spec.all_equations
    for name, projected in (
        risks.sectors | {k: x.equation for k, x in risks.earnings.items()}
    ).items():
        yield from _check_stability(name, projected)
    if spec.coefficient_uncertainty and (
        known := [
            name for name, x in equations.items() if not (x.window or (x.fit and x.fit.covariance))
        ]
    ):
        yield Notice(
            "unused_input",
            f"The equations of {listing(known)} have no covariance, so their coefficients are "
            "taken as known.",
        )
    for name in risks.earnings if len(scenario_set.banks) > 1 else ():
        if not (equations[name].banks or equations[name].share_of):
            yield Notice(
                "implausible_ratio",
                f"earnings.{name} gives every bank the same amount, whatever its size. Give its "
                "equation `share_of` or `banks`.",
            )
    appetite = spec.risk_appetite
    if isinstance(appetite, Equation) and appetite.banks:
        is_missing = ~np.isin(scenario_set.banks, list(appetite.banks))
        if is_missing.any():
            yield Notice(
                "blank_amount",
                f"risk_appetite has nothing for {_bank_names(scenario_set, is_missing)}, whose "
                "credit losses are those of the sectors.",
            )
