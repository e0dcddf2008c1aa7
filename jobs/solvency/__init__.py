"""`kind: solvency`: how much banks can lose under scenarios, and the capital they would lack."""

from jobs.protocol import Kind
from jobs.solvency.job import SolvencyJob
from jobs.solvency.report import report
from jobs.solvency.spec import SolvencySpec

KIND = Kind(SolvencySpec, SolvencyJob, report)
