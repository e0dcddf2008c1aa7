"""The report of a peers job."""

from seawall_jobs.peers.report.assumptions import assumptions
from seawall_jobs.peers.report.charts import charts
from seawall_jobs.peers.report.findings import findings, headlines
from seawall_jobs.peers.report.tables import text_tables
from seawall_jobs.peers.report.view import PeersView
from seawall_jobs.peers.spec import PeersSpec
from seawall_jobs.protocol import Tables
from seawall_jobs.report import Report


def report(spec: PeersSpec, tables: Tables) -> Report:
    """What a finished run's report says."""
    view = PeersView(spec, tables)
    return Report(
        spec.title or "Which banks behave alike",
        findings(view),
        headlines(view),
        charts(view),
        text_tables(view),
        assumptions(view),
    )
