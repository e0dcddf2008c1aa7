"""`kind: deposits`: how far a bank's deposits can fall."""

from seawall_jobs.deposits.job import DepositsJob
from seawall_jobs.deposits.report import report
from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.kind import Kind, path_sampling

KIND = Kind(DepositsSpec, DepositsJob, report, sampling=path_sampling, has_amounts=True)
