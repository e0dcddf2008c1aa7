"""Simulates a bank or a system, and reduces any number of paths to their summary."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simcore.deposits.model import DepositModel
from simcore.deposits.outcomes import ALMOST_ALL, MAX_DRAWDOWN, BlockSimulator
from simcore.deposits.paths import DepositPaths
from simcore.deposits.system import SystemModel, SystemPaths
from simcore.summaries import FLOOR, Summary, Tally, Worst

_VALUES_IN_A_BLOCK = 300_000


def _simulator(
    model: DepositModel | SystemModel, horizons: Sequence[int], capacity: int
) -> BlockSimulator:
    if isinstance(model, SystemModel):
        return SystemPaths(model, horizons, capacity)
    return DepositPaths(model, horizons, capacity)


def simulate(
    model: DepositModel | SystemModel, horizons: Sequence[int], first: int, count: int
) -> NDArray[np.float64]:
    """The outcomes of numbered paths.

    A path depends on its number alone, not on the block or the horizons that it is asked with.

    Args:
        model: One bank's model, from `deposit_model`, or a system's.
        horizons: The periods at which outcomes are kept: positive, and rising.
        first: The number of the first path.
        count: The number of paths.

    Returns:
        (3, horizons, count). The first axis holds the `BALANCE`; the `MAX_DRAWDOWN` so far, as a
        share of the peak, with the start counted as a peak; and the `LOWEST_SHARE` of the start
        that the balance has kept, at least 0. An explosive balance is capped at 1e12 times
        its start.
    """
    return _simulator(model, horizons, count).block(first, count)[..., :count]


def summarise(
    model: DepositModel | SystemModel, horizons: Sequence[int], first: int, count: int
) -> tuple[Summary, Worst]:
    """Reduces any number of paths in flat memory.

    Args:
        model: One bank's model, or a system's.
        horizons: The periods at which outcomes are kept: positive, and rising.
        first: The number of the first path.
        count: The number of paths.

    Returns:
        Their summary, and the paths with the deepest drawdowns at the last horizon. The summary's
        3 * horizons series are the outcomes of `simulate`, each at every horizon in turn. A
        drawdown's threshold is just short of 1, so its probability is that of depletion.
    """
    tally = Tally(
        floors=np.repeat([FLOOR * model.start[-1], FLOOR, FLOOR], len(horizons)),
        thresholds=np.repeat([0.0, ALMOST_ALL, 0.0], len(horizons)),
    )
    size = min(count, max(_VALUES_IN_A_BLOCK // (3 * len(horizons)) // 1024, 1) * 1024)
    simulator = _simulator(model, horizons, size)
    worst = Worst.none()
    for start in range(first, first + count, max(size, 1)):
        paths_in_block = min(size, first + count - start)
        block = simulator.block(start, paths_in_block)
        tally.add(block.reshape(-1, block.shape[-1]), paths_in_block)
        worst = worst.add(block[MAX_DRAWDOWN, -1, :paths_in_block], start)
    return tally.summary(), worst
