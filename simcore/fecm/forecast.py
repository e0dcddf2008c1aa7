"""Predictive paths. A path is a pure function of its number, so any can be made again.

`factor_paths` draws the factors from their own model, freely or given a macro path. `target_paths`
then draws a target from its model's equation given those factors. All targets on a path so share
the factors, and `joint_shocks` ties their own shocks together.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from simcore.fecm import constant
from simcore.fecm.conditions import Conditions
from simcore.fecm.draws import Draws, Moment
from simcore.fecm.sample import Sample, advance, start
from simcore.random import normals, stream_key

# Path p takes its draws from stretch p % BATCHES of each chain of draws, so the spread between
# batches of paths holds the error of the chains as well as that of the paths.
BATCHES = 20


class Posterior(NamedTuple):
    name: str
    """Keys its random numbers."""
    sample: Sample
    draws: Draws
    """Chain after chain."""
    shocks: NDArray[np.float64]
    """The last series' own standardised shocks in each row of the sample, up to a factor."""


def without_drift(posterior: Posterior) -> Posterior:
    """With each draw's parameters held where the sample leaves them."""
    draws = posterior.draws
    still = draws._replace(steps=Moment(*map(np.zeros_like, draws.steps)), rho=draws.rho**0)
    return posterior._replace(draws=still)


def _normals(seed: int, purpose: str, name: str, paths: range, *shape: int) -> NDArray[np.float64]:
    """(paths, *shape). A longer first axis of `shape` leaves the earlier numbers as they were."""
    key = stream_key(seed, f"fecm {purpose}", name)
    found = normals(key, paths.start, len(paths), int(np.prod(shape)))
    return found.T.reshape(len(paths), *shape)


def chosen_draws(posterior: Posterior, seed: int, paths: range) -> NDArray[np.int64]:
    within = ndtr(_normals(seed, "draws", posterior.name, paths, 1)[:, 0])
    share = (np.array(paths) % BATCHES + within) / BATCHES
    return (share * len(posterior.draws.rho)).astype(np.int64)


def _futures(posterior: Posterior, seed: int, paths: range, horizon: int) -> Iterator[Moment]:
    """Each period's parameters, as they drift on from each path's draw."""
    now, steps, rho = posterior.draws.take(chosen_draws(posterior, seed, paths))
    ends = np.cumsum([part[0].size for part in now])
    for period in range(horizon):
        noise = _normals(seed, f"drift {period}", posterior.name, paths, ends[-1])
        now = now._replace(vectors=rho[:, None, None] * now.vectors)
        parts = zip(now, steps, np.split(noise, ends[:-1], axis=1), strict=True)
        now = Moment(*(value + step * z.reshape(value.shape) for value, step, z in parts))
        yield now


def _propagate(
    sample: Sample, futures: Sequence[Moment], errors: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The changes that errors of shape (paths, horizon, series, columns) lead to."""
    position, changes = start(sample, errors.shape[:1], errors.shape[-1]), np.empty(errors.shape)
    for period, moment in enumerate(futures):
        changes[:, period] = moment.expected(position) + errors[:, period]
        position = advance(sample, position, changes[:, period])
    changes[..., 0] += sample.drift
    return changes * sample.scale[:, None]


def factor_paths(
    posterior: Posterior,
    seed: int,
    paths: range,
    horizon: int,
    given: Conditions | None = None,
    with_shocks: bool = True,
) -> NDArray[np.float64]:
    """The factors' changes, (paths, horizon, factors).

    Given conditions, a path's shocks are drawn from their exact normal distribution given all
    periods' conditions and its own parameters. The conditions' noise grows and shrinks with the
    factors' volatility, so that a calm start does not mute a scenario.
    """
    sample, count, n = posterior.sample, len(paths), posterior.sample.size
    futures = list(_futures(posterior, seed, paths, horizon))
    impacts = np.stack([moment.impact for moment in futures], axis=1)
    shocks = _normals(seed, "factor shocks", "", paths, horizon, n, 1) * with_shocks
    if given is None:
        return _propagate(sample, futures, impacts @ shocks)[..., 0]
    # Column 0 is the free path, and each further one the effect of one period's one shock.
    errors = np.zeros((count, horizon, n, 1 + horizon * n))
    errors[..., :1] = impacts @ shocks
    for period in range(horizon):
        errors[:, period, :, 1 + period * n :][..., :n] = impacts[:, period]
    changes = _propagate(sample, futures, errors)
    usual = np.linalg.inv(np.linalg.cholesky(constant.fit(sample, n).covariance))
    loudness = np.sqrt(np.sum((usual @ impacts) ** 2, axis=(2, 3)) / n)[..., None]
    seen = given.design @ changes / loudness[..., None]
    noise = _normals(seed, "scenario noise", "", paths, horizon, n) * with_shocks
    miss = (given.observed / loudness - seen[..., 0] - noise).reshape(count, -1, 1)
    effects = seen[..., 1:].reshape(count, horizon * n, -1)
    shift = np.linalg.solve(np.eye(horizon * n) + effects.mT @ effects, effects.mT @ miss)
    return changes[..., 0] + (changes[..., 1:] @ shift[:, None])[..., 0]


def joint_shocks(
    posteriors: Sequence[Posterior], seed: int, paths: range, horizon: int
) -> NDArray[np.float64]:
    """Standard normals, (targets, paths, horizon), correlated as the targets' past shocks were.

    Each past period gets one normal, which all targets share, and a target's shock is the sum of
    those weighted by its own past shocks. So it does not depend on which other targets there are.
    """
    rows = max(len(posterior.shocks) for posterior in posteriors)
    shared = _normals(seed, "target shocks", "", paths, rows, horizon)
    weights = (x.shocks[::-1] / np.linalg.norm(x.shocks) for x in posteriors)
    return np.stack([np.einsum("t,pth->ph", w, shared[:, : len(w)]) for w in weights])


def target_paths(
    posterior: Posterior,
    seed: int,
    paths: range,
    factors: NDArray[np.float64],
    shocks: NDArray[np.float64],
) -> NDArray[np.float64]:
    """The target's values, (paths, horizon), given the factors' changes and its own shocks."""
    sample, horizon = posterior.sample, shocks.shape[1]
    given = factors / sample.scale[:-1] - sample.drift[:-1]
    position, changes = start(sample, (len(paths),)), np.empty(shocks.shape)
    for period, moment in enumerate(_futures(posterior, seed, paths, horizon)):
        change = moment.expected(position)[..., 0]
        reaction = -np.sum(moment.last_row * (given[:, period] - change[:, :-1]), axis=1)
        change[:, -1] += reaction + np.exp(moment.log_sd[:, -1]) * shocks[:, period]
        change[:, :-1], changes[:, period] = given[:, period], change[:, -1]
        position = advance(sample, position, change[..., None])
    return sample.last[-1] + sample.scale[-1] * np.cumsum(changes + sample.drift[-1], axis=1)


def central_paths(sample: Sample, moment: Moment, horizon: int) -> NDArray[np.float64]:
    """Each draw's forecast without shocks or drift: (draws, horizon, series)."""
    errors = np.zeros((len(moment.log_sd), horizon, sample.size, 1))
    return sample.last + _propagate(sample, [moment] * horizon, errors)[..., 0].cumsum(axis=1)
