"""Warnings about one fitted equation. Each message follows the equation's name and a colon."""

from collections.abc import Iterator

import numpy as np

from seawall_jobs.equation import FailedCheck
from seawall_jobs.errors import listing
from seawall_jobs.formatting import counted, number, p_value, periods, ratio
from seawall_jobs.satellites.model.estimability import describe_reasons
from seawall_jobs.satellites.model.fitted import Fitted
from seawall_jobs.satellites.results.view import EquationView
from simcore.arrays import Flags
from simcore.satellites.cointegration import COINTEGRATION_TESTS
from simcore.satellites.estimator import MEAN_GROUPS
from simcore.satellites.panel import FEWEST_FOR_A_BANK

_FEWEST_OBSERVATIONS = 30
_FEWEST_FOR_A_COEFFICIENT = 5
_FEWEST_IN_A_TAIL = 5
_FEWEST_PERIODS_IN_A_PANEL = 30
_LOWEST_FIRST_STAGE_F = 10
_HIGHEST_VARIANCE_INFLATION = 10
_HIGHEST_PERSISTENCE = 0.9
_HIGHEST_BANK_CORRELATION = 0.1
# The share by which the pandemic may move a replayed loss without a warning.
_LARGEST_PANDEMIC_EFFECT = 0.05

_Failure = tuple[str, str]
"""A warning's code and message."""


def _check_pandemic(view: EquationView) -> Iterator[_Failure]:
    row = view.first_row("pandemic")
    if not row or row.treatment != "fitted":
        return
    effect = abs(row.with_pandemic - row.without_pandemic)
    if effect > _LARGEST_PANDEMIC_EFFECT * abs(row.without_pandemic):
        yield (
            "pandemic_fitted",
            f"it is fitted on {row.periods}, which the pandemic touches, and gives a "
            f"{row.measure} of {ratio(row.with_pandemic)} in a repeat of {row.replayed}. "
            f"Without those periods it gives {ratio(row.without_pandemic)}, and the outcome "
            f"was {ratio(row.actual)}.",
        )


def _check_signs(view: EquationView) -> Iterator[_Failure]:
    for row in view.rows("coefficients").itertuples():
        if (row.sign == "positive" and row.value < 0) or (row.sign == "negative" and row.value > 0):
            yield (
                "wrong_sign",
                f"{row.term} should be {row.sign}, and is {number(row.value)} "
                f"(p {p_value(row.p_value)}). A scenario will move the series the wrong way.",
            )
    if view.fit.role == "risk_appetite":
        rows = view.rows("bank_coefficients")
        if banks := list(rows.entity[(rows.term != "intercept") & (rows.value < 0)]):
            yield "wrong_sign", f"the losses of {listing(banks, 5)} fall when the sectors' rise."


def _check_roots(view: EquationView) -> Iterator[_Failure]:
    if view.fit.largest_root >= 1:
        banks = [row.entity for row in view.rows("banks").itertuples() if row.largest_root >= 1]
        whose = f" for {listing(banks, 5)}" if 0 < len(banks) < view.fit.banks else ""
        yield (
            "not_stationary",
            f"a root reaches {view.fit.largest_root:.3f}{whose}. From 1 on, a shock never dies "
            "out, and projections drift or explode.",
        )


def _check_sample_size(view: EquationView, fitted: Fitted) -> Iterator[_Failure]:
    fit, estimator = view.fit, fitted.design.estimator
    fewest = max(_FEWEST_OBSERVATIONS, _FEWEST_FOR_A_COEFFICIENT * fit.parameters)
    if fit.method != "moving_average" and fit.observations < fewest:
        yield (
            "few_observations",
            f"{counted(fit.observations, 'observation')} carry "
            f"{counted(fit.parameters, 'coefficient')}. The errors and tests are rough.",
        )
    beyond = fit.observations * min(estimator.quantile_level, 1 - estimator.quantile_level)
    if fit.method == "quantile" and beyond < _FEWEST_IN_A_TAIL:
        yield "few_observations", f"only about {beyond:.0f} observations lie beyond the quantile."
    is_dynamic = estimator.lags or estimator.long_run_size
    is_short_panel = fit.observations < _FEWEST_PERIODS_IN_A_PANEL * fit.banks
    if is_short_panel and is_dynamic and fit.method != "instrumental_variables":
        yield (
            "short_panel",
            f"with about {fit.observations // fit.banks} periods a bank, this method understates "
            "how long shocks last.",
        )
    if not view.backtest and view.spec.backtest.origins:
        yield "no_backtest", "the sample leaves nothing to forecast, so it has no backtest."


def _name_banks(fitted: Fitted, flags: Flags) -> str:
    return listing([fitted.design.dependent.banks[row] for row in np.flatnonzero(flags)], 5)


