"""`kind: study`: steps of the other kinds that feed each other, and one report for a board."""

from jobs.protocol import Kind
from jobs.study.job import StudyJob
from jobs.study.report import report
from jobs.study.spec import StudySpec

KIND = Kind(StudySpec, StudyJob, report)
