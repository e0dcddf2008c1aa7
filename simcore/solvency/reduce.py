"""Reduces any number of solvency paths to their summary, a block at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from simcore.arrays import Floats
from simcore.solvency.account import Banks
from simcore.solvency.full import (
    LIQUIDITY_AMOUNTS,
    NET_LOSS,
    Conditions,
    FullPaths,
    FullTest,
    with_sums,
)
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

# The optional series that are amounts with quantiles. The ratios of other tiers have them too.
SKETCHED = (
    "first_round_loss",
    "later_round_loss",
    "buffer_shortfall",
    NET_LOSS,
    *LIQUIDITY_AMOUNTS,
)
# A callback that is given each block's (series, paths), and the number of its first path.
Watch: TypeAlias = Callable[[Floats, int], None]
_VALUES_IN_A_BLOCK = 320_000
_STEPS_IN_A_FULL_BLOCK = 300_000
_SERIES_IN_A_TALLY = 4096
_MOST_BANKS_AT_ONCE, _BANKS_AT_A_TIME = 600, 100


def block_size(economy: Economy | FullTest, count: int) -> int:
    """How many of `count` paths to take at a time, so that they stay in cache."""
    banks, periods = np.shape(economy.banks.income)
    if isinstance(economy, FullTest):
        steps = (banks + economy.sectors.predictor.shape[1]) * periods
        return min(count, int(np.clip(_STEPS_IN_A_FULL_BLOCK // steps // 32, 1, 64)) * 32)
    values = (banks + 1) * OUTCOMES
    return min(count, int(np.clip(_VALUES_IN_A_BLOCK // values // 256, 1, 32)) * 256)


def blocks(first: int, count: int, size: int) -> Iterator[tuple[int, int]]:
    """The first path and the count of each block, of at most `size` paths, in a range of them."""
    for start in range(first, first + count, max(size, 1)):
        yield start, min(size, first + count - start)


def _floors(rwa: Floats) -> Floats:
    floors, system_floors = np.zeros((len(rwa), OUTCOMES)), np.zeros(SYSTEM_OUTCOMES)
    floors[:, [LOSS, SHORTFALL]] = FLOOR * rwa[:, None]
    floors[:, [CAPITAL_RATIO, MIN_CAPITAL_RATIO]] = FLOOR
    system_floors[SYSTEM_CREDIT_LOSS] = FLOOR * rwa[-1]
    return np.append(floors, system_floors)


def _joined(parts: Sequence[Summary]) -> Summary:
    """The series of all the parts, one after another."""
    if len(parts) == 1:
        return parts[0]
    joined = Summary._make(map(np.concatenate, zip(*parts, strict=True)))
    sizes = np.concatenate([np.diff(part.offsets) for part in parts])
    return joined._replace(offsets=np.append(0, np.cumsum(sizes)))


def _reduce(
    paths: SolvencyPaths | FullPaths,
    floors: Floats,
    pieces: Iterator[tuple[int, int]],
    rows: slice = slice(None),
    watch: Watch | None = None,
) -> tuple[Summary, Worst]:
    """Summarises `rows` of the series, in small tallies: widening one sketch copies a tally."""
    series, floors, worst = paths.series[rows], floors[rows], Worst.none()
    shares = [slice(n, n + taken) for n, taken in blocks(0, len(floors), _SERIES_IN_A_TALLY)]
    tallies = [Tally(floors[share]) for share in shares]
    for start, taken in pieces:
        worst = worst.add(paths.block(start, taken).entities[-1, LOSS], start)
        for tally, share in zip(tallies, shares, strict=True):
            tally.add(series[share], taken)
        if watch:
            watch(series[:, :taken], start)
    return _joined([tallies.pop(0).summary() for _ in shares]), worst


def summarise(economy: Economy, first: int, count: int) -> tuple[Summary, Worst]:
    """Summarises a range of paths of the one-pass kernel.

    The series are each bank's `OUTCOMES`, the system's, and the `SYSTEM_OUTCOMES`. All thresholds
    are zero, so the probability of a `SHORTFALL` is that of a breach.

    Args:
        economy: The scenario.
        first: The number of the first path.
        count: How many paths to run.

    Returns:
        The summary, and the paths on which the system lost most.
    """
    banks, size = len(economy.banks.rwa), block_size(economy, count)

    def reduce(part: Economy, rows: slice) -> tuple[Summary, Worst]:
        floors = _floors(np.append(part.banks.rwa, np.sum(part.banks.rwa)))
        return _reduce(SolvencyPaths(part, size), floors, blocks(first, count, size), rows)

    if banks <= _MOST_BANKS_AT_ONCE:
        return reduce(economy, slice(None))
    # Open sketches for so many would take a gigabyte, so a few banks at a time run all the paths,
    # and the system runs them again.
    system, worst = reduce(economy, slice(banks * OUTCOMES, None))
    parts = []
    for start, taken in blocks(0, banks, _BANKS_AT_A_TIME):
        fields = (np.asarray(x)[start : start + taken] if np.ndim(x) else x for x in economy.banks)
        some = Banks._make(fields)
        parts.append(reduce(economy._replace(banks=some), slice(taken * OUTCOMES))[0])
    return _joined([*parts, system]), worst


def summarise_full_test(
    test: FullTest,
    conditions: Callable[[int, int], Conditions],
    first: int,
    count: int,
    watch: Watch | None = None,
) -> tuple[Summary, Worst]:
    """Summarises a range of paths of the full engine.

    The series are those of `summarise`, with the groups among the entities, and then every entity's
    value of each of `test.optional_names`.

    Args:
        test: The scenario.
        conditions: Gives a block's conditions, from its first path's number and its count.
        first: The number of the first path.
        count: How many paths to run.
        watch: Is called with each block's series.

    Returns:
        The summary, and the paths on which the system lost most.
    """
    rwa, size = with_sums(test.banks.rwa, test.bank_groups), block_size(test, count)
    scales = dict.fromkeys(SKETCHED, rwa)
    if not test.ratios.buffer.any():
        del scales["buffer_shortfall"]
    for name in test.ratio_names:
        scales[name] = scales[f"min_{name}"] = np.ones_like(rwa)
    optional_series = [FLOOR * scales.get(name, np.zeros_like(rwa)) for name in test.optional_names]
    floors = np.concatenate((_floors(rwa), *optional_series))
    paths = FullPaths(test, conditions, size)
    return _reduce(paths, floors, blocks(first, count, size), watch=watch)
