"""The sampler recovers what was planted, and survives what goes wrong."""

import itertools

import numpy as np
import pytest

from simcore.convergence import convergence
from simcore.fecm import constant, draws, sampler
from simcore.fecm.priors import ALL_VARYING, NAMED_PRIORS, make_model
from simcore.fecm.sample import make_sample
from simcore.random import generator

DEFAULT = NAMED_PRIORS["default"]
LOOSE = DEFAULT._replace(loadings=1.0, factor_levels=1.0)


def system(own_lag, shock_sd, pull=0.3):
    """A random walk, and a target that is pulled towards it."""
    random, values = np.random.default_rng(4), np.zeros((len(own_lag) + 2, 2))
    for t, (lag, sd) in enumerate(zip(own_lag, shock_sd, strict=True), 2):
        factor, target = values[t - 1]
        target += (
            -pull * (target - factor) + lag * (target - values[t - 2, 1]) + random.normal(0, sd)
        )
        values[t] = factor + random.normal(), target
    return make_sample(values, np.ones(len(values), bool), 1, True, 1)


def run_chain(model, count=300, rows=()):
    random, keep = generator(1), range(200, 200 + 2 * count, 2)
    return draws.run(model, sampler.init(model, random), random, range(keep.stop), keep, rows)[1]


def assert_covers(drawn, true, cap):
    """Within four posterior standard deviations, which are small enough to tell."""
    assert np.all(drawn.std(axis=0) < cap)
    assert np.all(np.abs(drawn.mean(axis=0) - true) < 4 * drawn.std(axis=0))


def test_a_planted_break_in_volatility_and_the_pull_are_recovered():
    sample = system(np.zeros(300), np.repeat([1.0, 4.0], 150))
    chain = run_chain(make_model(sample, 1, LOOSE))
    assert_covers(
        np.log(chain.volatility[:, [60, 120, 180, 240]] * sample.scale[1]),
        np.log([1, 1, 4, 4]),
        0.25,
    )
    assert_covers(chain.error_correction[:, 150], 0.3, 0.1)
    assert not chain.failures.any()


def test_a_planted_drift_in_a_coefficient_is_recovered():
    true, rows = np.linspace(-0.6, 0.7, 400), [40, 200, 360]
    priors = LOOSE._replace(own_lags=1.0, lags_drift=1e-3, coefficient_weight=5.0)
    model = make_model(system(true, np.ones(400)), 1, priors)
    parameters = draws.unpack_parameters(model, run_chain(model, rows=rows).dated_parameters)
    assert_covers(parameters.phi[:, :, 1, 1], true[rows], 0.13)


def test_with_nothing_varying_and_flat_priors_the_posterior_sits_on_johansen_s_estimate():
    sample = system(np.full(400, 0.2), np.ones(400))
    model = make_model(sample, 1, NAMED_PRIORS["thesis"], varying=())
    expected = constant.fit(sample, 1)
    last = draws.unpack(model, run_chain(model, 600).draws).last
    for drawn, estimate in (last.pi, expected.pi), (last.phi, expected.phi):
        # The prior and a finite sample's skew allow a part of a posterior standard deviation.
        allowed = 4 * convergence(drawn[None]).std_error + 0.25 * drawn.std(axis=0)
        assert np.all(np.abs(drawn.mean(axis=0) - estimate) < allowed)
    assert_covers(last.impact @ last.impact.mT, expected.covariance, 0.1)


@pytest.mark.parametrize("frozen", ALL_VARYING)
def test_each_kind_of_variation_can_be_switched_off_alone(frozen):
    varying = set(ALL_VARYING) - {frozen}
    model, random = make_model(system(np.zeros(40), np.ones(40)), 1, DEFAULT, varying), generator(2)
    state = sampler.step(model, sampler.init(model, random), random)[0]
    paths = state.coefficients[:, :1], state.coefficients[:, 1:], *state[1:4]
    moves = {name for name, x in zip(ALL_VARYING, paths, strict=True) if np.ptp(x, axis=0).any()}
    assert moves == varying


@pytest.mark.parametrize(("rank", "lags", "size"), [*itertools.product([0, 1], [0, 2], [1, 3])])
def test_the_smallest_models_run_and_step_changes_nothing_that_it_is_given(rank, lags, size):
    values = np.random.default_rng(0).normal(size=(30, size)).cumsum(axis=0)
    sample = make_sample(values, np.ones(30, bool), lags, constant=False)
    model = make_model(sample, rank, NAMED_PRIORS["thesis"])
    state = sampler.init(model, generator(0))
    copy = [np.copy(part) for part in state]
    first, second = (sampler.step(model, state, generator(1))[0] for _ in range(2))
    assert all(map(np.array_equal, state, copy)) and all(map(np.array_equal, first, second))
    chain = run_chain(model, 5)
    assert np.isfinite(chain.draws).all() and not chain.failures.any()


def test_a_block_that_fails_is_counted_and_the_chain_goes_on():
    model, random = make_model(system(np.zeros(40), np.ones(40)), 1, DEFAULT), generator(3)
    state = sampler.init(model, random)
    spoilt = state._replace(coefficients_root=state.coefficients_root * 1e200)
    _, chain = draws.run(model, spoilt, random, range(20), range(20))
    counts = dict(zip(sampler.BLOCKS, chain.failures, strict=True))
    assert counts == dict.fromkeys(sampler.BLOCKS, 0) | {"coefficients": 1}
    assert np.isfinite(chain.draws).all() and np.ptp(chain.draws[:, 0]) > 0
