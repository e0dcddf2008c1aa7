"""The loops over pairs of banks that scipy does not have.

Each kernel sets one bank against 32 others at a time, one in each lane. `rows` is banks by ratios
by points, `tiles` holds the others with the lanes as a last axis, and `out` is rows by others.
"""

from typing import Any

import numpy as np

from simcore.arrays import Floats
from simcore.compiled import inlined, kernel
from simcore.lanes import (
    WIDTH,
    absolute,
    aligned,
    fill,
    fma,
    load,
    maximum,
    minimum,
    padded,
    sqrt,
    store,
    where,
)


def tiled(banks: Floats) -> Floats:
    """Banks by ratios by points, as tiles by ratios by points by lanes."""
    whole = np.zeros((padded(len(banks)), *banks.shape[1:]))
    whole[: len(banks)] = banks
    tiles = aligned(len(whole) // WIDTH, *banks.shape[1:], WIDTH)
    tiles[:] = np.moveaxis(whole.reshape(-1, WIDTH, *banks.shape[1:]), 1, -1)
    return tiles


def pairwise(loop: Any, rows: Floats, tiles: Floats, constants: Floats) -> Floats:
    """One of the kernels below, with its memory."""
    if rows.shape[1:] != tiles.shape[1:3]:
        raise ValueError("both sides need the same ratios and points")
    ratios, points = rows.shape[1:]
    out = aligned(len(rows), len(tiles) * WIDTH)
    work = aligned(max(points, ratios * ratios), WIDTH)
    loop(np.ascontiguousarray(rows, np.float64), tiles, constants, work, out)
    return out


@kernel
def warping(rows: Floats, tiles: Floats, unused: Floats, work: Floats, out: Floats) -> None:
    """The least sum of absolute differences along a warping path. `work` is a row of that table."""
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
            store(out, (bank, tile * WIDTH), sqrt(squares))


@kernel
def hausdorff(rows: Floats, tiles: Floats, squared_gaps: Floats, work: Floats, out: Floats) -> None:
    """Between graphs. `squared_gaps[k]` is the squared time between points that are k apart."""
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
            store(out, (bank, tile * WIDTH), sqrt(squares))


@kernel
def hoelder(rows: Floats, tiles: Floats, weights: Floats, work: Floats, out: Floats) -> None:
    """The Hölder norm of the difference. `weights[k]` is |t - s|^-alpha for points k apart."""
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
            store(out, (bank, tile * WIDTH), sqrt(squares))


@inlined
def _rotate(matrix: Floats, size: int, p: int, q: int) -> None:
    """Jacobi's rotation, which clears the entry (p, q) of a symmetric matrix."""
    entry = load(matrix, p * size + q)
    # Dropping what is far below rounding keeps slow subnormal numbers out.
    entry = where(absolute(entry) < 1e-30, 0.0, entry)
    half = (load(matrix, q * size + q) - load(matrix, p * size + p)) * 0.5
    reach = absolute(half) + sqrt(half * half + entry * entry) + 1e-100
    tan = entry / where(half < 0.0, 0.0 - reach, reach)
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
    """The largest eigenvalue of the symmetric part of X Y'.

    The number of sweeps is fixed, so that a pair's bits do not depend on the other lanes.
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
            store(out, (bank, tile * WIDTH), largest)
