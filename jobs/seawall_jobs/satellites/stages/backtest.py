"""The backtest: fits on the past alone, and their forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seawall_jobs.protocol import Arrays, Stage
from seawall_jobs.satellites.inputs.history import History
from seawall_jobs.satellites.model.design import Design
from seawall_jobs.satellites.spec import Backtesting
from simcore.arrays import Floats
from simcore.satellites.estimator import POOLED_SLOPES, Estimator, Selection
from simcore.satellites.sample import Sample

Window = tuple[int, int]
"""The indices of the first and last period that a fit may see. The last is its origin."""

_SPARE_PERIODS = 5
# Slopes that are pooled over this many banks need only a few periods.
_MANY_BANKS = 10
_FEWEST_PERIODS_WITH_MANY_BANKS = 3


def backtest_windows(design: Design, rule: Backtesting, history: History) -> tuple[Window, ...]:
    """The windows of an equation's backtest, evenly spread and in the order of time.

    Each ends in a fitted period, has enough periods to fit on, and has one to forecast.
    """
    periods = design.periods
    since = history.first_index(rule.since, "backtest.since") if rule.since else None
    if design.estimator.method in POOLED_SLOPES and len(design.dependent.banks) >= _MANY_BANKS:
        fewest = _FEWEST_PERIODS_WITH_MANY_BANKS
    else:
        fewest = design.fixed_columns + design.most_candidates + _SPARE_PERIODS
    windows = []
    for count, (origin, following) in enumerate(pairwise(periods), 1):
        start = max(origin + 1 - rule.window, 0) if rule.window else 0
        is_late = 2 * count >= len(periods) if since is None else origin >= since
        has_enough = count - np.searchsorted(periods, start) >= fewest
        if is_late and has_enough and following - origin <= rule.horizon:
            windows.append((int(start), int(origin)))
    # Counted from the end, so that the latest origin is always among them.
    chosen = np.linspace(len(windows) - 1, 0, min(rule.origins, len(windows))).round().astype(int)
    return tuple(windows[index] for index in chosen[::-1])


@dataclass(frozen=True)
class Backtest(Stage):
    """A fit on each window, and its forecasts from the window's last period.

    Its output has `forecasts` as (windows, banks, horizon) on the scale of the link, and
    `coefficients` and their standard `errors` as (windows, coefficients).
    """

    name = "backtest"

    estimator: Estimator
    sample: Sample
    level: Floats
    windows: tuple[Window, ...]
    horizon: int
    final_selection: Selection | None = None
    """What a search chose from the whole sample. Its coefficients are followed through time."""
    window_selections: tuple[Selection, ...] = ()
    """What a search chose from each window alone. These models make the forecasts."""

    @property
    def memory(self) -> int:
        return super().memory + 8 * self.sample.x.nbytes

    def shape(self) -> tuple[int, int]:
        return len(self.windows), 1

    def run(self, group: int, shard: int) -> Arrays:
        start, origin = self.windows[group]
        sample = self.sample.between(start, origin)
        with np.errstate(all="ignore"):
            followed = forecaster = self.estimator.fit(sample, self.final_selection, quick=True)
            if self.window_selections:
                forecaster = self.estimator.fit(sample, self.window_selections[group], quick=True)
            forecasts = self.estimator.forecast(
                forecaster.bank_coefficients, sample.x, self.level, origin, self.horizon
            )
            errors = np.sqrt(np.diag(followed.covariance))
        return {"forecasts": forecasts, "coefficients": followed.coefficients, "errors": errors}


def backtest_stage(
    design: Design, windows: tuple[Window, ...], horizon: int, selections: Sequence[Selection]
) -> Backtest:
    """An equation's backtest.

    Args:
        design: The equation's design, before any search.
        windows: Its `backtest_windows`.
        horizon: How many periods to forecast.
        selections: What its search chose from the whole sample and then from each window. It is
            empty without a search.
    """
    final = selections[0] if selections else None
    by_window = tuple(selections[1:])
    return Backtest(
        design.estimator, design.sample, design.level, windows, horizon, final, by_window
    )
