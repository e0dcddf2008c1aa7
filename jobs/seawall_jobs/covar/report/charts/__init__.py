"""The charts of a covar report."""

from collections.abc import Iterator

from seawall_jobs.covar.report.charts.banks import ranking_chart, time_charts
from seawall_jobs.covar.report.charts.network import checks_chart, heat_maps, network_chart
from seawall_jobs.covar.report.view import CovarView
from seawall_jobs.report import Chart


def charts(view: CovarView) -> Iterator[Chart]:
    """The charts that the run has figures for, in the order of the page."""
    if not view.is_given:
        yield ranking_chart(view)
    yield from heat_maps(view)
    if view.has_network:
        yield network_chart(view)
    if not view.is_given:
        yield from time_charts(view)
    if "network_checks" in view.tables:
        yield checks_chart(view)
