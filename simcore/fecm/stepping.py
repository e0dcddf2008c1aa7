"""Steps a system forward on a tile of paths, each with its own drifting parameters.

A tile's arrays have a row for each quantity and a lane for each path.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore.arrays import Floats
from simcore.compiled import inlined, kernel
from simcore.elementary import exp
from simcore.fecm.draws import Draws
from simcore.fecm.sample import Sample
from simcore.lanes import WIDTH, Lanes, aligned, fill, fma, load, store
from simcore.random import fill_normals, rows_for_normals


class System(NamedTuple):
    draws: Floats
    """For each: a `Moment` end to end, the deviations of its steps likewise, and rho."""
    keys: NDArray[np.int64]
    """Of each period's steps."""
    levels: Floats
    others: Floats
    reach: Floats
    drift: Floats
    scale: Floats
    rank: int
    lags: int
    vectors_at: int
    triangle_at: int
    log_sd_at: int


class Tile(NamedTuple):
    parameters: Floats
    noise: Floats
    levels: Floats
    regressors: Floats
    """The cointegrating relations, and then a sample's `others`."""
    change: Floats


def lay_out(sample: Sample, draws: Draws, keys: Sequence[int]) -> tuple[System, Tile]:
    parts = [x.reshape(len(x), -1) for x in (*draws.last, *draws.steps, draws.rho)]
    *starts, count = np.cumsum([x.shape[1] for x in parts[:4]]).tolist()
    given = sample.next_levels, sample.next_others, sample.reach, sample.drift, sample.scale
    rank, n = draws.last.vectors.shape[1], sample.size
    table = np.concatenate(parts, axis=1, out=np.empty((len(draws.rho), 2 * count + 1)))
    system = System._make(
        (table, np.array(keys, np.int64), *map(np.array, given), rank, sample.lags, *starts)
    )
    rows = 2 * count + 1, rows_for_normals(count), n, rank + len(sample.next_others), n
    return system, Tile(*(aligned(size, WIDTH) for size in rows))


@inlined
def coefficient(tile: Tile, regressor: int, series: int) -> Lanes:
    return load(tile.parameters, regressor * len(tile.change) + series)


@inlined
def vector(system: System, tile: Tile, relation: int, series: int) -> Lanes:
    return load(tile.parameters, system.vectors_at + relation * len(tile.change) + series)


@inlined
def triangle(system: System, tile: Tile, row: int, column: int) -> Lanes:
    return load(tile.parameters, system.triangle_at + row * (row - 1) // 2 + column)


@kernel
def begin(system: System, tile: Tile, chosen: NDArray[np.int64]) -> None:
    for lane in range(WIDTH):
        for row in range(len(tile.parameters)):
            tile.parameters[row, lane] = system.draws[chosen[lane], row]
    for series in range(len(system.levels)):
        store(tile.levels, series, system.levels[series])
    for row in range(len(system.others)):
        store(tile.regressors, system.rank + row, system.others[row])


@kernel
def expect(system: System, tile: Tile, period: int, first: int) -> None:
    """Moves the parameters on a period, and puts the change that they expect in `tile.change`."""
    values, count = tile.parameters, len(tile.parameters) // 2
    fill_normals(system.keys[period], first, tile.noise)
    for row in range(system.vectors_at, system.triangle_at):
        store(values, row, load(values, row) * load(values, 2 * count))
    for row in range(count):
        store(values, row, fma(load(values, count + row), load(tile.noise, row), load(values, row)))
    for relation in range(system.rank):
        sums = fill(0.0)
        for series in range(len(tile.change)):
            sums = fma(vector(system, tile, relation, series), load(tile.levels, series), sums)
        store(tile.regressors, relation, sums)
    for series in range(len(tile.change)):
        sums = fill(0.0)
        for row in range(len(tile.regressors)):
            sums = fma(coefficient(tile, row, series), load(tile.regressors, row), sums)
        store(tile.change, series, sums)


@kernel
def deviations(system: System, tile: Tile, out: Floats) -> None:
    """Of each series' own shock."""
    for series in range(len(tile.change)):
        store(out, series, exp(load(tile.parameters, system.log_sd_at + series)))


@kernel
def mix(system: System, tile: Tile, errors: Floats) -> None:
    """Turns the series' own shocks into their errors, in place."""
    for row in range(1, len(errors)):
        sums = load(errors, row)
        for column in range(row):
            sums = sums - triangle(system, tile, row, column) * load(errors, column)
        store(errors, row, sums)


@kernel
def advance(system: System, tile: Tile) -> None:
    """The regressors after `tile.change`."""
    n = len(tile.change)
    for row in range(system.rank + system.lags * n - 1, system.rank + n - 1, -1):
        store(tile.regressors, row, load(tile.regressors, row - n))
    for series in range(n):
        change = load(tile.change, series)
        moved = fma(change + system.drift[series], system.reach[series], load(tile.levels, series))
        store(tile.levels, series, moved)
        if system.lags:
            store(tile.regressors, system.rank + series, change)


@kernel
def step_target(
    system: System,
    tile: Tile,
    first: int,
    chosen: NDArray[np.int64],
    factors: Floats,
    shocks: Floats,
    own: Floats,
    out: Floats,
) -> None:
    """The last series' changes, given the others'. Both are in the data's units."""
    last = len(tile.change) - 1
    for at in range(0, len(chosen), WIDTH):
        begin(system, tile, chosen[at:])
        for period in range(len(out)):
            expect(system, tile, period, first + at)
            deviations(system, tile, own)
            change = fma(load(own, last), load(shocks, (period, at)), load(tile.change, last))
            for series in range(last):
                given = load(factors, (period, series, at)) / system.scale[series]
                given = given - system.drift[series]
                surprise = given - load(tile.change, series)
                change = change - triangle(system, tile, last, series) * surprise
                store(tile.change, series, given)
            store(tile.change, last, change)
            store(out, (period, at), (change + system.drift[last]) * system.scale[last])
            advance(system, tile)
