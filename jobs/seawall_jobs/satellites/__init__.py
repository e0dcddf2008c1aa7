"""`kind: satellites`: equations for credit losses and income, estimated from history."""

from seawall_jobs.kind import Kind, no_sampling
from seawall_jobs.satellites.job import SatellitesJob
from seawall_jobs.satellites.report import report
from seawall_jobs.satellites.spec import LeftOutPeriods, SatellitesSpec
from seawall_jobs.shorthand import ValueOf

KIND = Kind(
    SatellitesSpec,
    SatellitesJob,
    report,
    sampling=no_sampling,
    shorthands={LeftOutPeriods: [ValueOf("from", "one period")]},
)
