"""Revenue paths in dense NumPy algebra, from the same normals as `simcore.fecm.forecast`.

It is the baseline for their speed, and the tests' check on their values.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from simcore.arrays import Floats
from simcore.fecm import constant
from simcore.fecm.conditions import Conditions
from simcore.fecm.draws import Parameters
from simcore.fecm.forecast import Posterior, chosen_draws
from simcore.fecm.sample import Sample, first_regressors, next_regressors
from simcore.random import normals, stream_key


def _normals(seed: int, purpose: str, name: str, paths: range, *shape: int) -> Floats:
    """(paths, *shape). A longer first axis of `shape` leaves the earlier numbers as they were."""
    key = stream_key(seed, f"fecm {purpose}", name)
    values = normals(key, paths.start, len(paths), int(np.prod(shape)))
    return values.T.reshape(len(paths), *shape)


def _futures(posterior: Posterior, seed: int, paths: range, horizon: int) -> Iterator[Parameters]:
    """Each period's parameters, as they drift on from each path's draw."""
    chosen = chosen_draws(posterior, seed, paths)
    current, steps = (Parameters(*(x[chosen] for x in part)) for part in posterior.draws[:2])
    rho = posterior.draws.rho[chosen]
    ends = np.cumsum([part[0].size for part in current])
    for period in range(horizon):
        noise = _normals(seed, f"drift {period}", posterior.name, paths, ends[-1])
        current = current._replace(vectors=rho[:, None, None] * current.vectors)
        parts = zip(current, steps, np.split(noise, ends[:-1], axis=1), strict=True)
        current = Parameters(*(value + step * z.reshape(value.shape) for value, step, z in parts))
        yield current


def _propagate(sample: Sample, futures: Sequence[Parameters], errors: Floats) -> Floats:
    """The changes that errors of shape (paths, horizon, series, columns) lead to."""
    regressors = first_regressors(sample, errors.shape[:1], errors.shape[-1])
    changes = np.empty(errors.shape)
    for period, parameters in enumerate(futures):
        changes[:, period] = parameters.expected_change(regressors) + errors[:, period]
        regressors = next_regressors(sample, regressors, changes[:, period])
    changes[..., 0] += sample.drift
    return changes * sample.scale[:, None]


def factor_paths(
    posterior: Posterior,
    seed: int,
    paths: range,
    horizon: int,
    conditions: Conditions | None = None,
) -> Floats:
    """The conditional draw is the free one, plus a regression on the effect of every shock."""
    sample, count, n = posterior.sample, len(paths), posterior.sample.size
    futures = list(_futures(posterior, seed, paths, horizon))
    impacts = np.stack([parameters.impact for parameters in futures], axis=1)
    shocks = _normals(seed, "factor shocks", "", paths, horizon, n, 1)
    if conditions is None:
        return _propagate(sample, futures, impacts @ shocks)[..., 0]
    # Column 0 is the free path, and each later one the effect of one period's one shock.
    errors = np.zeros((count, horizon, n, 1 + horizon * n))
    errors[..., :1] = impacts @ shocks
    for period in range(horizon):
        errors[:, period, :, 1 + period * n :][..., :n] = impacts[:, period]
    changes = _propagate(sample, futures, errors)
    average_whitening = np.linalg.inv(np.linalg.cholesky(constant.fit(sample, n).covariance))
    # Each period's volatility as a multiple of the average scales the conditions' noise.
    noise_sd = np.sqrt(np.sum((average_whitening @ impacts) ** 2, axis=(2, 3)) / n)[..., None]
    observed = conditions.design @ changes / noise_sd[..., None]
    noise = _normals(seed, "scenario noise", "", paths, horizon, n)
    miss = (conditions.observed / noise_sd - observed[..., 0] - noise).reshape(count, -1, 1)
    effects = observed[..., 1:].reshape(count, horizon * n, -1)
    shift = np.linalg.solve(np.eye(horizon * n) + effects.mT @ effects, effects.mT @ miss)
    return changes[..., 0] + (changes[..., 1:] @ shift[:, None])[..., 0]


def target_paths(
    posterior: Posterior,
    seed: int,
    paths: range,
    factors: Floats,
    shocks: Floats,
) -> Floats:
    """The target's values, (paths, horizon), given the factors' changes and its own shocks."""
    sample, horizon = posterior.sample, shocks.shape[1]
    standardised = factors / sample.scale[:-1] - sample.drift[:-1]
    regressors, changes = first_regressors(sample, (len(paths),)), np.empty(shocks.shape)
    for period, parameters in enumerate(_futures(posterior, seed, paths, horizon)):
        change = parameters.expected_change(regressors)[..., 0]
        reaction = -np.sum(parameters.last_row * (standardised[:, period] - change[:, :-1]), axis=1)
        change[:, -1] += reaction + np.exp(parameters.log_sd[:, -1]) * shocks[:, period]
        change[:, :-1], changes[:, period] = standardised[:, period], change[:, -1]
        regressors = next_regressors(sample, regressors, change[..., None])
    return sample.last_values[-1] + sample.scale[-1] * np.cumsum(changes + sample.drift[-1], axis=1)
