"""Predictive paths, conditions, responses and scores, against closed forms and statsmodels."""

import numpy as np
import pytest
from scipy import integrate, stats
from statsmodels.tsa.vector_ar.vecm import VECM

from benchmarks import dense_forecast as dense
from simcore.fecm import constant, draws, forecast, scores
from simcore.fecm.conditions import Conditions, make_conditions
from simcore.fecm.draws import Parameters
from simcore.fecm.factors import Link
from simcore.fecm.forecast import Posterior
from simcore.fecm.responses import responses
from simcore.fecm.sample import make_sample
from tests.support.checks import assert_within_errors

PATHS, HORIZON = range(20_000), 5


def values():
    random, levels = np.random.default_rng(1), np.zeros((150, 3))
    mixing = np.array([[1, 0, 0], [0.5, 1, 0], [0.6, -0.4, 0.7]])
    for t in range(2, 150):
        pull = np.array([0, 0, -0.3 * (levels[t - 1, 2] - levels[t - 1, 0])])
        lagged = 0.3 * (levels[t - 1] - levels[t - 2])
        levels[t] = levels[t - 1] + 0.1 + pull + lagged + mixing @ random.normal(size=3)
    return levels * [1, 5, 0.01]


def constant_fit(data, rank, factors, lags=2):
    return constant.fit(make_sample(data, np.ones(len(data), bool), lags, True, factors), rank)


def one_draw(fit, name="x", **steps):
    one = draws.from_constant_fit(fit)
    moves = Parameters(*(x + steps.get(key, 0) for key, x in one.step_sd._asdict().items()))
    return Posterior(name, fit.sample, one._replace(step_sd=moves), fit.errors[:, -1])


def assert_normal(paths, mean, sd):
    scaled = (paths - mean) / sd
    assert_within_errors(scaled.mean(axis=0), 0, len(paths) ** -0.5, cap=0.01)
    assert_within_errors(scaled.std(axis=0), 1, (2 * len(paths)) ** -0.5, cap=0.01)


def test_free_paths_have_the_constant_model_s_mean_and_deviation():
    fit = constant_fit(values(), 1, 3)
    changes = forecast.factor_paths(one_draw(fit), 0, PATHS, HORIZON)
    paths = fit.sample.last_values + changes.cumsum(axis=1)
    assert_normal(paths, *constant.forecast(fit, HORIZON))


def test_a_target_given_its_own_model_s_factors_is_that_model_s_target():
    fit = constant_fit(values(), 1, 2)
    target = one_draw(fit)
    changes = forecast.factor_paths(target, 0, PATHS, HORIZON)
    shocks = forecast._normals(0, "factor shocks", PATHS, HORIZON, 3)[:, -1].T
    simulated = forecast.target_paths(target, 0, PATHS, changes[..., :2], shocks)
    np.testing.assert_allclose(
        simulated, fit.sample.last_values[-1] + changes[..., -1].cumsum(axis=1), atol=1e-12
    )


def test_future_drift_and_volatility_widen_the_paths_by_their_closed_forms():
    """k periods on, a change has the variance k q + E exp(2 h).

    q is the variance of the constant's step, and h the log standard deviation.
    """
    fit = constant_fit(values()[:, :1], 0, 1, lags=0)
    posterior = one_draw(fit, coefficients=np.array([[0.0], [0.3]]), log_sd=0.15)
    changes = forecast.factor_paths(posterior, 0, PATHS, HORIZON)[..., 0] / fit.sample.scale
    squares, ahead = (changes - fit.sample.drift - fit.phi[0]) ** 2, np.arange(1, HORIZON + 1)
    expected = ahead * 0.3**2 + fit.covariance[0] * np.exp(2 * ahead * 0.15**2)
    assert_within_errors(
        squares.mean(axis=0), expected, squares.std(axis=0) / 20_000**0.5, cap=0.03
    )


LINK = Link(
    drift=np.array([0.1, 0.0, -0.2]),
    loadings=np.array([[1.0, 0.1], [0.3, -0.2], [-0.5, 0.0]]),
    noise=np.array([[0.5, 0.2, 0.0], [0.2, 0.8, 0.1], [0.0, 0.1, 0.3]]),
    change_sd=np.array([1.2, 1.5, 0.8]),
)


