"""The charts of a peers report. However many banks there are, each draws a bounded number."""

from seawall_jobs.peers.report.charts import curves, forecasts, groups
from seawall_jobs.peers.report.view import PeersView
from seawall_jobs.report import Chart


def charts(view: PeersView) -> list[Chart]:
    """The report's charts in order."""
    return [
        curves.mean_curves_chart(view),
        *curves.extremes_charts(view),
        *forecasts.forecast_charts(view),
        *curves.member_charts(view),
        *groups.tree_charts(view),
        *curves.component_charts(view),
    ]
