"""Reduces any number of deposit paths to their summary, a block at a time."""

from collections.abc import Sequence

import numpy as np

from simcore.deposits.paths import ALMOST_ALL, MAX_DRAWDOWN, DepositModel, DepositPaths
from simcore.summaries import FLOOR, Summary, Tally, Worst

_VALUES_IN_A_BLOCK = 150_000


def summarise(
    model: DepositModel, horizons: Sequence[int], first: int, count: int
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
    paths, worst = DepositPaths(model, horizons, size), Worst.none()
    for start in range(first, first + count, max(size, 1)):
        taken = min(size, first + count - start)
        block = paths.block(start, taken)
        tally.add(block.reshape(-1, block.shape[-1]), taken)
        worst = worst.add(block[MAX_DRAWDOWN, -1, :taken], start)
    return tally.summary(), worst
