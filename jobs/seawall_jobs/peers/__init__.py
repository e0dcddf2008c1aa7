"""`kind: peers`: which banks behave alike, which are outliers, and where each group is heading."""

import numpy as np
import pandas as pd

from seawall_jobs.kind import Kind, Sampling, StoredSpec
from seawall_jobs.peers.job import PeersJob
from seawall_jobs.peers.report import report
from seawall_jobs.peers.spec import PeersSpec


def _sampling(spec: StoredSpec, summary: pd.DataFrame) -> Sampling:
    """Only the stability of the groups over the whole sample is resampled."""
    is_resampled = (summary.measure == "stability") & summary.horizon.isna()
    return Sampling(paths=np.where(is_resampled, spec["resamples"], np.nan))


KIND = Kind(PeersSpec, PeersJob, report, sampling=_sampling)
