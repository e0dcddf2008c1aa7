"""Peers jobs, as a user gives them: the forecasts, and that the future stays out of their test."""

import re

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS

import seawall
from scripts.simulate_peers import MODELS
from seawall_jobs.errors import InputError
from seawall_jobs.summary import figure, matching
from tests.support.checks import CONFIGS, assert_within_errors, codes

BANKS, GROWTH, RATE = (
    pd.read_csv(CONFIGS / "data" / f"simulated-peers-{name}.csv")
    for name in ("ratios", "growth", "interest-rate")
)
QUICK = {"kind": "peers", "data": BANKS, "regressors": [GROWTH, RATE], "horizon": 3}
QUICK |= {"compare": [], "resamples": 0, "test_origins": 2}
FIGURES = ["value", "std_error", "lower", "upper"]


def made_before_the_test(done):
    """The groups take their names from later ones, so only the numbers are compared."""
    return done.tables["backtest"][["banks", *FIGURES]]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"forecast_from": "smoothed", "kernel_fit": "levels"},
        {"distance": "best", "compare": ["sup", "fpca"]},
    ],
)
def test_nothing_in_the_test_periods_reaches_the_forecasts_of_them(run, options):
    """Not by smoothing, filling, scaling, screening, grouping or the regressors."""
    banks = BANKS.copy()
    # A straight line across this gap would carry 2023 back into 2021 and 2022.
    banks.loc[banks.bank.str.endswith("01") & banks.year.isin([2021, 2022]), "cost_to_income"] = (
        None
    )
    later, other = banks.year > 2022, banks.copy()
    other.loc[later, banks.columns[2:]] *= np.random.default_rng(0).uniform(0, 9, (later.sum(), 3))
    other.loc[later.idxmax(), "capital_ratio"] = 1e6
    growth = GROWTH.assign(gdp_growth=GROWTH.gdp_growth.where(GROWTH.year < 2023, 0.5))
    rate = RATE.assign(interest_rate=RATE.interest_rate.where(RATE.month < "2023", -0.2))
    first = run(QUICK | options | {"data": banks})
    again = run(QUICK | options | {"data": other, "regressors": [growth, rate]})
    assert not first.tables["groups"].equals(again.tables["groups"])
    pd.testing.assert_frame_equal(*map(made_before_the_test, (first, again)), check_exact=True)
    assert first.tables["backtest"].model.nunique() == 4


def test_the_test_is_the_run_that_would_have_been_made_then(run):
    config = QUICK | {"kernel_memory": 5}
    then = run(config | {"data": BANKS[BANKS.year < 2023]}, test_periods=0)
    now = run(config, test_regressors="actual")
    assert "backtest" not in then.tables
    expected = then.tables["forecasts"].drop(columns=["leading", "calibrated"])
    last = matching(now.tables["backtest"], origin="2022").reset_index(drop=True)
    pd.testing.assert_frame_equal(last[expected.columns], expected)


def test_a_year_s_regressor_is_not_known_in_its_middle(run):
    quarters = BANKS.assign(year=[f"{2006 + n // 4}Q{n % 4 + 1}" for n in BANKS.year - 2006])
    config = QUICK | {"data": quarters, "test_periods": 2, "regressors": GROWTH}
    other = GROWTH.assign(gdp_growth=GROWTH.gdp_growth.where(GROWTH.year != 2010, 0.5))
    runs = run(config), run(config | {"regressors": other})
    pd.testing.assert_frame_equal(*map(made_before_the_test, runs), check_exact=True)


def test_scores_are_by_hand_on_observed_dates_only(run):
    data = BANKS[(BANKS.year != 2024) & ~((BANKS.year == 2023) & BANKS.bank.str.endswith("02"))]
    done = run(QUICK | {"data": data}, forecast="capital_ratio", test_origins=1)
    wide = data[data.bank.str.contains("Private")].pivot(index="bank", columns="year").capital_ratio
    errors = np.array([(wide[year] - wide[2022]).mean() for year in (2023, 2025)])
    found = figure(done.tables["forecast_scores"], group="Group 4", model="no_change")
    assert found.observations == 2
    assert (found.rmse, found.mae) == pytest.approx(
        (np.mean(errors**2) ** 0.5, np.abs(errors).mean())
    )


