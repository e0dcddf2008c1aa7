"""`kind: fecm`: a bank's revenue under a scenario."""

from jobs.fecm.job import FecmJob
from jobs.fecm.report import report
from jobs.fecm.spec import FecmSpec
from jobs.protocol import Kind

KIND = Kind(FecmSpec, FecmJob, report)
