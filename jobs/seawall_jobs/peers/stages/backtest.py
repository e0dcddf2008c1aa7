"""The rolling backtest: the forecasts that each origin would have made, and what followed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from seawall_jobs.peers.inputs.history import History
from seawall_jobs.peers.model.forecasts import BANK_MODELS, Projection, project
from seawall_jobs.peers.model.grouping import group_in_one_shard
from seawall_jobs.peers.model.outlook import Outlook
from seawall_jobs.peers.model.sample import Sample, Screened, screen
from seawall_jobs.peers.spec import PeersSpec
from seawall_jobs.protocol import Arrays, Stage
from seawall_jobs.summary import FIGURES
from simcore.arrays import Floats
from simcore.peers.tree import OUTLIER
from simcore.random import generator, stream_key

MOST_TESTED = 3000
"""Banks at one origin. A shard holds all their distances."""
GROUP_FIGURES = (*FIGURES, "actual")
TALLIES = ("square", "error", "scored", "covered", "observations")


def _sample_at(spec: PeersSpec, history: History, origin: int) -> Sample:
    before = history.until(origin)
    screened = screen(spec, before)
    if (share := MOST_TESTED / len(screened.kept)) < 1:
        random = generator(stream_key(spec.seed, "peer backtest"), origin)
        screened = screened._replace(
            kept=np.sort(random.permutation(screened.kept)[:MOST_TESTED]),
            apart=screened.apart[random.random(len(screened.apart)) < share],
        )
        if spec.min_size:
            spec = spec.model_copy(update={"min_size": max(round(share * spec.min_size), 1)})
    return Sample(spec, before, screened)


def _actual_mean(projection: Projection, sample: Sample, later: Screened, window: slice) -> Floats:
    """The group's mean after the origin, moved by the banks that report, and by them alone."""
    cells = sample.screened.kept[projection.members], projection.ratio, window
    seen = np.where(later.is_extreme[cells], np.nan, later.values[cells])
    changes = seen - sample.filled[projection.members, projection.ratio, -1:]
    return projection.past[-1] + pd.DataFrame(changes).mean().to_numpy()


def _bank_tallies(projection: Projection, sample: Sample, later: Screened, window: slice) -> Floats:
    """Sums over the banks, as models by horizons by `TALLIES`.

    An extreme outcome counts against an interval like any other. It would decide the mean errors
    alone, so a series that has one is not `scored` in them.
    """
    series = sample.screened.kept[projection.members], projection.ratio
    actual = later.values[series][:, window]
    seen = ~np.isnan(actual)
    scored, tallies = seen & ~later.is_extreme[series].any(axis=1, keepdims=True), []
    for model in BANK_MODELS:
        value, _, lower, upper = np.moveaxis(projection.bank_figures(model), -1, 0)
        errors = np.where(scored, np.abs(actual - value), 0)
        parts = errors**2, errors, scored, (lower <= actual) & (actual <= upper), seen
        tallies.append(np.sum(parts, axis=1).T)
    return np.array(tallies)


@dataclass(frozen=True)
class Backtest(Stage):
    """A shard screens, fills, scales, groups, fits and calibrates on what one origin knew.

    Its arrays have a row for each origin. `groups` is ratios by groups by models by horizons by
    `GROUP_FIGURES`, and NaN for a group that there was not, with the groups' sizes in `sizes`.
    `banks` is ratios by `BANK_MODELS` by horizons by `TALLIES`. `labels` covers all banks, with
    `OUTLIER` for those in no group, and `grouped` marks the banks that were in the tree.
    """

    name = "backtest"

    spec: PeersSpec
    history: History
    outlook: Outlook

    def shape(self) -> tuple[int, int]:
        return len(self.outlook.origins), 1

    def run(self, group: int, shard: int) -> Arrays:
        spec, outlook, origin = self.spec, self.outlook, self.outlook.origins[group]
        grouping = group_in_one_shard(_sample_at(spec, self.history, origin))
        if spec.test_regressors == "held":
            known = tuple(regressor.until(origin - 1) for regressor in outlook.regressors)
            outlook = replace(outlook, regressors=known)
        sample, later = grouping.sample.with_outliers, screen(spec, self.history)
        test, ratios = outlook.test_periods, len(outlook.ratios)
        window, sizes = slice(origin, origin + test), np.zeros((ratios, spec.most_groups), np.int64)
        groups = np.full((*sizes.shape, len(outlook.models), test, len(GROUP_FIGURES)), np.nan)
        banks = np.zeros((ratios, len(BANK_MODELS), test, len(TALLIES)))
        for projection in project(grouping, replace(outlook, horizon=test)):
            place = outlook.ratios.index(projection.ratio)
            banks[place] += _bank_tallies(projection, sample, later, window)
            if projection.group != OUTLIER:
                rows = groups[place, projection.group]
                rows[..., :-1] = [forecast.figures() for forecast in projection.of_mean.values()]
                rows[..., -1] = _actual_mean(projection, sample, later, window)
                sizes[place, projection.group] = len(projection.members)
        labels, grouped = np.full(len(self.history.banks), OUTLIER), grouping.sample.screened.kept
        labels[grouped] = grouping.labels
        in_tree = np.isin(np.arange(len(labels)), grouped)
        return {
            "groups": groups,
            "sizes": sizes,
            "banks": banks,
            "labels": labels,
            "grouped": in_tree,
        }
