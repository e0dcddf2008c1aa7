"""What is kept of many paths, and how two such records become one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore.compiled import inlined, kernel
from simcore.summaries.buckets import key_of

# The columns of `Summary.moments` and `Summary.tallies`.
MEAN, M2, M3, M4, LOWEST, HIGHEST = range(6)
PATHS, AT_LOWEST, AT_HIGHEST, ABOVE = range(4)


class Summary(NamedTuple):
    """Several series of values, one row each, in a size that does not grow with the paths.

    A measure's point masses lie at its bounds (no shortfall, a full drawdown), so counting the
    values that equal the extremes keeps them exact.
    """

    moments: NDArray[np.float64]
    """The mean, the sums of 2nd to 4th powers of deviations from it, and the extremes."""
    tallies: NDArray[np.int64]
    """How many values there are: in all, at each extreme, and above the series' threshold."""
    floors: NDArray[np.float64]
    """Each sketch's absolute resolution; zero for a series that has no sketch."""
    first_keys: NDArray[np.int64]
    """The key of each sketch's first bucket. Only the occupied range is kept."""
    offsets: NDArray[np.int64]
    """Sketch i is `counts[offsets[i]:offsets[i + 1]]`."""
    counts: NDArray[np.unsignedinteger]

    def select(self, series: Sequence[int]) -> "Summary":
        """The summary of these series alone."""
        rows = list(series)
        sketches = [self.counts[self.offsets[row] : self.offsets[row + 1]] for row in rows]
        offsets = np.cumsum([0, *map(len, sketches)])
        totals = self.moments[rows], self.tallies[rows], self.floors[rows], self.first_keys[rows]
        return Summary(*totals, offsets, np.concatenate(sketches))


def empty_totals(series: int) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The moments and tallies of no values."""
    moments = np.zeros((series, 6))
    moments[:, LOWEST], moments[:, HIGHEST] = np.inf, -np.inf
    return moments, np.zeros((series, 4), np.int64)


@inlined
def absorb(
    moments: NDArray[np.float64],
    tallies: NDArray[np.int64],
    other: tuple[float, ...],
    other_tallies: tuple[int, ...],
) -> None:
    """Adds one series' totals to another's, by the pairwise formulas of Pébay (2008)."""
    if other_tallies[PATHS] == 0:
        return
    size = float(tallies[PATHS] + other_tallies[PATHS])
    a, b = tallies[PATHS] / size, other_tallies[PATHS] / size
    gap = other[MEAN] - moments[MEAN]
    spread = gap * gap * a * b * size
    moments[M4] += (
        other[M4]
        + spread * gap * gap * (a * a - a * b + b * b)
        + 6 * gap * gap * (a * a * other[M2] + b * b * moments[M2])
        + 4 * gap * (a * other[M3] - b * moments[M3])
    )
    moments[M3] += other[M3] + spread * gap * (a - b) + 3 * gap * (a * other[M2] - b * moments[M2])
    moments[M2] += other[M2] + spread
    moments[MEAN] += gap * b

    if other[LOWEST] < moments[LOWEST]:
        moments[LOWEST], tallies[AT_LOWEST] = other[LOWEST], 0
    if other[LOWEST] == moments[LOWEST]:
        tallies[AT_LOWEST] += other_tallies[AT_LOWEST]
    if other[HIGHEST] > moments[HIGHEST]:
        moments[HIGHEST], tallies[AT_HIGHEST] = other[HIGHEST], 0
    if other[HIGHEST] == moments[HIGHEST]:
        tallies[AT_HIGHEST] += other_tallies[AT_HIGHEST]
    tallies[PATHS] += other_tallies[PATHS]
    tallies[ABOVE] += other_tallies[ABOVE]


@kernel
def _absorb_all(
    moments: NDArray[np.float64],
    tallies: NDArray[np.int64],
    other: NDArray[np.float64],
    other_tallies: NDArray[np.int64],
) -> None:
    for series in range(len(moments)):
        absorb(moments[series], tallies[series], other[series], other_tallies[series])


@kernel
def _add_counts(target: Summary, source: Summary) -> None:
    for series in range(len(source.floors)):
        floor, lowest = source.floors[series], source.moments[series, LOWEST]
        if floor > 0 and source.tallies[series, PATHS]:
            first = key_of(lowest, floor)
            size = key_of(source.moments[series, HIGHEST], floor) - first + 1
            into = target.counts[target.offsets[series] + first - target.first_keys[series] :]
            taken = source.counts[source.offsets[series] + first - source.first_keys[series] :]
            for bucket in range(size):
                into[bucket] += taken[bucket]


def with_ranges(
    summary: Summary, first: NDArray[np.int64], last: NDArray[np.int64], *parts: Summary
) -> Summary:
    """The summary with new sketches, which span these keys and hold the counts of the `parts`.

    The keys must cover every part's extremes.
    """
    sizes = np.where(summary.floors > 0, np.maximum(last - first + 1, 0), 0)
    offsets = np.concatenate(([0], np.cumsum(sizes)))
    # Narrow counts halve what a shard sends, and what must stay in cache.
    narrow = summary.tallies[:, PATHS].max(initial=0) < 2**32
    counts = np.zeros(offsets[-1], np.uint32 if narrow else np.uint64)
    moved = summary._replace(
        first_keys=np.where(sizes > 0, first, 0), offsets=offsets, counts=counts
    )
    for source in parts:
        _add_counts(moved, source)
    return moved


def merge(first: Summary, second: Summary) -> Summary:
    """The summary of both sets of paths. Counts merge exactly; moments to rounding error."""
    if not np.array_equal(first.floors, second.floors):
        raise ValueError("only summaries of the same series, with the same floors, can be merged")
    if not first.tallies[:, PATHS].any():
        return second
    if not second.tallies[:, PATHS].any():
        return first
    moments, tallies = first.moments.copy(), first.tallies.copy()
    _absorb_all(moments, tallies, second.moments, second.tallies)
    ends = [part.first_keys + np.diff(part.offsets) for part in (first, second)]
    return with_ranges(
        first._replace(moments=moments, tallies=tallies),
        np.minimum(first.first_keys, second.first_keys),
        np.maximum(*ends) - 1,
        first,
        second,
    )
