"""The scaled deposit model, its system and its common part, on simulated banks."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.regression.linear_model import yule_walker

from simcore import deposits
from simcore.deposits import BALANCE, MAX_DRAWDOWN, scaled, scaled_paths
from simcore.deposits.correlation import common_correlation, normal_scores
from simcore.deposits.system import Member, member_model, system_model
from simcore.deposits.volatility import filter_changes, volatility_decay
from simcore.random import normals
from tests.support.checks import assert_within_errors


def fit_changes(changes, periods_per_year=4, **options):
    """`changes` has a row for each bank."""
    logs = np.cumsum(np.pad(changes, ((0, 0), (1, 0))), axis=1)
    bank, time = (x.ravel() for x in np.indices(logs.shape))
    return scaled.fit_scaled(logs.ravel(), bank, time, periods_per_year, **options)


def one_bank(deviations, typical=0.01, periods_per_year=4):
    deviations = np.array(deviations, float)
    return filter_changes(deviations, np.zeros(len(deviations), int), typical, periods_per_year)


def test_the_filter_by_hand():
    """A fall of 3%, a rise of 6% that counts as twice the volatility, and a merger."""
    first = 0.85 * (0.9 * 0.01 + 0.03) / 1.9 + 0.15 * 0.01
    second = 0.85 * (0.81 * 0.01 + 0.9 * 0.03 + 2 * first) / 2.71 + 0.15 * 0.01
    filtered = one_bank([-0.03, 0.06, 0.5])
    np.testing.assert_allclose(filtered.volatility, [first, second, second])
    np.testing.assert_allclose(filtered.decline, [-0.0015, 0, 0])
    np.testing.assert_allclose(filtered.shocks, [-3, (0.06 + 0.0015) / first, np.nan])


@pytest.mark.parametrize("periods_per_year", [1, 4, 12, 261])
def test_volatility_is_pandas_weighted_mean_and_knows_nothing_later(periods_per_year):
    falls = -np.random.default_rng(0).exponential(0.02, 50)
    mean = pd.Series([0.01, *-falls]).ewm(alpha=1 - volatility_decay(periods_per_year)).mean()
    whole, part = (one_bank(x, 0.01, periods_per_year) for x in (falls, falls[:20]))
    np.testing.assert_allclose(whole.volatility, 0.85 * mean[1:] + 0.0015)
    np.testing.assert_array_equal(np.array(whole)[:, :20], part)


@pytest.mark.parametrize(
    ("deviations", "periods_per_year", "mergers"),
    [
        (np.tile([0.08, *[-0.004] * 20], 12), 261, [0]),
        (np.tile([0.22, *[-0.02] * 11], 5), 12, [0]),
        ([0.0, 0.0, *[0.2] * 8], 4, [2, 3]),
        ([0.0, 0.4, 0.0, 0.4, 0.0, 0.0, 0.4], 12, [1, 3, 6]),
    ],
    ids=["paydays", "a season", "a boom", "takeovers"],
)
def test_rebounds_and_booms_are_no_mergers(deviations, periods_per_year, mergers):
    shocks = one_bank(deviations, 0.004, periods_per_year).shocks
    assert np.flatnonzero(np.isnan(shocks)).tolist() == mergers


def test_dormant_banks_give_no_shocks():
    changes = np.random.default_rng(6).normal(0.01, 0.02, (4, 60))
    alone, beside = (fit_changes(x) for x in (changes, np.vstack((changes, 0 * changes))))
    np.testing.assert_array_equal(alone.residuals, beside.residuals)
    np.testing.assert_array_equal(alone.banks.volatility, beside.banks.volatility[:4])


def test_persistence_is_statsmodels_yule_walker():
    noise = np.random.default_rng(1).uniform(-0.01, 0.01, 20_002)
    fit = fit_changes((noise[2:] + 0.4 * noise[1:-1] - 0.2 * noise[:-2])[None], 52, lags=2)
    peer = yule_walker(fit.sample.y, 2, "mle", demean=False, result_object=True).rho
    # The prior of ten observations moves it by about 10 in 20,000.
    np.testing.assert_allclose(fit.coefficients[1:], peer, atol=1e-3)


def test_growth_counts_for_less_the_fewer_banks_share_it_and_a_fall_in_full():
    noise = np.tile([0.001, -0.001], 10)
    cases = [(0.03, 1), (0.03, 2), (0.03, 19), (-0.03, 1)]
    growth = [fit_changes(np.tile(rate + noise, (n, 1))).coefficients[0] for rate, n in cases]
    assert growth == pytest.approx([0, 0.03 / 3, 0.03 * 0.9, -0.03])


def test_a_pool_of_booming_banks_grows_no_faster_than_all_banks():
    changes = np.random.default_rng(2).normal(0.01, 0.01, (20, 30))
    changes[:5] += 0.08
    booming_pool = fit_changes(changes, pooled=np.repeat(np.arange(20) < 5, 31))
    assert booming_pool.coefficients[0] == fit_changes(changes).coefficients[0] < 0.02


def test_small_banks_exits_do_not_reach_large_banks():
    changes = np.random.default_rng(3).normal(0, 0.01, (30, 60))
    changes[:, 0] = np.arange(30) - 30.0
    changes[:5, 30] = -3
    fit = fit_changes(changes, breaks=np.tile(np.arange(61) == 1, 30))
    assert fit.banks.size_class.tolist() == [0] * 10 + [1] * 10 + [2] * 10
    small, _, large = (shocks.blocks.min() for shocks in scaled_paths.class_shocks(fit))
    assert small < -100 < -10 < large


def test_an_extreme_shock_is_scaled_down_but_not_up():
    shocks = scaled_paths.Shocks(
        np.array([-50.0, -1, 2, 9]), np.array([0.5, 0.01, 0.02, 0.09]), (-4, 4), 1
    )
    np.testing.assert_allclose(shocks.scaled_to(0.001), [-0.05, -0.001, 0.002, 0.009])
    np.testing.assert_allclose(shocks.scaled_to(0.1), [-0.5, -0.1, 0.2, 0.4])


@pytest.fixture(scope="module")
def fit():
    noise = np.random.default_rng(4).standard_t(3, (4, 82)) * np.array([[1], [2], [4], [8]])
    return fit_changes(0.004 * (noise[:, 2:] + 0.5 * noise[:, 1:-1]) - 0.002, lags=2)


def test_a_bank_s_paths_follow_the_recursion_in_plain_numpy(fit):
    (shocks,), (growth, f1, f2) = scaled_paths.class_shocks(fit), fit.coefficients
    model = scaled_paths.bank_model(fit, shocks, 3, 500.0, normal=True)
    y = np.vstack((np.zeros((2, 100)), shocks.sigma * normals(model.shock_key, 0, 100, 6)))
    for t in range(2, 8):
        y[t] += f1 * y[t - 1] + f2 * y[t - 2]
    changes = growth + fit.banks.decline[3] + fit.banks.volatility[3] * y[2:]
    balances = deposits.simulate(model, range(1, 7), 0, 100)[BALANCE]
    np.testing.assert_allclose(balances, 500 * np.exp(changes.cumsum(axis=0)), rtol=1e-11)


def system_of(fit, correlation, length=1, **options):
    (shocks,) = scaled_paths.class_shocks(fit, length)
    members = [Member(fit, shocks, bank, 100.0 * (4 - bank), f"bank {bank}") for bank in range(4)]
    return members, system_model(members, correlation, **options)


@pytest.mark.parametrize(
    ("length", "options"), [(1, {}), (3, {}), (1, {"normal": True}), (1, {"uncertain": True})]
)
def test_a_bank_keeps_its_own_distribution_within_the_system(fit, length, options):
    members, system = system_of(fit, 0.6, length, **options)
    alone, within = (
        deposits.simulate(model, [7], 0, 40_000)[:, 0]
        for model in (scaled_paths.bank_model(*members[3][:4], **options), member_model(system, 3))
    )
    for outcome in (BALANCE, MAX_DRAWDOWN):
        assert stats.ks_2samp(alone[outcome].round(9), within[outcome].round(9)).pvalue > 0.001


def test_the_system_is_the_sum_of_its_banks_whose_shocks_correlate_as_stated(fit):
    _, system = system_of(fit, 0.6, normal=True)
    whole = deposits.simulate(system, range(1, 6), 7, 20_000)
    banks = np.array(
        [deposits.simulate(member_model(system, n), range(1, 6), 7, 20_000)[0] for n in range(4)]
    )
    np.testing.assert_allclose(whole[BALANCE], banks.sum(axis=0), rtol=1e-13)
    by_hand = [deposits.max_drawdown([1000, *path]) for path in whole[BALANCE].T[:200]]
    np.testing.assert_allclose(whole[MAX_DRAWDOWN, -1, :200], by_hand, atol=1e-14)
    pairs = np.corrcoef(np.log(banks[:, 0]))[np.triu_indices(4, 1)]
    assert_within_errors(pairs, 0.6, (1 - 0.6**2) / np.sqrt(20_000), cap=0.005)
    np.testing.assert_array_equal(deposits.simulate(system, [5], 50, 3), whole[:, 4:, 43:46])


def test_the_correlation_is_unbiased_and_its_error_is_its_spread():
    random, time, repeats = np.random.default_rng(5), np.tile(np.arange(80), 6), 300
    estimates = []
    for _ in range(repeats):
        shocks = np.sqrt(0.4) * random.normal(size=80)[time] + np.sqrt(0.6) * random.normal(
            size=480
        )
        estimates.append(common_correlation(normal_scores(shocks**3), time, np.ones(480)))
    values, errors, _ = np.transpose(estimates)
    # A correlation from 80 periods is low by about its value over 80.
    assert_within_errors(values.mean(), 0.4 - 0.005, values.std() / np.sqrt(repeats), cap=0.004)
    assert_within_errors(errors.mean() / values.std(), 1, 1 / np.sqrt(2 * repeats), cap=0.05)


def test_large_banks_decide_the_correlation():
    """Two large banks move as one, and two small ones against them: six pairs, by hand."""
    scores = np.outer([1, 1, -1, -1], [1.0, -1, 2, -2]).ravel()
    weights, time = np.repeat([100.0, 100, 1, 1], 4), np.tile(np.arange(4), 4)
    expected = (100 * 100 + 1 - 4 * 100) / (100 * 100 + 1 + 4 * 100)
    assert common_correlation(scores, time, weights).value == pytest.approx(expected)
    assert np.isnan(common_correlation(scores, np.arange(16), weights).std_error)
