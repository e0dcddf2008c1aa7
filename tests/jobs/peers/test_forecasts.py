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
QUICK |= {"compare": [], "resamples": 0, "components": 1}
QUICK |= {"test_origins": 1, "forecast": "capital_ratio"}
# For data whose only ratio has no name.
ONE_RATIO = QUICK | {"forecast": None}
UNTESTED = QUICK | {"test_periods": 0}
FIGURES = ["value", "std_error", "lower", "upper"]


@pytest.fixture(scope="module")
def bottom_up(run):
    """The tables of a run in which each bank's own ARX forecasts all its ratios."""
    return run(UNTESTED, bank_model="bottom_up", forecast=None).tables


def backtest_figures(result):
    """The backtest's forecasts without their groups' names, which come from the final groups."""
    return result.tables["backtest"][["banks", *FIGURES]]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"forecast_from": "smoothed", "kernel_fit": "levels"},
        {"distance": "best", "compare": ["sup", "fpca"], "components": 3},
    ],
)
def test_nothing_in_the_test_periods_reaches_the_forecasts_of_them(run, options):
    """Not by smoothing, filling, scaling, screening, grouping or the regressors."""
    banks = BANKS.copy()
    # A straight line across this gap would carry 2023 back into 2021 and 2022.
    gap = banks.bank.str.endswith("01") & banks.year.isin([2021, 2022])
    banks.loc[gap, "cost_to_income"] = None
    later, other = banks.year > 2022, banks.copy()
    other.loc[later, banks.columns[2:]] *= np.random.default_rng(0).uniform(0, 9, (later.sum(), 3))
    other.loc[later.idxmax(), "capital_ratio"] = 1e6
    growth = GROWTH.assign(gdp_growth=GROWTH.gdp_growth.where(GROWTH.year < 2023, 0.5))
    rate = RATE.assign(interest_rate=RATE.interest_rate.where(RATE.month < "2023", -0.2))
    config = QUICK | options | {"forecast": "cost_to_income"}
    first = run(config | {"data": banks})
    again = run(config | {"data": other, "regressors": [growth, rate]})
    assert not first.tables["groups"].equals(again.tables["groups"])
    pd.testing.assert_frame_equal(*map(backtest_figures, (first, again)), check_exact=True)
    assert first.tables["backtest"].model.nunique() == 4


def test_the_backtest_is_the_run_that_would_have_been_made_then(run):
    config = QUICK | {"kernel_memory": 5, "test_origins": 2}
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
    pd.testing.assert_frame_equal(*map(backtest_figures, runs), check_exact=True)


def test_scores_are_by_hand_on_observed_dates_only(run):
    data = BANKS[(BANKS.year != 2024) & ~((BANKS.year == 2023) & BANKS.bank.str.endswith("02"))]
    result = run(QUICK | {"data": data, "regressors": []})
    wide = data[data.bank.str.contains("Private")].pivot(index="bank", columns="year").capital_ratio
    errors = np.array([(wide[year] - wide[2022]).mean() for year in (2023, 2025)])
    scores = figure(result.tables["forecast_scores"], group="Group 4", model="no_change")
    assert scores.observations == 2
    assert (scores.rmse, scores.mae) == pytest.approx(
        (np.mean(errors**2) ** 0.5, np.abs(errors).mean())
    )


@pytest.mark.parametrize(("source", "column"), [("observed", "observed"), ("smoothed", "value")])
def test_top_down_is_two_stage_least_squares_on_the_group_s_mean(run, source, column):
    """The expected coefficients are those of linearmodels."""
    result = run(UNTESTED, forecast_from=source, intervals="model")
    assert ("smoothed_response" in codes(result)) == (source == "smoothed")
    labels = {"group": "Group 2", "ratio": "capital_ratio"}
    means = matching(result.tables["curves"].merge(result.tables["groups"]), **labels)
    means = means.groupby("time")[["observed", "value"]].mean()
    x = means[column].to_numpy()
    daily = RATE.interest_rate.set_axis(pd.PeriodIndex(RATE.month, freq="M")).resample("D").ffill()
    z = np.c_[np.ones(23), GROWTH.gdp_growth, daily.groupby(daily.index.year).mean()]
    *others, slope = IV2SLS(x[2:], z[2:20], x[1:-1], x[:-2]).fit().params
    path = [means.observed.iloc[-1]]
    for row in z[20:]:
        path.append(slope * path[-1] + row @ others)
    forecasts = matching(result.tables["forecasts"], **labels, model="top_down")
    assert list(forecasts.time) == ["2026", "2027", "2028"]
    np.testing.assert_allclose(forecasts.value, path[1:], rtol=1e-8)


