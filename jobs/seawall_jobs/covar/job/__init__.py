"""The plans of a covar job, which starts from share prices or from a matrix of Delta-CoVaR."""

from seawall_jobs.covar.job.market import MarketJob
from seawall_jobs.covar.job.matrix import MatrixJob
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.protocol import Job
from seawall_jobs.tables import Inputs


def prepare(spec: CovarSpec, inputs: Inputs) -> Job:
    """Reads and checks the inputs, and returns the job that suits what `data` holds."""
    if spec.holds == "delta_covar":
        return MatrixJob(spec, inputs)
    return MarketJob(spec, inputs)