def test_paths_given_a_scenario_follow_the_textbook_conditional_normal():
    data = values()[:, :2]
    fit, scenario = constant_fit(data, 2, 2), np.random.default_rng(2).normal(-1, 2, (HORIZON, 3))
    scenario[3:, 1] = scenario[4] = np.nan
    # The stacked changes' mean and covariance, from statsmodels' moving average weights.
    peer = VECM(data, k_ar_diff=2, coint_rank=2, deterministic="co").fit()
    weights = np.diff(peer.ma_rep(HORIZON), axis=0, prepend=0)
    mean = np.diff(peer.predict(HORIZON), axis=0, prepend=data[-1:]).ravel()
    effects = sum(np.kron(np.eye(HORIZON, k=-lag), weights[lag]) for lag in range(HORIZON))
    errors = fit.covariance * np.outer(fit.sample.scale, fit.sample.scale)
    covariance = effects @ np.kron(np.eye(HORIZON), errors) @ effects.T
    known = ~np.isnan(scenario).ravel()
    design = np.kron(np.eye(HORIZON), LINK.loadings)[known]
    noise = np.kron(np.eye(HORIZON), LINK.noise + 0.01 * np.diag(LINK.change_sd**2))[known][
        :, known
    ]
    gain = covariance @ design.T @ np.linalg.inv(design @ covariance @ design.T + noise)
    mean = mean + gain @ ((scenario - LINK.drift).ravel()[known] - design @ mean)
    simulated = forecast.factor_paths(
        one_draw(fit), 0, PATHS, HORIZON, make_conditions(LINK, scenario)
    )
    sd = np.sqrt(np.diag(covariance - gain @ design @ covariance))
    assert_normal(simulated.reshape(len(PATHS), -1), mean, sd)


