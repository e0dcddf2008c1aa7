"""The joint distribution of variables' future paths, and the scenarios and draws made from it.

A path is (periods, variables), in levels or their logarithms. It is linear in standard normal
shocks z:

    path = centre + responses z

so its Mahalanobis distance from the centre is the length of z, and the most plausible path that
meets linear conditions has the shortest z.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from simcore.arrays import Floats
from simcore.compiled import kernel
from simcore.lanes import WIDTH, aligned, load, padded, store
from simcore.random import check_paths, fill_indices, normals, rows_for_indices, stream_key
from simcore.scenarios import var


class Outlook(NamedTuple):
    centre: Floats
    responses: Floats
    """From the flattened shocks to the flattened path. It is lower triangular."""


def outlook(model: var.Var, in_changes: NDArray[np.bool_], past: Floats, periods: int) -> Outlook:
    """The periods after `past`, for a model of some variables' changes and others' levels."""
    modelled = np.where(in_changes, np.diff(past, axis=0, prepend=np.nan), past)
    mean, responses = var.forecast(model, modelled, periods), var.responses(model, periods)
    responses[:, in_changes] = responses[:, in_changes].cumsum(axis=0)
    centre = np.where(in_changes, past[-1] + mean.cumsum(axis=0), mean)
    return Outlook(centre, responses.reshape(centre.size, centre.size))


def distance(ahead: Outlook, path: Floats) -> float:
    """How many standard deviations the path lies from the centre."""
    shocks = linalg.solve_triangular(ahead.responses, (path - ahead.centre).ravel(), lower=True)
    return float(np.linalg.norm(shocks))


def meeting(ahead: Outlook, weights: Floats, values: Floats) -> Floats:
    """The most plausible path for which each `sum(weights[n] * path)` is `values[n]`."""
    rows = weights.reshape(len(values), -1)
    effects = rows @ ahead.responses
    scale = np.linalg.norm(effects, axis=1)
    gaps = (values - rows @ ahead.centre.ravel()) / scale
    shocks = np.linalg.lstsq(effects / scale[:, None], gaps)[0]
    return ahead.centre + (ahead.responses @ shocks).reshape(ahead.centre.shape)


def conditional(ahead: Outlook, given: Floats) -> Floats:
    """The mean of the paths that have the given values, which are those that are not NaN."""
    is_given = ~np.isnan(given)
    path = meeting(ahead, np.eye(given.size)[is_given.ravel()], given[is_given])
    return np.where(is_given, given, path)


def holding(ahead: Outlook, held: NDArray[np.bool_]) -> Floats:
    """Responses that leave the held cells of a path as they are.

    Under normal shocks, they give the other cells' distribution conditional on those.
    """
    if not held.any():
        return ahead.responses
    basis = np.linalg.qr(ahead.responses[held.ravel()].T)[0]
    free = ahead.responses - ahead.responses @ basis @ basis.T
    return np.where(held.reshape(-1, 1), 0.0, free)


def tie(ahead: Outlook, correlations: Floats) -> tuple[Floats, Floats]:
    """The mean of a standard normal score in each period, given the path, and the variance of that.

    The score has these `correlations` with the variables' surprises in its period; NaN leaves a
    variable out. The mean is `weights @ (path - centre).ravel()`.

    A surprise is what the named variables' own past on the path did not foretell. Were it measured
    against the others too, their stress could turn a rise in a named one into good news.
    """
    periods, named = len(ahead.centre), ~np.isnan(correlations)
    cells, count = np.tile(named, periods), int(named.sum())
    root = np.linalg.qr(ahead.responses[cells].T).R.T
    own = root.reshape(periods, count, periods, count)[range(periods), :, range(periods)]
    on_shocks = np.linalg.solve(
        own / np.linalg.norm(own, axis=2, keepdims=True), correlations[named]
    )
    by_period, weights = linalg.block_diag(*on_shocks), np.zeros((periods, cells.size))
    weights[:, cells] = linalg.solve_triangular(root, by_period.T, trans="T", lower=True).T
    return weights, np.square(on_shocks).sum(axis=1)


def normal_shocks(seed: int, names: Sequence[str], first: int, count: int, periods: int) -> Floats:
    """(periods, variables, paths), from a stream for each variable."""
    keys = (stream_key(seed, "macro paths", name) for name in names)
    return np.stack([normals(key, first, count, periods) for key in keys], axis=1)


@kernel
def _indices(
    key: int, first: int, size: int, tile: NDArray[np.uint64], out: NDArray[np.uint64]
) -> None:
    for column in range(0, out.shape[1], WIDTH):
        fill_indices(key, first + column, size, tile)
        for period in range(len(out)):
            store(out, (period, column), load(tile, period))


def resampled_shocks(seed: int, residuals: Floats, first: int, count: int, periods: int) -> Floats:
    """Likewise, but each period takes all the residuals of one period of the sample."""
    check_paths(first, count)
    rows = aligned(periods, padded(count), dtype=np.uint64)
    tile = aligned(rows_for_indices(periods), WIDTH, dtype=np.uint64)
    _indices(stream_key(seed, "macro residuals"), first, len(residuals), tile, rows)
    return residuals[rows[:, :count]].transpose(0, 2, 1)
