"""Warnings that a covar job's results raise: blank VaRs, no intervals and a failed backtest."""

from seawall_jobs.covar.checks.market import FEWEST_IN_A_TAIL
from seawall_jobs.covar.model.design import Design
from seawall_jobs.covar.model.lead import leading_model
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.errors import Notice, listing
from seawall_jobs.formatting import level, percent
from seawall_jobs.protocol import Tables
from seawall_jobs.run_view import RunView

_FEWEST_FOR_MOMENTS = 30


def check_results(design: Design, tables: Tables) -> list[Notice]:
    """Warns of the figures in the result tables that are missing or unreliable."""
    view = RunView(design.spec, tables)
    notices = _check_value_at_risk(view, design.window)
    if not design.spec.replicates:
        message = "With `replicates: 0` no estimate has an interval. Tail estimates are very noisy."
        notices.append(Notice("no_intervals", message))
    if "backtest" in tables:
        notices += _check_backtest(view)
    return notices


def _check_value_at_risk(view: RunView[CovarSpec], window: int) -> list[Notice]:
    notices = []
    whole_sample = view.rows(measure="var", model="cornish_fisher")
    if blank := list(whole_sample.entity[whole_sample.value.isna()]):
        message = (
            f"The Cornish-Fisher expansion is no quantile function at the skewness and kurtosis of "
            f"{listing(blank)}, so that VaR is left blank. Nothing else rests on it."
        )
        notices.append(Notice("cornish_fisher_invalid", message))
    if "rolling" in view.tables and window < max(_FEWEST_FOR_MOMENTS, 1 / view.spec.level):
        blank_share = view.rows("rolling", model="cornish_fisher")["var"].isna().mean()
        message = (
            f"A window of {window} returns is too short to estimate a quantile, a skewness or a "
            f"kurtosis. The rolling Cornish-Fisher VaR is blank in {percent(blank_share, 0)} of "
            "windows, where it is no quantile."
        )
        notices.append(Notice("short_window", message))
    return notices


def _check_backtest(view: RunView[CovarSpec]) -> list[Notice]:
    spec, notices = view.spec, []
    lead = view.row("backtest_summary", model=leading_model(spec, view.tables))
    if lead.christoffersen_rejected > 0.5:
        message = (
            f"Out of sample, the {lead.model} model fails Christoffersen's test for "
            f"{percent(lead.christoffersen_rejected, 0)} of the pairs tested: its breaches are "
            "too many, too few or clustered. Its figures for a single period are not reliable."
        )
        notices.append(Notice("backtest_failed", message))
    breaches = view.rows("backtest", model=lead.model).distress_breaches.sum()
    if lead.distress_breach_rate > 2 * spec.level and breaches >= FEWEST_IN_A_TAIL:
        message = (
            f"Out of sample and with the source in distress, the {lead.model} model's quantile was "
            f"breached in {percent(lead.distress_breach_rate, 0)} of periods, where "
            f"{level(spec.level)} is expected. Its CoVaR likely understates the risk."
        )
        notices.append(Notice("backtest_failed", message))
    return notices
