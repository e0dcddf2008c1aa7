"""The config of a study, and the keys that a solvency step has only within one."""

from seawall_jobs.study.spec.study import StudySpec

__all__ = ["StudySpec"]
