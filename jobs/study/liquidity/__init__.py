"""Deposits on each path of a solvency test, and what meeting their outflow costs."""

from jobs.study.liquidity.doubts import about_results
from jobs.study.liquidity.setup import join

__all__ = ["about_results", "join"]
