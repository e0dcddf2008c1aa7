"""`kind: solvency`: how much banks can lose under scenarios, and the capital they would lack."""

from seawall_jobs.kind import Kind
from seawall_jobs.solvency.job import SolvencyJob
from seawall_jobs.solvency.report import report
from seawall_jobs.solvency.spec import SolvencySpec

KIND = Kind(SolvencySpec, SolvencyJob, report)
