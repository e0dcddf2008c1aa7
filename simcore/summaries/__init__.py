"""Mergeable summaries of simulated values, and estimates with Monte Carlo errors from them."""

from simcore.summaries.buckets import FLOOR
from simcore.summaries.estimates import (
    Estimate,
    expected_shortfalls,
    histogram,
    means,
    probabilities,
    quantiles,
    standard_deviations,
)
from simcore.summaries.summary import Summary, merge
from simcore.summaries.tally import Tally
from simcore.summaries.worst import Worst

__all__ = [
    "FLOOR",
    "Estimate",
    "Summary",
    "Tally",
    "Worst",
    "expected_shortfalls",
    "histogram",
    "means",
    "merge",
    "probabilities",
    "quantiles",
    "standard_deviations",
]