def _check_banks(fitted: Fitted) -> Iterator[_Failure]:
    design, estimator = fitted.design, fitted.design.estimator
    if not design.dependent.banks:
        return
    if fitted.left_out:
        yield (
            "bank_left_out",
            f"there is no equation for {counted(len(fitted.left_out), 'bank')}. "
            f"{describe_reasons(design, fitted.left_out)}",
        )
    has_equation = fitted.last_periods >= 0
    is_brief = has_equation & (fitted.observations < FEWEST_FOR_A_BANK)
    if is_brief.any() and not estimator.window:
        yield (
            "few_observations",
            f"the intercept of {_name_banks(fitted, is_brief)} rests on under "
            f"{FEWEST_FOR_A_BANK} periods, and any noise in them is projected to last.",
        )
    latest = fitted.last_periods.max()
    ends_early = has_equation & (fitted.last_periods < latest)
    if ends_early.any() and fitted.common_equation.memory:
        yield (
            "stale_start",
            f"the history of {_name_banks(fitted, ends_early)} ends before "
            f"{design.label(latest)}, so a projection cannot start there.",
        )


def _check_identification(view: EquationView, fitted: Fitted) -> Iterator[_Failure]:
    if fitted.estimate.statistics.get("converged") == 0:
        yield "no_likelihood_peak", "the likelihood has no clear peak. Do not use the long run."
    for row in view.tests("first_stage_f"):
        if np.isnan(row.statistic) or row.statistic < _LOWEST_FIRST_STAGE_F:
            yield (
                "weak_instruments",
                f"the first stage's F is {number(row.statistic, 2)}, under "
                f"{_LOWEST_FIRST_STAGE_F}, so the coefficients and their errors are unreliable. "
                "With a long history, `method: fixed_effects` is safer.",
            )
    factors = view.tests("variance_inflation")
    if terms := [row.of for row in factors if row.statistic > _HIGHEST_VARIANCE_INFLATION]:
        yield (
            "collinear_terms",
            f"the other terms explain over 90% of {listing(terms, 4)}. A scenario that moves them "
            "apart is not pinned down.",
        )


def _check_residuals(view: EquationView) -> Iterator[_Failure]:
    for row in view.rejections("qlr"):
        yield (
            "unstable_coefficients",
            f"the coefficients change, most clearly in {row.of} (QLR, p {p_value(row.p_value)}).",
        )
    if view.fit.method != "moving_average" and view.fit.persistence > _HIGHEST_PERSISTENCE:
        yield (
            "persistent_residuals",
            f"the residuals' persistence is {view.fit.persistence:.2f}, so the fit may be "
            "spurious. Try changes in place of levels, or `lags`.",
        )


def _check_panel_assumptions(view: EquationView) -> Iterator[_Failure]:
    fit = view.fit
    if fit.method in {"pooled_mean_group", "dynamic_fixed_effects"}:
        for row in view.rejections("hausman"):
            yield (
                "long_run_differs",
                f"the banks do not share one long run (Hausman, p {p_value(row.p_value)}). Use "
                "`method: mean_group`.",
            )
    if view.tests(*COINTEGRATION_TESTS) and not view.rejections(*COINTEGRATION_TESTS):
        yield "no_cointegration", "none of Pedroni's seven tests finds a long run."
    assumes_independence = fit.method in MEAN_GROUPS or fit.errors == "clustered"
    is_correlated = fit.bank_correlation > _HIGHEST_BANK_CORRELATION
    if assumes_independence and is_correlated and view.rejections("pesaran_cd"):
        yield (
            "correlated_banks",
            f"the banks' residuals correlate at {fit.bank_correlation:.2f}. The standard errors "
            "take them as independent, and so are too small.",
        )


def _check_predictive_power(view: EquationView) -> Iterator[_Failure]:
    backtest = view.backtest
    if backtest and backtest.ratio > 1 and view.fit.method != "moving_average":
        yield (
            "worse_than_naive",
            f"{periods(backtest.horizon, view.fit.frequency)} ahead, its error out of sample is "
            f"{backtest.ratio:.2f} times that of a naive forecast.",
        )
    best_model = view.first_row("searches")
    if best_model and not best_model.terms:
        yield "nothing_chosen", "no candidate with an allowed sign improves on the fixed terms."


def check_equation(view: EquationView, fitted: Fitted) -> list[FailedCheck]:
    """The checks that a fitted equation fails. `view` has its rows of the result tables."""
    failures = (
        *_check_pandemic(view),
        *_check_signs(view),
        *_check_roots(view),
        *_check_sample_size(view, fitted),
        *_check_banks(fitted),
        *_check_identification(view, fitted),
        *_check_residuals(view),
        *_check_panel_assumptions(view),
        *_check_predictive_power(view),
    )
    return [FailedCheck(code=code, message=message) for code, message in failures]
