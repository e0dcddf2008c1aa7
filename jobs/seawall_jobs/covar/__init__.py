"""`kind: covar`: which banks spread distress, and which suffer from it."""

import pandas as pd

from seawall_jobs.covar.inputs.matrix import GivenNetworkJob
from seawall_jobs.covar.job import CovarJob
from seawall_jobs.covar.report import report
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.kind import Kind, Sampling, StoredSpec
from seawall_jobs.protocol import Job
from seawall_jobs.tables import Inputs


def _prepare(spec: CovarSpec, inputs: Inputs) -> Job:
    return (GivenNetworkJob if spec.holds == "delta_covar" else CovarJob)(spec, inputs)


def _sampling(spec: StoredSpec, summary: pd.DataFrame) -> Sampling:
    """The errors are of estimation, but another seed grows another forest."""
    return Sampling(has_unmeasured_error=summary.model.str.startswith("forest"))


KIND = Kind(CovarSpec, _prepare, report, sampling=_sampling, has_amounts=True)