def test_bottom_up_is_the_mean_of_the_banks_forecasts(bottom_up):
    tables, keys = bottom_up, ["ratio", "group", "horizon"]
    expected = tables["bank_forecasts"].query("group != 'Outliers'").groupby(keys).value.mean()
    forecasts = matching(tables["forecasts"], model="bottom_up").set_index(keys).value
    pd.testing.assert_series_equal(forecasts.sort_index(), expected)


def test_an_outlier_has_the_forecast_that_it_would_have_in_a_group(run, bottom_up):
    singletons = run(UNTESTED, bank_model="bottom_up", min_size=1, group_count=6).tables
    labels = {"bank": "Simulated Troubled 01", "ratio": "capital_ratio"}
    outlier = matching(bottom_up["bank_forecasts"], bank=labels["bank"])
    grouped = matching(singletons["bank_forecasts"], **labels)
    assert list(outlier.group) == ["Outliers"] * 9
    assert grouped.group.str.startswith("Group").all()
    np.testing.assert_allclose(matching(outlier, **labels)[FIGURES], grouped[FIGURES])
    assert "Outliers" not in set(bottom_up["forecasts"].group)


def test_the_capital_ratio_leads_wherever_its_column_stands(run):
    data = BANKS.iloc[:, [0, 1, 4, 3, 2]].rename(columns={"capital_ratio": "Tier 1 ratio"})
    config = UNTESTED | {"data": data, "regressors": [], "forecast": None, "intervals": "model"}
    assert list(run(config).tables["forecasts"].ratio.unique()) == [
        "Tier 1 ratio",
        "cost_to_income",
        "return_on_assets",
    ]


def test_filled_periods_do_not_narrow_the_models_own_intervals(run):
    """Random walks with shocks of 1, half of which report in only the last third of 90 periods."""
    walks = np.random.default_rng(5).normal(size=(90, 200)).cumsum(axis=0)
    walks[:, 100:] += 500
    walks[:60, 100:] = np.nan
    data = pd.DataFrame(walks).add_prefix("Bank ").assign(year=range(1930, 2020))
    config = {"data": data, "regressors": [], "max_missing": 0.7, "group_count": 2}
    config |= {"intervals": "model", "bank_model": "bottom_up"}
    tables = run(ONE_RATIO | config, horizon=1, test_periods=0, extremes="keep").tables
    errors = tables["bank_forecasts"].groupby("group").std_error
    # They hold the error of estimation too, which adds a few percent.
    assert_within_errors(errors.median(), 1.03, 1.25 * errors.sem(), cap=0.03)
    naive = matching(tables["forecasts"], model="no_change").std_error
    assert_within_errors(naive, 0.1, 0.1 / np.sqrt(2 * np.array([89, 29])), cap=0.014, errors=3)


def test_the_example_recovers_the_planted_response_to_growth(example):
    labels = {"model": "top_down", "ratio": "return_on_assets", "term": "gdp_growth"}
    slopes = matching(example("peers").tables["coefficients"], **labels)
    planted = [parameters[1][2] for parameters in MODELS.values()][:4]
    assert_within_errors(slopes.value, planted, slopes.std_error, cap=0.02)


def test_a_planted_kernel_of_a_daily_regressor_is_recovered(run):
    """A flat kernel over two years makes the ratio a moving sum of the regressor's yearly means."""
    days = pd.date_range("1999-01-01", "2016-12-31")
    daily = pd.Series(np.random.default_rng(0).normal(size=len(days)), days).rolling(99, 1).mean()
    yearly = daily.groupby(days.year).mean()
    response = 0.3 * yearly.rolling(2).sum().dropna()
    data = pd.DataFrame({f"Bank {n}": n + 9 * (n > 2) + response[:-2] for n in range(6)})
    config = {"data": data.rename_axis("year").reset_index()}
    config |= {"regressors": daily.rename_axis("date").reset_index(name="z"), "horizon": 2}
    result = run(ONE_RATIO | config, kernel_memory=2, kernel_size=3, test_regressors="actual")
    np.testing.assert_allclose(result.tables["kernels"].value, 0.3, atol=1e-8)
    forecasts = matching(result.tables["forecasts"], group="Group 1", model="functional")
    np.testing.assert_allclose(forecasts.value, 1 + response[-2:], atol=1e-8)
    assert figure(result.tables["forecast_scores"], group="system", model="functional").rmse < 1e-8


