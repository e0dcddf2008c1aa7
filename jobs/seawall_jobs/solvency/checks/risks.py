"""Refusals and warnings about the further risks."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seawall_jobs.equation import Equation, Term
from seawall_jobs.errors import InputError, Notice, listing
from seawall_jobs.formatting import percent
from seawall_jobs.solvency.inputs.positions import Values
from seawall_jobs.solvency.model.conditions import Channels
from seawall_jobs.solvency.model.projections import Modelled
from seawall_jobs.solvency.model.scenario_sets import Cells
from seawall_jobs.solvency.spec import SolvencySpec
from simcore.solvency import projection

_TRIAL_DRAWS, _MANY_EXPLOSIVE = 1024, 0.05
# An amount under this share of risk-weighted assets is likely in another unit.
_NEXT_TO_NOTHING = 5e-4
# An IRB weight this far from a bank's own is likely from another `pd` or unit.
_MOST_RATED_SHARE = 1.5


def earning_terms(cells: Cells, values: Values) -> Iterator[tuple[str, Term, NDArray[np.float64]]]:
    """Each line's terms, with their values up to the horizon."""
    timeline = cells.rules.timeline
    span, periods = (
        cells.rules.span(values["variables"]),
        slice(timeline.lags, timeline.lags + timeline.horizon),
    )
    for name, line in cells.risks.earnings.items():
        for term, x in zip(
            line.equation.terms, line.equation.regressors(span, periods), strict=True
        ):
            yield name, term, x


def _some(cells: Cells, chosen: ArrayLike) -> str:
    return listing(np.compress(np.asarray(chosen), cells.banks).tolist())


def _about_units(cells: Cells, values: Values) -> Iterator[Notice]:
    """An amount in another unit than the capital, or a ratio in place of an amount."""
    risks, rwa = cells.risks, values["rwa"]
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
                f"The {name} of {_some(cells, is_odd)} is far too large or too small for a bank. "
                "Check that its columns are amounts, in the unit of capital and rwa.",
            )


def about_cell(cells: Cells, cell: int) -> Iterator[Notice]:
    values, risks, channels = cells.values(cell), cells.risks, Channels(cells, cell)
    opening = f"In the scenario {cells.name(cell)!r},"
    for name, term, x in earning_terms(cells, values):
        if np.isnan(x).any():
            raise InputError(
                f"{opening} {term.label} in the equation of {name} has no value. Its variable is "
                "not positive, or a bank lacks its earlier values."
            )
    test = channels.test
    if cell < len(cells.scenarios):
        yield from _about_units(cells, values)
    if (over := test.credit.pooled < values["npl"] - 1e-9 * values["loans"]).any():
        raise InputError(
            f"{opening} the named borrowers of {_some(cells, over.any(axis=1))} owe more than "
            "their sector's performing loans. They are part of `exposures`: check both tables."
        )
    if risks.earnings:
        lines = channels.calm(0, 1).lines
        sizes = np.abs([lines[name][..., 0] for name in risks.earnings]).mean(axis=2).sum(axis=0)
        if not np.isfinite(sizes).all():
            raise InputError(f"{opening} the earnings overflow. Check their equations' units.")
        if (odd := sizes / test.years < _NEXT_TO_NOTHING * values["rwa"]).any():
            yield Notice(
                "implausible_ratio",
                f"The earnings of {_some(cells, odd)} are next to nothing beside risk-weighted "
                "assets. Check that the equations' amounts are in the unit of `data`.",
            )
        if (share := channels.shocks[1]) < 1:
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
            f"At the opening `pd`, the IRB formulas give the loans of {_some(cells, odd)} far "
            "more than all their risk-weighted assets. Check `pd`, `lgd` and `irb_share`.",
        )


def _about_stability(name: str, equation: Modelled) -> Iterator[Notice]:
    form = equation.projection
    if not projection.is_stable(form, form.coefficients[..., None]).all():
        yield Notice("not_stationary", f"Shocks to the equation of {name} never die out.")
    elif form.factor.any():
        share = projection.upsets(form, projection.drawn(form, 0, _TRIAL_DRAWS, 1)).mean()
        if share > _MANY_EXPLOSIVE:
            yield Notice(
                "not_stationary",
                f"About {percent(share, 0)} of the draws of the coefficients of {name} are "
                "explosive, and are drawn again. Its lags are poorly known.",
            )


def about_risks(spec: SolvencySpec, cells: Cells) -> Iterator[Notice]:
    risks, equations = cells.risks, spec.all_equations
    for name, each in (risks.sectors | {k: x.equation for k, x in risks.earnings.items()}).items():
        yield from _about_stability(name, each)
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
    for name in risks.earnings if len(cells.banks) > 1 else ():
        if not (equations[name].banks or equations[name].share_of):
            yield Notice(
                "implausible_ratio",
                f"earnings.{name} gives every bank the same amount, whatever its size. Give its "
                "equation `share_of` or `banks`.",
            )
    appetite = spec.risk_appetite
    if isinstance(appetite, Equation) and appetite.banks:
        lacking = ~np.isin(cells.banks, list(appetite.banks))
        if lacking.any():
            yield Notice(
                "blank_amount",
                f"risk_appetite has nothing for {_some(cells, lacking)}, whose credit losses are "
                "those of the sectors.",
            )
