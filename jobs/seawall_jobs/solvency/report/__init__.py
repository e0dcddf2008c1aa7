"""What a solvency report says."""

from seawall_jobs.equation import from_table
from seawall_jobs.protocol import Tables
from seawall_jobs.report import Report
from seawall_jobs.solvency.inputs.equations import with_fitted
from seawall_jobs.solvency.report import estimates
from seawall_jobs.solvency.report.assumptions import assumptions
from seawall_jobs.solvency.report.charts import charts
from seawall_jobs.solvency.report.findings import findings, headlines
from seawall_jobs.solvency.report.tables import text_tables
from seawall_jobs.solvency.report.view import View
from seawall_jobs.solvency.spec import SolvencySpec


def view_of(spec: SolvencySpec, tables: Tables) -> View:
    if spec.equations is not None:
        spec = with_fitted(spec, from_table(tables["equations"]))
    return View(spec, tables)


def report(spec: SolvencySpec, tables: Tables) -> Report:
    view = view_of(spec, tables)
    return Report(
        spec.title or "Solvency stress test",
        [*findings(view), *estimates.findings(view)],
        headlines(view),
        charts(view),
        [*text_tables(view), *estimates.text_tables(view)],
        list(assumptions(view)),
    )