def test_the_thesis_s_form_remembers_the_whole_history(run):
    """A flat kernel from time 0 makes the ratio a running sum of the regressor."""
    growth = GROWTH.set_index("year").gdp_growth
    response = 0.3 * (growth.cumsum() - growth[2006])
    data = pd.DataFrame({f"Bank {n}": n + 9 * (n > 2) + response[:-3] for n in range(6)})
    result = run(
        ONE_RATIO | {"data": data.reset_index(), "regressors": GROWTH}, kernel_fit="levels"
    )
    np.testing.assert_allclose(result.tables["kernels"].value, 0.3, atol=1e-8)
    forecasts = matching(result.tables["forecasts"], group="Group 1", model="functional")
    np.testing.assert_allclose(forecasts.value, 1 + response[-3:], atol=1e-8)


def test_where_a_regressor_has_its_zero_changes_no_kernel_and_no_forecast(run):
    """Growth as 0.02, and as the factor 1.02."""
    factor = GROWTH.assign(gdp_growth=GROWTH.gdp_growth + 1)
    first, again = run(QUICK).tables, run(QUICK | {"regressors": [factor, RATE]}).tables
    for name in ("kernels", "forecasts", "backtest"):
        pd.testing.assert_frame_equal(again[name], first[name], rtol=1e-6, atol=1e-9)


def test_a_kernel_with_more_terms_than_its_regressor_has_steps_is_not_fitted(run):
    result = run(UNTESTED, kernel_memory=2, intervals="model")
    assert "kernels" not in result.tables
    assert any("'gdp_growth' moves too seldom" in x.message for x in result.warnings)


def test_a_forecast_that_swings_is_warned_of(run):
    data = pd.DataFrame({f"Bank {n}": n + 9 * (n > 2) + 0.9 ** np.arange(16) for n in range(6)})
    config = ONE_RATIO | {"regressors": [], "data": data.assign(year=range(2001, 2017))}
    assert "weak_instruments" not in codes(run(config))
    config["data"]["Bank 1"] = 1 + 0.01 * (-1.1) ** np.arange(16)
    result = run(config, horizon=1, test_origins=12)
    (notice,) = (x for x in result.warnings if x.code == "weak_instruments")
    assert "of Bank 1" in notice.message
    models = result.tables["bank_forecasts"].groupby("bank").model.first()
    assert list(models[["Bank 0", "Bank 1"]]) == ["bottom_up", "no_change"]


def test_a_missing_last_period_and_short_regressors_are_warned_of(run):
    data = BANKS[(BANKS.bank != "Simulated Private 01") | (BANKS.year < 2025)]
    result = run(QUICK | {"data": data, "regressors": [GROWTH.head(20), RATE]}, kernel_size=9)
    assert {"stale_start", "regressors_held", "few_observations"} <= codes(result)
    assert "Simulated Private 01" not in set(result.tables["bank_forecasts"].bank)
    assert "functional" not in set(result.tables["forecasts"].model)


def test_a_model_far_worse_than_no_change_is_warned_of(run):
    """The growth of the test periods is nothing like what the ratios responded to."""
    wrong = GROWTH.assign(gdp_growth=GROWTH.gdp_growth.where(GROWTH.year < 2023, -0.5))
    config = QUICK | {"regressors": wrong, "test_regressors": "actual"}
    assert "worse_than_naive" in codes(run(config))


def test_a_positive_ratio_that_is_forecast_below_zero_is_warned_of(run):
    falling = BANKS.assign(cost_to_income=BANKS.cost_to_income * (2025.5 - BANKS.year))
    config = UNTESTED | {"data": falling, "regressors": [], "forecast": "cost_to_income"}
    assert "implausible_ratio" in codes(run(config))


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
