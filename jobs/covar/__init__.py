"""`kind: covar`: which banks spread distress, and which suffer from it."""

from jobs.covar.job import CovarJob
from jobs.covar.network.given import GivenNetworkJob
from jobs.covar.report import report
from jobs.covar.spec import CovarSpec
from jobs.protocol import Job, Kind
from jobs.tables import Inputs


def _prepare(spec: CovarSpec, inputs: Inputs) -> Job:
    return (GivenNetworkJob if spec.holds == "delta_covar" else CovarJob)(spec, inputs)


KIND = Kind(CovarSpec, _prepare, report)
