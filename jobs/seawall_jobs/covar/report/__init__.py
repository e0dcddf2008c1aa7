"""The report of a covar run."""

from seawall_jobs.covar.report.assumptions import assumptions
from seawall_jobs.covar.report.charts import charts
from seawall_jobs.covar.report.findings import findings, headlines
from seawall_jobs.covar.report.tables.banks import bank_tables
from seawall_jobs.covar.report.tables.network import network_tables
from seawall_jobs.covar.report.view import CovarView
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.protocol import Tables
from seawall_jobs.report import Report


def report(spec: CovarSpec, tables: Tables) -> Report:
    """Builds a run's report from its spec and its result tables."""
    view = CovarView(spec, tables)
    return Report(
        title=spec.title or "Which banks spread distress",
        findings=findings(view),
        headlines=list(headlines(view)),
        charts=list(charts(view)),
        tables=[*bank_tables(view), *network_tables(view)],
        assumptions=list(assumptions(view)),
    )
