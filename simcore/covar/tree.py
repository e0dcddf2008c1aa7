"""One regression tree of a forest, grown only where some query falls.

Each feature's rows are sorted once, and stay sorted as the nodes part them. The sample's rows and
the queries are carried down as the tree grows, so no tree is stored: only which rows share a leaf
with each query. A split maximises the fall in squared error, and lies midway between two values.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from simcore.arrays import Floats
from simcore.compiled import inlined
from simcore.lanes import WIDTH, counting, fill, greatest, least, load, maximum, store, where
from simcore.random import philox

# Unsigned, so that numba does not check each one for being negative.
Rows: TypeAlias = NDArray[np.uint32]

_WORDS_AT_ONCE = 4 * WIDTH
_BAG, _FEATURES = 0, 1
_WEIGHT, _TOTAL, _VALUE, _PLACE = range(4)


class Sample(NamedTuple):
    """A forest's data, with the rows in the order of `y`."""

    x: Floats
    """(features, rows and then queries)."""
    y: Floats
    copies: Floats
    """How often each row is in the sample."""
    expanded: Rows
    """Each row, that many times."""
    present: Rows
    """The rows that have a copy, sorted by the first feature."""
    order: Rows
    """(features, rows): the rows sorted by each feature."""
    leaf_size: float
    features_tried: int
    key: int


class Room(NamedTuple):
    """What growing a tree needs."""

    words: NDArray[np.uint64]
    bag: Floats
    """How often each row was drawn."""
    order: Rows
    sums: Floats
    """For each place in an order: the weight and total before it, the value before it, itself."""
    spill: Rows
    queries: Rows
    features: Rows
    nodes: NDArray[np.int64]
    """A stack of spans: of `order`, of the members and of `queries`."""


