"""`kind: satellites`: equations for credit losses and income, estimated from history."""

from jobs.protocol import Kind
from jobs.satellites.job import SatellitesJob
from jobs.satellites.report import report
from jobs.satellites.spec import SatellitesSpec

KIND = Kind(SatellitesSpec, SatellitesJob, report)
