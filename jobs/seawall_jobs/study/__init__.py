"""`kind: study`: steps of the other kinds that feed each other, and one report for a board."""

from seawall_jobs.kind import Kind, no_sampling
from seawall_jobs.study.job.study import StudyJob
from seawall_jobs.study.report import report
from seawall_jobs.study.spec import StudySpec

# Each row of its summary is a step's, and is described by that step's kind.
KIND = Kind(StudySpec, StudyJob, report, sampling=no_sampling)
