"""Reduces any number of solvency paths to their summary, a block at a time."""

import numpy as np

from simcore.solvency.paths import (
    CAPITAL_RATIO,
    LOSS,
    MIN_CAPITAL_RATIO,
    OUTCOMES,
    SHORTFALL,
    SYSTEM_CREDIT_LOSS,
    SYSTEM_OUTCOMES,
    Economy,
    SolvencyPaths,
)
from simcore.summaries import FLOOR, Summary, Tally, Worst

_VALUES_IN_A_BLOCK = 320_000


def summarise(economy: Economy, first: int, count: int) -> tuple[Summary, Worst]:
    """The summary of `count` paths from number `first`, and those where the system lost most.

    The series are each bank's `OUTCOMES`, the system's, and the `SYSTEM_OUTCOMES`. All thresholds
    are zero, so the probability of a `SHORTFALL` is that of a breach.
    """
    rwa = np.append(economy.banks.rwa, np.sum(economy.banks.rwa))
    floors, system_floors = np.zeros((len(rwa), OUTCOMES)), np.zeros(SYSTEM_OUTCOMES)
    floors[:, [LOSS, SHORTFALL]] = FLOOR * rwa[:, None]
    floors[:, [CAPITAL_RATIO, MIN_CAPITAL_RATIO]] = FLOOR
    system_floors[SYSTEM_CREDIT_LOSS] = FLOOR * rwa[-1]
    tally = Tally(np.append(floors, system_floors))

    size = min(count, int(np.clip(_VALUES_IN_A_BLOCK // floors.size // 256, 1, 32)) * 256)
    paths, worst = SolvencyPaths(economy, size), Worst.none()
    for start in range(first, first + count, max(size, 1)):
        taken = min(size, first + count - start)
        outcomes = paths.block(start, taken)
        tally.add(paths.series, taken)
        worst = worst.add(outcomes.entities[-1, LOSS], start)
    return tally.summary(), worst
