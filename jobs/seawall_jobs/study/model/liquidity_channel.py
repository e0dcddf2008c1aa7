"""Draws deposits on a block of paths, and meets their outflow."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from seawall_jobs.solvency.model.macro import Macro
from seawall_jobs.solvency.model.risk_channel import ChannelOutput
from simcore.arrays import Floats
from simcore.deposits import DepositModel, tied
from simcore.random import normals
from simcore.solvency.liquidity import Buffers, meet_outflows


@dataclass(frozen=True)
class LiquidityChannel:
    has_outflows: ClassVar[bool] = True
    batches: ClassVar[int] = 0

    models: tuple[DepositModel, ...]
    buffers: Buffers
    years: float
    macro: Macro | None
    weights: Floats
    """(horizon, the macro path's values): what the path adds to each period's score."""
    explained: Floats
    """(horizon, 1): the share of a score's variance that the macro path stands for."""
    together: Floats
    """And the further share that all banks have in common."""
    key: int

    def simulate(self, variables: Floats, block: tuple[int, int] | None) -> ChannelOutput:
        scores = np.zeros((len(self.weights), 1))
        if self.macro:
            away = self.macro.path(variables) - self.macro.distribution.centre
            scores = self.weights @ away.reshape(len(away), -1).T
        if block is None:
            shares = [tied.deterministic_shares(model, scores) for model in self.models]
        else:
            scores = scores + np.sqrt(self.together) * normals(self.key, *block, len(scores))
            variance = np.minimum(self.explained + self.together, 1.0)
            shares = [tied.tied_shares(model, scores, variance, block[0]) for model in self.models]
        met = meet_outflows(self.buffers, np.array(shares), self.years)
        return ChannelOutput({"funding_cost": met.funding_cost, "sale_loss": met.sale_loss}, met)