def drifting(series, rank, lags):
    """Seven unlike draws, in which every parameter drifts."""
    random, sample = np.random.default_rng(4), constant_fit(values()[:, :series], 0, 2, lags).sample
    shapes = (rank + lags * series + 1, series), (rank, series), (series * (series - 1) // 2,)
    last, steps = (
        Parameters(*(random.normal(0, size, (7, *x)) for x in (*shapes, (series,))))
        for size in (0.25, 0.05)
    )
    return Posterior("x", sample, draws.Draws(last, steps, random.uniform(0.8, 1, 7)), np.ones(9))


@pytest.mark.parametrize(("rank", "lags"), [(0, 0), (2, 0), (1, 1), (3, 3)])
def test_the_kernels_draw_what_dense_algebra_draws_from_the_same_normals(rank, lags):
    posterior, paths = drifting(3, rank, lags), range(1000, 1045)
    random = np.random.default_rng(5)
    scenario = Conditions(random.normal(size=(HORIZON, 3, 3)), random.normal(size=(45, HORIZON, 3)))
    scenario.design[2] = scenario.design[4, 1:] = 0
    for conditions in None, scenario:
        simulated = forecast.factor_paths(posterior, 3, paths, HORIZON, conditions)
        expected = dense.factor_paths(posterior, 3, paths, HORIZON, conditions)
        np.testing.assert_allclose(simulated, expected, rtol=1e-8, atol=1e-10)
    inputs = posterior, 3, paths, simulated[..., :2], random.normal(size=(45, HORIZON))
    np.testing.assert_allclose(forecast.target_paths(*inputs), dense.target_paths(*inputs), 1e-10)


def test_a_path_has_the_same_bits_whichever_others_are_made_with_it():
    factors, target = drifting(2, 1, 1), drifting(3, 2, 2)
    scenario = make_conditions(LINK, np.ones((HORIZON, 3)))

    def target_on(paths):
        changes = forecast.factor_paths(factors, 0, paths, HORIZON, scenario)
        shocks = forecast.joint_shocks([target], 0, paths, HORIZON)[0]
        return forecast.target_paths(target, 0, paths, changes, shocks)

    np.testing.assert_array_equal(target_on(range(100))[77], target_on(range(77, 78))[0])


def test_free_periods_after_the_conditions_leave_those_alone_even_if_the_draw_explodes():
    posterior = one_draw(constant_fit(values()[:, :2], 1, 2))
    posterior.draws.last.coefficients[0, 2:4] = 1.3 * np.eye(2)
    macro = np.vstack((np.ones((2, 3)), np.full((38, 3), np.nan)))
    simulated = forecast.factor_paths(posterior, 0, range(4), 40, make_conditions(LINK, macro))
    short = forecast.factor_paths(posterior, 0, range(4), 2, make_conditions(LINK, macro[:2]))
    np.testing.assert_allclose(simulated[:, :2], short, rtol=1e-5)
    assert np.abs(simulated[:, -1]).max() > 1e4


def test_each_path_can_have_a_macro_path_of_its_own():
    posterior = one_draw(constant_fit(values()[:, :2], 1, 2), log_sd=0.1, coefficients=0.01)
    macro = np.random.default_rng(3).normal(size=(6, HORIZON, 3))
    together = forecast.factor_paths(
        posterior, 0, range(40, 46), HORIZON, make_conditions(LINK, macro)
    )
    alone = forecast.factor_paths(
        posterior, 0, range(44, 45), HORIZON, make_conditions(LINK, macro[4])
    )
    np.testing.assert_allclose(together[4], alone[0], rtol=1e-10)
    macro[2, 1, 1] = np.nan
    with pytest.raises(ValueError, match="different variables"):
        make_conditions(LINK, macro)


def test_shocks_are_correlated_as_in_the_past_whichever_other_targets_there_are():
    fit = constant_fit(values(), 1, 2)
    past = fit.errors.T / np.linalg.norm(fit.errors, axis=0)[:, None]
    targets = [one_draw(fit)._replace(shocks=row) for row in (past[0, -60:], past[1], past[2])]
    simulated = forecast.joint_shocks(targets, 0, PATHS, 2)
    assert_normal(simulated.swapaxes(0, 1), 0, 1)
    for i, j in (0, 1), (1, 2):
        a, b = targets[i].shocks, targets[j].shocks
        expected = a @ b[-len(a) :] / np.linalg.norm(a)
        products = simulated[i] * simulated[j]
        assert_within_errors(products.mean(), expected, products.std() / 200, cap=0.01)
    np.testing.assert_array_equal(forecast.joint_shocks(targets[:1], 0, PATHS, 2)[0], simulated[0])


def test_responses_and_roots_are_those_of_statsmodels_vecm():
    data, loadings = values(), np.array([[0.7, -0.1], [0.0, 0.3]])
    fit = constant_fit(data, 1, 2)
    peer = VECM(data, k_ar_diff=2, coint_rank=1, deterministic="co").fit()
    last, exposures = one_draw(fit).draws.last, np.pad(loadings, ((0, 0), (0, 1)))
    impulses = peer.sigma_u @ exposures.T / np.diag(exposures @ peer.sigma_u @ exposures.T)
    expected = (peer.ma_rep(8) @ impulses)[:, -1].T
    np.testing.assert_allclose(responses(fit.sample, last, loadings, 8)[0], expected, rtol=1e-7)
    peer = VECM(data, k_ar_diff=2, coint_rank=3, deterministic="co").fit()
    last, rows = one_draw(constant_fit(data, 3, 2)).draws.last, np.hstack(list(peer.var_rep))
    expected = np.abs(np.linalg.eigvals(np.vstack((rows, np.eye(6, 9))))).max()
    assert draws.largest_roots(fit.sample, last, False)[0] == pytest.approx(expected)
    # Given the factors, the target's equation is its regression on their present values too.
    reaction = np.linalg.solve(peer.sigma_u[:2, :2], peer.sigma_u[:2, 2])
    on_target = (rows[2] - reaction @ rows[:2])[2::3]
    expected = np.abs(np.roots([1, *-on_target])).max()
    assert draws.largest_roots(fit.sample, last, True)[0] == pytest.approx(expected)


def test_the_crps_is_the_integral_that_defines_it():
    cdf = stats.norm(1, 2).cdf
    below = integrate.quad(lambda x: cdf(x) ** 2, -30, 2.5)[0]
    expected = below + integrate.quad(lambda x: (1 - cdf(x)) ** 2, 2.5, 30)[0]
    assert scores.crps_of_normal(1, 2, 2.5) == pytest.approx(expected)
    simulated = scores.crps_of_paths(np.random.default_rng(0).normal(1, 2, (5, 20_000)), 2.5)
    assert_within_errors(simulated.mean(), expected, simulated.std() / 20_000**0.5, cap=0.01)


def test_the_error_of_a_figure_includes_that_of_the_chain():
    """With 200 independent draws and no other noise, a mean's error is 1 / sqrt(200)."""
    random = np.random.default_rng(0)
    posterior = one_draw(constant_fit(values(), 1, 2))
    posterior = posterior._replace(draws=posterior.draws._replace(rho=np.ones(200)))
    chosen = forecast.chosen_draws(posterior, 0, PATHS)
    assert set(chosen) == set(range(200))
    errors = scores.path_statistics(random.normal(size=(200, 100))[chosen], [0.5])[:, 0, 1] ** 2
    assert_within_errors(errors.mean(), 1 / 200 + 1 / 20_000, errors.std() / 10, cap=3e-4)
