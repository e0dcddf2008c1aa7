"""The refusals and warnings of a FECM job. It offers those that a study needs too."""

from seawall_jobs.fecm.checks.results import MUTED
from seawall_jobs.fecm.checks.scenarios import check_scenarios

__all__ = ["MUTED", "check_scenarios"]
