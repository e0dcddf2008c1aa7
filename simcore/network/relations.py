"""A Gibbs sampler for additive and multiplicative effects (Hoff, 2021).

    y[i, j] = beta . x[i, j] + a[i] + b[j] + u[i] . v[j] + e[i, j]

(a[i], b[i]) and (u[i], v[i]) are normal with free covariances, and e[i, j] has variance sigma^2
and correlation rho with e[j, i]. With rank 0 it is the social relations regression, and with the
intercept alone the social relations model.

The priors suit standardised y and x. beta is N(0, 10^2). A covariance of size d is inverse Wishart
with d + 2 degrees of freedom, and mean 0.1 I for (a, b) and 0.3 I for (u, v). The variances of
(e[i, j] +- e[j, i]) / sqrt(2), which are sigma^2 (1 +- rho), are inverse gamma (1, 0.01), so rho
is uniform.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.linalg import lapack

from simcore.arrays import Floats
from simcore.network.effects import correlation, known_mean

BETA_SD, ADDITIVE_MEAN, MULTIPLICATIVE_MEAN, ERROR_SCALE = 10.0, 0.1, 0.3, 0.01
VARIANCES = (
    "row_variance",
    "column_variance",
    "effect_correlation",
    "error_variance",
    "dyadic_correlation",
    "multiplicative_variance",
)
CHECKS = ("sd_of_row_means", "sd_of_column_means", "dyadic_dependence", "triadic_dependence")


class Ties(NamedTuple):
    y: Floats
    """(nodes, nodes), NaN where unknown and on the diagonal."""
    x: Floats
    """(terms, nodes, nodes), finite everywhere. The first term is all ones."""

    @property
    def dyads(self) -> NDArray[np.bool_]:
        """Where a tie or the tie back is known. Other pairs play no part."""
        return ~(np.isnan(self.y) & np.isnan(self.y.T))


class State(NamedTuple):
    y: Floats
    """With the unknown half of a dyad drawn, and 0 outside the dyads."""
    beta: Floats
    additive: Floats
    """(nodes, 2): a and b."""
    factors: Floats
    """(nodes, 2 * rank): u and then v."""
    additive_precision: Floats
    factor_precision: Floats
    error_variances: Floats
    """sigma^2 (1 + rho) and sigma^2 (1 - rho)."""

    @property
    def product(self) -> Floats:
        rank = self.factors.shape[1] // 2
        return self.factors[:, :rank] @ self.factors[:, rank:].T

    def linear(self, x: Floats) -> Floats:
        regression = (self.beta @ x.reshape(len(x), -1)).reshape(self.y.shape)
        return regression + self.additive[:, :1] + self.additive[:, 1]

    @property
    def error_precision(self) -> tuple[float, float]:
        """The diagonal and the other element of a dyad's."""
        plus, minus = 1 / self.error_variances
        return (plus + minus) / 2, (plus - minus) / 2


def init(ties: Ties, rank: int, random: Generator) -> State:
    """A start that differs from chain to chain."""
    nodes, spread = len(ties.y), np.exp(random.normal(size=4))
    return State(
        np.nan_to_num(ties.y),
        np.zeros(len(ties.x)),
        np.zeros((nodes, 2)),
        0.1 * random.normal(size=(nodes, 2 * rank)),
        np.eye(2) * spread[0],
        np.eye(2 * rank) * spread[1],
        spread[2:],
    )


def _normal(precision: Floats, pull: Floats, random: Generator) -> Floats:
    """A draw with this precision, and the mean that solves precision @ mean = pull."""
    factor, failed = lapack.dpotrf(precision, lower=True, clean=False)
    if failed:
        raise ArithmeticError("a precision matrix of the network model is not positive definite")
    shifted = lapack.dtrtrs(factor, pull, lower=True)[0] + random.standard_normal(len(pull))
    return lapack.dtrtrs(factor, shifted, lower=True, trans=1)[0]


def _draw_additive(state: State, x: Floats, dyads: Floats, random: Generator) -> State:
    """beta, a and b together, since the intercept and node covariates trade off with a and b."""
    (own, back), terms, n = state.error_precision, len(x), len(dyads)
    z = np.concatenate((x, (state.y - state.product)[None]))
    weighted = dyads * (own * z + back * z.transpose(0, 2, 1))
    crossed = weighted.reshape(terms + 1, -1) @ x.reshape(terms, -1).T
    crossed = np.hstack((crossed, weighted.sum(axis=2), weighted.sum(axis=1)))
    precision = np.empty((terms + 2 * n,) * 2)
    precision[:terms], precision[:, :terms] = crossed[:terms], crossed[:terms].T
    precision[range(terms), range(terms)] += BETA_SD**-2
    degrees, nodes = dyads.sum(axis=1), np.arange(n)
    for i, j in np.ndindex(2, 2):
        block = precision[terms + i * n :, terms + j * n :][:n, :n]
        on, off = (own, back) if i == j else (back, own)
        block[:] = off * dyads
        block[nodes, nodes] = on * degrees + state.additive_precision[i, j]
    drawn = _normal(precision, crossed[terms], random)
    return state._replace(beta=drawn[:terms], additive=drawn[terms:].reshape(2, n).T)


