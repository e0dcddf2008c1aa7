"""Revenue on each path of a solvency test: a FECM's forecast, given that path of the economy."""

from seawall_jobs.study.revenue.doubts import about_results
from seawall_jobs.study.revenue.setup import join

__all__ = ["about_results", "join"]
