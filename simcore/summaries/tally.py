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
    """The mean, the lowest and the highest of the first `count` values."""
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
    values: NDArray[np.float64],
    count: int,
    first_pass: tuple[float, float, float],
    threshold: float,
) -> tuple[tuple[float, ...], tuple[int, ...]]:
    """A chunk's moments and tallies, given its mean and extremes, and the series' threshold."""
    mean, lowest, highest = first_pass
    if lowest == highest:
        above = count if lowest > threshold else 0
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
        above += how_many(x > threshold)
    moments = mean, total(m2), total(m3), total(m4), lowest, highest
    return moments, (count, at_lowest, at_highest, above)


@inlined
def _count_between(
    values: NDArray[np.float64],
    count: int,
    extremes: tuple[float, float],
    sketch: tuple[float, int, NDArray[np.uint32]],
    keys: NDArray[np.uint64],
) -> None:
    """Counts the values strictly between the extremes into their buckets.

    `sketch` is its floor, its first key and its counts. Adding to one bucket time after time is
    slow, and point masses at the extremes would do that. So those values go to the sketch's first
    `WIDTH` buckets, which are kept free for the purpose and cleared afterwards.
    """
    lowest, highest = extremes
    floor, first, counts = sketch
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
    """Adds a block of values to a summary, in chunks of one series and at most `_CHUNK` paths.

    Args:
        summary: Its moments, tallies and counts are updated.
        thresholds: (series,).
        block: (series, columns), with at least `padded(count)` columns.
        count: The number of columns to add.
        keys: (_CHUNK,). Scratch space.
        resume: The number of the chunk to start from.

    Returns:
        -1 if all were added. Otherwise the number of the first chunk that was not, because it has a
        value outside its sketch's range, or one that is NaN or too large.
    """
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
    """Collects blocks of paths into a `Summary`, in memory that does not grow with their number.

    Args:
        floors: (series,). Each series' absolute resolution: its quantiles are off by at most that,
            or by 0.1% of their value if that is more. Zero keeps the moments and no sketch.
        thresholds: (series,), or one number for all. Values strictly above it are counted exactly,
            for `probabilities`.
    """

    def __init__(self, floors: ArrayLike, thresholds: ArrayLike = 0.0) -> None:
        floors = np.array(floors, np.float64, ndmin=1)
        if floors.ndim != 1 or not np.all((floors == 0) | ((floors > 1e-200) & (floors < np.inf))):
            raise ValueError("floors must be one finite number for each series, positive or zero")
        series = len(floors)
        self._thresholds = np.array(np.broadcast_to(thresholds, series), np.float64)
        self._keys = aligned(_CHUNK, dtype=np.uint64)
        self._running = Summary(
            *empty_totals(series),
            floors,
            first_keys=np.zeros(series, np.int64),
            offsets=np.zeros(series + 1, np.int64),
            counts=np.zeros(0, np.uint32),
        )

    def add(self, values: ArrayLike, count: int | None = None) -> None:
        """Adds a block of paths.

        Args:
            values: (series, paths).
            count: How many of the first paths to take. By default all.

        Raises:
            FloatingPointError: If a value is NaN, or 1e70 or more in size.
        """
        block = np.ascontiguousarray(values, np.float64)
        if block.ndim != 2 or len(block) != len(self._thresholds):
            raise ValueError(f"expected {len(self._thresholds)} rows, not the shape {block.shape}")
        count = block.shape[1] if count is None else count
        if not 0 <= count <= block.shape[1]:
            raise ValueError(f"cannot take {count} of {block.shape[1]} columns")
        if self._running.tallies[0, PATHS] + count >= 2**32:
            raise ValueError("one tally holds under 2**32 paths; merge the summaries of several")
        if block.shape[1] < padded(count):
            block = np.pad(block, ((0, 0), (0, WIDTH)))
        resume = _add(self._running, self._thresholds, block, count, self._keys, 0)
        while resume >= 0:
            self._widen(block[:, :count])
            resume = _add(self._running, self._thresholds, block, count, self._keys, resume)

    def summary(self) -> Summary:
        """The summary of all paths added so far. Adding more does not change it."""
        current = self._running
        current = current._replace(moments=current.moments.copy(), tallies=current.tallies.copy())
        if not current.tallies[0, PATHS]:
            return current
        first, last = self._key_range(current.moments[:, LOWEST], current.moments[:, HIGHEST])
        return with_ranges(current, first, last, current)

    def _key_range(
        self, lowest: NDArray[np.float64], highest: NDArray[np.float64]
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        floors = np.where(self._running.floors > 0, self._running.floors, 1.0)
        return keys_of(lowest, floors), keys_of(highest, floors)

    def _widen(self, block: NDArray[np.float64]) -> None:
        """Extends every sketch's range of keys to hold the block, with room to spare."""
        lowest = np.minimum(block.min(axis=1), self._running.moments[:, LOWEST])
        highest = np.maximum(block.max(axis=1), self._running.moments[:, HIGHEST])
        if not np.all((lowest > -_LARGEST) & (highest < _LARGEST)):
            raise FloatingPointError(f"a simulated value is NaN or larger than {_LARGEST:g}")
        # Room for later blocks' extremes makes this rare, and empty buckets are never touched.
        margin = highest - lowest
        # Buckets are densest at zero, and a measure that has not gone below it seldom does.
        below = np.where(lowest >= 0, np.maximum(lowest - margin, lowest / 16), lowest - margin)
        first, last = self._key_range(below, highest + 3 * margin)
        tight_first, tight_last = self._key_range(lowest, highest)
        most_spare_keys = 8 * PER_DOUBLING
        # A measure that has mostly been zero, like a rare shortfall, gives no hint of its size.
        last = np.where(lowest == 0, np.maximum(last, most_spare_keys), last)
        self._running = with_ranges(
            self._running,
            np.maximum(first, tight_first - most_spare_keys) - 1 - WIDTH,
            np.minimum(last, tight_last + most_spare_keys) + 1,
            self._running,
        )
