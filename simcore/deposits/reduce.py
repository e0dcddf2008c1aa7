"""Simulates a bank or a system, and reduces any number of paths to their summary."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simcore.deposits.paths import (
    ALMOST_ALL,
    MAX_DRAWDOWN,
    BlockSimulator,
    DepositModel,
    DepositPaths,
)
from simcore.deposits.system import SystemModel, SystemPaths
from simcore.summaries import FLOOR, Summary, Tally, Worst

_VALUES_IN_A_BLOCK = 150_000


def _paths(
    model: DepositModel | SystemModel, horizons: Sequence[int], capacity: int
) -> BlockSimulator:
    if isinstance(model, SystemModel):
        return SystemPaths(model, horizons, capacity)
    return DepositPaths(model, horizons, capacity)


def simulate(
    model: DepositModel | SystemModel, horizons: Sequence[int], first: int, count: int
) -> NDArray[np.float64]:
    """The outcomes of `count` paths from number `first`, with the shape (3, horizons, count).

    They are the `BALANCE`; the `MAX_DRAWDOWN` so far, as a share of the peak, with the start
    counted as a peak; and the `LOWEST_SHARE` of the start that the balance has kept, at least 0.
    A path depends on its number alone, not on the block or the horizons that it is asked with.
    """
    return _paths(model, horizons, count).block(first, count)[..., :count]


def summarise(
    model: DepositModel | SystemModel, horizons: Sequence[int], first: int, count: int
) -> tuple[Summary, Worst]:
    """The summary of `count` paths from number `first`, and those with the deepest drawdowns.

    The series are the outcomes of `simulate`, each at every horizon in turn. A drawdown's
    threshold is just short of 1, so its probability is that of depletion.
    """
    tally = Tally(
        floors=np.repeat([FLOOR * model.start[-1], FLOOR, FLOOR], len(horizons)),
        thresholds=np.repeat([0.0, ALMOST_ALL, 0.0], len(horizons)),
    )
    size = min(count, max(_VALUES_IN_A_BLOCK // (3 * len(horizons)) // 1024, 1) * 1024)
    paths, worst = _paths(model, horizons, size), Worst.none()
    for start in range(first, first + count, max(size, 1)):
        taken = min(size, first + count - start)
        block = paths.block(start, taken)
        tally.add(block.reshape(-1, block.shape[-1]), taken)
        worst = worst.add(block[MAX_DRAWDOWN, -1, :taken], start)
    return tally.summary(), worst
