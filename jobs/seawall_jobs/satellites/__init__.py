"""`kind: satellites`: equations for credit losses and income, estimated from history."""

from seawall_jobs.kind import Kind
from seawall_jobs.satellites.job import SatellitesJob
from seawall_jobs.satellites.report import report
from seawall_jobs.satellites.spec import SatellitesSpec

KIND = Kind(SatellitesSpec, SatellitesJob, report)
