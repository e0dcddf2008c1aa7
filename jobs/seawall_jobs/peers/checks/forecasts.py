"""The warnings about the regressors, the forecasts and their backtest."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from seawall_jobs.errors import Notice, listing
from seawall_jobs.peers.model.forecast_plan import ForecastPlan
from seawall_jobs.peers.model.sample import Sample
from seawall_jobs.protocol import Tables
from seawall_jobs.summary import SYSTEM, matching

# A model is poor if its RMSE is over this multiple of that of no change.
_POOR_RMSE = 2
# Outcomes share their shocks, so sound 95% intervals often hold only 90% in one backtest.
_POOR_COVERAGE, _FEWEST_OUTCOMES = 0.85, 20


def check_regressors(sample: Sample, plan: ForecastPlan) -> Iterator[Notice]:
    """Warns of regressors that end before the horizon, or whose effect smoothing would hide."""
    history = sample.history
    last = history.periods + plan.horizon - 1
    if names := [regressor.name for regressor in plan.regressors if not regressor.reaches(last)]:
        yield Notice(
            "regressors_held",
            f"The forecasts run to {history.time(last)}, and take {listing(names)} "
            "to stay at the last value given. Extend the regressors to forecast under a scenario.",
        )
    if plan.regressors and sample.spec.forecast_from == "smoothed":
        yield Notice(
            "smoothed_response",
            "The forecasts are fitted to smoothed curves, which lack a ratio's quick response to "
            "the regressors, and so understate a scenario. Compare `forecast_from: observed`.",
        )


def _check_last_period(sample: Sample, plan: ForecastPlan) -> Iterator[Notice]:
    is_missing = np.isnan(sample.observed[:, list(plan.ratios), -1]).any(axis=1)
    if banks := [sample.banks[bank] for bank in np.flatnonzero(is_missing)]:
        yield Notice(
            "stale_start",
            f"The forecasts of a ratio leave out the banks that lack it in "
            f"{sample.history.times()[-1]}: {listing(banks, 3)}.",
        )


def _check_calibration(tables: Tables) -> Iterator[Notice]:
    leading = pd.concat([matching(tables["forecasts"], leading=True), tables["bank_forecasts"]])
    if ratios := list(leading.ratio[~leading.calibrated].unique()):
        yield Notice(
            "uncalibrated_intervals",
            f"There are too few past errors to calibrate the intervals of {listing(ratios, 5)}. "
            "They are the models' own, which on real banks are too narrow, and have no width for "
            "a series that never moved.",
        )


def _check_instruments(sample: Sample, tables: Tables) -> Iterator[Notice]:
    swinging = matching(tables["coefficients"], term="lag_1", held=True, value=-1.0)
    swinging = swinging.sort_values("model", ascending=False, kind="stable")  # Groups, then banks.
    if names := list(swinging.ratio + " of " + swinging.bank.fillna(swinging.group)):
        message = (
            "Two-stage least squares could not tell how persistent some series are, and their "
            f"ARX forecasts swing from period to period: {listing(names, 3)}."
        )
        if sample.spec.bank_model == "best":
            message += " Such a bank is forecast by no change."
        yield Notice("weak_instruments", message)


def _check_signs(sample: Sample, forecasts: pd.DataFrame) -> Iterator[Notice]:
    lowest = dict(zip(sample.history.ratios, sample.filled.min(axis=(0, 2)), strict=True))
    negative = forecasts[(forecasts.value < 0) & (forecasts.ratio.map(lowest) >= 0)]
    cases = negative.drop_duplicates(["ratio", "group", "model"])
    if names := [f"{row.ratio} of {row.group} ({row.model})" for row in cases.itertuples()]:
        yield Notice(
            "implausible_ratio",
            f"The models are linear, and take some ratios below zero that never were: "
            f"{listing(names, 3)}. Shorten the `horizon`, or read those as near zero.",
        )


def _check_backtest_errors(tables: Tables) -> Iterator[Notice]:
    scores = matching(tables["forecast_scores"], group=SYSTEM)
    naive = scores.ratio.map(matching(scores, model="no_change").set_index("ratio").rmse)
    is_poor = (scores.rmse > _POOR_RMSE * naive) & (naive > 0)
    poor = scores.assign(multiple=scores.rmse / naive)[is_poor]
    if names := [f"{x.model} for {x.ratio} ({x.multiple:.1f} times)" for x in poor.itertuples()]:
        yield Notice(
            "worse_than_naive",
            f"Out of sample, some models erred far more than assuming no change: "
            f"{listing(names, 5)}. They do not lead, and their forecasts are for comparison only.",
        )


def _check_backtest_coverage(tables: Tables) -> Iterator[Notice]:
    leading = tables["horizon_scores"].merge(tables["leading_models"])
    sums = leading.groupby(["ratio", "level"], sort=False)[["covered", "observations"]].sum()
    is_poor = sums.covered < _POOR_COVERAGE * sums.observations
    poor = sums[is_poor & (sums.observations >= _FEWEST_OUTCOMES)].reset_index()
    if names := [
        f"{row.covered:,} of {row.observations:,} for the {row.level}' {row.ratio}"
        for row in poor.itertuples()
    ]:
        yield Notice(
            "intervals_missed",
            f"In the backtest, some 95% intervals held far fewer outcomes: {listing(names, 5)}. "
            "Those ratios have moved further than their earlier history suggested.",
        )


def check_forecasts(sample: Sample, plan: ForecastPlan, tables: Tables) -> Iterator[Notice]:
    """All the warnings about a finished run's forecasts and their backtest."""
    all_banks = sample.with_outliers
    yield from _check_last_period(all_banks, plan)
    if "forecasts" in tables:
        if sample.spec.intervals == "calibrated":
            yield from _check_calibration(tables)
        yield from _check_instruments(all_banks, tables)
        yield from _check_signs(all_banks, tables["forecasts"])
    if "forecast_scores" in tables:
        yield from _check_backtest_errors(tables)
        yield from _check_backtest_coverage(tables)
