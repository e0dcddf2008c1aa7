"""`kind: fecm`: a bank's revenue under a scenario."""

from seawall_jobs.fecm.job import FecmJob
from seawall_jobs.fecm.report import report
from seawall_jobs.fecm.spec import FecmSpec
from seawall_jobs.kind import Kind

KIND = Kind(FecmSpec, FecmJob, report)
