"""Regressions of one series, their tests and the search. The oracle is statsmodels."""

import itertools

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import signal
from statsmodels.stats import diagnostic, stattools
from statsmodels.stats.outliers_influence import variance_inflation_factor
from statsmodels.tsa.stattools import kpss

from simcore.linalg import largest_root
from simcore.random import generator
from simcore.satellites import diagnostics, regression, residuals, search, stability
from simcore.satellites.persistent import Regression
from simcore.satellites.sample import Sample, inverse
from simcore.solvency.rates import sector_shocks
from tests.support.sizes import regression_p_values

RANDOM = generator(11)
X = (
    signal.lfilter([1], [1, -0.6], RANDOM.standard_normal((7, 80))).T * [1, 50, 0.01, 1, 1, 1, 1]
    + 3
)
Y = X[:, :3] @ [1, -0.02, 60] + signal.lfilter([1], [1, -0.4], RANDOM.standard_normal(80))
ALL_ROWS = np.ones(80, bool)
GAPPED = np.arange(80) // 6 != 5


def sample(x=X[:, :3], used=ALL_ROWS):
    return Sample(Y[None], x[None], used[None])


def ols(x=X[:, :3], rows=ALL_ROWS, **options):
    return sm.OLS(Y[rows], np.c_[np.ones(80), x][rows]).fit(**options)


def newey_west(x, lags=3):
    return ols(x, cov_type="HAC", cov_kwds={"maxlags": lags, "use_correction": True})


@pytest.mark.parametrize("lags", [None, 0, 6])
def test_least_squares_with_newey_west_errors(lags):
    estimate = regression.least_squares(sample(), lags)
    expected = newey_west(X[:, :3], 3 if lags is None else lags)
    np.testing.assert_allclose(estimate.coefficients, expected.params, rtol=1e-10)
    np.testing.assert_allclose(estimate.covariance, expected.cov_params(), rtol=1e-9)
    np.testing.assert_allclose(estimate.residuals[0], expected.resid, atol=1e-10)


def test_the_sides_of_a_gap_are_not_neighbours():
    """Rows of zeros keep the periods apart for statsmodels, and change no estimate."""
    fit = sm.OLS(Y * GAPPED, sm.add_constant(X[:, :3]) * GAPPED[:, None])
    expected = fit.fit(cov_type="HAC", cov_kwds={"maxlags": 3}).cov_params() * 74 / 70
    np.testing.assert_allclose(regression.least_squares(sample(used=GAPPED)).covariance, expected)
    e = np.array([1, 1, np.nan, -1, -1])
    assert (residuals.persistence(e), diagnostics.durbin_watson(e).statistic) == (1, 0)


def test_a_collinear_column_is_taken_as_absent():
    x = np.c_[X[:, :2], X[:, 0] - X[:, 1], X[:, 2], np.zeros(80)]
    bread, identified = inverse(x.T @ x)
    assert identified.tolist() == [True, True, False, True, False]
    np.testing.assert_allclose(
        bread[identified][:, identified], np.linalg.inv(X[:, :3].T @ X[:, :3])
    )
    assert not bread[~identified].any()


def test_an_average_forecasts_the_mean_of_its_models_and_adds_their_spread():
    estimate = regression.averaged(sample(), [[0], [0, 2]], np.array([0.25, 0.75]))
    small, large = newey_west(X[:, :1]), newey_west(X[:, [0, 2]])
    np.testing.assert_allclose(estimate.residuals[0], 0.25 * small.resid + 0.75 * large.resid)
    variance = 0.75 * large.bse[2] ** 2 + 0.25 * 0.75 * large.params[2] ** 2
    assert estimate.covariance[3, 3] == pytest.approx(variance)


def test_a_quantile_regression_is_that_of_statsmodels():
    """statsmodels' solution is approximate, which sets the tolerance."""
    expected = sm.QuantReg(Y, sm.add_constant(X[:, :1])).fit(0.83).params
    np.testing.assert_allclose(
        regression.quantile(sample(X[:, :1]), 0.83).coefficients, expected, rtol=1e-3
    )


@pytest.mark.filterwarnings("ignore:The test statistic is outside")
def test_the_diagnostics():
    fit, ours = ols(), Regression(sample())
    e = ours.residuals
    godfrey = diagnostic.acorr_breusch_godfrey(fit, 4, result_object=False)
    pairs = (
        (diagnostics.white(ours)(e), diagnostic.het_white(fit.resid, fit.model.exog)[0]),
        (diagnostics.breusch_godfrey(ours, 4), godfrey[:2]),
        (diagnostics.reset(ours)(e), diagnostic.linear_reset(fit, use_f=True).fvalue),
        (diagnostics.jarque_bera(e), stattools.jarque_bera(fit.resid)[0]),
        (diagnostics.kpss(Y, generator(0), 9)[0], kpss(Y, nlags=3, result_object=True).statistic),
        (diagnostics.durbin_watson(fit.resid)[0], stattools.durbin_watson(fit.resid)),
        (
            diagnostics.variance_inflation(sample()),
            [variance_inflation_factor(fit.model.exog, n) for n in (1, 2, 3)],
        ),
    )
    for statistic, expected in pairs:
        np.testing.assert_allclose(statistic, expected, rtol=1e-6)


