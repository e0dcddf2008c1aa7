"""Where each backtest starts from, and how its forecasts compare with naive ones."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from seawall_jobs.protocol import Arrays
from seawall_jobs.satellites.inputs.history import History
from seawall_jobs.satellites.model.design import Design
from seawall_jobs.satellites.model.fitted import Fitted
from seawall_jobs.satellites.spec import Backtesting
from seawall_jobs.satellites.stages import Window
from seawall_jobs.summary import tidy
from simcore.arrays import Floats
from simcore.quantile_regression import pinball_loss
from simcore.satellites.dynamics import unlinked

_SPARE_PERIODS = 5


def find_windows(design: Design, rule: Backtesting, history: History) -> tuple[Window, ...]:
    """Each ends in a fitted period, has enough to fit on, and has a period to forecast."""
    periods, method = design.periods, design.estimator.method
    first = history.places(rule.since, "backtest.since")[0] if rule.since else None
    is_pooled = method.endswith(("fixed_effects", "variables")) and len(design.subject.banks) > 9
    least = 3 if is_pooled else design.fixed + design.most_terms + _SPARE_PERIODS
    found = []
    for count, (origin, following) in enumerate(pairwise(periods), 1):
        start = max(origin + 1 - rule.window, 0) if rule.window else 0
        is_late = 2 * count >= len(periods) if first is None else origin >= first
        has_enough = count - np.searchsorted(periods, start) >= least
        if is_late and has_enough and following - origin <= rule.horizon:
            found.append((int(start), int(origin)))
    places = np.linspace(len(found) - 1, 0, min(rule.origins, len(found))).round().astype(int)
    return tuple(found[place] for place in places[::-1])


def _widening(fitted: Fitted) -> Floats | float:
    """The whole sample's ratio of each standard error to that of the backtest's quick fits."""
    design = fitted.design
    if not design.estimator.has_autoregressive_errors:
        return 1.0
    with np.errstate(all="ignore"):
        quick = design.estimator.fit(design.sample, fitted.choice, quick=True)
        ratios = np.diag(fitted.estimate.covariance) / np.diag(quick.covariance)
    return np.sqrt(np.where(np.isfinite(ratios), ratios, 1.0))


def _outcomes(fitted: Fitted, windows: tuple[Window, ...], horizon: int) -> tuple[Floats, Floats]:
    """(origins, banks, horizon): what happened in the fitted periods, and the naive forecast."""
    design, origins = fitted.design, np.array([last for _, last in windows])
    level, used = design.level, design.sample.used
    seen = np.pad(np.where(used, level, np.nan), [(0, 0), (0, horizon)], constant_values=np.nan)
    actual = seen[:, origins[:, None] + np.arange(1, horizon + 1)].swapaxes(0, 1)
    if design.leaves_out_pandemic and (design.estimator.lags or design.long_run):
        # Own lags would carry the response to the pandemic on into the periods after it.
        passed = np.pad(design.pandemic.any(axis=0), (0, horizon)).cumsum()
        crosses = passed[origins[:, None] + np.arange(1, horizon + 1)] > passed[origins, None]
        actual = np.where(crosses[:, None], np.nan, actual)
    naive = level[:, origins].T
    if design.estimator.method == "quantile":
        past = (level[design.sample.between(*window).used] for window in windows)
        naive = np.array([[np.quantile(values, design.estimator.level)] for values in past])
    return actual, np.broadcast_to(naive[..., None], actual.shape)


def backtest_tables(
    fitted: Fitted, windows: tuple[Window, ...], output: Arrays
) -> Iterator[tuple[str, pd.DataFrame]]:
    design, horizon = fitted.design, output["forecasts"].shape[-1]
    link, is_quantile = design.subject.link, design.estimator.method == "quantile"
    actual, naive = _outcomes(fitted, windows, horizon)
    # Errors in logarithms are relative ones, so that the largest bank does not decide alone.
    values = unlinked([actual, output["forecasts"], naive], "linear" if link == "log" else link)
    is_scored = np.isfinite(values).all(axis=0)
    values = np.where(is_scored, values, 0.0)
    counts, banks = is_scored.sum(axis=(0, 1)), is_scored.sum(axis=1)
    with np.errstate(all="ignore"):
        misses = values[0] - values[1:]
        if is_quantile:
            losses = pinball_loss(values[0], values[1:], design.estimator.level)
            errors = losses.sum(axis=(1, 2)) / counts
        else:
            errors = np.sqrt((misses**2).sum(axis=(1, 2)) / counts)
        figures = {
            "error": errors[0],
            "naive_error": errors[1],
            "ratio": errors[0] / np.where(errors[1] > 0, errors[1], np.nan),
            "bias": -misses[0].sum(axis=(0, 1)) / counts,
            "share_above": (misses[0] > 0).sum(axis=(0, 1)) / counts,
        }
        means = unlinked(values.sum(axis=2) / banks, "log" if link == "log" else "linear")
    steps = np.arange(1, horizon + 1)
    yield "backtests", pd.DataFrame({"horizon": steps, "forecasts": counts} | figures)[counts > 0]

    origins = {"origin": [design.label(last) for _, last in windows]}
    names = "actual", "forecast", "naive"
    table = tidy(np.moveaxis(means, 0, -1), [origins, {"horizon": steps.tolist()}], names)
    table.insert(2, "time", [design.label(last + step) for _, last in windows for step in steps])
    yield "forecasts", table.dropna(subset="forecast")

    if design.estimator.method != "moving_average":
        paths = np.stack((output["coefficients"], output["errors"]), axis=-1)[:, list(fitted.kept)]
        paths[..., 1] *= _widening(fitted)
        if is_quantile:
            paths[..., 1] = np.nan
        along = [{"time": origins["origin"]}, {"term": fitted.labels}]
        yield "stability", tidy(paths, along, ("value", "std_error")).dropna(subset="value")
