"""The report of a FECM run."""

from seawall_jobs.fecm.report.findings import report

__all__ = ["report"]
