"""`kind: covar`: which banks spread distress, and which suffer from it."""

from seawall_jobs.covar.inputs.matrix import GivenNetworkJob
from seawall_jobs.covar.job import CovarJob
from seawall_jobs.covar.report import report
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.kind import Kind
from seawall_jobs.protocol import Job
from seawall_jobs.tables import Inputs


def _prepare(spec: CovarSpec, inputs: Inputs) -> Job:
    return (GivenNetworkJob if spec.holds == "delta_covar" else CovarJob)(spec, inputs)


KIND = Kind(CovarSpec, _prepare, report)