def room_for(features: int, rows: int, size: int, queries: int) -> Room:
    """For samples of up to `size` rows, copies counted."""
    return Room(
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
        for place, word in enumerate(philox(key, counting(group * WIDTH), tree, purpose)):
            store(words, group * _WORDS_AT_ONCE + place * WIDTH, word)


@inlined
def draw_bag(sample: Sample, tree: int, room: Room) -> int:
    """Draws the sample's size with replacement, and returns how many distinct rows came."""
    size, bag, kept = len(sample.expanded), room.bag, 0
    _fill_words(sample.key, tree, _BAG, size, room.words)
    bag[:] = 0.0
    for word in room.words[:size]:
        bag[sample.expanded[(word * np.uint64(size)) >> np.uint64(32)]] += 1.0
    for feature in range(len(sample.order)):
        order, kept = room.order[feature], 0
        for row in sample.order[feature]:
            order[np.uint32(kept)] = row
            kept += bag[row] > 0.0
    return kept


@inlined
def _choose_features(word: int, count: int, features: Rows) -> None:
    """Puts a random choice of them first."""
    for place in range(len(features)):
        features[place] = place
    for place in range(count if count < len(features) else 0):
        word = (word * 1664525 + 1013904223) & 0xFFFFFFFF
        other = place + ((word * (len(features) - place)) >> 32)
        features[place], features[other] = features[other], features[place]


@inlined
def _add_up(sample: Sample, room: Room, feature: int, low: int, high: int) -> None:
    rows, x, sums = room.order[feature, low:high], sample.x[feature], room.sums
    weights, totals, values = sums[_WEIGHT, low:], sums[_TOTAL, low:], sums[_VALUE, low:]
    weight, total, centre = 0.0, 0.0, sample.y[len(sample.y) // 2]
    weights[0], totals[0] = weight, total
    for place in range(len(rows)):
        row = rows[place]
        weight, total = weight + room.bag[row], total + room.bag[row] * (sample.y[row] - centre)
        weights[place + 1], totals[place + 1], values[place + 1] = weight, total, x[row]


@inlined
def _best_place(sums: Floats, low: int, high: int, leaf_size: float) -> tuple[float, int]:
    """The greatest gain, and the first place at which the right side can start for it."""
    weight = sums[_WEIGHT, high] - sums[_WEIGHT, low]
    mean = (sums[_TOTAL, high] - sums[_TOTAL, low]) / weight
    best, best_place = fill(0.0), fill(0.0)
    for first in range(low + 1, high, WIDTH):
        place, left = load(sums, (_PLACE, first)), load(sums, (_WEIGHT, first)) - sums[_WEIGHT, low]
        excess = load(sums, (_TOTAL, first)) - sums[_TOTAL, low] - mean * left
        gain = where(place < high, excess * excess / (left * (weight - left)), 0.0)
        gain = where(left >= leaf_size, where(left <= weight - leaf_size, gain, 0.0), 0.0)
        gain = where(load(sums, (_VALUE, first)) < load(sums, (_VALUE, first + 1)), gain, 0.0)
        best, best_place = maximum(best, gain), where(gain > best, place, best_place)
    most = greatest(best)
    return most, int(least(where(best >= most, best_place, float(high))))


@inlined
def _best_split(sample: Sample, room: Room, low: int, high: int, add_up: bool) -> tuple[int, int]:
    """The feature, or else -1, and the place in its order where the right side starts."""
    best, best_feature, best_place = 0.0, -1, -1
    for turn in range(sample.features_tried):
        feature = int(room.features[turn])
        if add_up:
            _add_up(sample, room, feature, low, high)
        if room.sums[_WEIGHT, high] - room.sums[_WEIGHT, low] < 2 * sample.leaf_size:
            break
        gain, place = _best_place(room.sums, low, high, sample.leaf_size)
        if gain > best:
            best, best_feature, best_place = gain, feature, place
    return best_feature, best_place


@inlined
def _part_in_order(rows: Rows, x: Floats, threshold: float, spill: Rows) -> None:
    left = right = 0
    for place in range(len(rows)):
        row = rows[place]
        rows[np.uint32(left)], spill[np.uint32(right)] = row, row
        goes_left = x[row] <= threshold
        left, right = left + goes_left, right + 1 - goes_left
    rest = rows[left:]
    for place in range(len(rest)):
        rest[place] = spill[place]


@inlined
def _part(rows: Rows, x: Floats, threshold: float) -> int:
    left = 0
    for place in range(len(rows)):
        row = rows[place]
        rows[place] = rows[np.uint32(left)]
        rows[np.uint32(left)] = row
        left += x[row] <= threshold
    return left


@inlined
def _count_up_to(rows: Rows, x: Floats, threshold: float) -> int:
    """As `_part`, for rows that are in order."""
    low, count = 0, len(rows)
    while count > 1:
        low += count // 2 * (x[rows[np.uint32(low + count // 2)]] <= threshold)
        count -= count // 2
    return low + (x[rows[low]] <= threshold)


@inlined
def _push(nodes: NDArray[np.int64], top: int, spans: tuple[int, ...]) -> int:
    """Stacks a node, if a query is in it."""
    for place, end in enumerate(spans):
        nodes[top, place] = end
    return top + (spans[5] > spans[4])


@inlined
def grow(sample: Sample, tree: int, room: Room, members: Rows, leaves: Rows) -> None:
    """Arranges `members` leaf by leaf, and sets `leaves[query]` to its leaf's span and size."""
    drawn, rows, present = draw_bag(sample, tree, room), len(sample.y), len(sample.present)
    # With one feature no row ever moves, so the root's sums serve every node.
    is_line = len(room.features) == 1
    if sample.features_tried < len(room.features):
        _fill_words(sample.key, tree, _FEATURES, drawn, room.words)
    for place in range(present):
        members[place] = sample.present[place]
    for query in range(len(room.queries)):
        room.queries[query] = query
    top = _push(room.nodes, 0, (0, drawn, 0, present, 0, len(room.queries)))
    while top:
        top -= 1
        node = room.nodes[top]
        low, high, first, last, start, stop = node[0], node[1], node[2], node[3], node[4], node[5]
        # From the node's own span, so that no prediction depends on what else is asked.
        word = (np.int64(room.words[low]) + high * 2654435761) & 0xFFFFFFFF
        _choose_features(word, sample.features_tried, room.features)
        feature, place = _best_split(sample, room, low, high, not is_line or high - low == drawn)
        if feature < 0:
            size = 0.0
            for row in members[first:last]:
                size += sample.copies[row]
            for query in room.queries[start:stop]:
                leaves[query, 0], leaves[query, 1], leaves[query, 2] = first, last, size
            continue
        x, order = sample.x[feature], room.order[feature]
        below, above = x[order[place - 1]], x[order[place]]
        threshold = below + (above - below) / 2
        threshold = threshold if threshold < above else below
        for other in range(len(room.order)):
            if other != feature:
                _part_in_order(room.order[other, low:high], x, threshold, room.spill)
        if is_line:
            middle = first + _count_up_to(members[first:last], x, threshold)
        else:
            middle = first + _part(members[first:last], x, threshold)
        between = start + _part(room.queries[start:stop], x[rows:], threshold)
        top = _push(room.nodes, top, (low, place, first, middle, start, between))
        top = _push(room.nodes, top, (place, high, middle, last, between, stop))
