"""`kind: study`: steps of the other kinds that feed each other, and one report for a board."""

from seawall_jobs.kind import Kind
from seawall_jobs.study.job.study import StudyJob
from seawall_jobs.study.report import report
from seawall_jobs.study.spec import StudySpec

KIND = Kind(StudySpec, StudyJob, report)
