"""The Gibbs sampler of section 4.4 of Hao (2015): pure `init` and `step`, and a function a block.

    changes[t] = alpha[t] beta[t]' levels[t] + Phi[t] others[t] + inverse(A[t]) exp(h[t]) e[t]

alpha and Phi (`coefficients`), A's lower `triangle` and h (`log_sd`) are random walks. beta
(`vectors`) is an autoregression with root rho and unit shocks (Koop, Leon-Gonzalez and Strachan,
2011). A block returns the next state, or None if a factorisation failed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from simcore.fecm import designs
from simcore.fecm.priors import Model
from simcore.fecm.smoother import draw_states
from simcore.fecm.wishart import draw_root, prior_root
from simcore.lanes import padded


class State(NamedTuple):
    coefficients: NDArray[np.float64]
    """(periods, regressors, equations)"""
    vectors: NDArray[np.float64]
    """(periods, relations, series)"""
    triangle: NDArray[np.float64]
    log_sd: NDArray[np.float64]
    rho: float
    coefficients_root: NDArray[np.float64]
    """R, where R'R is the covariance of the steps: the thesis's Q. C and W follow."""
    triangle_root: NDArray[np.float64]
    log_sd_root: NDArray[np.float64]


def init(model: Model, random: Generator) -> State:
    """Constant states, scattered so that chains which agree have had to find each other."""
    (periods, n), rho = model.sample.changes.shape, sum(model.rho) / 2

    def constant(deviation: float, *shape: int) -> NDArray[np.float64]:
        return np.repeat(random.normal(0.0, deviation, (1, *shape)), periods, axis=0)

    return State(
        coefficients=constant(0.0, model.rank + model.sample.others.shape[1], n),
        vectors=constant((1 - rho**2) ** -0.5, model.rank, n),
        triangle=constant(0.3, len(model.triangle.first)),
        log_sd=constant(0.5, n),
        rho=rho,
        coefficients_root=prior_root(model.coefficients),
        triangle_root=prior_root(model.triangle),
        log_sd_root=prior_root(model.log_sd),
    )


def whitening(model: Model, state: State) -> NDArray[np.float64]:
    out = np.zeros((*state.log_sd.shape, model.sample.size))
    designs.whitening(state.triangle, state.log_sd, model.sample.used, out)
    return out


def _regressors(model: Model, state: State) -> NDArray[np.float64]:
    out = np.zeros(state.coefficients.shape[:2])
    designs.regressors(model.sample.levels, model.sample.others, state.vectors, out)
    return out


def _rest(model: Model, state: State, regressors: NDArray[np.float64]) -> NDArray[np.float64]:
    out = np.empty(state.log_sd.shape)
    designs.residuals(model.sample.changes, regressors, state.coefficients, out)
    return out


def errors(model: Model, state: State) -> NDArray[np.float64]:
    return _rest(model, state, _regressors(model, state))


def _blank(periods: int, count: int, size: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    return np.zeros((periods, count, padded(size))), np.zeros((periods, count))


def draw_coefficients(model: Model, state: State, random: Generator) -> State | None:
    sample, first = model.sample, model.coefficients.first.copy()
    if not len(first):
        return state
    first[: model.rank * sample.size] *= math.sqrt(1 - state.rho**2)
    form = _blank(len(sample.used), sample.size, len(first))
    given = _regressors(model, state)
    designs.for_coefficients(whitening(model, state), given, sample.changes, *form)
    drawn = draw_states(*form, first, state.coefficients_root, random)
    if drawn is None:
        return None
    return state._replace(coefficients=drawn.reshape(state.coefficients.shape))


def draw_vectors(model: Model, state: State, random: Generator) -> State | None:
    sample, size = model.sample, model.rank * model.sample.size
    if not size:
        return state
    form = _blank(len(sample.used), sample.size, size)
    loadings, rest = state.coefficients[:, : model.rank].copy(), _rest(model, state, sample.others)
    designs.for_vectors(whitening(model, state), loadings, sample.levels, rest, *form)
    first = np.full(size, (1 - state.rho**2) ** -0.5)
    root = np.eye(size if model.space_moves else 0, padded(size))
    drawn = draw_states(*form, first, root, random, state.rho if model.space_moves else 1.0)
    return None if drawn is None else state._replace(vectors=drawn.reshape(state.vectors.shape))


def draw_rho(model: Model, state: State, random: Generator) -> State:
    """Metropolis-Hastings, by a random walk in log(1 - rho)."""
    low, high = model.rho
    if low == high:
        return state
    vectors, size = state.vectors, state.vectors[0].size
    loadings = np.sum((state.coefficients[0].ravel() / model.coefficients.first)[:size] ** 2)

    def log_density(rho: float) -> float:
        # The determinants of the first loadings and of the first vectors cancel.
        steps, rest = vectors[1:] - rho * vectors[:-1], 1 - rho**2
        squares = np.sum(steps**2) + rest * np.sum(vectors[0] ** 2) + loadings / rest
        return math.log(1 - rho) - squares / 2

    proposal = 1 - (1 - state.rho) * math.exp(random.normal(0.0, 2.4 / math.sqrt(size)))
    threshold = log_density(state.rho) - random.exponential()
    accepted = low <= proposal < high and log_density(proposal) > threshold
    return state._replace(rho=proposal) if accepted else state


def draw_triangle(model: Model, state: State, random: Generator) -> State | None:
    sample, first = model.sample, model.triangle.first
    if not len(first):
        return state
    form = _blank(len(sample.used), sample.size - 1, len(first))
    designs.for_triangle(errors(model, state), state.log_sd, sample.used, *form)
    drawn = draw_states(*form, first, state.triangle_root, random)
    return None if drawn is None else state._replace(triangle=drawn)


def draw_log_sd(model: Model, state: State, random: Generator) -> State | None:
    """The mixture's indicators and then the volatilities, with nothing drawn between them.

    The other blocks are not conditional on the indicators, so no other order is right
    (Del Negro and Primiceri, 2015).
    """
    sample, odds = model.sample, np.empty(len(designs.MIXTURE_WEIGHTS))
    form = _blank(len(sample.used), sample.size, sample.size)
    found, uniforms = errors(model, state), random.random(state.log_sd.shape)
    designs.for_log_sd(found, state.triangle, state.log_sd, sample.used, uniforms, odds, *form)
    drawn = draw_states(*form, model.log_sd.first, state.log_sd_root, random)
    return None if drawn is None else state._replace(log_sd=drawn)


Block = Callable[[Model, State, Generator], State | None]


def _drift_of(name: str) -> Block:
    def draw_drift(model: Model, state: State, random: Generator) -> State | None:
        if not len(getattr(state, f"{name}_root")):
            return state
        path = getattr(state, name)
        root = draw_root(getattr(model, name), path.reshape(len(path), -1), random)
        return None if root is None else state._replace(**{f"{name}_root": root})  # type: ignore[arg-type]

    return draw_drift


BLOCKS: dict[str, Block] = {
    "coefficients": draw_coefficients,
    "coefficient_drift": _drift_of("coefficients"),
    "cointegration": draw_vectors,
    "rho": draw_rho,
    "covariance": draw_triangle,
    "covariance_drift": _drift_of("triangle"),
    "volatility": draw_log_sd,
    "volatility_drift": _drift_of("log_sd"),
}


def step(model: Model, state: State, random: Generator) -> tuple[State, list[bool]]:
    """One sweep, and which of the `BLOCKS` failed. One that fails keeps its last value."""
    failed = []
    for block in BLOCKS.values():
        drawn = block(model, state, random)
        failed.append(drawn is None)
        state = state if drawn is None else drawn
    return state, failed