@pytest.mark.parametrize("column", ["observed", "value"])
def test_top_down_is_two_stage_least_squares_on_the_group_s_mean(run, column):
    done = run(QUICK) if column == "observed" else run(QUICK, forecast_from="smoothed")
    assert ("smoothed_response" in codes(done)) == (column == "value")
    labels = {"group": "Group 2", "ratio": "capital_ratio"}
    means = matching(done.tables["curves"].merge(done.tables["groups"]), **labels)
    means = means.groupby("time")[["observed", "value"]].mean()
    x = means[column].to_numpy()
    daily = RATE.interest_rate.set_axis(pd.PeriodIndex(RATE.month, freq="M")).resample("D").ffill()
    z = np.c_[np.ones(23), GROWTH.gdp_growth, daily.groupby(daily.index.year).mean()]
    *others, slope = IV2SLS(x[2:], z[2:20], x[1:-1], x[:-2]).fit().params
    path = [means.observed.iloc[-1]]
    for row in z[20:]:
        path.append(slope * path[-1] + row @ others)
    found = matching(done.tables["forecasts"], **labels, model="top_down")
    assert list(found.time) == ["2026", "2027", "2028"]
    np.testing.assert_allclose(found.value, path[1:], rtol=1e-8)


def test_bottom_up_is_the_mean_of_the_banks_forecasts(run):
    tables = run(QUICK, bank_model="bottom_up", test_periods=0).tables
    keys = ["ratio", "group", "horizon"]
    expected = tables["bank_forecasts"].query("group != 'Outliers'").groupby(keys).value.mean()
    found = matching(tables["forecasts"], model="bottom_up").set_index(keys).value
    pd.testing.assert_series_equal(found.sort_index(), expected)


def test_an_outlier_has_the_forecast_that_it_would_have_in_a_group(run):
    config = QUICK | {"bank_model": "bottom_up", "test_periods": 0}
    alone, grouped = run(config).tables, run(config, min_size=1, group_count=6).tables
    own = [matching(x["bank_forecasts"], bank="Simulated Troubled 01") for x in (alone, grouped)]
    assert list(own[0].group) == ["Outliers"] * 9
    assert own[1].group.str.startswith("Group").all()
    np.testing.assert_allclose(own[0][FIGURES], own[1][FIGURES])
    assert "Outliers" not in set(alone["forecasts"].group)


def test_the_capital_ratio_leads_wherever_its_column_stands(run):
    data = BANKS.iloc[:, [0, 1, 4, 3, 2]].rename(columns={"capital_ratio": "Tier 1 ratio"})
    found = run(QUICK | {"data": data}, test_periods=0).tables["forecasts"].ratio.unique()
    assert list(found) == ["Tier 1 ratio", "cost_to_income", "return_on_assets"]


def test_filled_periods_do_not_narrow_the_models_own_intervals(run):
    """Random walks with shocks of 1, half of which report in only the last third of 90 periods."""
    walks = np.random.default_rng(5).normal(size=(90, 200)).cumsum(axis=0)
    walks[:, 100:] += 500
    walks[:60, 100:] = np.nan
    data = pd.DataFrame(walks).add_prefix("Bank ").assign(year=range(1930, 2020))
    config = {"data": data, "regressors": [], "max_missing": 0.7, "group_count": 2}
    config |= {"intervals": "model", "bank_model": "bottom_up"}
    tables = run(QUICK | config, horizon=1, test_periods=0, extremes="keep").tables
    errors = tables["bank_forecasts"].groupby("group").std_error
    # They hold the error of estimation too, which adds a few percent.
    assert_within_errors(errors.median(), 1.03, 1.25 * errors.sem(), cap=0.03)
    naive = matching(tables["forecasts"], model="no_change").std_error
    assert_within_errors(naive, 0.1, 0.1 / np.sqrt(2 * np.array([89, 29])), cap=0.014, errors=3)


def test_the_example_recovers_the_planted_response_to_growth(example):
    labels = {"model": "top_down", "ratio": "return_on_assets", "term": "gdp_growth"}
    found = matching(example("peers").tables["coefficients"], **labels)
    planted = [parameters[1][2] for parameters in MODELS.values()][:4]
    assert_within_errors(found.value, planted, found.std_error, cap=0.02)


def test_a_planted_kernel_of_a_daily_regressor_is_recovered(run):
    """A flat kernel over two years makes the ratio a moving sum of the regressor's yearly means."""
    days = pd.date_range("1999-01-01", "2016-12-31")
    daily = pd.Series(np.random.default_rng(0).normal(size=len(days)), days).rolling(99, 1).mean()
    yearly = daily.groupby(days.year).mean()
    response = 0.3 * yearly.rolling(2).sum().dropna()
    data = pd.DataFrame({f"Bank {n}": n + 9 * (n > 2) + response[:-2] for n in range(6)})
    config = {"data": data.rename_axis("year").reset_index()}
    config |= {"regressors": daily.rename_axis("date").reset_index(name="z"), "horizon": 2}
    done = run(QUICK | config, kernel_memory=2, kernel_size=3, test_regressors="actual")
    np.testing.assert_allclose(done.tables["kernels"].value, 0.3, atol=1e-8)
    found = matching(done.tables["forecasts"], group="Group 1", model="functional")
    np.testing.assert_allclose(found.value, 1 + response[-2:], atol=1e-8)
    assert figure(done.tables["forecast_scores"], group="system", model="functional").rmse < 1e-8