def test_whites_test_leaves_out_the_products_in_a_short_sample():
    rows = np.arange(80) < 18
    fit, ours = ols(rows=rows), Regression(sample(used=rows))
    expected = sm.OLS(fit.resid**2, np.c_[fit.model.exog, X[rows, :3] ** 2]).fit().rsquared * 18
    assert diagnostics.white(ours)(ours.residuals) == pytest.approx([expected])


def test_the_null_s_residuals_persist_as_the_sample_s_do():
    """To within the last step of the bisection, which is 0.002."""
    fit = Regression(sample())
    draws = fit.residuals_of(next(fit.null_errors(generator(0), 20)))
    expected = stattools.durbin_watson(ols().resid)
    np.testing.assert_allclose(stattools.durbin_watson(draws), expected, atol=0.01)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("unit", "origin"), [(1e-9, 0), (1e12, 0), (1, 1e6)])
def test_no_verdict_depends_on_units_or_origins(unit, origin):
    x = np.c_[X[:, :3], np.arange(80) >= 55]
    moved = Sample(Y[None] * unit + origin, x[None] * [unit, 1 / unit, 1, 1] + origin, GAPPED[None])
    plain = regression_p_values(sample(x, GAPPED), generator(0), 99)
    assert regression_p_values(moved, generator(0), 99) == plain


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("y", [np.full(80, 0.1), 2 * X[:, 0] + 1], ids=["constant", "exact"])
def test_a_fit_that_leaves_nothing_has_no_verdicts(y):
    exact = Sample(y[None], X[None, :, :2], ALL_ROWS[None])
    assert np.isnan([*regression_p_values(exact, generator(0)).values()]).all()


def chow(x, row):
    late = (np.arange(80) >= row)[:, None] * np.c_[np.ones(80), x]
    return ols(np.c_[x, late]).compare_f_test(ols(x))[0]


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
@pytest.mark.parametrize(
    "x", [X[:, :3], np.c_[X[:, :2], np.arange(80) >= 55]], ids=["plain", "dummy"]
)
def test_chow_and_the_largest_of_its_ratios(x):
    fit = Regression(sample(x))
    np.testing.assert_allclose(stability.chow(fit, 30)(fit.residuals), chow(x, 30), rtol=1e-7)
    splits = stability.qlr(fit)
    assert splits.periods.tolist() == list(range(12, 69))
    expected = [chow(x, n) for n in splits.periods]
    np.testing.assert_allclose(splits.f_ratios(fit.residuals)[:, 0], expected, rtol=1e-6)


@pytest.mark.parametrize(("size", "table"), [(1, 8.68), (3, 4.71), (5, 3.66)])
def test_qlr_has_the_critical_values_of_andrews(size, table):
    """At 5% with 15% trimming, as Stock and Watson print them.

    The 95% quantile of 6,000 draws has a standard error of up to 1.6%, and a sample of 800 falls
    about 2% short of the limit.
    """
    values = generator(size).standard_normal((1, 800, size))
    fit = Regression(Sample(values[..., 0], values[..., 1:], np.ones((1, 800), bool)))
    draws = (fit.residuals_of(e) for e in generator(5).normal(size=(12, 800, 500)))
    null = list(map(stability.qlr(fit).statistic, draws))
    assert np.quantile(null, 0.95) == pytest.approx(table, rel=0.06)


def test_cusum():
    """statsmodels updates an inverse of the first four rows, which costs it some digits."""
    errors, fit = diagnostic.recursive_olsresiduals(ols())[4][4:], Regression(sample())
    cusum, expected = stability.Cusum(fit), np.cumsum(errors) / errors.std(ddof=1)
    np.testing.assert_allclose(cusum.sums(fit.residuals)[:, 0], expected, atol=1e-5)
    assert cusum.boundary[-1] == pytest.approx(3 * 76**0.5)
    with_dummy = stability.Cusum(Regression(sample(np.c_[X[:, :3], np.arange(80) >= 55])))
    assert with_dummy.periods.tolist() == [n for n in range(4, 80) if n != 55]


def out_of_sample(x):
    edges, x = [40, 48, 56, 64, 72, 80], np.c_[np.ones(80), x]
    misses = [
        Y[a:b] - sm.OLS(Y[:a], x[:a]).fit().predict(x[a:b]) for a, b in itertools.pairwise(edges)
    ]
    return np.mean(np.concatenate(misses) ** 2)


