"""The charts of a deposits report."""

from seawall_jobs.deposits.report.charts.distributions import distribution_charts
from seawall_jobs.deposits.report.charts.fans import fan_charts
from seawall_jobs.deposits.report.charts.fits import (
    autocorrelation_chart,
    backtest_chart,
    estimation_chart,
)
from seawall_jobs.deposits.report.view import DepositsView
from seawall_jobs.report import Chart


def charts(view: DepositsView) -> list[Chart]:
    """The charts that apply to this run, in the report's order."""
    candidates = [
        *fan_charts(view),
        backtest_chart(view),
        estimation_chart(view),
        *distribution_charts(view),
        autocorrelation_chart(view),
    ]
    return [chart for chart in candidates if chart]
