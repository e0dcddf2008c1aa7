"""What deserves a second look in the results of a satellites job."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from seawall_jobs.equation import FailedCheck
from seawall_jobs.errors import Notice, listing
from seawall_jobs.formatting import counted, number, p_value, periods, ratio
from seawall_jobs.protocol import Tables
from seawall_jobs.satellites.model.estimability import by_reason
from seawall_jobs.satellites.model.fitted import Fitted
from seawall_jobs.satellites.results.view import EquationView
from simcore.satellites.panel import FEWEST_FOR_A_BANK

_FEWEST_OBSERVATIONS, _FEWEST_FOR_A_COEFFICIENT, _FEWEST_PERIODS = 30, 5, 30
_WEAK_INSTRUMENT = _COLLINEAR = 10
_NEARLY_A_UNIT_ROOT = 0.9
_SHARED_SHOCKS = 0.1
_FEWEST_IN_A_TAIL = 5
_NOTABLE_CHANGE = 0.05
_MATERIAL_SHARE = 0.05

Doubt = tuple[str, str]


def _about_coefficients(view: EquationView) -> Iterator[Doubt]:
    rows = view.rows("coefficients")
    if len(rows):
        wrong = rows[np.where(rows.sign == "positive", rows.value < 0, rows.value > 0)]
        for row in wrong.dropna(subset="sign").itertuples():
            yield (
                "wrong_sign",
                f"{row.term} should be {row.sign}, and is {number(row.value)} "
                f"(p {p_value(row.p_value)}). A scenario will move the series the wrong way.",
            )
    own = view.rows("bank_coefficients")
    is_appetite = view.fit.role == "risk_appetite"
    if is_appetite and (names := list(own.entity[(own.term != "intercept") & (own.value < 0)])):
        yield "wrong_sign", f"the losses of {listing(names, 5)} fall when the sectors' rise."
    if view.fit.largest_root >= 1:
        banks = view.rows("banks")
        names = list(banks.entity[banks.largest_root >= 1]) if len(banks) else []
        whose = f" for {listing(names, 5)}" if 0 < len(names) < view.fit.banks else ""
        yield (
            "not_stationary",
            f"a root reaches {view.fit.largest_root:.3f}{whose}. From 1 on, a shock never dies "
            "out, and projections drift or explode.",
        )


def _about_size(view: EquationView, fitted: Fitted) -> Iterator[Doubt]:
    fit, estimator = view.fit, fitted.design.estimator
    least = max(_FEWEST_OBSERVATIONS, _FEWEST_FOR_A_COEFFICIENT * fit.parameters)
    if fit.method != "moving_average" and fit.observations < least:
        yield (
            "few_observations",
            f"{counted(fit.observations, 'observation')} carry "
            f"{counted(fit.parameters, 'coefficient')}. The errors and tests are rough.",
        )
    beyond = fit.observations * min(estimator.level, 1 - estimator.level)
    if fit.method == "quantile" and beyond < _FEWEST_IN_A_TAIL:
        yield "few_observations", f"only about {beyond:.0f} observations lie beyond the quantile."
    is_biased = fit.method != "instrumental_variables" and (estimator.lags or estimator.long_run)
    if fit.banks and is_biased and fit.observations < _FEWEST_PERIODS * fit.banks:
        yield (
            "short_panel",
            f"with about {fit.observations // fit.banks} periods a bank, this method understates "
            "how long shocks last.",
        )
    if view.rows("backtests").empty and view.spec.backtest.origins:
        yield "no_backtest", "the sample leaves nothing to forecast, so it has no backtest."
    if not fit.banks:
        return
    banks = fitted.design.subject.banks
    if fitted.left_out:
        yield (
            "bank_left_out",
            f"there is no equation for {counted(len(fitted.left_out), 'bank')}. "
            f"{by_reason(fitted.design, fitted.left_out)}",
        )
    is_brief = (fitted.ends >= 0) & (fitted.counts < FEWEST_FOR_A_BANK)
    if is_brief.any() and not estimator.window:
        yield (
            "few_observations",
            f"the own effect of {listing([banks[n] for n in np.flatnonzero(is_brief)], 5)} rests "
            f"on under {FEWEST_FOR_A_BANK} periods, and any luck in them is projected to last.",
        )
    early = (fitted.ends >= 0) & (fitted.ends < fitted.ends.max())
    if early.any() and (estimator.lags or estimator.long_run or estimator.window):
        yield (
            "stale_start",
            f"the history of {listing([banks[n] for n in np.flatnonzero(early)], 5)} ends before "
            f"{fitted.design.label(fitted.ends.max())}, so a projection cannot start there.",
        )


def _about_tests(view: EquationView, fitted: Fitted) -> Iterator[Doubt]:
    fit = view.fit
    if fitted.estimate.facts.get("converged") == 0:
        yield "no_likelihood_peak", "the likelihood has no clear peak. Do not use the long run."
    for row in view.tests("first_stage_f"):
        if not row.statistic >= _WEAK_INSTRUMENT:
            yield (
                "weak_instruments",
                f"the first stage's F is {number(row.statistic, 2)}, under {_WEAK_INSTRUMENT}, so "
                "the coefficients and their errors are unreliable. With a long history, "
                "`method: fixed_effects` is safer.",
            )
    if names := [x.of for x in view.tests("variance_inflation") if x.statistic > _COLLINEAR]:
        yield (
            "collinear_terms",
            f"the other terms explain over 90% of {listing(names, 4)}. A scenario that moves them "
            "apart is not pinned down.",
        )
    for row in view.rejections("qlr"):
        yield (
            "unstable_coefficients",
            f"the coefficients change, most clearly in {row.of} (QLR, p {p_value(row.p_value)}).",
        )
    if fit.method != "moving_average" and fit.persistence > _NEARLY_A_UNIT_ROOT:
        yield (
            "persistent_residuals",
            f"the residuals' persistence is {fit.persistence:.2f}, so the fit may be spurious. "
            "Try changes in place of levels, or `lags`.",
        )
    if fit.method in {"pooled_mean_group", "dynamic_fixed_effects"}:
        for row in view.rejections("hausman"):
            yield (
                "long_run_differs",
                f"the banks do not share one long run (Hausman, p {p_value(row.p_value)}). Use "
                "`method: mean_group`.",
            )
    if view.tests("pedroni") and not view.rejections("pedroni"):
        yield "no_cointegration", "none of Pedroni's seven tests finds a long run."
    takes_as_independent = fit.method.endswith("mean_group") or fit.errors == "clustered"
    is_shared = fit.bank_correlation > _SHARED_SHOCKS and view.rejections("pesaran_cd")
    if takes_as_independent and is_shared:
        yield (
            "correlated_banks",
            f"the banks' residuals correlate at {fit.bank_correlation:.2f}. The standard errors "
            "take them as independent, and so are too small.",
        )
    if (last := view.backtest) and last.ratio > 1 and fit.method != "moving_average":
        yield (
            "worse_than_naive",
            f"{periods(last.horizon, fit.frequency)} ahead, its error out of sample is "
            f"{last.ratio:.2f} times that of a naive forecast.",
        )
    search = view.rows("searches")
    if len(search) and not search.terms.iloc[0]:
        yield "nothing_chosen", "no candidate with an allowed sign improves on the fixed terms."


def _check_pandemic(view: EquationView) -> Iterator[Doubt]:
    for row in view.rows("pandemic").itertuples():
        gap = abs(row.with_pandemic - row.without_pandemic)
        if row.treatment == "fitted" and gap > _MATERIAL_SHARE * abs(row.without_pandemic):
            yield (
                "pandemic_fitted",
                f"it is fitted on {row.periods}, which the pandemic touches, and gives a "
                f"{row.measure} of {ratio(row.with_pandemic)} in a repeat of {row.replayed}. "
                f"Without those periods it gives {ratio(row.without_pandemic)}, and the outcome "
                f"was {ratio(row.actual)}.",
            )


def check_equation(view: EquationView, fitted: Fitted) -> list[FailedCheck]:
    """The checks that a fitted equation fails."""
    doubts = *_about_coefficients(view), *_about_size(view, fitted), *_about_tests(view, fitted)
    return [
        FailedCheck(code=code, message=text) for code, text in (*_check_pandemic(view), *doubts)
    ]


def check_own_correlations(pairs: pd.DataFrame) -> Iterator[FailedCheck]:
    """An equation's part in `about_correlations`, from its rows of the table `correlations`."""
    if unknown := list(pairs.other[pairs.value.isna()]):
        message = f"too few periods are shared to tell its correlation with {listing(unknown, 3)}."
        yield FailedCheck(code="adjusted_correlation", message=message, others=tuple(unknown))
    if moved := list(pairs.other[(pairs.used - pairs.value).abs() > _NOTABLE_CHANGE]):
        message = (
            f"its correlation with {listing(moved, 3)} is not as measured, but a near one that "
            "can hold together with the others."
        )
        yield FailedCheck(code="adjusted_correlation", message=message, others=tuple(moved))


def about_correlations(tables: Tables) -> Iterator[Notice]:
    table = tables["correlations"]
    table = table[table.equation < table.other]
    pairs = table.equation + " and " + table.other
    if unknown := list(pairs[table.value.isna()]):
        message = f"Too few periods are shared to tell the correlation of {listing(unknown, 3)}."
        yield Notice(
            "adjusted_correlation", f"{message} It is taken as zero, or as near as can be."
        )
    change = (table.used - table.value).abs()
    if change.max() > _NOTABLE_CHANGE:
        row = table.loc[change.idxmax()]
        yield Notice(
            "adjusted_correlation",
            "The residuals' correlations and persistence cannot all hold at once, so the equations "
            f"carry near ones that can. That of {row.equation} and {row.other} moves most, from "
            f"{row.value:.2f} to {row.used:.2f}.",
        )
