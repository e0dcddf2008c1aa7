"""Deposits on each path of a solvency test, and what meeting their outflow costs."""

from seawall_jobs.study.liquidity.doubts import about_results
from seawall_jobs.study.liquidity.setup import join

__all__ = ["about_results", "join"]
