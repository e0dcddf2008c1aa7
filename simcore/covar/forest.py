"""Meinshausen's (2006) quantile regression forest.

    w_i(x) = the mean over trees of [row i is in x's leaf] / (the rows in that leaf)
    Q(level | x) = the least y_k for which the sum of w_i(x) over y_i <= y_k reaches the level

Every row counts in its leaf, whether or not the tree's bag drew it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcore.arrays import Floats
from simcore.compiled import inlined, kernel
from simcore.covar.tree import Room, Rows, Sample, grow, room_for

_TREES_AT_ONCE = 256
_ROUNDING = 1e-12


class Tails(NamedTuple):
    """Both are (samples, queries, levels), less the first axis if `copies` has none."""

    quantiles: Floats
    shortfalls: Floats
    """The mean below each quantile, in which the boundary has its fractional weight."""


class _Batch(NamedTuple):
    """The leaves of some trees, and the weights that they add to."""

    members: Rows
    leaves: Rows
    weights: Floats
    """One row that every query reuses; or, if the trees take several batches, one for each."""


@inlined
def _read(sample: Sample, weights: Floats, total: float, levels: Floats, out: Floats) -> None:
    mass, moment, row = 0.0, 0.0, -1
    for place, level in enumerate(levels):
        wanted = level * total
        while mass < wanted * (1.0 - _ROUNDING) and row < len(weights) - 1:
            row += 1
            weight = weights[np.uint32(row)] * sample.copies[np.uint32(row)]
            mass, moment = mass + weight, moment + weight * sample.y[np.uint32(row)]
        quantile = sample.y[row]
        out[0, place] = quantile
        out[1, place] = min((moment - (mass - wanted) * quantile) / wanted, quantile)


@kernel
def _predict(
    sample: Sample,
    trees: int,
    own: NDArray[np.int64],
    levels: Floats,
    room: Room,
    batch: _Batch,
    out: Floats,
) -> None:
    for first in range(0, trees, len(batch.members)):
        count = min(len(batch.members), trees - first)
        for tree in range(count):
            grow(sample, first + tree, room, batch.members[tree], batch.leaves[tree])
        for query in range(len(own)):
            weights = batch.weights[query % len(batch.weights)]
            for tree in range(count):
                leaf = batch.leaves[tree, query]
                share = 1.0 / leaf[2]
                for row in batch.members[tree, leaf[0] : leaf[1]]:
                    weights[row] += share
            if first + count == trees:
                total = float(trees)
                if own[query] >= 0:
                    rest = total - weights[own[query]] * sample.copies[own[query]]
                    if rest > 0.5:
                        total, weights[own[query]] = rest, 0.0
                _read(sample, weights, total, levels, out[query])
                weights[:] = 0.0


def _batch(trees: int, rows: int, queries: int) -> _Batch:
    # Leaves are kept only while they take less room than every query's weights would.
    held = min(trees, max(_TREES_AT_ONCE, queries))
    return _Batch(
        np.empty((held, rows + 1), np.uint32),
        np.empty((held, queries, 3), np.uint32),
        np.zeros((1 if held == trees else queries, rows)),
    )


def forest_quantiles(
    x: ArrayLike,
    y: ArrayLike,
    queries: ArrayLike,
    levels: ArrayLike,
    *,
    trees: int = 100,
    leaf_size: int = 10,
    features_per_split: int | None = None,
    key: int = 0,
    copies: ArrayLike | None = None,
    own_rows: ArrayLike | None = None,
) -> Tails:
    """Grows a forest on `x` (rows, features) and predicts at `queries` (queries, features).

    `levels` rise. A leaf holds at least `leaf_size` of its tree's draws, repeats counted. `copies`
    says how often each row is in the sample; with shape (samples, rows) it grows a forest on each,
    and `queries` may then have that first axis too. `own_rows` gives, for each query, a row that
    gets no weight in it, so that a prediction in the sample does not lean on its own outcome.
    """
    x, y, queries, levels = (np.array(each, np.float64) for each in (x, y, queries, levels))
    if x.ndim != 2 or not x.size or y.shape != x.shape[:1] or queries.shape[-1:] != x.shape[1:]:
        raise ValueError("x must be (rows, features), y (rows,) and queries (queries, features)")
    if not np.isfinite(x.sum() + y.sum() + queries.sum()):
        raise ValueError("x, y and the queries must be finite")
    if levels.ndim != 1 or (np.diff(np.r_[0, levels, 1]) < 0).any() or not levels.all():
        raise ValueError("levels must rise, between 0 and 1")
    (rows, features), count = x.shape, queries.shape[-2]
    tried = min(features if features_per_split is None else features_per_split, features)
    if min(trees, leaf_size, tried) < 1:
        raise ValueError("trees, leaf_size and features_per_split must be at least 1")
    copies = np.ones(rows, np.int64) if copies is None else np.asarray(copies, np.int64)
    if copies.shape[-1:] != y.shape or copies.min() < 0 or not copies.any(axis=-1).all():
        raise ValueError("copies must be one for each row, none negative and not all zero")

    by_y = np.argsort(y, kind="stable")
    y, samples = y[by_y], copies.reshape(-1, rows)[:, by_y]
    own = np.full(count, -1)
    if own_rows is not None:
        own[:] = np.argsort(by_y)[np.asarray(own_rows)]
    points = np.empty((features, rows + count))
    points[:, :rows] = x[by_y].T
    order = np.argsort(points[:, :rows], kind="stable").astype(np.uint32, order="C")
    room = room_for(features, rows, int(samples.sum(axis=1).max()), count)
    batch, numbers = _batch(trees, rows, count), np.arange(rows, dtype=np.uint32)
    out = np.empty((len(samples), count, 2, len(levels)))
    asked = np.broadcast_to(queries, (len(samples), count, features))
    for times, these, result in zip(samples, asked, out, strict=True):
        points[:, rows:] = these.T
        counted = times.astype(np.float64), np.repeat(numbers, times), order[0, times[order[0]] > 0]
        sample = Sample(points, y, *counted, order, float(leaf_size), tried, key)
        _predict(sample, trees, own, levels, room, batch, result)
    out = out.reshape(*copies.shape[:-1], *out.shape[1:])
    return Tails(out[..., 0, :], out[..., 1, :])
