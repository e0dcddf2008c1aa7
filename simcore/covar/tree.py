"""One regression tree of a forest, grown only where some query falls.

Each feature's rows are sorted once, and stay sorted as the nodes split them. The sample's rows and
the queries are carried down as the tree grows, so no tree is stored: only which rows share a leaf
with each query. A split maximises the fall in squared error, and lies midway between two values.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from simcore.arrays import Floats
from simcore.compiled import inlined
from simcore.lanes import SPAN, WIDTH, counting, fill, greatest, least, load, maximum, store, where
from simcore.random import philox

# Unsigned, so that numba does not check each one for being negative.
Rows: TypeAlias = NDArray[np.uint32]

_WORDS_AT_ONCE = 4 * SPAN
# A tree's two random streams: for its bootstrap sample, or bag, and for its splits' features.
_BAG, _FEATURES = 0, 1
# The rows of `Workspace.sums`.
_WEIGHT, _TOTAL, _VALUE, _POSITION = range(4)


class Sample(NamedTuple):
    """A forest's data, with the rows in the order of `y`."""

    x: Floats
    """The features of the rows and then of the queries, (features, rows + queries)."""
    y: Floats
    """The outcomes, rising, (rows,)."""
    copies: Floats
    """How often each row is in the sample, (rows,)."""
    expanded: Rows
    """Each row's number, repeated once for each of its copies, (the sum of the copies,)."""
    present: Rows
    """The rows that have a copy, sorted by the first feature."""
    order: Rows
    """The rows sorted by each feature, (features, rows)."""
    leaf_size: float
    features_tried: int
    key: int


class Workspace(NamedTuple):
    """Scratch arrays for growing a tree, since a kernel allocates nothing."""

    words: NDArray[np.uint64]
    """Random 32-bit words."""
    bag: Floats
    """How often each row was drawn, (rows,)."""
    order: Rows
    """The drawn rows, sorted by each feature within each node, (features, rows + 1)."""
    sums: Floats
    """Running sums along one feature's order, (4, positions).

    For each position, they are the weight and the weighted outcome of the rows before it, the
    feature's value just before it, and the position itself.
    """
    spill: Rows
    """The rows that go right, while a node is being partitioned, (rows + 1,)."""
    queries: Rows
    """The queries' numbers, arranged node by node, (queries,)."""
    features: Rows
    """The features' numbers, starting with those that the split tries, (features,)."""
    nodes: NDArray[np.int64]
    """A stack of the nodes still to split, (rows + 1, 6).

    Each has its start and end in `order`, in the tree's members and in `queries`.
    """


def allocate_workspace(features: int, rows: int, size: int, queries: int) -> Workspace:
    """Allocates scratch arrays for samples of up to `size` rows, copies counted."""
    return Workspace(
        np.empty(size + _WORDS_AT_ONCE, np.uint64),
        np.empty(rows),
        np.empty((features, rows + 1), np.uint32),
        np.tile(np.arange(rows + 2.0 + WIDTH), (4, 1)),
        np.empty(rows + 1, np.uint32),
        np.empty(queries, np.uint32),
        np.empty(features, np.uint32),
        np.empty((rows + 1, 6), np.int64),
    )


