"""The result tables of the backtest: its forecasts, their scores, and the models that lead."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.special import stdtrit

from seawall_jobs.peers.model.forecasts import BANK_MODELS
from seawall_jobs.peers.model.grouping import Grouping
from seawall_jobs.peers.model.outlook import Outlook
from seawall_jobs.peers.stages.backtest import GROUP_FIGURES, TALLIES
from seawall_jobs.protocol import Arrays
from seawall_jobs.summary import SYSTEM, Axis, tidy
from simcore.intervals import ENDS
from simcore.peers.calibration import gain_over_no_change
from simcore.peers.resampling import overlaps
from simcore.peers.tree import OUTLIER


def _earlier_names(output: Arrays, place: int, final: Grouping) -> list[str]:
    """Each group at one origin takes the name of the final one that it matches, one to one."""
    labels, grouped = output["labels"][place], output["grouped"][place]
    later = np.full(len(labels), OUTLIER)
    later[final.sample.screened.kept] = final.labels
    shared = overlaps(labels[grouped], later[grouped], labels.max() + 1)
    names = [f"Earlier group {label + 1}" for label in range(final.sample.spec.most_groups)]
    for old, new in zip(*linear_sum_assignment(shared, maximize=True), strict=True):
        if shared[old, new] > 0:
            names[old] = final.names[new]
    return names


def _rows(
    output: Arrays, final: Grouping, outlook: Outlook
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """For each origin, the forecasts of the groups' means and the tallies of the banks'."""
    history, test = final.sample.history, outlook.test_periods
    ratios: Axis = {"ratio": [history.ratios[ratio] for ratio in outlook.ratios]}
    for place, origin in enumerate(outlook.origins):
        ahead: Axis = {"horizon": range(1, test + 1), "time": history.times(origin, origin + test)}
        names: Axis = {"group": _earlier_names(output, place, final)}
        axes = [ratios, names, {"model": outlook.models}, ahead]
        groups = tidy(output["groups"][place], axes, GROUP_FIGURES)
        groups["banks"] = np.repeat(output["sizes"][place], len(outlook.models) * test)
        banks = tidy(output["banks"][place], [ratios, {"model": BANK_MODELS}, ahead], TALLIES)
        label = history.times()[origin - 1]
        yield groups[groups.banks > 0].assign(origin=label), banks.assign(origin=label)


def _scores(tallies: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    sums = tallies.groupby(keys, sort=False, as_index=False)[list(TALLIES)].sum()
    return sums[keys].assign(
        rmse=np.sqrt(sums.square / sums.scored),
        mae=sums.error / sums.scored,
        covered=sums.covered.astype("int64"),
        observations=sums.observations.astype("int64"),
        coverage=sums.covered / sums.observations,
    )


def _leading_models(tallies: pd.DataFrame, final: Grouping, test: int) -> pd.DataFrame:
    """The best model leads only if it beats no change by more than luck would.

    For single banks, a model that the config names leads whatever its score.
    """
    rows, times, asked = [], final.sample.history.times(), final.sample.spec.bank_model
    for (ratio, level), part in tallies.groupby(["ratio", "level"], sort=False):
        losses = part.pivot_table("square", "origin", "model", aggfunc="sum", sort=False)
        origins = np.array([times.index(origin) for origin in losses.index])
        naive = losses.pop("no_change").to_numpy()
        best = losses.mean().idxmin()
        gain, error = gain_over_no_change(losses[best].to_numpy(), naive, origins, test)
        # The standard error comes from a few origins, so the margin is Student's t.
        leader = best if gain > stdtrit(len(origins) - 1, ENDS[1]) * error else "no_change"
        if level == "banks" and asked != "best":
            leader = asked
        rows.append((ratio, level, leader, best, gain, error))
    columns = ["ratio", "level", "model", "best_model", "gain", "std_error"]
    return pd.DataFrame(rows, columns=columns)


def backtest_tables(output: Arrays, final: Grouping, outlook: Outlook) -> dict[str, pd.DataFrame]:
    """No tables if nothing that was forecast was then observed."""
    parts = zip(*_rows(output, final, outlook), strict=True)
    tested, banks = (pd.concat(part, ignore_index=True) for part in parts)
    if not len(seen := tested.dropna(subset="actual")):
        return {}
    errors = (seen.value - seen.actual).abs()
    covered = seen.actual.between(seen.lower, seen.upper).astype(float)
    groups = seen.assign(
        square=errors**2, error=errors, scored=1.0, covered=covered, observations=1.0
    )
    both = pd.concat([groups.assign(level="groups"), banks.assign(level="banks")])
    both = both[both.observations > 0]
    by_group = pd.concat([groups.assign(group=SYSTEM), groups])
    return {
        "backtest": tested,
        "forecast_scores": _scores(by_group, ["ratio", "group", "model"]),
        "horizon_scores": _scores(both, ["ratio", "level", "model", "horizon"]),
        "leading_models": _leading_models(both, final, outlook.test_periods),
    }
