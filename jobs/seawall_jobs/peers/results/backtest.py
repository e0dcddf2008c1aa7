"""The result tables of the backtest: its forecasts, their scores, and the models that lead."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.special import stdtrit

from seawall_jobs.peers.model.forecast_plan import ForecastPlan
from seawall_jobs.peers.model.forecasts import BANK_MODELS
from seawall_jobs.peers.model.grouping import Grouping
from seawall_jobs.peers.stages.backtest import GROUP_FIGURES, TALLIES
from seawall_jobs.protocol import Arrays
from seawall_jobs.summary import SYSTEM, Axis, tidy
from simcore.intervals import ENDS
from simcore.peers.calibration import gain_over_no_change
from simcore.peers.resampling import overlaps
from simcore.peers.tree import OUTLIER


def _match_names(backtest: Arrays, index: int, grouping: Grouping) -> list[str]:
    """Names the groups at one origin after the run's own groups that they match, one to one."""
    labels, in_tree = backtest["labels"][index], backtest["in_tree"][index]
    final_labels = np.full(len(labels), OUTLIER)
    final_labels[grouping.sample.screening.included] = grouping.labels
    jaccard = overlaps(labels[in_tree], final_labels[in_tree], labels.max() + 1)
    names = [f"Earlier group {label + 1}" for label in range(grouping.sample.spec.most_groups)]
    for earlier, final in zip(*linear_sum_assignment(jaccard, maximize=True), strict=True):
        if jaccard[earlier, final] > 0:
            names[earlier] = grouping.names[final]
    return names


def _tidy_output(
    backtest: Arrays, grouping: Grouping, plan: ForecastPlan
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stage's output as two tables: the forecasts of groups' means, and the banks' tallies."""
    history, horizons = grouping.sample.history, range(1, plan.test_periods + 1)
    ratios: Axis = {"ratio": [history.ratios[ratio] for ratio in plan.ratios]}
    groups, banks = [], []
    for index, origin in enumerate(plan.origins):
        ahead: Axis = {"horizon": horizons, "time": history.times(origin, origin + len(horizons))}
        label = history.time(origin - 1)
        names: Axis = {"group": _match_names(backtest, index, grouping)}
        axes = [ratios, names, {"model": plan.models}, ahead]
        sizes = np.repeat(backtest["group_sizes"][index], len(plan.models) * len(horizons))
        table = tidy(backtest["group_figures"][index], axes, GROUP_FIGURES)
        groups.append(table.assign(banks=sizes, origin=label)[sizes > 0])
        axes = [ratios, {"model": BANK_MODELS}, ahead]
        banks.append(tidy(backtest["bank_tallies"][index], axes, TALLIES).assign(origin=label))
    return pd.concat(groups, ignore_index=True), pd.concat(banks, ignore_index=True)


def _group_tallies(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Adds the `TALLIES` to forecasts of groups' means that each have one `actual` outcome."""
    errors = (forecasts.value - forecasts.actual).abs()
    return forecasts.assign(
        squared_error=errors**2,
        absolute_error=errors,
        scored=1.0,
        covered=forecasts.actual.between(forecasts.lower, forecasts.upper).astype(float),
        observations=1.0,
    )


def _scores(tallies: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    sums = tallies.groupby(keys, sort=False, as_index=False)[list(TALLIES)].sum()
    return sums[keys].assign(
        rmse=np.sqrt(sums.squared_error / sums.scored),
        mae=sums.absolute_error / sums.scored,
        covered=sums.covered.astype("int64"),
        observations=sums.observations.astype("int64"),
        coverage=sums.covered / sums.observations,
    )


def _leading_models(tallies: pd.DataFrame, grouping: Grouping, test_periods: int) -> pd.DataFrame:
    """The model that leads for each ratio and level: the best, if it beats no change significantly.

    For single banks, a model that the config names leads whatever its score.
    """
    times, bank_model = grouping.sample.history.times(), grouping.sample.spec.bank_model
    rows = []
    for (ratio, level), part in tallies.groupby(["ratio", "level"], sort=False):
        losses = part.pivot_table("squared_error", "origin", "model", aggfunc="sum", sort=False)
        origins = np.array([times.index(origin) for origin in losses.index])
        naive = losses.pop("no_change").to_numpy()
        best = losses.mean().idxmin()
        gain, error = gain_over_no_change(losses[best].to_numpy(), naive, origins, test_periods)
        # The standard error comes from a few origins, so the margin is Student's t.
        leader = best if gain > stdtrit(len(origins) - 1, ENDS[1]) * error else "no_change"
        if level == "banks" and bank_model != "best":
            leader = bank_model
        rows.append((ratio, level, leader, best, gain, error))
    columns = ["ratio", "level", "model", "best_model", "gain", "std_error"]
    return pd.DataFrame(rows, columns=columns)


def backtest_tables(
    backtest: Arrays, grouping: Grouping, plan: ForecastPlan
) -> dict[str, pd.DataFrame]:
    """The tables of the stage `Backtest`. There are none if no outcome was observed."""
    forecasts, banks = _tidy_output(backtest, grouping, plan)
    if forecasts.actual.isna().all():
        return {}
    groups = _group_tallies(forecasts.dropna(subset="actual"))
    by_level = pd.concat([groups.assign(level="groups"), banks.assign(level="banks")])
    by_level = by_level[by_level.observations > 0]
    by_group = pd.concat([groups.assign(group=SYSTEM), groups])
    return {
        "backtest": forecasts,
        "forecast_scores": _scores(by_group, ["ratio", "group", "model"]),
        "horizon_scores": _scores(by_level, ["ratio", "level", "model", "horizon"]),
        "leading_models": _leading_models(by_level, grouping, plan.test_periods),
    }
