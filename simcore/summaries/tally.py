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
    HIGHEST,
    LOWEST,
    PATHS,
    Summary,
    absorb,
    empty_totals,
    with_ranges,
)

# Values taken at a time: few enough to stay in the first-level cache for the second pass.
_CHUNK = 1024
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
def _deviations(values: NDArray[np.float64], count: int, mean: float) -> tuple[float, float, float]:
    m2 = m3 = m4 = fill(0.0)
    for start in range(0, count, WIDTH):
        gap = load(values, start) - mean
        if start + WIDTH > count:
            gap = where(to_float(counting(start)) < count, gap, 0.0)
        square = gap * gap
        m2, m3, m4 = m2 + square, fma(square, gap, m3), fma(square, square, m4)
    return total(m2), total(m3), total(m4)


@inlined
def _count(
    values: NDArray[np.float64], count: int, lowest: float, highest: float, threshold: float
) -> tuple[int, int, int, int]:
    at_lowest = at_highest = above = fill(0.0)
    for start in range(0, count, WIDTH):
        x = load(values, start)
        if start + WIDTH > count:
            x = where(to_float(counting(start)) < count, x, np.nan)
        at_lowest = where(x == lowest, at_lowest + 1.0, at_lowest)
        at_highest = where(x == highest, at_highest + 1.0, at_highest)
        above = where(x > threshold, above + 1.0, above)
    return count, int(total(at_lowest)), int(total(at_highest)), int(total(above))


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

        floor, first = summary.floors[series], summary.first_keys[series]
        counts = summary.counts[summary.offsets[series] : summary.offsets[series + 1]]
        if floor > 0.0:
            if key_of(lowest, floor) < first or key_of(highest, floor) >= first + len(counts):
                return position
            if lowest == highest:
                counts[key_of(lowest, floor) - first] += size
            else:
                for column in range(0, size, WIDTH):
                    store(keys, column, lane_keys(load(values, column), floor) - first)
                for column in range(size):
                    counts[keys[column]] += 1

        if lowest == highest:
            mean, m2, m3, m4 = lowest, 0.0, 0.0, 0.0
            tallies = size, size, size, size if lowest > thresholds[series] else 0
        else:
            m2, m3, m4 = _deviations(values, size, mean)
            tallies = _count(values, size, lowest, highest, thresholds[series])
        moments = mean, m2, m3, m4, lowest, highest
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
        return with_ranges(now, *self._key_range(now.moments[:, LOWEST], now.moments[:, HIGHEST]))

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
        # Room for later blocks' extremes makes this rare. Buckets left empty cost no cache.
        margin = np.maximum(highest - lowest, 0.0)
        first, last = self._key_range(lowest - margin, highest + margin)
        tight_first, tight_last = self._key_range(lowest, highest)
        reach = 8 * PER_DOUBLING
        self._open = with_ranges(
            self._open,
            np.maximum(first, tight_first - reach) - 1,
            np.minimum(last, tight_last + reach) + 1,
        )