def _draw_factors(state: State, rest: Floats, dyads: Floats, random: Generator) -> State:
    """All of u given v, and then all of v given u. `rest` is y less its linear part."""
    (own, back), factors = state.error_precision, state.factors.copy()
    (n, width), nodes = factors.shape, np.arange(len(dyads))
    u, v = slice(width // 2), slice(width // 2, width)
    for these, those, target in ((u, v, rest), (v, u, rest.T)):
        f, prior = factors[:, those], state.factor_precision[these]
        precision = back * dyads[:, None, :, None] * f.T[None, :, :, None] * f[:, None, None, :]
        squares = dyads @ (f[:, :, None] * f[:, None]).reshape(n, -1)
        precision[nodes, :, nodes] = (
            own * squares.reshape(n, *prior[:, these].shape) + prior[:, these]
        )
        pull = (dyads * (own * target + back * target.T)) @ f - f @ prior[:, those].T
        drawn = _normal(precision.reshape(pull.size, -1), pull.ravel(), random)
        factors[:, these] = drawn.reshape(n, -1)
    return state._replace(factors=factors)


def _draw_shifts(state: State, random: Generator) -> State:
    """Adds one c to every u, and takes c . v out of b and the intercept; then the same for v.

    That leaves the fit as it is, so c has a normal law from the priors alone. The other blocks
    can only creep along this ridge.
    """
    beta, additive, factors = state.beta.copy(), state.additive.copy(), state.factors.copy()
    u, v = slice(factors.shape[1] // 2), slice(factors.shape[1] // 2, None)
    for these, those, side in ((u, v, 1), (v, u, 0)):
        mean, prior = factors[:, those].mean(axis=0), state.factor_precision[these]
        centred, effects = factors[:, those] - mean, state.additive_precision[side]
        precision = len(factors) * prior[:, these] + effects[side] * centred.T @ centred
        pull = centred.T @ additive @ effects - prior @ factors.sum(axis=0)
        precision += np.outer(mean, mean) / BETA_SD**2
        shift = _normal(precision, pull + beta[0] * mean / BETA_SD**2, random)
        factors[:, these] += shift
        additive[:, side] -= centred @ shift
        beta[0] -= mean @ shift
    return state._replace(beta=beta, additive=additive, factors=factors)


def _draw_precision(effects: Floats, prior_mean: float, random: Generator) -> Floats:
    """Wishart, as the sum of so many squared normals."""
    nodes, size = effects.shape
    root = np.linalg.cholesky(prior_mean * np.eye(size) + effects.T @ effects)
    normals = np.linalg.solve(root.T, random.standard_normal((size, nodes + size + 2)))
    return normals @ normals.T


def _draw_error_variances(errors: Floats, dyads: Floats, random: Generator) -> Floats:
    # The matrix has each dyad twice.
    squares = np.array([np.sum(dyads * (errors + sign * errors.T) ** 2) / 4 for sign in (1, -1)])
    return (ERROR_SCALE + squares / 2) / random.standard_gamma(1 + dyads.sum() / 4, 2)


def _draw_unknown(state: State, ties: Ties, mean: Floats, random: Generator) -> State:
    halves = np.isnan(ties.y) & ~np.isnan(ties.y.T)
    if not halves.any():
        return state
    (own, back), y = state.error_precision, state.y.copy()
    expected = mean - back / own * (y - mean).T
    y[halves] = expected[halves] + random.standard_normal(halves.sum()) / np.sqrt(own)
    return state._replace(y=y)


def step(state: State, ties: Ties, random: Generator) -> State:
    """One sweep."""
    dyads = ties.dyads.astype(np.float64)
    state = _draw_additive(state, ties.x, dyads, random)
    mean = state.linear(ties.x)
    if state.factors.size:
        state = _draw_factors(state, state.y - mean, dyads, random)
        mean, state = mean + state.product, _draw_shifts(state, random)
        precision = _draw_precision(state.factors, MULTIPLICATIVE_MEAN, random)
        state = state._replace(factor_precision=precision)
    state = state._replace(
        additive_precision=_draw_precision(state.additive, ADDITIVE_MEAN, random),
        error_variances=_draw_error_variances(state.y - mean, dyads, random),
    )
    return _draw_unknown(state, ties, mean, random)


def variances(state: State, ties: Ties) -> Floats:
    """The `VARIANCES`. The last is that of u . v, less its row and column means."""
    (rows, both), (_, columns) = np.linalg.inv(state.additive_precision)
    plus, minus = state.error_variances
    centred = state._replace(factors=state.factors - state.factors.mean(axis=0))
    correlations = both / np.sqrt(rows * columns), (plus - minus) / (plus + minus)
    spread = np.mean(centred.product[ties.dyads] ** 2)
    return np.array([rows, columns, correlations[0], (plus + minus) / 2, correlations[1], spread])


def simulate(state: State, ties: Ties, random: Generator) -> Floats:
    """New ties between the same nodes, unknown where the data's are."""
    noise = random.standard_normal(ties.y.shape)
    plus, minus = np.sqrt(state.error_variances) / 2
    errors = plus * (noise + noise.T) + minus * (noise - noise.T)
    return np.where(np.isnan(ties.y), np.nan, state.linear(ties.x) + state.product + errors)


def checks(y: Floats) -> Floats:
    """The `CHECKS`. The last is the mean of e[i, j] e[j, k] e[k, i], for standardised ties e."""
    known = ~np.isnan(y)
    means = (known_mean(y, axis) for axis in (1, 0))
    spreads = [np.std(each[~np.isnan(each)], ddof=1) for each in means]
    e, d = np.where(known, y - y[known].mean(), 0.0), known.astype(np.float64)
    scale = np.vdot(d @ d, d.T) * y[known].std(ddof=1) ** 3
    return np.array([*spreads, correlation(y, y.T), np.vdot(e @ e, e.T) / (scale or np.nan)])
