"""A Gibbs sampler for the additive and multiplicative effects model of `simcore.network.ame`.

The priors suit standardised y and x. beta is N(0, 10^2). A covariance of size d is inverse Wishart
with d + 2 degrees of freedom, and mean 0.1 I for (a, b) and 0.3 I for (u, v). The variances of
(e[i, j] +- e[j, i]) / sqrt(2), which are sigma^2 (1 +- rho), are inverse gamma (1, 0.01), so rho
is uniform.
"""

import numpy as np
from numpy.random import Generator
from scipy.linalg import lapack

from simcore.arrays import Floats
from simcore.network.ame import State, Ties

# The priors' parameters.
BETA_SD = 10.0
ADDITIVE_MEAN = 0.1
MULTIPLICATIVE_MEAN = 0.3
ERROR_SCALE = 0.01


def init(ties: Ties, rank: int, random: Generator) -> State:
    """Draws a starting state, which differs from chain to chain.

    Args:
        ties: The standardised data.
        rank: The length of u[i] and of v[j], or 0 for no multiplicative effects.
        random: The chain's source of draws.

    Returns:
        A state with no additive effects, small factors and log-normal scales.
    """
    nodes = len(ties.y)
    scales = np.exp(random.normal(size=4))
    return State(
        y=np.nan_to_num(ties.y),
        beta=np.zeros(len(ties.x)),
        additive=np.zeros((nodes, 2)),
        factors=0.1 * random.normal(size=(nodes, 2 * rank)),
        additive_precision=np.eye(2) * scales[0],
        factor_precision=np.eye(2 * rank) * scales[1],
        error_variances=scales[2:],
    )


def _draw_normal(precision: Floats, information: Floats, random: Generator) -> Floats:
    """A normal draw in information form: its mean solves precision @ mean = information."""
    factor, failed = lapack.dpotrf(precision, lower=True, clean=False)
    if failed:
        raise ArithmeticError("a precision matrix of the network model is not positive definite")
    whitened_mean = lapack.dtrtrs(factor, information, lower=True)[0]
    whitened = whitened_mean + random.standard_normal(len(information))
    return lapack.dtrtrs(factor, whitened, lower=True, trans=1)[0]


def _draw_additive(state: State, x: Floats, dyads: Floats, random: Generator) -> State:
    """Draws beta, a and b together, since the intercept and node covariates trade off with a, b."""
    diagonal, off_diagonal = state.error_precision
    terms, n = len(x), len(dyads)
    # The cross-products of each covariate, and then of the outcome, with the terms, a and b.
    z = np.concatenate((x, (state.y - state.product)[None]))
    weighted = dyads * (diagonal * z + off_diagonal * z.transpose(0, 2, 1))
    crossed = weighted.reshape(terms + 1, -1) @ x.reshape(terms, -1).T
    crossed = np.hstack((crossed, weighted.sum(axis=2), weighted.sum(axis=1)))
    precision = np.empty((terms + 2 * n, terms + 2 * n))
    precision[:terms] = crossed[:terms]
    precision[:, :terms] = crossed[:terms].T
    precision[range(terms), range(terms)] += BETA_SD**-2
    degrees, nodes = dyads.sum(axis=1), np.arange(n)
    for i, j in np.ndindex(2, 2):
        block = precision[terms + i * n :, terms + j * n :][:n, :n]
        same_node, other_node = (diagonal, off_diagonal) if i == j else (off_diagonal, diagonal)
        block[:] = other_node * dyads
        block[nodes, nodes] = same_node * degrees + state.additive_precision[i, j]
    drawn = _draw_normal(precision, crossed[terms], random)
    return state._replace(beta=drawn[:terms], additive=drawn[terms:].reshape(2, n).T)


