"""`kind: covar`: which banks spread distress, and which suffer from it."""

import pandas as pd

from seawall_jobs.covar.job import prepare
from seawall_jobs.covar.report import report
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.kind import Kind, Sampling, StoredSpec


def _sampling(spec: StoredSpec, summary: pd.DataFrame) -> Sampling:
    """The errors are of estimation, but another seed grows another forest."""
    return Sampling(has_unmeasured_error=summary.model.str.startswith("forest"))


KIND = Kind(CovarSpec, prepare, report, sampling=_sampling, has_amounts=True)
