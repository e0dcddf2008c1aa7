"""The Gibbs sampler of the network's models, by Geweke's (2004) joint-distribution test."""

import itertools

import numpy as np
import pytest
from scipy import stats

from simcore.convergence import convergence
from simcore.network import ame, gibbs
from simcore.network.ame import State, Ties

NODES, RANK = 4, 1


def draw_prior(random):
    """Draws a state by SciPy's samplers, from the priors that `gibbs` documents."""
    covariances = [
        stats.invwishart(4, mean * np.eye(2)).rvs(random_state=random) for mean in (0.1, 0.3)
    ]
    return State(
        None,
        gibbs.BETA_SD * random.normal(size=2),
        *(random.multivariate_normal([0, 0], covariance, NODES) for covariance in covariances),
        *map(np.linalg.inv, covariances),
        stats.invgamma(1, scale=gibbs.ERROR_SCALE).rvs(2, random_state=random),
    )


def features(state):
    (a, b), (u, v) = state.additive.T, state.factors.T
    values = [*state.beta, a[0], b[0], u[0] * v[1], a[0] * b[0], u[0] * v[0], a[0] * a[1]]
    squares = [
        *state.error_variances,
        *np.diag(state.additive_precision),
        state.factor_precision[0, 0],
    ]
    return np.r_[np.tanh(5 * np.array(values)), np.tanh(5 * np.array(values)) ** 2, np.log(squares)]


def geweke_scores(sweeps, monkeypatch):
    # Wide priors and small errors would leave the chain crawling through the prior.
    monkeypatch.setattr(gibbs, "BETA_SD", 0.3)
    monkeypatch.setattr(gibbs, "ERROR_SCALE", 0.2)
    random = np.random.default_rng(0)
    y = np.where(np.eye(NODES), np.nan, 0.0)
    y[0, 1] = y[2, 3] = y[3, 2] = np.nan
    ties = Ties(y, np.array([np.ones_like(y), random.normal(size=y.shape)]))
    all_dyads = ties._replace(y=np.where(ties.dyads, 0.0, np.nan))
    independent = np.array([features(draw_prior(random)) for _ in range(sweeps // 3)])
    state, chain = draw_prior(random)._replace(y=y), []
    for _ in range(sweeps):
        drawn = ame.simulate(state, all_dyads, random)
        seen = ties._replace(y=drawn + y)
        state = gibbs.step(state._replace(y=np.nan_to_num(drawn)), seen, random)
        # A second sweep, so that the test rcovariancees the half of a dyad that the first one drew.
        state = gibbs.step(state, seen, random)
        chain.append(features(state))
    errors = np.hypot(convergence(np.array([chain])).std_error, stats.sem(independent))
    assert errors.max() < 0.12
    return (np.mean(chain, axis=0) - independent.mean(axis=0)) / errors


@pytest.mark.slow
def test_the_sampler_keeps_the_joint_distribution(monkeypatch):
    assert np.abs(geweke_scores(20_000, monkeypatch)).max() < 4


@pytest.mark.slow
def test_that_test_sees_a_block_that_ignores_the_reverse_tie(monkeypatch):
    monkeypatch.setattr(
        State, "error_precision", property(lambda s: (2 / s.error_variances.sum(), 0))
    )
    assert np.abs(geweke_scores(10_000, monkeypatch)).max() > 4


def test_the_checks_against_plain_loops():
    y = np.where(np.eye(6), np.nan, np.random.default_rng(0).normal(size=(6, 6)))
    e = (y - np.nanmean(y)) / np.nanstd(y, ddof=1)
    triads = [e[i, j] * e[j, k] * e[k, i] for i, j, k in itertools.permutations(range(6), 3)]
    known = ~np.isnan(y)
    sds = [np.std(np.nanmean(y, axis), ddof=1) for axis in (1, 0)]
    dyadic = stats.pearsonr(y[known], y.T[known]).statistic
    assert ame.check_statistics(y) == pytest.approx([*sds, dyadic, np.mean(triads)])