def _draw_factors(state: State, residuals: Floats, dyads: Floats, random: Generator) -> State:
    """Draws all of u given v, and then all of v given u. `residuals` is y less its linear part."""
    diagonal, off_diagonal = state.error_precision
    factors = state.factors.copy()
    n, rank = len(factors), factors.shape[1] // 2
    nodes = np.arange(n)
    u, v = slice(rank), slice(rank, None)
    for updated, fixed, target in ((u, v, residuals), (v, u, residuals.T)):
        f, prior = factors[:, fixed], state.factor_precision[updated]
        # Its axes are a node and a factor, twice.
        precision = (
            off_diagonal * dyads[:, None, :, None] * f.T[None, :, :, None] * f[:, None, None, :]
        )
        squares = dyads @ (f[:, :, None] * f[:, None]).reshape(n, -1)
        precision[nodes, :, nodes] = diagonal * squares.reshape(n, rank, rank) + prior[:, updated]
        weighted = dyads * (diagonal * target + off_diagonal * target.T)
        information = weighted @ f - f @ prior[:, fixed].T
        drawn = _draw_normal(precision.reshape(n * rank, -1), information.ravel(), random)
        factors[:, updated] = drawn.reshape(n, -1)
    return state._replace(factors=factors)


def _draw_shifts(state: State, random: Generator) -> State:
    """Adds one c to every u, and takes c . v out of b and the intercept; then the same for v.

    That leaves the fit as it is, so c has a normal distribution from the priors alone. The other
    blocks can only creep along this ridge.
    """
    beta, additive, factors = state.beta.copy(), state.additive.copy(), state.factors.copy()
    rank = factors.shape[1] // 2
    u, v = slice(rank), slice(rank, None)
    for shifted, fixed, side in ((u, v, 1), (v, u, 0)):
        mean = factors[:, fixed].mean(axis=0)
        centred = factors[:, fixed] - mean
        factor_prior = state.factor_precision[shifted]
        additive_prior = state.additive_precision[side]
        precision = (
            len(factors) * factor_prior[:, shifted] + additive_prior[side] * centred.T @ centred
        )
        information = centred.T @ additive @ additive_prior - factor_prior @ factors.sum(axis=0)
        precision += np.outer(mean, mean) / BETA_SD**2
        shift = _draw_normal(precision, information + beta[0] * mean / BETA_SD**2, random)
        factors[:, shifted] += shift
        additive[:, side] -= centred @ shift
        beta[0] -= mean @ shift
    return state._replace(beta=beta, additive=additive, factors=factors)


def _draw_precision(effects: Floats, prior_mean: float, random: Generator) -> Floats:
    """Draws the effects' inverse covariance from its Wishart, as a sum of normals' products."""
    nodes, size = effects.shape
    root = np.linalg.cholesky(prior_mean * np.eye(size) + effects.T @ effects)
    normals = np.linalg.solve(root.T, random.standard_normal((size, nodes + size + 2)))
    return normals @ normals.T


def _draw_error_variances(errors: Floats, dyads: Floats, random: Generator) -> Floats:
    # The matrix has each dyad twice.
    squares = np.array([np.sum(dyads * (errors + sign * errors.T) ** 2) / 4 for sign in (1, -1)])
    return (ERROR_SCALE + squares / 2) / random.standard_gamma(1 + dyads.sum() / 4, 2)


def _draw_missing_ties(state: State, ties: Ties, mean: Floats, random: Generator) -> State:
    """Draws each unknown tie whose reverse is known, given the error of that reverse."""
    missing = np.isnan(ties.y) & ~np.isnan(ties.y.T)
    if not missing.any():
        return state
    diagonal, off_diagonal = state.error_precision
    y = state.y.copy()
    expected = mean - off_diagonal / diagonal * (y - mean).T
    y[missing] = expected[missing] + random.standard_normal(missing.sum()) / np.sqrt(diagonal)
    return state._replace(y=y)


def step(state: State, ties: Ties, random: Generator) -> State:
    """One sweep, which draws each block of parameters given the others.

    Args:
        state: The last draw, which is not changed.
        ties: The standardised data.
        random: The chain's source of draws.

    Returns:
        The next draw.
    """
    dyads = ties.dyads.astype(np.float64)
    state = _draw_additive(state, ties.x, dyads, random)
    mean = state.linear(ties.x)
    if state.factors.size:
        state = _draw_factors(state, state.y - mean, dyads, random)
        mean = mean + state.product
        state = _draw_shifts(state, random)
        precision = _draw_precision(state.factors, MULTIPLICATIVE_MEAN, random)
        state = state._replace(factor_precision=precision)
    state = state._replace(
        additive_precision=_draw_precision(state.additive, ADDITIVE_MEAN, random),
        error_variances=_draw_error_variances(state.y - mean, dyads, random),
    )
    return _draw_missing_ties(state, ties, mean, random)