@inlined
def _fill_words(key: int, tree: int, purpose: int, count: int, words: NDArray[np.uint64]) -> None:
    for group in range(-(-count // _WORDS_AT_ONCE)):
        for lane in range(0, SPAN, WIDTH):
            counters = counting(group * SPAN + lane)
            for position, word in enumerate(philox(key, counters, tree, purpose)):
                store(words, group * _WORDS_AT_ONCE + position * SPAN + lane, word)


@inlined
def _draw_bag(sample: Sample, tree: int, work: Workspace) -> int:
    """Draws the tree's bootstrap sample, and returns how many distinct rows it has."""
    size, bag, distinct = len(sample.expanded), work.bag, 0
    _fill_words(sample.key, tree, _BAG, size, work.words)
    bag[:] = 0.0
    for word in work.words[:size]:
        bag[sample.expanded[(word * np.uint64(size)) >> np.uint64(32)]] += 1.0
    for feature in range(len(sample.order)):
        order, distinct = work.order[feature], 0
        for row in sample.order[feature]:
            order[np.uint32(distinct)] = row
            distinct += bag[row] > 0.0
    return distinct


@inlined
def _choose_features(word: int, count: int, features: Rows) -> None:
    """Puts `count` randomly chosen features first, by a partial Fisher-Yates shuffle."""
    for position in range(len(features)):
        features[position] = position
    if count >= len(features):
        return
    for position in range(count):
        word = (word * 1664525 + 1013904223) & 0xFFFFFFFF
        other = position + ((word * (len(features) - position)) >> 32)
        features[position], features[other] = features[other], features[position]


@inlined
def _fill_running_sums(sample: Sample, work: Workspace, feature: int, low: int, high: int) -> None:
    """Fills the running sums over one node's rows, in the order of a feature."""
    rows, x, sums = work.order[feature, low:high], sample.x[feature], work.sums
    weights, totals, values = sums[_WEIGHT, low:], sums[_TOTAL, low:], sums[_VALUE, low:]
    weight, total, centre = 0.0, 0.0, sample.y[len(sample.y) // 2]
    weights[0], totals[0] = weight, total
    for position in range(len(rows)):
        row = rows[position]
        weight, total = weight + work.bag[row], total + work.bag[row] * (sample.y[row] - centre)
        weights[position + 1], totals[position + 1], values[position + 1] = weight, total, x[row]


@inlined
def _best_position(sums: Floats, low: int, high: int, leaf_size: float) -> tuple[float, int]:
    """The greatest gain, and the first position at which the right side can start for it."""
    weight = sums[_WEIGHT, high] - sums[_WEIGHT, low]
    mean = (sums[_TOTAL, high] - sums[_TOTAL, low]) / weight
    best, best_position = fill(0.0), fill(0.0)
    for first in range(low + 1, high, WIDTH):
        position, left = (
            load(sums, (_POSITION, first)),
            load(sums, (_WEIGHT, first)) - sums[_WEIGHT, low],
        )
        excess = load(sums, (_TOTAL, first)) - sums[_TOTAL, low] - mean * left
        gain = where(position < high, excess * excess / (left * (weight - left)), 0.0)
        gain = where(left >= leaf_size, where(left <= weight - leaf_size, gain, 0.0), 0.0)
        gain = where(load(sums, (_VALUE, first)) < load(sums, (_VALUE, first + 1)), gain, 0.0)
        best, best_position = maximum(best, gain), where(gain > best, position, best_position)
    most = greatest(best)
    return most, int(least(where(best >= most, best_position, float(high))))


@inlined
def _best_split(
    sample: Sample, work: Workspace, low: int, high: int, needs_sums: bool
) -> tuple[int, int]:
    """The best feature, or -1 for a leaf, and where the right side starts in its order."""
    best, best_feature, best_position = 0.0, -1, -1
    for attempt in range(sample.features_tried):
        feature = int(work.features[attempt])
        if needs_sums:
            _fill_running_sums(sample, work, feature, low, high)
        if work.sums[_WEIGHT, high] - work.sums[_WEIGHT, low] < 2 * sample.leaf_size:
            break
        gain, position = _best_position(work.sums, low, high, sample.leaf_size)
        if gain > best:
            best, best_feature, best_position = gain, feature, position
    return best_feature, best_position


@inlined
def _stable_partition(rows: Rows, x: Floats, threshold: float, spill: Rows) -> None:
    """Moves the rows with x at or below the threshold to the front, keeping each side's order."""
    left = right = 0
    for position in range(len(rows)):
        row = rows[position]
        rows[np.uint32(left)], spill[np.uint32(right)] = row, row
        goes_left = x[row] <= threshold
        left, right = left + goes_left, right + 1 - goes_left
    rest = rows[left:]
    for position in range(len(rest)):
        rest[position] = spill[position]


@inlined
def _partition(rows: Rows, x: Floats, threshold: float) -> int:
    """Moves the rows with x at or below the threshold to the front, and counts them."""
    left = 0
    for position in range(len(rows)):
        row = rows[position]
        rows[position] = rows[np.uint32(left)]
        rows[np.uint32(left)] = row
        left += x[row] <= threshold
    return left


@inlined
def _count_up_to(rows: Rows, x: Floats, threshold: float) -> int:
    """Counts the rows with x at or below the threshold, by bisection. They must be sorted by x."""
    low, count = 0, len(rows)
    while count > 1:
        low += count // 2 * (x[rows[np.uint32(low + count // 2)]] <= threshold)
        count -= count // 2
    return low + (x[rows[low]] <= threshold)


@inlined
def _push(nodes: NDArray[np.int64], top: int, spans: tuple[int, ...]) -> int:
    """Puts a node on the stack if a query is in it, and returns the stack's height."""
    for position, end in enumerate(spans):
        nodes[top, position] = end
    return top + (spans[5] > spans[4])


@inlined
def grow(sample: Sample, tree: int, work: Workspace, members: Rows, leaves: Rows) -> None:
    """Grows one tree, and finds the rows that share a leaf with each query.

    Args:
        sample: The data, the queries and the forest's options.
        tree: The tree's number, which chooses its random draws.
        work: Scratch arrays, which are overwritten.
        members: Written with the rows that are in the sample, leaf by leaf, (rows + 1,).
        leaves: Written with the start and end of each query's leaf in `members`, and the leaf's
            size with copies counted, (queries, 3).
    """
    drawn = _draw_bag(sample, tree, work)
    rows, present = len(sample.y), len(sample.present)
    # With one feature no row ever moves, so the root's sums serve every node.
    has_one_feature = len(work.features) == 1
    if sample.features_tried < len(work.features):
        _fill_words(sample.key, tree, _FEATURES, drawn, work.words)
    for position in range(present):
        members[position] = sample.present[position]
    for query in range(len(work.queries)):
        work.queries[query] = query
    top = _push(work.nodes, 0, (0, drawn, 0, present, 0, len(work.queries)))
    while top:
        top -= 1
        node = work.nodes[top]
        low, high = node[0], node[1]  # Its span of the drawn rows.
        first, last = node[2], node[3]  # Its span of the members.
        start, stop = node[4], node[5]  # Its span of the queries.
        # The draw depends only on the node's span, so no prediction depends on the other queries.
        word = (np.int64(work.words[low]) + high * 2654435761) & 0xFFFFFFFF
        _choose_features(word, sample.features_tried, work.features)
        needs_sums = not has_one_feature or high - low == drawn
        feature, position = _best_split(sample, work, low, high, needs_sums)
        if feature < 0:
            size = 0.0
            for row in members[first:last]:
                size += sample.copies[row]
            for query in work.queries[start:stop]:
                leaves[query, 0], leaves[query, 1], leaves[query, 2] = first, last, size
            continue
        x, order = sample.x[feature], work.order[feature]
        below, above = x[order[position - 1]], x[order[position]]
        threshold = below + (above - below) / 2
        threshold = threshold if threshold < above else below
        for other in range(len(work.order)):
            if other != feature:
                _stable_partition(work.order[other, low:high], x, threshold, work.spill)
        if has_one_feature:
            middle = first + _count_up_to(members[first:last], x, threshold)
        else:
            middle = first + _partition(members[first:last], x, threshold)
        between = start + _partition(work.queries[start:stop], x[rows:], threshold)
        top = _push(work.nodes, top, (low, position, first, middle, start, between))
        top = _push(work.nodes, top, (position, high, middle, last, between, stop))
