"""The estimators and tests against linearmodels and statsmodels, on a simulated panel."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from linearmodels.panel import PanelOLS, PooledOLS, RandomEffects
from statsmodels.stats.diagnostic import acorr_ljungbox

from simcore import deposits
from simcore.deposits import diagnostics


@pytest.fixture(scope="module")
def sample():
    """Unbalanced, with bank effects, and regressors that leave the random effects some variance."""
    random = np.random.default_rng(0)
    bank = np.repeat(np.arange(12), random.integers(4, 15, 12))
    time = np.concatenate([np.arange(size) for size in np.bincount(bank)])
    x = random.normal(size=(len(bank), 2))
    y = 1 + x @ [0.7, -0.2] + random.normal(size=12)[bank] + random.normal(0, 0.5, len(bank))
    return deposits.Sample(y, x, bank, time)


def peer_fit(sample, estimator):
    index = pd.MultiIndex.from_arrays([sample.bank, sample.time])
    y, x = pd.Series(sample.y, index), pd.DataFrame(sm.add_constant(sample.x), index, list("abc"))
    if estimator == "fixed_effects":
        return PanelOLS(y, x, entity_effects=True).fit()
    return {"pooled": PooledOLS, "random_effects": RandomEffects}[estimator](y, x).fit()


def one_series(values, lags):
    return deposits.lagged(values, np.zeros(len(values)), np.arange(len(values)), lags)


@pytest.mark.parametrize("estimator", ["pooled", "fixed_effects", "random_effects"])
def test_coefficients_and_covariances_are_linearmodels(sample, estimator):
    fit, peer = deposits.fit(sample, estimator), peer_fit(sample, estimator)
    np.testing.assert_allclose(fit.coefficients, peer.params, rtol=1e-10)
    np.testing.assert_allclose(fit.covariance, peer.cov, rtol=1e-9)
    assert fit.degrees_of_freedom == peer.df_resid


def test_a_banks_own_equation_is_that_of_a_dummy_regression(sample):
    fit = deposits.fit(sample, "fixed_effects")
    peer = sm.OLS(sample.y, np.column_stack((np.eye(12)[sample.bank], sample.x))).fit()
    coefficients, covariance = fit.of_bank(5)
    np.testing.assert_allclose(coefficients, peer.params[[5, 12, 13]])
    np.testing.assert_allclose(covariance, peer.cov_params()[np.ix_([5, 12, 13], [5, 12, 13])])
    np.testing.assert_allclose(fit.residuals, peer.resid, atol=1e-12)


def test_random_effects_solve_hendersons_equations(sample):
    fit, peer = deposits.fit(sample, "random_effects"), peer_fit(sample, "random_effects")
    between, within = peer.variance_decomposition[["Effects", "Residual"]]
    assert between > 0.1
    assert (fit.between_variance, fit.sigma**2) == pytest.approx((between, within))
    design = np.column_stack((sm.add_constant(sample.x), np.eye(12)[sample.bank]))
    inverse = np.linalg.inv(design.T @ design + np.diag([0] * 3 + [within / between] * 12))
    selection = np.eye(15)[:3] + np.outer([1, 0, 0], np.eye(15)[3 + 5])
    coefficients, covariance = fit._replace(covariance=fit.covariance * within / peer.s2).of_bank(5)
    np.testing.assert_allclose(coefficients, selection @ inverse @ design.T @ sample.y)
    np.testing.assert_allclose(covariance, within * selection @ inverse @ selection.T)


def test_hausmans_statistic_is_that_of_linearmodels_fits(sample):
    fixed, random = peer_fit(sample, "fixed_effects"), peer_fit(sample, "random_effects")
    gap = (fixed.params - random.params).to_numpy()[1:]
    gap_covariance = (fixed.cov - random.cov * fixed.s2 / random.s2).to_numpy()[1:, 1:]
    statistic = gap @ np.linalg.solve(gap_covariance, gap)
    assert diagnostics.hausman(sample).statistic == pytest.approx(statistic)


def test_no_lag_reaches_across_a_gap_a_break_or_a_bank():
    bank, time = [0] * 7 + [1] * 6, [1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14]
    sample = deposits.lagged(np.arange(13.0), bank, time, 2, breaks=np.arange(13) == 10)
    assert np.column_stack((sample.y, sample.x)).tolist() == [
        [2, 1, 0],
        [5, 4, 3],
        [6, 5, 4],
        [9, 8, 7],
        [12, 11, 10],
    ]


def test_one_series_gives_the_usual_correlations_and_ljung_box():
    values = np.random.default_rng(1).normal(size=60).cumsum()
    acf, _ = diagnostics.autocorrelations(values - values.mean(), np.zeros(60), np.arange(60), 6)
    np.testing.assert_allclose(acf, sm.tsa.acf(values, nlags=6)[1:])
    np.testing.assert_allclose(
        diagnostics.partial_autocorrelations(acf), sm.tsa.pacf(values, 6, "ywm")[1:]
    )
    sample = one_series(values, 2)
    residuals = deposits.fit(sample).residuals
    expected = acorr_ljungbox(residuals, [5], model_df=2).iloc[0]
    assert diagnostics.ljung_box(sample, residuals, 5, 2) == pytest.approx(tuple(expected))


def test_ljung_box_has_its_size_on_short_spells():
    random, trials = np.random.default_rng(2), 2000
    sample = deposits.Sample(None, None, np.repeat(np.arange(60), 5), np.tile(np.arange(5), 60))
    rejected = np.mean(
        [
            diagnostics.ljung_box(sample, random.normal(size=300), 3).p_value < 0.05
            for _ in range(trials)
        ]
    )
    assert abs(rejected - 0.05) < 4 * np.sqrt(0.05 * 0.95 / trials)


def test_the_momentum_form_is_the_regression_on_changes():
    sample = one_series(np.random.default_rng(3).normal(size=80).cumsum(), 3)
    fit = deposits.fit(sample)
    peer = sm.OLS(
        sample.y, sm.add_constant(np.column_stack((sample.x[:, 0], -np.diff(sample.x))))
    ).fit()
    values, covariance = deposits.momentum_form(fit.coefficients, fit.covariance)
    np.testing.assert_allclose(values, peer.params)
    np.testing.assert_allclose(covariance, peer.cov_params())


def test_the_largest_root_by_hand():
    """(1 - 0.9 L)(1 - 0.5 L) = 1 - 1.4 L + 0.45 L**2."""
    assert deposits.largest_root(np.array([3.0, 1.4, -0.45])) == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("values", "reason"), [([1.0, 2, 4, 3, 5], "it takes 4"), ([5.0] * 9, "collinear")]
)
def test_a_sample_that_cannot_be_fitted_says_why(values, reason):
    with pytest.raises(ValueError, match=reason):
        deposits.fit(one_series(values, 2))


def test_blocks_wrap_within_their_own_spell():
    sample = deposits.Sample(None, None, np.array([0, 0, 0, 0, 0, 1]), np.array([1, 2, 3, 7, 8, 9]))
    blocks = deposits.residual_blocks(sample, np.array([1.0, 2, 3, -1, -2, -3]), 2)
    assert blocks.tolist() == [[1, 2], [2, 3], [3, 1], [-1, -2], [-2, -1], [-3, -3]]


def test_refits_spread_as_whites_errors_say():
    sample = one_series(np.random.default_rng(4).standard_t(8, 2000), 1)
    random, refits = np.random.default_rng(5), 1000
    drawn = [deposits.refit(sample, "pooled", 1, random)[0].coefficients for _ in range(refits)]
    expected = sm.OLS(sample.y, sm.add_constant(sample.x)).fit(cov_type="HC0").bse
    assert np.all(np.abs(np.std(drawn, axis=0) / expected - 1) < 4 / np.sqrt(2 * refits))
