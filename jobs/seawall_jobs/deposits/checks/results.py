"""Warnings about what a deposits job's paths and backtest show."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from seawall_jobs.deposits.model.cases import Cases
from seawall_jobs.deposits.results.paths import is_explosive
from seawall_jobs.deposits.stages.backtest import LEVELS
from seawall_jobs.errors import Notice, listing
from seawall_jobs.formatting import percent
from seawall_jobs.protocol import Arrays, Tables
from seawall_jobs.summary import matching
from simcore.deposits.outcomes import CEILING
from simcore.intervals import Z

# A breach rate fails if it is significantly too high, and over so many times the expected one.
_MATERIAL_EXCESS = 1.5


def check_explosive_paths(cases: Cases, paths: Arrays) -> Iterator[Notice]:
    """Warns of the models under which some path reaches the ceiling on a balance."""
    explosive_cases = np.flatnonzero(is_explosive(cases, paths).any(axis=1))
    if models := sorted({str(cases.labels["model"][case]) for case in explosive_cases}):
        yield Notice(
            "explosive_paths",
            f"Some paths of {listing(models)} explode, and are held at {CEILING:g} times their "
            "start. The mean and standard deviation of those balances are left blank; quantiles "
            "short of those paths remain valid.",
        )


def _subsample_name(score: Any) -> str:
    if score.split == "all":
        return "all forecasts"
    if score.split == "banks":
        return "those of the named banks"
    return f"the {score.third} third by {score.split}"


def check_backtest(tables: Tables) -> Iterator[Notice]:
    """Warns of each model whose 95% quantile was breached too often, in all or in a subsample."""
    if "backtest_summary" not in tables:
        return
    scores = matching(tables["backtest_summary"], level=LEVELS[0])
    expected = 1 - LEVELS[0]
    is_significant = scores.breach_rate - Z * scores.std_error > expected
    is_material = scores.breach_rate > _MATERIAL_EXCESS * expected
    for model, failures in scores[is_significant & is_material].groupby("model", sort=False):
        rates = [
            f"{percent(score.breach_rate)} of {_subsample_name(score)}"
            for score in failures.itertuples()
        ]
        yield Notice(
            "backtest_failed",
            f"The model {model!r} has understated the risk on this data. Real drawdowns passed "
            f"its 95% quantile in {listing(rates)}, where 5% is expected.",
        )
