"""The tables `backtests`, `forecasts` and `stability`: forecasts beside outcomes and naive ones."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from seawall_jobs.protocol import Arrays
from seawall_jobs.satellites.model.design import Design
from seawall_jobs.satellites.model.fitted import Fitted
from seawall_jobs.satellites.results import TablePart
from seawall_jobs.satellites.stages.backtest import Window
from seawall_jobs.summary import tidy
from simcore.arrays import Flags, Floats, Integers
from simcore.quantile_regression import pinball_loss
from simcore.satellites.dynamics import unlinked


def _outcomes(design: Design, origins: Integers, horizon: int) -> Floats:
    """(origins, banks, horizon): what happened, on the scale of the link; NaN if not scored."""
    targets = origins[:, None] + np.arange(1, horizon + 1)
    observed = np.where(design.sample.used, design.level, np.nan)
    observed = np.pad(observed, [(0, 0), (0, horizon)], constant_values=np.nan)
    outcomes = observed[:, targets].swapaxes(0, 1)
    if design.leaves_out_pandemic and (design.estimator.lags or design.long_run):
        # The series' lags would carry the response to the pandemic on into the periods after it.
        pandemic_so_far = np.pad(design.pandemic.any(axis=0), (0, horizon)).cumsum()
        crosses_pandemic = pandemic_so_far[targets] > pandemic_so_far[origins, None]
        outcomes = np.where(crosses_pandemic[:, None], np.nan, outcomes)
    return outcomes


def _naive_forecasts(design: Design, windows: tuple[Window, ...]) -> Floats:
    """(origins, banks): the last value, or for a quantile regression the past's quantile."""
    if design.estimator.method == "quantile":
        pasts = (design.level[design.sample.between(*window).used] for window in windows)
        return np.array([[np.quantile(past, design.estimator.quantile_level)] for past in pasts])
    return design.level[:, [origin for _, origin in windows]].T


def _scores_table(design: Design, values: Floats, is_scored: Flags) -> pd.DataFrame:
    """The rows of `backtests`, from the arrays that `backtest_tables` describes."""
    outcomes, forecasts = values[0], values[1:]
    counts = is_scored.sum(axis=(0, 1))
    with np.errstate(all="ignore"):
        misses = outcomes - forecasts
        if design.estimator.method == "quantile":
            losses = pinball_loss(outcomes, forecasts, design.estimator.quantile_level)
            error, naive_error = losses.sum(axis=(1, 2)) / counts
        else:
            error, naive_error = np.sqrt((misses**2).sum(axis=(1, 2)) / counts)
        columns = {
            "horizon": np.arange(1, len(counts) + 1),
            "forecasts": counts,
            "error": error,
            "naive_error": naive_error,
            "ratio": error / np.where(naive_error > 0, naive_error, np.nan),
            "bias": -misses[0].sum(axis=(0, 1)) / counts,
            "share_above": (misses[0] > 0).sum(axis=(0, 1)) / counts,
        }
    return pd.DataFrame(columns)[counts > 0]


def _forecasts_table(
    design: Design, origins: Integers, values: Floats, is_scored: Flags
) -> pd.DataFrame:
    """The rows of `forecasts`: means over the banks, which are geometric under a log link."""
    with np.errstate(all="ignore"):
        means = values.sum(axis=2) / is_scored.sum(axis=1)
        if design.dependent.link == "log":
            means = np.exp(means)
    steps = list(range(1, values.shape[-1] + 1))
    axes = {"origin": [design.label(origin) for origin in origins]}, {"horizon": steps}
    table = tidy(np.moveaxis(means, 0, -1), axes, ("actual", "forecast", "naive"))
    table.insert(2, "time", [design.label(origin + step) for origin in origins for step in steps])
    return table.dropna(subset="forecast")


def _error_ratios(fitted: Fitted) -> Floats | float:
    """The whole sample's ratio of each standard error to that of the backtest's quick fits."""
    design = fitted.design
    if not design.estimator.has_autoregressive_errors:
        return 1.0
    with np.errstate(all="ignore"):
        quick = design.estimator.fit(design.sample, fitted.selection, quick=True)
        ratios = np.diag(fitted.estimate.covariance) / np.diag(quick.covariance)
    return np.sqrt(np.where(np.isfinite(ratios), ratios, 1.0))


def _stability_table(fitted: Fitted, origins: Integers, output: Arrays) -> pd.DataFrame:
    """The rows of `stability`: each coefficient as it was fitted up to each origin."""
    figures = np.stack((output["coefficients"], output["errors"]), axis=-1)
    figures = figures[:, list(fitted.coefficient_indices)]
    if fitted.method == "quantile":  # The backtest runs no bootstrap.
        figures[..., 1] = np.nan
    else:
        figures[..., 1] *= _error_ratios(fitted)
    axes = {"time": [fitted.design.label(origin) for origin in origins]}, {"term": fitted.labels}
    return tidy(figures, axes, ("value", "std_error")).dropna(subset="value")


def backtest_tables(
    fitted: Fitted, windows: tuple[Window, ...], output: Arrays
) -> Iterator[TablePart]:
    """An equation's rows of the three tables, from the output of its `Backtest` on `windows`."""
    design = fitted.design
    origins = np.array([origin for _, origin in windows])
    outcomes = _outcomes(design, origins, output["forecasts"].shape[-1])
    naive = np.broadcast_to(_naive_forecasts(design, windows)[..., None], outcomes.shape)
    # Errors in logarithms are relative ones, so that the largest bank does not decide alone.
    link = "linear" if design.dependent.link == "log" else design.dependent.link
    # (3, origins, banks, horizon), with zeros for what is not scored.
    values = unlinked([outcomes, output["forecasts"], naive], link)
    is_scored = np.asarray(np.isfinite(values).all(axis=0))
    values = np.where(is_scored, values, 0.0)
    yield "backtests", _scores_table(design, values, is_scored)
    yield "forecasts", _forecasts_table(design, origins, values, is_scored)
    if fitted.method != "moving_average":
        yield "stability", _stability_table(fitted, origins, output)
