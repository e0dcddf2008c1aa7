"""Draws revenue on a block of paths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from seawall_jobs.fecm.model import Forecaster, Variable
from seawall_jobs.solvency.model.risk_channel import ChannelOutput
from simcore.arrays import Floats
from simcore.fecm.conditions import Conditions, conditions
from simcore.fecm.factors import Link
from simcore.fecm.forecast import BATCHES, factor_paths, joint_shocks, without_drift

# The forecast without shocks is the mean over so many of the posterior's draws.
_CALM_DRAWS = 100


def _forecasts(
    forecasters: Sequence[Forecaster], paths: range, given: Conditions, with_shocks: bool
) -> Floats:
    """Each one's last measure, (forecasters, horizon, paths), on the same paths of the factors."""
    first, horizon = forecasters[0], len(given.design)
    factors = factor_paths(first.factors, first.seed, paths, horizon, given, with_shocks)
    targets = [target for each in forecasters for target in each.targets]
    shocks = iter(joint_shocks(targets, first.seed, paths, horizon) * with_shocks)
    own = (np.array([next(shocks) for _ in each.targets]) for each in forecasters)
    return np.array(
        [x.values(paths, factors, y)[-1].T for x, y in zip(forecasters, own, strict=True)]
    )


def calm_response(forecasters: Sequence[Forecaster], design: Floats) -> Floats:
    """Without shocks the forecast is affine in what is observed of the factors.

    The last axis holds its value where all that is zero, and then its slopes.
    """
    still = [
        replace(x, factors=without_drift(x.factors), targets=tuple(map(without_drift, x.targets)))
        for x in forecasters
    ]
    size = design.shape[0] * design.shape[1]
    found = [
        _forecasts(still, range(_CALM_DRAWS), Conditions(design, x), False).mean(axis=-1)
        for x in np.eye(size + 1, size, -1).reshape(-1, *design.shape[:2])
    ]
    return np.stack([found[0], *(x - found[0] for x in found[1:])], axis=-1)


@dataclass(frozen=True)
class RevenueChannel:
    has_outflows: ClassVar[bool] = False
    batches: ClassVar[int] = BATCHES

    variables: tuple[Variable, ...]
    rows: tuple[int, ...]
    """Their places among the run's variables."""
    periods: tuple[int, int]
    """And those of the origin and of the period after the horizon."""
    link: Link
    forecasters: tuple[Forecaster, ...]
    """One for each bank, or one for all."""
    scale: Floats
    """For each bank, what turns the series into one period's amount."""
    calm: Floats

    def simulate(self, variables: Floats, block: tuple[int, int] | None) -> ChannelOutput:
        own = (variables[row, slice(*self.periods)].T for row in self.rows)
        changes = np.stack([x.ahead(y) for x, y in zip(self.variables, own, strict=True)], axis=-1)
        design, observed = conditions(self.link, changes)
        if block is None:
            series = self.calm[..., :1] + self.calm[..., 1:] @ observed.reshape(len(observed), -1).T
        else:
            paths = range(block[0], sum(block))
            series = _forecasts(self.forecasters, paths, Conditions(design, observed), True)
        return ChannelOutput({"revenue": series * self.scale[:, None, None]})
