"""Deposits jobs, as a user gives them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import seawall
from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.summary import figure, matching
from tests.support.checks import CONFIGS, assert_within_errors, codes

PORTUGAL = pd.read_csv(CONFIGS / "data" / "portugal-deposits.csv")
SMALL = {"kind": "deposits", "data": PORTUGAL, "paths": 4000, "refits": 0}
COSTA = SMALL | {"estimator": "pooled"}


def test_kind_and_data_alone_run_one_scaled_model_of_the_banks_that_remain(run_drawn):
    done = run_drawn({"kind": "deposits", "data": PORTUGAL})
    fit = figure(done.tables["fits"])
    assert (fit.model, fit.scale, fit.lags, fit.estimator) == ("scaled", "log", 2, "scaled")
    last = PORTUGAL.groupby("bank").last().query("year >= 2016").deposits
    assert done.tables["starts"].set_index("entity").balance.to_dict() == last.to_dict()
    assert set(matching(done.summary, measure="stable_share").entity) == {*last.index, "system"}
    assert codes(done) == {"bank_left_out"}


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
    done = run(COSTA)
    last = PORTUGAL.groupby("bank").deposits.last()
    assert done.tables["starts"].set_index("entity").balance.to_dict() == last.to_dict()
    assert set(matching(done.summary, measure="stable_share").entity) == set(last.index)
    assert "stale_start" in codes(done)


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
    rows = run(config, scale="level", paths=20_000).summary.dropna(subset="model")
    rows = rows[rows.statistic.isin(["mean", "sd", "probability", "q0.05", "q0.95", "es0.95"])]
    groups = rows[rows.std_error > 0].groupby(["measure", "statistic"])
    ratio = groups.std_error.mean() / groups.value.std()
    assert len(ratio) == 10
    assert np.all(np.abs(ratio - 1) < 4 / np.sqrt(2 * seeds))


def test_the_stable_share_over_one_period_has_its_closed_form(run):
    done = run(SMALL, start=7e7, shocks="normal", horizon=1, confidence=0.99, paths=200_000)
    a, b1, b2 = matching(done.tables["coefficients"], form="lags").value
    step = stats.norm.ppf(0.01, a + (b1 + b2 - 1) * np.log(7e7), done.tables["fits"].sigma[0])
    found = figure(done.summary, measure="stable_share", statistic="q0.01")
    assert_within_errors(found.value, np.exp(step), found.std_error, cap=1e-3)


def test_a_bank_keeps_its_own_fixed_effect(run):
    done = run(
        SMALL, estimator="fixed_effects", scale="level", banks="Bank 5", horizon=1, paths=200_000
    )
    lags = PORTUGAL.assign(
        **{f"lag{k}": PORTUGAL.groupby("bank").deposits.shift(k) for k in (1, 2)}
    )
    peer = sm.formula.ols("deposits ~ 0 + bank + lag1 + lag2", lags).fit()
    expected = peer.predict(
        pd.DataFrame([{"bank": "Bank 5", "lag1": 63_000_000, "lag2": 69_680_130}])
    ).iloc[0]
    found = figure(done.summary, measure="balance", statistic="mean")
    assert_within_errors(found.value, expected, found.std_error, cap=1e4)
    own = figure(done.tables["bank_intercepts"], bank="Bank 5")
    assert (own.value, own.std_error) == pytest.approx(
        (peer.params["bank[Bank 5]"], peer.bse["bank[Bank 5]"])
    )


def test_every_kind_of_model_runs_side_by_side(run_drawn):
    models = {
        "fixed": {"estimator": "fixed_effects", "shocks": "blocks"},
        "random": {"estimator": "random_effects", "lags": 3},
        "known": {"scale": "level", "absorbing": False},
        "uncertain": {"scale": "level", "absorbing": False, "parameter_uncertainty": True},
        "alone": {"bank": "Bank 5", "lags": 1, "estimator": "pooled"},
        "scaled": {"shocks": "blocks", "parameter_uncertainty": True},
    }
    done = run_drawn(SMALL, models=models, banks=["Bank 7", "Bank 5"], refits=40, horizons=[2, 30])
    spread = matching(done.summary, entity="Bank 7", horizon=30, measure="balance", statistic="sd")
    spread = spread.set_index("model").value
    assert list(spread.index) == list(models)
    assert spread["uncertain"] > 1.2 * spread["known"]
    assert len(done.tables["estimation_error"]) == (6 * 2 + 1) * 2 * 6


def test_zero_absorbs_unless_switched_off(run):
    models = {"held": {}, "free": {"absorbing": False}}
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


def test_the_layout_and_order_of_the_data_change_no_bit(run):
    wide = PORTUGAL.pivot(index="year", columns="bank", values="deposits").iloc[::-1, ::-1]
    expected = run(SMALL).summary
    assert run(SMALL | {"data": wide}).summary.equals(expected)
    assert run(SMALL | {"data": PORTUGAL.sample(frac=1, random_state=0)}).summary.equals(expected)


@pytest.mark.parametrize("scale", ["log", "level"])
def test_units_change_no_share(run, scale):
    shares = []
    for unit in (1, 1e-6):
        summary = run(
            SMALL | {"data": PORTUGAL.assign(deposits=PORTUGAL.deposits * unit)}, scale=scale
        ).summary
        shares.append(summary.value / np.where(summary.measure == "balance", unit, 1))
    np.testing.assert_allclose(*shares, rtol=1e-6, atol=1e-9)


def test_the_size_of_a_shard_changes_no_count(run):
    whole, split = (run(SMALL, paths_per_shard=size) for size in (4000, 777))
    counted = ~whole.summary.statistic.isin(["mean", "sd"])
    assert whole.summary[counted].equals(split.summary[counted])
    np.testing.assert_allclose(whole.summary.value, split.summary.value, rtol=1e-12)
    assert whole.tables["worst_paths"].equals(split.tables["worst_paths"])


def test_replayed_paths_are_the_paths_that_were_summarised(run):
    done = run(SMALL, banks="Bank 6", paths=12, horizon=7)
    ends = pd.concat([done.replay(path).tail(1) for path in range(12)])
    for measure in ("balance", "max_drawdown"):
        assert ends[measure].mean() == pytest.approx(
            figure(done.summary, measure=measure, statistic="mean").value
        )
    assert done.replay().max_drawdown.iloc[-1] == ends.max_drawdown.max()
    assert "thin_tail" in codes(done)
    with pytest.raises(seawall.InputError, match="paths 0 to 11"):
        done.replay(12)
    with pytest.raises(seawall.InputError, match="Did you mean 'Bank 6'"):
        done.replay(0, bank="bank6")


def test_a_left_out_spin_off_is_neither_a_shock_nor_a_peak(run):
    later = (PORTUGAL.bank == "Bank 5") & (PORTUGAL.year >= 2005)
    merged = COSTA | {"data": PORTUGAL.assign(deposits=PORTUGAL.deposits * np.where(later, 0.2, 1))}
    done = run(merged, leave_out=[{"bank": "Bank 5", "time": 2005}])
    assert done.tables["fits"].observations[0] == 111 - 2
    assert done.tables["residuals"].residual.min() > -0.4
    assert figure(
        done.summary, measure="historical_drawdown", entity="Bank 5"
    ).value == pytest.approx(0.141996, abs=1e-6)


@pytest.mark.parametrize("jump", [{"bank": "Bank 5", "time": 2005}, {"time": 2005}])
@pytest.mark.parametrize("config", [SMALL, COSTA])
def test_a_merger_is_warned_of_until_it_is_left_out(config, jump):
    later = (PORTUGAL.bank == "Bank 5") & (PORTUGAL.year >= 2005)
    merged = config | {"data": PORTUGAL.assign(deposits=PORTUGAL.deposits * np.where(later, 3, 1))}
    assert "merger_jump" in codes(seawall.check(merged))
    assert "merger_jump" not in codes(seawall.check(merged, overrides={"leave_out": [jump]}))


@pytest.mark.parametrize(
    ("factor", "remedy"),
    [(0.1, {"leave_out": [{"bank": "Bank 5", "time": 2010}]}), (0, {"data.nonpositive": "drop"})],
)
def test_a_sudden_fall_is_warned_of_until_its_remedy_is_taken(factor, remedy):
    later = (PORTUGAL.bank == "Bank 5") & (PORTUGAL.year >= 2010)
    data = PORTUGAL.assign(deposits=PORTUGAL.deposits * np.where(later, factor, 1))
    config = SMALL | {"data": {"path": data}, "scale": "level"}
    (message,) = [x.message for x in seawall.check(config).warnings if x.code == "sudden_fall"]
    assert "Bank 5" in message and "2010" in message and next(iter(remedy)) in message
    assert "sudden_fall" not in codes(seawall.check(config, overrides=remedy))


@pytest.mark.parametrize(("config", "lost"), [(SMALL, {"2014"}), (COSTA, {"2014", "2015"})])
def test_a_period_can_be_left_out_for_every_bank(run, config, lost):
    residuals = run(config, leave_out=[{"time": 2014}]).tables["residuals"]
    assert {"2013", "2014", "2015", "2016"} - set(residuals.time) == lost


def test_zeros_are_dropped_in_levels_whatever_models_stand_beside(run):
    closed = (PORTUGAL.bank == "Bank 5") & (PORTUGAL.year >= 2016)
    data = {"path": PORTUGAL.assign(deposits=PORTUGAL.deposits.mask(closed, 0))}
    config = SMALL | {"data": data | {"nonpositive": "drop"}, "start": 5e7}
    for others in ({}, {"logs": {}}):
        done = run(config, models={"levels": {"scale": "level"}} | others)
        assert figure(done.tables["fits"], model="levels").observations == 111 - 2


def series(values):
    return pd.DataFrame({"bank": "A", "year": 1900 + np.arange(len(values)), "deposits": values})


def test_explosive_paths_leave_no_meaningless_mean(run_drawn):
    noise = np.random.default_rng(0).normal(0, 0.01, 12)
    done = run_drawn(
        COSTA | {"data": series(np.exp(0.1 * 1.3 ** np.arange(12) + noise))},
        lags=1,
        horizons=[1, 60],
    )
    assert {"not_stationary", "explosive_paths", "few_observations"} <= codes(done)
    assert matching(done.summary, measure="balance", statistic="mean").value.isna().tolist() == [
        False,
        True,
    ]


@pytest.mark.parametrize(
    ("overrides", "code"),
    [
        ({"start": 5}, "outside_sample"),
        ({"banks": ["Bank 6"], "models": {"alone": {"bank": "Bank 5"}}}, "outside_sample"),
        ({"block_length": 3}, "unused_input"),
        ({"shocks": "normal"}, "not_normal"),
        ({"shocks": "blocks", "block_length": 12}, "short_spells"),
        ({"estimator": "fixed_effects"}, "short_panel"),
        ({"lags": 6}, "bank_left_out"),
        ({"data": pd.concat([PORTUGAL, series(1e7 * 1.04 ** np.arange(20))])}, "unlike_the_pool"),
        (
            {"data": pd.concat([PORTUGAL, series(1e7 * (1.2 + 0.4 * np.sin(np.arange(12))))])},
            "unlike_the_pool",
        ),
        ({"quantiles": [0.999]}, "thin_tail"),
        (
            {"data": series(100 + np.sin(np.arange(60)) + np.arange(60) % 2), "lags": 1},
            "autocorrelated_residuals",
        ),
    ],
)
def test_doubts_are_warned_of(overrides, code):
    assert code not in codes(seawall.check(COSTA))
    assert code in codes(seawall.check(COSTA, overrides=overrides))


GAPPY = PORTUGAL[(PORTUGAL.bank != "Bank 1") | (PORTUGAL.year % 2 == 0)]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"paths": 0}, "paths is 0: it should be greater than or equal to 1"),
        ({"paths": 10**13, "paths_per_shard": 10}, "shards, and the limit"),
        (
            {"data": GAPPY, "models.one.bank": "Bank 1"},
            "cannot be fitted to Bank 1: it takes 4 observations, and has 0.*no gap",
        ),
        ({"data": GAPPY, "banks": "Bank 1", "estimator": "pooled"}, "cannot start.*Bank 1"),
        ({"data": series([5.0] * 9), "estimator": "pooled"}, "collinear"),
        ({"data": series([5.0] * 9)}, "never change"),
        ({"data": series([5.0, 5, 5, 9, 9, 9])}, "never change"),
        ({"data": series([5.0, 6, 4])}, "takes 4 observations, and has 2"),
        ({"estimator": "scaled", "scale": "level"}, "works in logs"),
        ({"estimator": "scaled", "start": 1e7}, "needs a bank's own history"),
        ({"data": series([5.0, 4, -3, 6, 7, 8, 9]), "scale": "level"}, "-3. That cannot be a bal"),
        ({"data": series([5.0, 4, 0, 6, 7, 8, 9])}, "logarithm"),
        ({"data": PORTUGAL.replace("Bank 2", "system")}, "reserved"),
        (
            {"data": PORTUGAL[PORTUGAL.bank < "Bank 3"], "estimator": "random_effects"},
            "at least 4 banks",
        ),
        ({"banks": ["Bank 10"]}, "no bank 'Bank 10'. Did you mean"),
        ({"banks": "Bank 1", "focus": "Bank 2"}, "run has no bank"),
        ({"models.a": {"bank": "Bank 1", "estimator": "fixed_effects"}}, "fits one bank"),
        ({"start": -1}, "start.* greater than 0"),
        ({"start": [1, 2], "lags": 3}, "start has 2 balances"),
        ({"horizon": 5, "horizons": [9]}, "beyond the horizon"),
        ({"confidence": 95}, "write 0.95"),
        ({"leave_out": [{"bank": "Bank 1", "time": 1950}]}, "no balance of Bank 1 in 1950"),
    ],
)
def test_the_impossible_is_refused_before_any_work(tmp_path, overrides, message):
    with pytest.raises(seawall.InputError, match=message):
        seawall.run(SMALL, overrides=overrides, store=tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_thirteen_us_banks_run_and_their_mergers_are_pointed_out(run_drawn, public_data):
    data = {"path": public_data / "us-banks/fdic-13-banks.csv", "bank": "bank", "value": "deposits"}
    done = run_drawn(SMALL | {"data": data}, horizon=9)
    assert done.tables["fits"].frequency[0] == "quarterly"
    assert len(matching(done.summary, measure="stable_share")) == 13 + 1
    assert "merger_jump" in codes(done)
