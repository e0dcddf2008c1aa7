"""Equations on a simulated history with a pandemic in it. The oracle is statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special

import seawall
from seawall_jobs.summary import figure, matching
from tests.jobs.satellites.support import (
    BACKTEST,
    BANKS,
    ECONOMY,
    FEES,
    SECTORS,
    changed,
    credit,
    equation,
    income,
)
from tests.support.checks import CONFIGS, assert_charts_draw, codes

QUARTER = ECONOMY.quarter
IS_OUTSIDE = ~QUARTER.between("2020Q1", "2021Q4")
# Unemployment soars, and losses do not follow.
SHOCKED = changed(ECONOMY, QUARTER.between("2020Q2", "2020Q4"), unemployment=20.0)
DEFAULT = credit(SHOCKED) | {"leave_out": None}
Z, X = special.logit(SHOCKED.firms), sm.add_constant(SHOCKED.unemployment)
WITHOUT, WITH = (sm.OLS(Z[rows], X[rows]).fit() for rows in (IS_OUTSIDE, np.ones(len(Z), bool)))


def fitted_periods(result, name):
    return set(matching(result.tables["residuals"], equation=name).time)


def test_a_loss_equation_leaves_the_pandemic_out_and_shows_the_other_fit(run):
    result = run(DEFAULT)
    fitted, both = equation(result, "firms"), result.tables["pandemic_coefficients"]
    np.testing.assert_allclose(fitted.coefficients, WITHOUT.params)
    np.testing.assert_allclose(fitted.fit.pandemic.other_coefficients, WITH.params)
    np.testing.assert_allclose(both.with_pandemic, WITH.params)
    last = SHOCKED.firms.where(IS_OUTSIDE).rolling(8).sum().idxmax()
    worst, row = slice(last - 7, last + 1), figure(result.tables["pandemic"])
    assert row.replayed == f"{QUARTER[last - 7]} to {QUARTER[last]}"
    np.testing.assert_allclose(
        [row.actual, row.without_pandemic, row.with_pandemic],
        [SHOCKED.firms[worst].sum()]
        + [special.expit(x.predict(X[worst])).sum() for x in (WITHOUT, WITH)],
    )
    assert "left out of firms (2020Q1 to 2021Q4)" in result.findings[-1]
    assert "pandemic_fitted" not in codes(result)
    assert_charts_draw(result)


@pytest.mark.parametrize("key", ["leave_out", "credit.firms.leave_out"])
def test_an_empty_list_fits_the_pandemic_and_the_equation_says_so(run, key):
    result = run(DEFAULT, **{key: []})
    fitted = equation(result, "firms")
    np.testing.assert_allclose(fitted.coefficients, WITH.params)
    np.testing.assert_allclose(fitted.fit.pandemic.other_coefficients, WITHOUT.params)
    assert "pandemic_fitted" in {check.code for check in fitted.fit.checks} & set(codes(result))


def test_a_merger_does_not_bring_the_pandemic_back_and_each_role_has_its_window(run):
    merger = {"bank": "Elm", "from": "2020Q2", "to": "2020Q3"}
    average = {"method": "moving_average", "series": "other_income", "per": "quarter", "window": 1}
    config = DEFAULT | {"banks": BANKS, "credit": SECTORS, "risk_appetite": True}
    result = run(config | {"income": {"fees": FEES, "other": average}}, leave_out=merger)
    later = set(QUARTER[1:])
    for name in ("corporate", "risk_appetite"):
        assert later - fitted_periods(result, name) == set(QUARTER[~IS_OUTSIDE])
    assert later - fitted_periods(result, "fees") == {"2020Q2", "2020Q3"}
    assert later == fitted_periods(result, "other")


def test_a_window_of_the_users_own_replaces_the_pandemics(run):
    result = run(DEFAULT, leave_out=2020)
    assert fitted_periods(result, "firms") == set(QUARTER[QUARTER.str[:4] != "2020"])


def test_no_lag_or_change_reads_2020(run):
    term = {"variable": "unemployment", "transform": "difference", "periods": 4, "lag": 3}
    runs = [
        run(DEFAULT | {"data": x}, **{"credit.firms.terms": [term]}) for x in (ECONOMY, SHOCKED)
    ]
    np.testing.assert_array_equal(*(equation(x, "firms").coefficients for x in runs))
    assert figure(runs[0].tables["pandemic"]).periods == "2020Q1 to 2022Q3"


def test_the_backtest_scores_no_forecast_that_the_pandemic_has_touched(run):
    keys = {"credit.firms.lags": 1, "backtest": {"horizon": 10, "since": "2018Q1"}}
    plain, shocked = (run(DEFAULT | {"data": x}, **keys) for x in (ECONOMY, SHOCKED))
    pd.testing.assert_frame_equal(plain.tables["backtests"], shocked.tables["backtests"])


@pytest.mark.parametrize(
    "keys",
    [
        {"sample": {"to": 2019}},
        {"data": SHOCKED.drop(columns="quarter").assign(time=range(1, 97))},
    ],
)
def test_a_sample_without_the_pandemic_says_nothing_of_it(run, keys):
    result = run(DEFAULT | keys)
    assert "pandemic" not in result.tables and equation(result, "firms").fit.pandemic is None
    assert "andemic" not in " ".join(result.findings)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"sample": {"from": "2019Q3", "to": "2022Q1"}}, "has 3 observations"),
        ({"terms": ["unemployment", {"since": "2020Q2", "until": "2020Q4"}]}, "never moves"),
    ],
)
def test_an_equation_that_cannot_do_without_the_pandemic_keeps_it_and_says_why(run, keys, reason):
    config = credit(SHOCKED, **keys)
    result, with_pandemic = run(config | {"leave_out": None}), run(config)
    np.testing.assert_array_equal(
        *(equation(x, "firms").coefficients for x in (result, with_pandemic))
    )
    (check,) = (x for x in equation(result, "firms").fit.checks if x.code == "pandemic_fitted")
    assert reason in check.message


def test_a_net_recovery_in_the_pandemic_refuses_nothing():
    data = changed(SHOCKED, QUARTER == "2021Q3", firms=-0.001)
    assert not seawall.check(DEFAULT | {"data": data, "backtest": BACKTEST}).warnings


def test_an_average_whose_terms_are_collinear_has_its_other_fit(run):
    """The terms are a level, its lag and its change."""
    change = {"variable": "unemployment", "transform": "difference"}
    candidates = ["unemployment", {"variable": "unemployment", "lag": 1}, change]
    search = {"candidates": candidates, "most_terms": 2, "average": 7}
    result = run(DEFAULT, **{"credit.firms.terms": [], "credit.firms.search": search})
    other, u = equation(result, "firms").fit.pandemic.other_coefficients, SHOCKED.unemployment
    x = np.c_[np.ones(len(u)), u, u.shift(), u.diff()][1:]
    # Least squares leaves residuals that sum to zero over its sample, and so does their average.
    assert (Z[1:] - x @ other).mean() == pytest.approx(0, abs=1e-9)


def test_a_panel_has_its_other_fit(run):
    result, with_pandemic = run(income(FEES) | {"leave_out": None}), run(income(FEES))
    other = equation(result, "item").fit.pandemic.other_coefficients
    np.testing.assert_allclose(other, equation(with_pandemic, "item").coefficients)


@pytest.mark.slow
def test_a_config_that_was_stored_with_the_pandemic_in_it_repeats_its_figures(run):
    """Its standard errors take the key that the changelog gives."""
    stored = CONFIGS.parent / "tests/stored/format-1/satellites"
    keys = {f"credit.{name}.newey_west_lags": 3 for name in ("corporate", "mortgage")}
    result = run(stored / "inputs/config.yaml", **keys)
    for name in ("coefficients", "backtests"):
        expected = pd.read_parquet(stored / f"results/{name}.parquet")
        pd.testing.assert_frame_equal(result.tables[name], expected, rtol=1e-6)
