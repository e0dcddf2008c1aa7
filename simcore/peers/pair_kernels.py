"""The loops over pairs of banks that scipy does not have.

Each kernel sets one bank against a tile of `SPAN` (32) others at a time, one in each lane. All
take the same five arguments, so that `pairwise` can call any of them.
"""

from typing import Any

import numpy as np

from simcore.arrays import Floats
from simcore.compiled import inlined, kernel
from simcore.lanes import (
    SPAN,
    absolute,
    aligned,
    fma,
    maximum,
    minimum,
    of_width,
    padded,
    sqrt,
    where,
)

# Each step waits for the last, so the widest tiles are the quickest on any processor.
fill, _, load, store = of_width(SPAN)


def tiled(banks: Floats) -> Floats:
    """Lays banks out in tiles, with one bank in each lane.

    Args:
        banks: The banks' values, `(banks, ratios, points)`.

    Returns:
        An aligned copy, `(tiles, ratios, points, SPAN)`. Zeros fill the last tile.
    """
    whole_tiles = np.zeros((padded(len(banks)), *banks.shape[1:]))
    whole_tiles[: len(banks)] = banks
    tiles = aligned(len(whole_tiles) // SPAN, *banks.shape[1:], SPAN)
    tiles[:] = np.moveaxis(whole_tiles.reshape(-1, SPAN, *banks.shape[1:]), 1, -1)
    return tiles


def pairwise(loop: Any, rows: Floats, tiles: Floats, constants: Floats) -> Floats:
    """Checks the shapes, allocates, and runs one of this module's kernels.

    Args:
        loop: The kernel.
        rows: The banks of one side, `(banks, ratios, points)`.
        tiles: The banks of the other side from `tiled`, `(tiles, ratios, points, SPAN)`.
        constants: The kernel's third argument.

    Returns:
        The kernel's value for each pair, `(banks, tiles * SPAN)`, the last tile's filling too.
    """
    if rows.shape[1:] != tiles.shape[1:3]:
        raise ValueError("both sides need the same ratios and points")
    ratios, points = rows.shape[1:]
    out = aligned(len(rows), len(tiles) * SPAN)
    work = aligned(max(points, ratios * ratios), SPAN)
    loop(np.ascontiguousarray(rows, np.float64), tiles, constants, work, out)
    return out


@kernel
def dtw(rows: Floats, tiles: Floats, unused: Floats, work: Floats, out: Floats) -> None:
    """Dynamic time warping: the least sum of absolute differences along a warping path.

    It is D[-1, -1], with D[i, j] = |x[i] - y[j]| + min(D[i-1, j], D[i-1, j-1], D[i, j-1]). The
    ratios' distances add in squares.

    Args:
        rows: The banks of one side, `(banks, ratios, points)`.
        tiles: The banks of the other side, `(tiles, ratios, points, SPAN)`.
        unused: Not read.
        work: Scratch for one row of D, at least `(points, SPAN)`.
        out: Written with the distances, `(banks, tiles * SPAN)`.
    """
    banks, ratios, points = rows.shape
    for tile in range(len(tiles)):
        for bank in range(banks):
            squares = fill(0.0)
            for ratio in range(ratios):
                for j in range(points):
                    store(work, j, np.inf)
                cost = fill(0.0)
                for i in range(points):
                    x = rows[bank, ratio, i]
                    cost, corner = fill(np.inf), fill(np.inf if i else 0.0)
                    for j in range(points):
                        above = load(work, j)
                        step = absolute(load(tiles, (tile, ratio, j)) - x)
                        cost = step + minimum(minimum(above, corner), cost)
                        store(work, j, cost)
                        corner = above
                squares += cost * cost
            store(out, (bank, tile * SPAN), sqrt(squares))


@kernel
def hausdorff(rows: Floats, tiles: Floats, squared_gaps: Floats, work: Floats, out: Floats) -> None:
    """The Hausdorff distance between graphs: the farthest that a point of one is from the other.

    The ratios' distances add in squares.

    Args:
        rows: The banks of one side, `(banks, ratios, points)`.
        tiles: The banks of the other side, `(tiles, ratios, points, SPAN)`.
        squared_gaps: At k, the squared time between points that are k apart, `(points,)`.
        work: Scratch for each point's least squared distance, at least `(points, SPAN)`.
        out: Written with the distances, `(banks, tiles * SPAN)`.
    """
    banks, ratios, points = rows.shape
    for tile in range(len(tiles)):
        for bank in range(banks):
            squares = fill(0.0)
            for ratio in range(ratios):
                for j in range(points):
                    store(work, j, np.inf)
                farthest = fill(0.0)
                for i in range(points):
                    x, nearest = rows[bank, ratio, i], fill(np.inf)
                    for j in range(points):
                        gap = load(tiles, (tile, ratio, j)) - x
                        square = fma(gap, gap, squared_gaps[abs(i - j)])
                        nearest = minimum(nearest, square)
                        store(work, j, minimum(load(work, j), square))
                    farthest = maximum(farthest, nearest)
                for j in range(points):
                    farthest = maximum(farthest, load(work, j))
                squares += farthest
            store(out, (bank, tile * SPAN), sqrt(squares))


@kernel
def hoelder(rows: Floats, tiles: Floats, weights: Floats, work: Floats, out: Floats) -> None:
    """The Hölder norm of the difference z: sup |z| + sup |z(t) - z(s)| / |t - s|^alpha.

    The ratios' norms add in squares.

    Args:
        rows: The banks of one side, `(banks, ratios, points)`.
        tiles: The banks of the other side, `(tiles, ratios, points, SPAN)`.
        weights: At k, |t - s|^-alpha for points that are k apart, `(points,)`.
        work: Scratch for z, at least `(points, SPAN)`.
        out: Written with the distances, `(banks, tiles * SPAN)`.
    """
    banks, ratios, points = rows.shape
    for tile in range(len(tiles)):
        for bank in range(banks):
            squares = fill(0.0)
            for ratio in range(ratios):
                level, steepest = fill(0.0), fill(0.0)
                for i in range(points):
                    gap = load(tiles, (tile, ratio, i)) - rows[bank, ratio, i]
                    store(work, i, gap)
                    level = maximum(level, absolute(gap))
                    for j in range(i):
                        steepest = maximum(steepest, absolute(gap - load(work, j)) * weights[i - j])
                squares += (level + steepest) * (level + steepest)
            store(out, (bank, tile * SPAN), sqrt(squares))


@inlined
def _rotate(matrix: Floats, size: int, p: int, q: int) -> None:
    """Jacobi's rotation, which clears the entry (p, q) of a symmetric matrix."""
    entry = load(matrix, p * size + q)
    # Dropping what is far below rounding keeps slow subnormal numbers out.
    entry = where(absolute(entry) < 1e-30, 0.0, entry)
    half = (load(matrix, q * size + q) - load(matrix, p * size + p)) * 0.5
    denominator = absolute(half) + sqrt(half * half + entry * entry) + 1e-100
    tan = entry / where(half < 0.0, 0.0 - denominator, denominator)
    cos = 1.0 / sqrt(1.0 + tan * tan)
    sin = tan * cos
    store(matrix, p * size + p, load(matrix, p * size + p) - tan * entry)
    store(matrix, q * size + q, load(matrix, q * size + q) + tan * entry)
    store(matrix, p * size + q, 0.0)
    for k in range(size):
        if k != p and k != q:
            # Only the upper triangle is kept.
            first, second = min(k, p) * size + max(k, p), min(k, q) * size + max(k, q)
            a, b = load(matrix, first), load(matrix, second)
            store(matrix, first, cos * a - sin * b)
            store(matrix, second, sin * a + cos * b)


@kernel
def correlation(rows: Floats, tiles: Floats, sweeps: Floats, work: Floats, out: Floats) -> None:
    """The largest eigenvalue of the symmetric part of X Y', by Jacobi's method.

    X and Y are two banks' whitened changes, so for one ratio this is their cosine. The number of
    sweeps is fixed, so that a pair's bits do not depend on the other lanes.

    Args:
        rows: The banks of one side, `(banks, ratios, points)`.
        tiles: The banks of the other side, `(tiles, ratios, points, SPAN)`.
        sweeps: The number of sweeps, in its first entry. The rest are not read.
        work: Scratch for the symmetric matrix, at least `(ratios * ratios, SPAN)`.
        out: Written with the eigenvalues, `(banks, tiles * SPAN)`.
    """
    banks, ratios, points = rows.shape
    for tile in range(len(tiles)):
        for bank in range(banks):
            for p in range(ratios):
                for q in range(p, ratios):
                    one, other = fill(0.0), fill(0.0)
                    for t in range(points):
                        one = fma(load(tiles, (tile, q, t)), rows[bank, p, t], one)
                        other = fma(load(tiles, (tile, p, t)), rows[bank, q, t], other)
                    store(work, p * ratios + q, (one + other) * 0.5)
            for _ in range(int(sweeps[0])):
                for p in range(ratios):
                    for q in range(p + 1, ratios):
                        _rotate(work, ratios, p, q)
            largest = load(work, 0)
            for p in range(1, ratios):
                largest = maximum(largest, load(work, p * ratios + p))
            store(out, (bank, tile * SPAN), largest)
