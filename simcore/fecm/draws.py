"""What is kept of a chain, and the identified quantities that are read from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore.fecm import sampler
from simcore.fecm.constant import Fit
from simcore.fecm.priors import Model
from simcore.fecm.sample import Position, Sample
from simcore.fecm.sampler import State


class Moment(NamedTuple):
    """The parameters of one period, behind any leading axes, such as draws or paths."""

    coefficients: NDArray[np.float64]
    vectors: NDArray[np.float64]
    triangle: NDArray[np.float64]
    log_sd: NDArray[np.float64]

    @property
    def pi(self) -> NDArray[np.float64]:
        """alpha beta', with a row for each equation."""
        return self.coefficients[..., : self.vectors.shape[-2], :].mT @ self.vectors

    @property
    def phi(self) -> NDArray[np.float64]:
        return self.coefficients[..., self.vectors.shape[-2] :, :].mT

    @property
    def last_row(self) -> NDArray[np.float64]:
        """Of A, without its one: minus the last series' reaction to the others' errors."""
        return self.triangle[..., self.triangle.shape[-1] - self.log_sd.shape[-1] + 1 :]

    @property
    def impact(self) -> NDArray[np.float64]:
        """The lower triangular root of the errors' covariance."""
        n = self.log_sd.shape[-1]
        root = np.exp(self.log_sd)[..., None] * np.eye(n)
        for i in range(1, n):
            row = self.triangle[..., None, i * (i - 1) // 2 : i * (i + 1) // 2]
            root[..., i : i + 1, :] -= row @ root[..., :i, :]
        return root

    def expected(self, position: Position) -> NDArray[np.float64]:
        """The next change, without its error."""
        given = np.concatenate((self.vectors @ position.levels, position.others), axis=-2)
        return self.coefficients.mT @ given


class Draws(NamedTuple):
    """What a forecast needs of each draw."""

    last: Moment
    steps: Moment
    """The deviation of each parameter's step."""
    rho: NDArray[np.float64]
    """1 where the cointegrating space is held still."""


def without_doubt(fit: Fit) -> Draws:
    """A constant fit as the one draw of a model in which nothing varies."""
    n, root = fit.sample.size, np.linalg.cholesky(fit.covariance)
    triangle = np.linalg.inv(root / np.diag(root))[np.tril_indices(n, -1)]
    parts = np.hstack((fit.pi, fit.phi)).T, np.eye(n), triangle, np.log(np.diag(root))
    last = Moment(*(part[None] for part in parts))
    return Draws(last, Moment(*map(np.zeros_like, last)), np.ones(1))


def _shapes(model: Model) -> list[tuple[int, ...]]:
    n, rank = model.sample.size, model.rank
    return [(rank + model.sample.others.shape[1], n), (rank, n), (n * (n - 1) // 2,), (n,)]


def moment_size(model: Model) -> int:
    return sum(int(np.prod(shape)) for shape in _shapes(model))


def unpack_moment(model: Model, flat: NDArray[np.float64]) -> Moment:
    """From its arrays end to end, along the last axis."""
    shapes = _shapes(model)
    parts = np.split(flat, np.cumsum([np.prod(shape) for shape in shapes[:-1]]), axis=-1)
    return Moment(*(x.reshape(flat.shape[:-1] + to) for x, to in zip(parts, shapes, strict=True)))


def unpack(model: Model, flat: NDArray[np.float64]) -> Draws:
    """From `Kept.draws`."""
    size = moment_size(model)
    last, steps = (unpack_moment(model, flat[..., at : at + size]) for at in (0, size))
    return Draws(last, steps, flat[..., -1])


def _pack(model: Model, state: State) -> NDArray[np.float64]:
    def deviations(root: NDArray[np.float64], like: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.linalg.norm(root[:, : like[0].size], axis=0)

    parts = (
        *(path[-1].ravel() for path in state[:4]),
        deviations(state.coefficients_root, state.coefficients),
        np.full(state.vectors[0].size, float(model.space_moves)),
        deviations(state.triangle_root, state.triangle),
        deviations(state.log_sd_root, state.log_sd),
    )
    return np.append(np.concatenate(parts), state.rho if model.space_moves else 1.0)


class Kept(NamedTuple):
    """Of some sweeps. The paths through time are the last series' alone."""

    draws: NDArray[np.float64]
    """(draws, values), for `unpack`."""
    moments: NDArray[np.float64]
    """(draws, chosen rows, values), for `unpack_moment`."""
    volatility: NDArray[np.float32]
    """(draws, rows): the deviation of the error."""
    error_correction: NDArray[np.float32]
    """(draws, rows): the share of a rise in the level that is undone in the next period."""
    shocks: NDArray[np.float64]
    """(rows,): the sum over the draws of the series' own standardised shocks."""
    failures: NDArray[np.int64]
    """For each of the sampler's blocks, over all sweeps."""


def run(
    model: Model,
    state: State,
    random: np.random.Generator,
    sweeps: range,
    keep: range,
    rows: Sequence[int] = (),
) -> tuple[State, Kept]:
    """Makes the numbered `sweeps`, and records those that are in `keep`."""
    count, periods = sum(sweep in keep for sweep in sweeps), len(model.sample.used)
    kept = Kept(
        np.empty((count, 2 * moment_size(model) + 1)),
        np.empty((count, len(rows), moment_size(model))),
        np.empty((count, periods), np.float32),
        np.empty((count, periods), np.float32),
        np.zeros(periods),
        np.zeros(len(sampler.BLOCKS), np.int64),
    )
    place = 0
    for sweep in sweeps:
        state, failed = sampler.step(model, state, random)
        if any(failed):
            kept.failures[:] += failed
        if sweep in keep:
            _record(model, state, rows, kept, place)
            place += 1
    return state, kept


def _record(model: Model, state: State, rows: Sequence[int], kept: Kept, place: int) -> None:
    whole = Moment(*state[:4])
    kept.draws[place] = _pack(model, state)
    for number, row in enumerate(rows):
        kept.moments[place, number] = np.concatenate([path[row].ravel() for path in whole])
    kept.volatility[place] = np.linalg.norm(whole.impact[:, -1], axis=-1)
    own = state.coefficients[:, : model.rank, -1] * state.vectors[:, :, -1]
    kept.error_correction[place] = -own.sum(axis=1) * model.sample.reach[-1]
    white = sampler.whitening(model, state)[:, -1]
    kept.shocks[:] += np.sum(white * sampler.errors(model, state), axis=1)


def largest_roots(sample: Sample, moment: Moment, given_factors: bool) -> NDArray[np.float64]:
    """The largest modulus of each draw's roots: the system's, or the target's given the factors."""
    n, lags = sample.size, sample.lags
    blocks = np.concatenate((moment.pi * sample.reach, moment.phi[..., : n * lags]), axis=-1)
    if given_factors:
        own = blocks[..., n - 1 :: n]
        blocks, n = own[:, -1:] + moment.last_row[:, None] @ own[:, :-1], 1
    # The state is the level and then the lagged changes.
    companion = np.tile(np.eye(n * (lags + 1), k=-n), (len(blocks), 1, 1))
    companion[:, :n] = blocks + np.eye(n, n * (lags + 1))
    if lags:
        companion[:, n : 2 * n] = blocks
    return np.abs(np.linalg.eigvals(companion)).max(axis=-1)
