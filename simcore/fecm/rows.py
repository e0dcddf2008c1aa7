"""Arithmetic on rows whose length is a multiple of `SPAN`, for kernels."""

from simcore.arrays import Floats
from simcore.compiled import inlined
from simcore.lanes import SPAN, fma, of_width, total

# One width on every processor fixes the order in which `dot` sums.
fill, _, load, store = of_width(SPAN)


@inlined
def add(target: Floats, factor: float, row: Floats) -> None:
    """target += factor * row"""
    for at in range(0, len(target), SPAN):
        store(target, at, fma(factor, load(row, at), load(target, at)))


@inlined
def put(target: Floats, factor: float, row: Floats) -> None:
    """target = factor * row"""
    for at in range(0, len(target), SPAN):
        store(target, at, factor * load(row, at))


@inlined
def clear(target: Floats) -> None:
    """target = 0"""
    for at in range(0, len(target), SPAN):
        store(target, at, 0.0)


@inlined
def dot(left: Floats, right: Floats) -> float:
    """left @ right"""
    sums = fill(0.0)
    for at in range(0, len(left), SPAN):
        sums = fma(load(left, at), load(right, at), sums)
    return total(sums)


@inlined
def add_rows(target: Floats, weights: Floats, rows: Floats) -> None:
    """target += weights @ rows. Skipping zero weights is what exploits a sparse design."""
    for at in range(0, len(target), SPAN):
        sums = load(target, at)
        for row in range(len(rows)):
            if weights[row] != 0.0:
                sums = fma(weights[row], load(rows, (row, at)), sums)
        store(target, at, sums)


@inlined
def add_outer(target: Floats, sign: float, row: Floats) -> None:
    """target += sign * outer(row, row), which keeps it symmetric to the last bit."""
    for at in range(0, len(row), SPAN):
        part = sign * load(row, at)
        for place in range(len(target)):
            store(target, (place, at), fma(row[place], part, load(target, (place, at))))
