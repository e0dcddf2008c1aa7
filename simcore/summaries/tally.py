"""Reduces blocks of paths to a `Summary` as they are made."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcore.compiled import inlined, kernel
from simcore.elementary import to_float
from simcore.lanes import (
    WIDTH,
    aligned,
    counting,
    fill,
    fma,
    greatest,
    how_many,
    least,
    load,
    maximum,
    minimum,
    padded,
    store,
    total,
    where,
)
from simcore.summaries.buckets import PER_DOUBLING, key_of, keys_of, lane_keys
from simcore.summaries.summary import (
    AT_HIGHEST,
    AT_LOWEST,
    HIGHEST,
    LOWEST,
    PATHS,
    Summary,
    absorb,
    empty_totals,
    with_ranges,
)

# Values taken at a time: few enough to stay in the first-level cache for the second pass.
_CHUNK = 2048
# The fourth power of a larger value would overflow.
_LARGEST = 1e70


@inlined
def _mean_and_extremes(values: NDArray[np.float64], count: int) -> tuple[float, float, float]:
    whole = count - count % WIDTH
    sums, low, high = fill(0.0), fill(values[0]), fill(values[0])
    for start in range(0, whole, WIDTH):
        x = load(values, start)
        sums, low, high = sums + x, minimum(low, x), maximum(high, x)
    summed, lowest, highest = total(sums), least(low), greatest(high)
    for value in values[whole:count]:
        summed, lowest, highest = summed + value, min(lowest, value), max(highest, value)
    return summed / count, lowest, highest


@inlined
def _measure(
    values: NDArray[np.float64], count: int, first_pass: tuple[float, float, float], limit: float
) -> tuple[tuple[float, ...], tuple[int, ...]]:
    """The moments and tallies of a chunk, given its mean and extremes."""
    mean, lowest, highest = first_pass
    if lowest == highest:
        above = count if lowest > limit else 0
        return (lowest, 0.0, 0.0, 0.0, lowest, highest), (count, count, count, above)
    m2 = m3 = m4 = fill(0.0)
    at_lowest = at_highest = above = 0
    for start in range(0, count, WIDTH):
        x = load(values, start)
        gap = x - mean
        if start + WIDTH > count:
            inside = to_float(counting(start)) < count
            x, gap = where(inside, x, np.nan), where(inside, gap, 0.0)
        square = gap * gap
        m2, m3, m4 = m2 + square, fma(square, gap, m3), fma(square, square, m4)
        at_lowest += how_many(x == lowest)
        at_highest += how_many(x == highest)
        above += how_many(x > limit)
    moments = mean, total(m2), total(m3), total(m4), lowest, highest
    return moments, (count, at_lowest, at_highest, above)


@inlined
def _count_between(
    values: NDArray[np.float64],
    count: int,
    extremes: tuple[float, float],
    window: tuple[float, int, NDArray[np.uint32]],
    keys: NDArray[np.uint64],
) -> None:
    """Counts the values strictly between the extremes into their buckets.

    Adding to one bucket time after time is slow, and point masses do just that. They go to the
    window's first `WIDTH` buckets instead, which are kept free for it.
    """
    (lowest, highest), (floor, first, counts) = extremes, window
    for column in range(0, count, WIDTH):
        x, spare = load(values, column), counting(0)
        key = lane_keys(x, floor, first, lowest < 0.0)
        store(keys, column, where(x > lowest, where(x < highest, key, spare), spare))
    for column in range(count):
        counts[keys[column]] += 1
    counts[:WIDTH] = 0


@kernel
def _add(
    summary: Summary,
    thresholds: NDArray[np.float64],
    block: NDArray[np.float64],
    count: int,
    keys: NDArray[np.uint64],
    resume: int,
) -> int:
    """Adds chunks from number `resume` on. Returns the first that does not fit, or -1."""
    chunks = -(-count // _CHUNK)
    for position in range(resume, len(block) * chunks):
        series, start = position // chunks, position % chunks * _CHUNK
        values, size = block[series, start:], min(_CHUNK, count - start)
        mean, lowest, highest = _mean_and_extremes(values, size)
        if not (mean == mean and lowest > -_LARGEST and highest < _LARGEST):
            return position

        moments, tallies = _measure(values, size, (mean, lowest, highest), thresholds[series])
        floor, first = summary.floors[series], summary.first_keys[series]
        if floor > 0.0:
            counts = summary.counts[summary.offsets[series] : summary.offsets[series + 1]]
            low, high = key_of(lowest, floor) - first, key_of(highest, floor) - first
            if low < WIDTH or high >= len(counts):
                return position
            counts[low] += tallies[AT_LOWEST]
            if highest > lowest:
                counts[high] += tallies[AT_HIGHEST]
                _count_between(values, size, (lowest, highest), (floor, first, counts), keys)
        absorb(summary.moments[series], summary.tallies[series], moments, tallies)
    return -1


class Tally:
    """Collects several series of values.

    `floors` gives each series' absolute resolution: its quantiles are off by at most that, or by
    0.1% of their value if that is more. A floor of zero keeps the moments and no sketch.
    `thresholds` are the levels whose strict exceedances are counted exactly.
    """

    def __init__(self, floors: ArrayLike, thresholds: ArrayLike = 0.0) -> None:
        floors = np.array(floors, np.float64, ndmin=1)
        if floors.ndim != 1 or not np.all((floors == 0) | ((floors > 1e-200) & (floors < np.inf))):
            raise ValueError("floors must be one finite number for each series, positive or zero")
        series = len(floors)
        self._thresholds = np.array(np.broadcast_to(thresholds, series), np.float64)
        self._keys = aligned(_CHUNK, dtype=np.uint64)
        self._open = Summary(
            *empty_totals(series),
            floors,
            first_keys=np.zeros(series, np.int64),
            offsets=np.zeros(series + 1, np.int64),
            counts=np.zeros(0, np.uint32),
        )

    def add(self, values: ArrayLike, count: int | None = None) -> None:
        """Adds the first `count` columns, by default all, of `values[series, path]`."""
        block = np.ascontiguousarray(values, np.float64)
        if block.ndim != 2 or len(block) != len(self._thresholds):
            raise ValueError(f"expected {len(self._thresholds)} rows, not the shape {block.shape}")
        count = block.shape[1] if count is None else count
        if not 0 <= count <= block.shape[1]:
            raise ValueError(f"cannot take {count} of {block.shape[1]} columns")
        if self._open.tallies[0, PATHS] + count >= 2**32:
            raise ValueError("one tally holds under 2**32 paths; merge the summaries of several")
        if block.shape[1] < padded(count):
            block = np.pad(block, ((0, 0), (0, WIDTH)))
        resume = 0
        while (resume := _add(self._open, self._thresholds, block, count, self._keys, resume)) >= 0:
            self._widen(block[:, :count])

    def summary(self) -> Summary:
        """All that was added so far."""
        now = self._open
        now = now._replace(moments=now.moments.copy(), tallies=now.tallies.copy())
        if not now.tallies[0, PATHS]:
            return now
        first, last = self._key_range(now.moments[:, LOWEST], now.moments[:, HIGHEST])
        return with_ranges(now, first, last, now)

    def _key_range(
        self, lowest: NDArray[np.float64], highest: NDArray[np.float64]
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        floors = np.where(self._open.floors > 0, self._open.floors, 1.0)
        return keys_of(lowest, floors), keys_of(highest, floors)

    def _widen(self, block: NDArray[np.float64]) -> None:
        lowest = np.minimum(block.min(axis=1), self._open.moments[:, LOWEST])
        highest = np.maximum(block.max(axis=1), self._open.moments[:, HIGHEST])
        if not np.all((lowest > -_LARGEST) & (highest < _LARGEST)):
            raise FloatingPointError(f"a simulated value is NaN or larger than {_LARGEST:g}")
        # Room for later blocks' extremes makes this rare, and empty buckets are never touched.
        margin = highest - lowest
        # Buckets are densest at zero, and a measure that has not gone below it seldom does.
        below = np.where(lowest >= 0, np.maximum(lowest - margin, lowest / 16), lowest - margin)
        first, last = self._key_range(below, highest + 3 * margin)
        tight_first, tight_last = self._key_range(lowest, highest)
        reach = 8 * PER_DOUBLING
        # A measure that has mostly been zero, like a rare shortfall, gives no hint of its size.
        last = np.where(lowest == 0, np.maximum(last, reach), last)
        self._open = with_ranges(
            self._open,
            np.maximum(first, tight_first - reach) - 1 - WIDTH,
            np.minimum(last, tight_last + reach) + 1,
            self._open,
        )
