"""The warnings of a FECM job, before it runs and after."""

from seawall_jobs.fecm.checks.forecasts import MUTED

__all__ = ["MUTED"]
