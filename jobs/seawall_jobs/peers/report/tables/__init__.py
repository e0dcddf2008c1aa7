"""The tables of a peers report."""

from seawall_jobs.peers.report.tables import banks, forecasts, groups
from seawall_jobs.peers.report.view import PeersView
from seawall_jobs.report import TextTable


def text_tables(view: PeersView) -> list[TextTable]:
    """The report's tables in order. One that would have no rows is left out."""
    tables = [
        banks.extremes_table(view),
        groups.groups_table(view),
        groups.mean_ratios_table(view),
        groups.members_table(view),
        banks.edge_table(view),
        banks.dropped_table(view),
        *forecasts.forecast_tables(view),
        banks.focus_table(view),
        groups.permutation_table(view),
        groups.smoothing_table(view),
    ]
    return [table for table in tables if table.rows]