@pytest.mark.parametrize("criterion", ["aic", "bic", "out_of_sample"])
def test_the_search_scores_every_model_once_as_a_loop_would(criterion):
    signs = [0, 1, 1, 0, -1, 0, 0]
    models = search.model_space(1, [2, 1, 3], 2, signs)
    choices = itertools.product([None, 1, 2], [None, 3], [None, 4, 5, 6])
    expected = {}
    for columns in ([0, *filter(None, choice)] for choice in choices if None in choice):
        fit = ols(X[:, columns])
        score = (
            out_of_sample(X[:, columns])
            if criterion == "out_of_sample"
            else getattr(fit, criterion)
        )
        is_wrong = any(signs[n] * b < 0 for n, b in zip(columns, fit.params[1:], strict=True))
        expected[tuple(columns)] = np.inf if is_wrong else score
    assert search.count_models([2, 1, 3], 2) == len(expected) == 18
    pieces = [
        search.score_models(sample(X), models, criterion, *part) for part in ((0, 7), (7, 11))
    ]
    scores = {tuple(models.columns(n)): score for n, score in enumerate(np.concatenate(pieces))}
    assert scores == pytest.approx(expected, rel=1e-9)
    assert np.inf in expected.values()


def test_the_search_rules_out_collinear_and_constant_candidates():
    x = np.c_[X[:, 0], 2 * X[:, 0] + 1, np.full(80, 0.1)]
    models = search.model_space(0, [1, 1, 1], 3, [0, 0, 0])
    scores = search.score_models(sample(x), models, "bic", 0, 8)
    assert sorted(models.columns(n) for n in np.flatnonzero(scores < np.inf)) == [[], [0], [1]]
    with pytest.raises(ValueError, match="no models"):
        search.score_models(sample(x), models, "bic", 4, 5)


def test_weights_and_ties():
    """By hand: exp(-log 3) and 1 / 3 both give odds of three to one."""
    np.testing.assert_allclose(
        search.model_weights(np.array([9, 9 + 2 * np.log(3)]), "bic"), [0.75, 0.25]
    )
    np.testing.assert_allclose(
        search.model_weights(np.array([1.0, 3]), "out_of_sample"), [0.75, 0.25]
    )
    numbers, _ = search.best_models(np.array([9, 4, 7, 2]), np.array([1.0, 1, 0, 5]), 2)
    assert numbers.tolist() == [7, 4]


def test_roots():
    """z² - 1.5 z + 0.56 has the roots 0.7 and 0.8."""
    assert (largest_root([1.5, -0.56]), largest_root([])) == (pytest.approx(0.8), 0)


def test_correlations_use_the_periods_that_a_pair_shares():
    e = np.where([GAPPED, ALL_ROWS, np.arange(80) < 5], X.T[:3], np.nan)
    matrix, counts = residuals.correlations(e)
    assert matrix[0, 1] == pytest.approx(np.corrcoef(X[GAPPED, :2].T)[0, 1])
    assert np.isnan(matrix[0, 2])
    assert counts[0].tolist() == [74, 74, 5]


@pytest.mark.parametrize("seed", range(20))
def test_any_correlations_are_made_ones_that_a_solvency_run_accepts(seed):
    random, has_priority = generator(seed), np.arange(6) < 3
    measured, rho = np.triu(random.uniform(-1, 1, (6, 6)), 1), random.uniform(-0.5, 0.99, 6)
    used = residuals.feasible_correlations(measured + measured.T, rho, has_priority)
    assert np.abs(used).max() <= 1 + 1e-12
    assert np.isfinite(sector_shocks("abcdef", 1.0, used, rho).factors).all()
    alone = residuals.feasible_correlations(
        (measured + measured.T)[:3, :3], rho[:3], has_priority[:3]
    )
    np.testing.assert_allclose(used[:3, :3], alone)


def test_correlations_that_can_hold_are_kept():
    measured = np.array([[1, 0.5], [0.5, 1]])
    np.testing.assert_array_equal(
        residuals.feasible_correlations(measured, np.array([0.6, 0.2]), np.ones(2, bool)), measured
    )


@pytest.mark.parametrize(
    ("measured", "persistences", "bound"),
    [
        (0.9, [0.9, 0.0], 0.19**0.5),
        (-0.9, [0.8, 0.2], -((0.36 * 0.96) ** 0.5) / 0.84),
        (-0.9, [0.5] * 3, -0.5),
    ],
)
def test_a_correlation_that_cannot_hold_stops_at_its_bound(measured, persistences, bound):
    """Two AR(1) series reach √((1 - a²)(1 - b²)) / (1 - ab), and n like ones -1 / (n - 1)."""
    size = len(persistences)
    used = residuals.feasible_correlations(
        np.full((size, size), measured), np.array(persistences), np.ones(size, bool)
    )
    np.testing.assert_allclose(used[np.triu_indices(size, 1)], bound, rtol=2e-3)
    assert abs(used[0, 1]) < abs(bound)
