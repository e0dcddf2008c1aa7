"""Predictive paths. A path is a pure function of its number, so any can be made again.

`factor_paths` draws the factors from their own model, freely or given a macro path. `target_paths`
then draws a target from its model's equation given those factors. All targets on a path so share
the factors, and `joint_shocks` ties their own shocks together.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from simcore.arrays import Floats
from simcore.compiled import kernel
from simcore.fecm import constant, steering, stepping
from simcore.fecm.conditions import Conditions
from simcore.fecm.draws import Draws, Moment
from simcore.fecm.sample import Sample, advance, start
from simcore.lanes import WIDTH, aligned, fill, fma, load, padded, store
from simcore.random import fill_normals, normals, rows_for_normals, stream_key

# Path p takes its draws from stretch p % BATCHES of each chain of draws, so the spread between
# batches of paths holds the error of the chains as well as that of the paths.
BATCHES = 20


class Posterior(NamedTuple):
    name: str
    """Keys its random numbers."""
    sample: Sample
    draws: Draws
    """Chain after chain."""
    shocks: Floats
    """The last series' own standardised shocks in each row of the sample, up to a factor."""


def without_drift(posterior: Posterior) -> Posterior:
    """With each draw's parameters held where the sample leaves them."""
    draws = posterior.draws
    still = draws._replace(steps=Moment(*map(np.zeros_like, draws.steps)), rho=draws.rho**0)
    return posterior._replace(draws=still)


def _key(seed: int, purpose: str, name: str = "") -> int:
    return stream_key(seed, f"fecm {purpose}", name)


def _normals(seed: int, purpose: str, paths: range, *shape: int) -> Floats:
    """(*shape, paths), in whole tiles. A longer first axis leaves the earlier numbers alone."""
    found = normals(_key(seed, purpose), paths.start, padded(len(paths)), math.prod(shape))
    return found.reshape(*shape, -1)


def _in_tiles(values: Floats) -> Floats:
    """With the first axis, of paths, put last and filled up with zeros."""
    tiles = np.zeros((*values.shape[1:], padded(len(values))))
    tiles[..., : len(values)] = np.moveaxis(values, 0, -1)
    return tiles


def chosen_draws(posterior: Posterior, seed: int, paths: range) -> NDArray[np.int64]:
    within = ndtr(normals(_key(seed, "draws", posterior.name), paths.start, len(paths), 1)[0])
    share = (np.arange(paths.start, paths.stop) % BATCHES + within) / BATCHES
    return (share * len(posterior.draws.rho)).astype(np.int64)


def _start(
    posterior: Posterior, seed: int, paths: range, horizon: int
) -> tuple[stepping.System, stepping.Tile, int, NDArray[np.int64]]:
    keys = [_key(seed, f"drift {period}", posterior.name) for period in range(horizon)]
    chosen = chosen_draws(posterior, seed, range(paths.start, paths.start + padded(len(paths))))
    return *stepping.lay_out(posterior.sample, posterior.draws, keys), paths.start, chosen


def factor_paths(
    posterior: Posterior,
    seed: int,
    paths: range,
    horizon: int,
    given: Conditions | None = None,
    with_shocks: bool = True,
) -> Floats:
    """The factors' changes, (paths, horizon, factors).

    Given conditions, a path's shocks are drawn from their exact normal distribution given all
    periods' conditions and its own parameters. The conditions' noise grows and shrinks with the
    factors' volatility, so that a calm start does not mute a scenario.
    """
    sample, n = posterior.sample, posterior.sample.size
    shocks = _normals(seed, "factor shocks", paths, horizon, n) * with_shocks
    aim = steering.Aim(np.empty((0, n, n)), shocks, shocks, np.eye(n))
    if given is not None:
        if given.design.shape != (horizon, n, n):
            raise ValueError("the conditions are for another horizon, or for other factors")
        aim = steering.Aim(
            np.array(given.design, order="C"),
            _in_tiles(np.broadcast_to(given.observed, (len(paths), horizon, n))),
            _normals(seed, "scenario noise", paths, horizon, n) * with_shocks,
            np.linalg.inv(np.linalg.cholesky(constant.fit(sample, n).covariance)),
        )
    work, changes = steering.work_for(n, sample.lags, len(aim.design)), aligned(*shocks.shape)
    steering.step_factors(*_start(posterior, seed, paths, horizon), shocks, aim, work, changes)
    return np.moveaxis(changes, -1, 0)[: len(paths)]


@kernel
def _weigh_normals(key: int, first: int, weights: Floats, tile: Floats, out: Floats) -> None:
    horizon = out.shape[1]
    for at in range(0, out.shape[2], WIDTH):
        fill_normals(key, first + at, tile)
        for target in range(len(out)):
            for period in range(horizon):
                sums = fill(0.0)
                for row in range(weights.shape[1]):
                    sums = fma(load(tile, row * horizon + period), weights[target, row], sums)
                store(out, (target, period, at), sums)


def joint_shocks(posteriors: Sequence[Posterior], seed: int, paths: range, horizon: int) -> Floats:
    """Standard normals, (targets, paths, horizon), correlated as the targets' past shocks were.

    Each past period gets one normal, which all targets share, and a target's shock is the sum of
    those weighted by its own past shocks. So it does not depend on which other targets there are.
    """
    weights = np.zeros((len(posteriors), max(len(x.shocks) for x in posteriors)))
    for row, x in zip(weights, posteriors, strict=True):
        row[: len(x.shocks)] = x.shocks[::-1] / np.linalg.norm(x.shocks)
    tile = aligned(rows_for_normals(weights.shape[1] * horizon), WIDTH)
    shocks = aligned(len(weights), horizon, padded(len(paths)))
    _weigh_normals(_key(seed, "target shocks"), paths.start, weights, tile, shocks)
    return shocks.mT[:, : len(paths)]


def target_paths(
    posterior: Posterior, seed: int, paths: range, factors: Floats, shocks: Floats
) -> Floats:
    """The target's values, (paths, horizon), given the factors' changes and its own shocks."""
    sample, horizon = posterior.sample, shocks.shape[1]
    if len(shocks) != len(paths) or factors.shape != (*shocks.shape, sample.size - 1):
        raise ValueError("the factors and the shocks are for other paths, or another model")
    given = _in_tiles(factors), _in_tiles(shocks), aligned(sample.size, WIDTH)
    changes = aligned(horizon, padded(len(paths)))
    stepping.step_target(*_start(posterior, seed, paths, horizon), *given, changes)
    return sample.last[-1] + changes.cumsum(axis=0).T[: len(paths)]


def central_paths(sample: Sample, moment: Moment, horizon: int) -> Floats:
    """Each draw's forecast without shocks or drift: (draws, horizon, series)."""
    position, changes = start(sample, moment.log_sd.shape[:1]), []
    for _ in range(horizon):
        changes.append(moment.expected(position))
        position = advance(sample, position, changes[-1])
    steps = (np.stack(changes, axis=1)[..., 0] + sample.drift) * sample.scale
    return sample.last + steps.cumsum(axis=1)
