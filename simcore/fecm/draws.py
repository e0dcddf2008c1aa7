"""Runs a chain of the sampler, and reads the parameters of its draws."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore.arrays import Floats, Integers
from simcore.fecm import sampler
from simcore.fecm.constant import Fit
from simcore.fecm.priors import Model
from simcore.fecm.sample import Regressors, Sample
from simcore.fecm.sampler import State


class Parameters(NamedTuple):
    """The parameters of one period, behind any leading axes, such as draws or paths."""

    coefficients: Floats
    """(..., regressors, equations): alpha' and then Phi'."""
    vectors: Floats
    """(..., relations, series): beta'."""
    triangle: Floats
    """(..., elements): the part of A below its diagonal, row by row."""
    log_sd: Floats
    """(..., series): the log standard deviation of each series' own shock."""

    @property
    def pi(self) -> Floats:
        """alpha beta', with a row for each equation."""
        return self.coefficients[..., : self.vectors.shape[-2], :].mT @ self.vectors

    @property
    def phi(self) -> Floats:
        """The short-run coefficients, with a row for each equation."""
        return self.coefficients[..., self.vectors.shape[-2] :, :].mT

    @property
    def last_row(self) -> Floats:
        """A's last row without its 1: minus the last series' reaction to the others' errors."""
        return self.triangle[..., self.triangle.shape[-1] - self.log_sd.shape[-1] + 1 :]

    @property
    def impact(self) -> Floats:
        """The lower triangular root of the errors' covariance."""
        n = self.log_sd.shape[-1]
        root = np.exp(self.log_sd)[..., None] * np.eye(n)
        for i in range(1, n):
            row = self.triangle[..., None, i * (i - 1) // 2 : i * (i + 1) // 2]
            root[..., i : i + 1, :] -= row @ root[..., :i, :]
        return root

    def expected_change(self, regressors: Regressors) -> Floats:
        """The next change without its error, as (..., series, columns)."""
        stacked = np.concatenate((self.vectors @ regressors.levels, regressors.short_run), axis=-2)
        return self.coefficients.mT @ stacked


class Draws(NamedTuple):
    """What a forecast needs of each posterior draw. The draws are the first axis."""

    last: Parameters
    """The parameters of the sample's last period."""
    step_sd: Parameters
    """The standard deviation of each parameter's step from one period to the next."""
    rho: Floats
    """The persistence of the cointegrating vectors, which is 1 where they are constant."""


def from_constant_fit(fit: Fit) -> Draws:
    """A constant fit as the only draw of a model in which nothing varies."""
    n, root = fit.sample.size, np.linalg.cholesky(fit.covariance)
    triangle = np.linalg.inv(root / np.diag(root))[np.tril_indices(n, -1)]
    parts = np.hstack((fit.pi, fit.phi)).T, np.eye(n), triangle, np.log(np.diag(root))
    last = Parameters(*(part[None] for part in parts))
    return Draws(last, Parameters(*map(np.zeros_like, last)), np.ones(1))


def _shapes(model: Model) -> list[tuple[int, ...]]:
    n, rank = model.sample.size, model.rank
    return [(rank + model.sample.short_run.shape[1], n), (rank, n), (n * (n - 1) // 2,), (n,)]


def parameter_count(model: Model) -> int:
    """How many numbers one period's `Parameters` hold."""
    return sum(map(math.prod, _shapes(model)))


def unpack_parameters(model: Model, flat: Floats) -> Parameters:
    """The parameters whose arrays lie end to end in `flat`, of shape (..., parameter_count)."""
    shapes = _shapes(model)
    parts = np.split(flat, np.cumsum([math.prod(shape) for shape in shapes[:-1]]), axis=-1)
    return Parameters(
        *(part.reshape(flat.shape[:-1] + shape) for part, shape in zip(parts, shapes, strict=True))
    )


def unpack(model: Model, flat: Floats) -> Draws:
    """The draws in `Chain.draws`, which has the shape (..., 2 * parameter_count + 1)."""
    size = parameter_count(model)
    last, step_sd = (unpack_parameters(model, flat[..., at : at + size]) for at in (0, size))
    return Draws(last, step_sd, flat[..., -1])


def _pack(model: Model, state: State) -> Floats:
    def step_sd(root: Floats, path: Floats) -> Floats:
        return np.linalg.norm(root[:, : path[0].size], axis=0)

    parts = (
        *(path[-1].ravel() for path in state[:4]),
        step_sd(state.coefficients_root, state.coefficients),
        np.full(state.vectors[0].size, float(model.vectors_vary)),
        step_sd(state.triangle_root, state.triangle),
        step_sd(state.log_sd_root, state.log_sd),
    )
    return np.append(np.concatenate(parts), state.rho if model.vectors_vary else 1.0)


class Chain(NamedTuple):
    """What is recorded of a chain's sweeps. Paths through time are of the last series alone."""

    draws: Floats
    """(draws, values), for `unpack`."""
    dated_parameters: Floats
    """(draws, chosen rows, values), for `unpack_parameters`."""
    volatility: NDArray[np.float32]
    """(draws, rows): the standard deviation of the error."""
    error_correction: NDArray[np.float32]
    """(draws, rows): the share of a rise in the level that is undone in the next period."""
    shocks: Floats
    """(rows,): the sum over the draws of the series' own standardised shocks."""
    failures: Integers
    """(blocks,): how often each of the sampler's blocks failed, over all sweeps."""


def run(
    model: Model,
    state: State,
    random: np.random.Generator,
    sweeps: range,
    keep: range,
    rows: Sequence[int] = (),
) -> tuple[State, Chain]:
    """Runs a stretch of one chain.

    Args:
        model: The sample and the priors.
        state: The state before the first of the sweeps.
        random: The source of all the stretch's random numbers.
        sweeps: The numbers of the sweeps to make.
        keep: The numbers of the sweeps to record as draws.
        rows: The rows of the sample whose parameters are recorded in `dated_parameters`.

    Returns:
        The state after the last sweep, and the record.
    """
    count, periods = sum(sweep in keep for sweep in sweeps), len(model.sample.used)
    chain = Chain(
        np.empty((count, 2 * parameter_count(model) + 1)),
        np.empty((count, len(rows), parameter_count(model))),
        np.empty((count, periods), np.float32),
        np.empty((count, periods), np.float32),
        np.zeros(periods),
        np.zeros(len(sampler.BLOCKS), np.int64),
    )
    draw = 0
    for sweep in sweeps:
        state, failed = sampler.step(model, state, random)
        if any(failed):
            chain.failures[:] += failed
        if sweep in keep:
            _record(model, state, rows, chain, draw)
            draw += 1
    return state, chain


def _record(model: Model, state: State, rows: Sequence[int], chain: Chain, draw: int) -> None:
    paths = Parameters(*state[:4])
    chain.draws[draw] = _pack(model, state)
    for number, row in enumerate(rows):
        chain.dated_parameters[draw, number] = np.concatenate([path[row].ravel() for path in paths])
    chain.volatility[draw] = np.linalg.norm(paths.impact[:, -1], axis=-1)
    by_relation = state.coefficients[:, : model.rank, -1] * state.vectors[:, :, -1]
    chain.error_correction[draw] = -by_relation.sum(axis=1) * model.sample.level_per_change[-1]
    whitening = sampler.whitening(model, state)[:, -1]
    chain.shocks[:] += np.sum(whitening * sampler.errors(model, state), axis=1)


def largest_roots(sample: Sample, parameters: Parameters, given_factors: bool) -> Floats:
    """The largest modulus among the eigenvalues of each draw's companion matrix.

    Args:
        sample: The model's sample.
        parameters: One period's, with a first axis for the draws.
        given_factors: Whether to take the target's equation given the factors, or the whole system.

    Returns:
        (draws,). A draw with a root above 1 is explosive.
    """
    n, lags = sample.size, sample.lags
    on_levels = parameters.pi * sample.level_per_change
    slopes = np.concatenate((on_levels, parameters.phi[..., : n * lags]), axis=-1)
    if given_factors:
        on_target = slopes[..., n - 1 :: n]
        slopes, n = on_target[:, -1:] + parameters.last_row[:, None] @ on_target[:, :-1], 1
    # The state is the level and then the lagged changes.
    companion = np.tile(np.eye(n * (lags + 1), k=-n), (len(slopes), 1, 1))
    companion[:, :n] = slopes + np.eye(n, n * (lags + 1))
    if lags:
        companion[:, n : 2 * n] = slopes
    return np.abs(np.linalg.eigvals(companion)).max(axis=-1)
