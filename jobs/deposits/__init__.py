"""`kind: deposits`: how far a bank's deposits can fall."""

from jobs.deposits.job import DepositsJob
from jobs.deposits.report import report
from jobs.deposits.spec import DepositsSpec
from jobs.protocol import Kind

KIND = Kind(DepositsSpec, DepositsJob, report)
