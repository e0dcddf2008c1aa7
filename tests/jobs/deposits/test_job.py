"""Deposits jobs, as a user gives them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import seawall
from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.summary import figure, matching
from tests.jobs.deposits.support import (
    COSTA,
    PORTUGAL,
    SMALL,
    one_bank,
    with_jump,
)
from tests.support.checks import assert_charts_draw, assert_within_errors, codes


@pytest.fixture(scope="module")
def small_run(run):
    return run(SMALL)


def test_kind_and_data_alone_run_one_scaled_model_of_the_banks_that_remain(run):
    result = run({"kind": "deposits", "data": PORTUGAL})
    fit = figure(result.tables["fits"])
    assert (fit.model, fit.scale, fit.lags, fit.estimator) == ("scaled", "log", 2, "scaled")
    last = PORTUGAL.groupby("bank").last().query("year >= 2016").deposits
    assert result.tables["starts"].set_index("entity").balance.to_dict() == last.to_dict()
    assert set(matching(result.summary, measure="stable_share").entity) == {*last.index, "system"}
    assert codes(result) == {"bank_left_out"}
    assert_charts_draw(result)


@pytest.mark.parametrize(
    ("keys", "estimator"),
    [
        ({"lags": 3, "shocks": "blocks", "scale": "log"}, "scaled"),
        ({"start": 1e7, "banks": "Bank 5"}, "scaled"),
        ({"models": {"alone": {"bank": "Bank 5"}}}, "scaled"),
        ({"estimator": "pooled"}, "pooled"),
        ({"scale": "level"}, "pooled"),
        ({"start": 1e7}, "pooled"),
        ({"models": {"x": {"scale": "level"}}}, "pooled"),
        ({"estimator": "fixed_effects", "models": {"alone": {"bank": "Bank 5"}}}, "pooled"),
    ],
)
def test_costas_model_is_chosen_by_an_estimator_by_levels_or_by_a_start_alone(keys, estimator):
    (settings,) = DepositsSpec(**SMALL | keys).settings.values()
    assert settings.estimator == estimator


def test_costas_model_starts_every_bank_from_its_last_balance(run):
    result = run(COSTA)
    last = PORTUGAL.groupby("bank").deposits.last()
    assert result.tables["starts"].set_index("entity").balance.to_dict() == last.to_dict()
    assert set(matching(result.summary, measure="stable_share").entity) == set(last.index)
    assert "stale_start" in codes(result)


def test_every_simulated_figure_has_an_error_and_an_interval(example):
    simulated = example("deposits").summary.dropna(subset="model")
    assert simulated.std_error.notna().all()
    assert ((simulated.lower <= simulated.value) & (simulated.value <= simulated.upper)).all()
    keys = list(simulated.columns[:8])
    assert not example("deposits").summary.duplicated(keys).any()


def test_standard_errors_match_the_spread_over_seeds(run):
    """Banks that start alike under one model differ only in their random numbers."""
    seeds = 300
    twins = pd.DataFrame(
        {"bank": [f"twin {n}" for n in range(seeds)], "year": 2017, "deposits": 1e7}
    )
    config = SMALL | {"data": pd.concat([PORTUGAL, twins]), "banks": list(twins.bank), "start": 1e7}
    rows = run(config, scale="level", paths=5000, focus="twin 0").summary.dropna(subset="model")
    rows = rows[rows.statistic.isin(["mean", "sd", "probability", "q0.05", "q0.95", "es0.95"])]
    by_figure = rows[rows.std_error > 0].groupby(["measure", "statistic"])
    ratio = by_figure.std_error.mean() / by_figure.value.std()
    assert len(ratio) == 10
    assert np.all(np.abs(ratio - 1) < 4 / np.sqrt(2 * seeds))


def test_the_stable_share_over_one_period_has_its_closed_form(run):
    result = run(SMALL, start=7e7, shocks="normal", horizon=1, confidence=0.99, paths=200_000)
    a, b1, b2 = matching(result.tables["coefficients"], form="lags").value
    step = stats.norm.ppf(0.01, a + (b1 + b2 - 1) * np.log(7e7), result.tables["fits"].sigma[0])
    estimate = figure(result.summary, measure="stable_share", statistic="q0.01")
    assert_within_errors(estimate.value, np.exp(step), estimate.std_error, cap=1e-3)


def test_a_bank_keeps_its_own_fixed_effect(run):
    result = run(
        SMALL, estimator="fixed_effects", scale="level", banks="Bank 5", horizon=1, paths=200_000
    )
    lags = PORTUGAL.assign(
        **{f"lag{k}": PORTUGAL.groupby("bank").deposits.shift(k) for k in (1, 2)}
    )
    peer = sm.formula.ols("deposits ~ 0 + bank + lag1 + lag2", lags).fit()
    expected = peer.predict(
        pd.DataFrame([{"bank": "Bank 5", "lag1": 63_000_000, "lag2": 69_680_130}])
    ).iloc[0]
    estimate = figure(result.summary, measure="balance", statistic="mean")
    assert_within_errors(estimate.value, expected, estimate.std_error, cap=1e4)
    intercept = figure(result.tables["bank_intercepts"], bank="Bank 5")
    assert (intercept.value, intercept.std_error) == pytest.approx(
        (peer.params["bank[Bank 5]"], peer.bse["bank[Bank 5]"])
    )


def test_every_kind_of_model_runs_side_by_side(run):
    models = {
        "fixed": {"estimator": "fixed_effects", "shocks": "blocks"},
        "random": {"estimator": "random_effects", "lags": 3},
        "known": {"scale": "level", "absorbing": False},
        "uncertain": {"scale": "level", "absorbing": False, "parameter_uncertainty": True},
        "alone": {"bank": "Bank 5", "lags": 1, "estimator": "pooled"},
        "scaled": {"shocks": "blocks", "parameter_uncertainty": True},
    }
    result = run(
        SMALL,
        models=models,
        banks=["Bank 7", "Bank 5"],
        refits=40,
        horizons=[2, 30],
        focus="Bank 5",
        backtest={"origins": 2},
    )
    spread = matching(
        result.summary, entity="Bank 7", horizon=30, measure="balance", statistic="sd"
    )
    spread = spread.set_index("model").value
    assert list(spread.index) == list(models)
    assert spread["uncertain"] > 1.2 * spread["known"]
    # Six models of two banks, and one system, have six figures at two horizons.
    assert len(result.tables["estimation_error"]) == (6 * 2 + 1) * 2 * 6
    assert_charts_draw(result)


def test_zero_absorbs_unless_switched_off(run):
    models = {"absorbing": {}, "free": {"absorbing": False}}
    summary = run(SMALL, scale="level", start=2e6, models=models).summary
    lowest = matching(summary, measure="balance", statistic="q0.01").value.tolist()
    assert lowest[0] == 0 > lowest[1]
    assert matching(summary, measure="depleted").value.nunique() == 1


def test_a_new_bank_model_or_horizon_moves_no_old_number(run):
    before = run(SMALL, banks="Bank 5", horizon=5).summary
    after = run(
        SMALL, banks=["Bank 2", "Bank 5"], horizons=[5, 9], models={"x": {"lags": 1}, "scaled": {}}
    ).summary
    labels = {"model": "scaled", "entity": "Bank 5", "horizon": 5}
    assert matching(before, **labels).value.tolist() == matching(after, **labels).value.tolist()


def test_the_layout_and_order_of_the_data_change_no_bit(run, small_run):
    wide = PORTUGAL.pivot(index="year", columns="bank", values="deposits").iloc[::-1, ::-1]
    expected = small_run.summary
    assert run(SMALL | {"data": wide}).summary.equals(expected)
    assert run(SMALL | {"data": PORTUGAL.sample(frac=1, random_state=0)}).summary.equals(expected)


@pytest.mark.parametrize("scale", ["log", "level"])
def test_units_change_no_share(run, scale):
    shares = []
    for unit in (1, 1e-6):
        data = PORTUGAL.assign(deposits=PORTUGAL.deposits * unit)
        summary = run(SMALL | {"data": data}, scale=scale, focus="Bank 5").summary
        shares.append(summary.value / np.where(summary.measure == "balance", unit, 1))
    np.testing.assert_allclose(*shares, rtol=1e-6, atol=1e-9)


def test_the_size_of_a_shard_changes_no_count(run, small_run):
    whole, split = small_run, run(SMALL, paths_per_shard=777)
    is_from_counts = ~whole.summary.statistic.isin(["mean", "sd"])
    assert whole.summary[is_from_counts].equals(split.summary[is_from_counts])
    np.testing.assert_allclose(whole.summary.value, split.summary.value, rtol=1e-12)
    assert whole.tables["worst_paths"].equals(split.tables["worst_paths"])


def test_replayed_paths_are_the_paths_that_were_summarised(run):
    result = run(SMALL, banks="Bank 6", paths=12, horizon=7)
    ends = pd.concat([result.replay(path).tail(1) for path in range(12)])
    for measure in ("balance", "max_drawdown"):
        assert ends[measure].mean() == pytest.approx(
            figure(result.summary, measure=measure, statistic="mean").value
        )
    assert result.replay().max_drawdown.iloc[-1] == ends.max_drawdown.max()
    assert "thin_tail" in codes(result)
    with pytest.raises(seawall.InputError, match="paths 0 to 11"):
        result.replay(12)
    with pytest.raises(seawall.InputError, match="Did you mean 'Bank 6'"):
        result.replay(0, bank="bank6")


def test_a_left_out_spin_off_is_neither_a_shock_nor_a_peak(run):
    """Costa's Table 3.3 has 111 observations, and Table 4.9 has Bank 5's drawdown."""
    config = COSTA | {"data": with_jump(2005, 0.2), "banks": "Bank 5"}
    result = run(config, leave_out=[{"bank": "Bank 5", "time": 2005}])
    assert result.tables["fits"].observations[0] == 111 - 2
    assert result.tables["residuals"].residual.min() > -0.4
    drawdown = figure(result.summary, measure="historical_drawdown", entity="Bank 5")
    assert drawdown.value == pytest.approx(0.141996, abs=1e-6)


@pytest.mark.parametrize(("config", "lost"), [(SMALL, {"2014"}), (COSTA, {"2014", "2015"})])
def test_a_period_can_be_left_out_for_every_bank(run, config, lost):
    residuals = run(config, leave_out=[{"time": 2014}], banks="Bank 5").tables["residuals"]
    assert {"2013", "2014", "2015", "2016"} - set(residuals.time) == lost


def test_zeros_are_dropped_in_levels_whatever_models_stand_beside(run):
    config = SMALL | {"data": {"path": with_jump(2016, 0), "nonpositive": "drop"}, "start": 5e7}
    for others in ({}, {"logs": {}}):
        result = run(
            config, models={"levels": {"scale": "level"}} | others, backtest={"origins": 2}
        )
        assert figure(result.tables["fits"], model="levels").observations == 111 - 2


def test_explosive_paths_leave_no_meaningless_mean(run_drawn):
    noise = np.random.default_rng(0).normal(0, 0.01, 12)
    data = one_bank(np.exp(0.1 * 1.3 ** np.arange(12) + noise))
    result = run_drawn(COSTA | {"data": data}, lags=1, horizons=[1, 60], refits=40, backtest={})
    assert {"not_stationary", "explosive_paths", "few_observations"} <= codes(result)
    means = matching(result.summary, measure="balance", statistic="mean").value
    assert means.isna().tolist() == [False, True]


def test_the_thirteen_us_banks_run_and_their_mergers_are_pointed_out(run, public_data):
    data = {"path": public_data / "us-banks/fdic-13-banks.csv", "bank": "bank", "value": "deposits"}
    result = run(SMALL | {"data": data}, horizon=9, backtest={"origins": 2})
    assert result.tables["fits"].frequency[0] == "quarterly"
    assert len(matching(result.summary, measure="stable_share")) == 13 + 1
    assert "merger_jump" in codes(result)
    assert_charts_draw(result)