def test_the_thesis_s_form_remembers_the_whole_history(run):
    """A flat kernel from time 0 makes the ratio a running sum of the regressor."""
    growth = GROWTH.set_index("year").gdp_growth
    response = 0.3 * (growth.cumsum() - growth[2006])
    data = pd.DataFrame({f"Bank {n}": n + 9 * (n > 2) + response[:-3] for n in range(6)})
    done = run(QUICK | {"data": data.reset_index(), "regressors": GROWTH}, kernel_fit="levels")
    np.testing.assert_allclose(done.tables["kernels"].value, 0.3, atol=1e-8)
    found = matching(done.tables["forecasts"], group="Group 1", model="functional")
    np.testing.assert_allclose(found.value, 1 + response[-3:], atol=1e-8)


def test_where_a_regressor_has_its_zero_changes_no_kernel_and_no_forecast(run):
    """Growth as 0.02, and as the factor 1.02."""
    factor = GROWTH.assign(gdp_growth=GROWTH.gdp_growth + 1)
    first, again = run(QUICK).tables, run(QUICK | {"regressors": [factor, RATE]}).tables
    for name in ("kernels", "forecasts", "backtest"):
        pd.testing.assert_frame_equal(again[name], first[name], rtol=1e-6, atol=1e-9)


def test_a_kernel_with_more_terms_than_its_regressor_has_steps_is_not_fitted(run):
    done = run(QUICK, kernel_memory=2, forecast="capital_ratio", test_periods=0)
    assert "kernels" not in done.tables
    assert any("'gdp_growth' moves too seldom" in x.message for x in done.warnings)


def test_a_forecast_that_swings_is_warned_of(run):
    data = pd.DataFrame({f"Bank {n}": n + 9 * (n > 2) + 0.9 ** np.arange(16) for n in range(6)})
    config = QUICK | {"regressors": [], "data": data.assign(year=range(2001, 2017))}
    assert "weak_instruments" not in codes(run(config))
    config["data"]["Bank 1"] = 1 + 0.01 * (-1.1) ** np.arange(16)
    done = run(config, horizon=1, test_origins=12)
    (notice,) = (x for x in done.warnings if x.code == "weak_instruments")
    assert "of Bank 1" in notice.message
    models = done.tables["bank_forecasts"].groupby("bank").model.first()
    assert list(models[["Bank 0", "Bank 1"]]) == ["bottom_up", "no_change"]


def test_doubts_about_forecasts_are_warned_of(run):
    gone = BANKS[(BANKS.bank != "Simulated Private 01") | (BANKS.year < 2025)]
    done = run(QUICK | {"data": gone, "regressors": [GROWTH.head(20), RATE]}, kernel_size=9)
    assert {"stale_start", "regressors_held", "few_observations"} <= codes(done)
    assert "Simulated Private 01" not in set(done.tables["bank_forecasts"].bank)
    assert "functional" not in set(done.tables["forecasts"].model)
    # The growth of the test periods is nothing like what the ratios answered to.
    wrong = GROWTH.assign(gdp_growth=GROWTH.gdp_growth.where(GROWTH.year < 2023, -0.5))
    config = QUICK | {"regressors": wrong, "test_regressors": "actual"}
    assert "worse_than_naive" in codes(run(config))
    falling = BANKS.assign(cost_to_income=BANKS.cost_to_income * (2025.5 - BANKS.year))
    assert "implausible_ratio" in codes(run(QUICK | {"data": falling, "regressors": []}))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"forecast": "capital"}, "Did you mean 'capital_ratio'"),
        ({"test_periods": 15}, "fitted to 5 periods, and need 9"),
        ({"test_periods": 3, "data": BANKS[BANKS.year != 2022]}, "in which no bank reports"),
        ({"data": BANKS[BANKS.year < 2013]}, "need 9 periods"),
        ({"regressors": GROWTH.tail(12)}, "must cover 2007 to 2024"),
        ({"regressors": GROWTH.head(12)}, "must cover 2007 to 2024"),
        ({"regressors": [GROWTH, GROWTH]}, "another regressor is called"),
        ({"regressors": GROWTH.assign(twice=2 * GROWTH.gdp_growth + 1)}, "'twice' is constant or"),
        ({"regressors": GROWTH.assign(year=range(23))}, "both numbered periods"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_work(changes, words):
    with pytest.raises(InputError, match=re.escape(words)):
        seawall.check(QUICK | changes)
