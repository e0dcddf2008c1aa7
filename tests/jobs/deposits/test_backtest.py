"""The deposits backtest, on simulated banks."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import mean_pinball_loss

from seawall_jobs.summary import figure, matching
from tests.jobs.deposits.support import warning
from tests.support.checks import assert_within_errors, codes

QUARTERS = pd.period_range("2010Q1", periods=48, freq="Q").astype(str)
VOLATILITY = np.geomspace(0.005, 0.08, 30)
CHANGES = np.random.default_rng(0).normal(size=(48, 30)) * VOLATILITY
BANKS = pd.DataFrame(np.exp(CHANGES.cumsum(axis=0)), QUARTERS).add_prefix("Bank ")
QUICK = {"kind": "deposits", "paths": 2000, "refits": 0, "horizon": 4, "banks": "Bank 20"}


def config(banks=BANKS, **keys):
    return QUICK | {"data": banks.rename_axis("quarter").reset_index()} | keys


@pytest.fixture(scope="module")
def two_models(run):
    return run(config(models={"scaled": {}, "costa": {"estimator": "pooled"}}))


def test_its_figures_follow_from_the_data_and_its_forecasts(two_models):
    """The drawdowns and volatilities are pandas', and the losses are scikit-learn's."""
    forecasts = matching(two_models.tables["backtest"], model="scaled")
    scores = matching(two_models.tables["backtest_summary"], model="scaled")
    for row in forecasts.sample(20, random_state=0).itertuples():
        year = BANKS[row.entity].loc[row.origin :].head(5)
        past = np.log(BANKS[row.entity].loc[: row.origin]).diff().tail(12)
        expected = (1 - year / year.cummax()).max(), past.std(ddof=0), year.iloc[0]
        assert (row.max_drawdown, row.volatility, row.balance) == pytest.approx(expected)
    for level in (0.95, 0.99):
        calm = forecasts.nsmallest(len(forecasts) // 3, "volatility")
        row = figure(scores, split="volatility", third="calm", level=level)
        assert row.breach_rate == pytest.approx((calm.max_drawdown > calm[f"q{level}"]).mean())
        loss, pooled_loss = (
            mean_pinball_loss(calm.max_drawdown, calm[f"{prefix}q{level}"], alpha=level)
            for prefix in ("", "pooled_")
        )
        assert (row.pinball_loss, row.relative_loss) == pytest.approx((loss, loss / pooled_loss))


def test_it_passes_the_default_and_fails_the_pooled_model_on_unlike_banks(two_models):
    scores = matching(two_models.tables["backtest_summary"], level=0.95)
    scaled = matching(scores, model="scaled").query("split != 'banks'")
    assert_within_errors(scaled.breach_rate, 0.05, scaled.std_error, cap=0.03)
    assert figure(scaled, split="all").relative_loss < 0.8
    assert matching(scores, model="costa").relative_loss.tolist() == [1] * 8
    message = warning(two_models, "backtest_failed")
    assert "'costa'" in message and "the volatile third" in message


def test_a_forecast_knows_nothing_after_its_origin_or_before_its_window(run):
    changed = BANKS.copy()
    changed.iloc[:10] *= np.random.default_rng(1).uniform(0.5, 2, (10, 30))
    changed.iloc[40:] *= 0.5
    backtest = {"window": 20, "origins": 7}
    first, second = (
        run(config(banks, backtest=backtest)).tables["backtest"].set_index("origin")["q0.95"]
        for banks in (BANKS, changed)
    )
    unchanged = (first.index >= QUARTERS[29]) & (first.index < QUARTERS[40])
    assert unchanged.any() and first[unchanged].equals(second[unchanged])
    assert first.index.min() < QUARTERS[29] and first.index.max() >= QUARTERS[40]
    assert (first[~unchanged] != second[~unchanged]).all()


def test_it_is_the_run_that_the_data_of_the_time_would_have_given(run, two_models):
    labels = {"model": "scaled", "origin": QUARTERS[43], "entity": "Bank 20"}
    forecast = matching(two_models.tables["backtest"], **labels)["q0.95"].item()
    then = run(config(BANKS.head(44), backtest={"origins": 0}))
    row = figure(then.summary, measure="max_drawdown", statistic="q0.95")
    assert_within_errors(forecast, row.value, np.sqrt(2) * row.std_error, cap=0.005)
    assert "backtest" not in then.tables


def test_banks_that_vanish_are_counted_and_left_out_jumps_are_no_drawdowns(run):
    banks = BANKS.copy()
    banks.iloc[45:, :3] = np.nan
    jump = {"bank": "Bank 9", "time": QUARTERS[46]}
    tables = run(config(banks, backtest={"origins": 1}, leave_out=[jump])).tables
    assert figure(tables["backtest_origins"]) == (QUARTERS[43], 4, 3)
    assert len(tables["backtest"]) == 30 - 3 - 1


def test_many_banks_are_sampled_from_the_smallest_to_the_largest_besides_named_ones(run):
    tested = run(config(backtest={"origins": 1, "max_banks": 2})).tables["backtest"]
    assert set(tested.entity) == {BANKS.iloc[43].idxmin(), BANKS.iloc[43].idxmax(), "Bank 20"}


def test_short_data_has_no_backtest(run):
    result = run(config(BANKS.head(10)))
    assert "backtest" not in result.tables and "backtest_failed" not in codes(result)
