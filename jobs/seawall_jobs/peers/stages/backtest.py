"""The rolling backtest: the forecasts that each origin would have made, and what followed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from seawall_jobs.peers.inputs.history import History
from seawall_jobs.peers.model.forecast_plan import ForecastPlan
from seawall_jobs.peers.model.forecasts import BANK_MODELS, GroupForecast, forecast_groups
from seawall_jobs.peers.model.sample import Sample, Screening, screen
from seawall_jobs.peers.spec import PeersSpec
from seawall_jobs.peers.stages.trees import group_in_one_shard
from seawall_jobs.protocol import Arrays, Stage
from seawall_jobs.summary import FIGURES
from simcore.arrays import Floats
from simcore.peers.tree import OUTLIER
from simcore.random import generator, stream_key

MOST_TESTED = 3000
"""The most banks that are tested at one origin, since one shard holds all their distances."""
GROUP_FIGURES = (*FIGURES, "actual")
TALLIES = ("squared_error", "absolute_error", "scored", "covered", "observations")
"""Sums over outcomes. `scored` counts those in the two errors, and `observations` all of them."""


def _draw_sample(spec: PeersSpec, history: History, origin: int) -> Sample:
    """The sample that was known at an origin, thinned at random if it has too many banks."""
    known = history.truncate(origin)
    screening = screen(spec, known)
    if (share := MOST_TESTED / len(screening.included)) < 1:
        random = generator(stream_key(spec.seed, "peer backtest"), origin)
        screening = screening._replace(
            included=np.sort(random.permutation(screening.included)[:MOST_TESTED]),
            set_apart=screening.set_apart[random.random(len(screening.set_apart)) < share],
        )
        if spec.min_size:
            spec = spec.model_copy(update={"min_size": max(round(share * spec.min_size), 1)})
    return Sample(spec, known, screening)


def _actual_mean(
    forecast: GroupForecast, sample: Sample, outcomes: Screening, window: slice
) -> Floats:
    """The group's mean after the origin, moved by the banks that report, and by them alone."""
    cells = sample.screening.included[forecast.members], forecast.ratio, window
    actual = np.where(outcomes.is_extreme[cells], np.nan, outcomes.values[cells])
    changes = actual - sample.filled[forecast.members, forecast.ratio, -1:]
    return forecast.past_mean[-1] + pd.DataFrame(changes).mean().to_numpy()


def _bank_tallies(
    forecast: GroupForecast, sample: Sample, outcomes: Screening, window: slice
) -> Floats:
    """Scores the forecasts of a group's banks, as `(BANK_MODELS, horizons, TALLIES)`.

    An extreme outcome counts against an interval like any other. It would decide the mean errors
    alone, so a series that has one is not `scored` in them.
    """
    series = sample.screening.included[forecast.members], forecast.ratio
    actual = outcomes.values[series][:, window]
    is_observed = ~np.isnan(actual)
    is_scored = is_observed & ~outcomes.is_extreme[series].any(axis=1, keepdims=True)
    tallies = []
    for model in BANK_MODELS:
        value, _, lower, upper = np.moveaxis(forecast.bank_figures(model), -1, 0)
        errors = np.where(is_scored, np.abs(actual - value), 0)
        is_covered = (lower <= actual) & (actual <= upper)
        tallies.append(np.sum((errors**2, errors, is_scored, is_covered, is_observed), axis=1).T)
    return np.array(tallies)


@dataclass(frozen=True)
class Backtest(Stage):
    """A shard screens, fills, scales, groups, fits and calibrates on what one origin knew.

    For each origin, the output has:

        group_figures   the forecasts of the peer groups' means, or NaN beyond that origin's groups,
                        `(ratios, most_groups, models, horizons, GROUP_FIGURES)`
        group_sizes     the banks in those means, `(ratios, most_groups)`
        bank_tallies    the scores of banks' forecasts, `(ratios, BANK_MODELS, horizons, TALLIES)`
        labels          the label of each of the history's banks, or `OUTLIER` if it had no group
        in_tree         which of those banks were in that origin's tree
    """

    name = "backtest"

    spec: PeersSpec
    history: History
    plan: ForecastPlan

    def shape(self) -> tuple[int, int]:
        return len(self.plan.origins), 1

    def run(self, group: int, shard: int) -> Arrays:
        spec, origin = self.spec, self.plan.origins[group]
        plan = replace(self.plan, horizon=self.plan.test_periods)
        if spec.test_regressors == "held":
            known = tuple(regressor.truncate(origin - 1) for regressor in plan.regressors)
            plan = replace(plan, regressors=known)
        grouping = group_in_one_shard(_draw_sample(spec, self.history, origin))
        sample, outcomes = grouping.sample.with_outliers, screen(spec, self.history)
        window = slice(origin, origin + plan.horizon)

        group_sizes = np.zeros((len(plan.ratios), spec.most_groups), np.int64)
        group_figures = np.full(
            (*group_sizes.shape, len(plan.models), plan.horizon, len(GROUP_FIGURES)), np.nan
        )
        bank_tallies = np.zeros((len(plan.ratios), len(BANK_MODELS), plan.horizon, len(TALLIES)))
        for forecast in forecast_groups(grouping, plan):
            ratio = plan.ratios.index(forecast.ratio)
            bank_tallies[ratio] += _bank_tallies(forecast, sample, outcomes, window)
            if forecast.group != OUTLIER:
                figures = group_figures[ratio, forecast.group]
                figures[..., :-1] = [mean.figures() for mean in forecast.mean_forecasts.values()]
                figures[..., -1] = _actual_mean(forecast, sample, outcomes, window)
                group_sizes[ratio, forecast.group] = len(forecast.members)

        included = grouping.sample.screening.included
        labels = np.full(len(self.history.banks), OUTLIER)
        labels[included] = grouping.labels
        return {
            "group_figures": group_figures,
            "group_sizes": group_sizes,
            "bank_tallies": bank_tallies,
            "labels": labels,
            "in_tree": np.isin(np.arange(len(labels)), included),
        }
