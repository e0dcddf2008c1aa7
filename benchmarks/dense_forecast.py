"""Revenue paths in dense NumPy algebra, from the same normals as `simcore.fecm.forecast`.

It is the baseline for their speed, and the tests' check on their values.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from simcore.fecm import constant
from simcore.fecm.conditions import Conditions
from simcore.fecm.draws import Moment
from simcore.fecm.forecast import Posterior, chosen_draws
from simcore.fecm.sample import Sample, advance, start
from simcore.random import normals, stream_key


def _normals(seed: int, purpose: str, name: str, paths: range, *shape: int) -> NDArray[np.float64]:
    """(paths, *shape). A longer first axis of `shape` leaves the earlier numbers as they were."""
    key = stream_key(seed, f"fecm {purpose}", name)
    found = normals(key, paths.start, len(paths), int(np.prod(shape)))
    return found.T.reshape(len(paths), *shape)


def _futures(posterior: Posterior, seed: int, paths: range, horizon: int) -> Iterator[Moment]:
    """Each period's parameters, as they drift on from each path's draw."""
    chosen = chosen_draws(posterior, seed, paths)
    now, steps = (Moment(*(x[chosen] for x in part)) for part in posterior.draws[:2])
    rho = posterior.draws.rho[chosen]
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
) -> NDArray[np.float64]:
    """The conditional draw is the free one, plus a regression on the effect of every shock."""
    sample, count, n = posterior.sample, len(paths), posterior.sample.size
    futures = list(_futures(posterior, seed, paths, horizon))
    impacts = np.stack([moment.impact for moment in futures], axis=1)
    shocks = _normals(seed, "factor shocks", "", paths, horizon, n, 1)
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
    noise = _normals(seed, "scenario noise", "", paths, horizon, n)
    miss = (given.observed / loudness - seen[..., 0] - noise).reshape(count, -1, 1)
    effects = seen[..., 1:].reshape(count, horizon * n, -1)
    shift = np.linalg.solve(np.eye(horizon * n) + effects.mT @ effects, effects.mT @ miss)
    return changes[..., 0] + (changes[..., 1:] @ shift[:, None])[..., 0]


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
