"""The warnings and refusals that a deposits job gives before it simulates."""

import numpy as np
import pandas as pd
import pytest

import seawall
from tests.jobs.deposits.support import COSTA, PORTUGAL, SMALL, one_bank, warning, with_jump
from tests.support.checks import codes


@pytest.fixture(scope="module")
def usual_codes():
    return codes(seawall.check(COSTA))


@pytest.mark.parametrize("jump", [{"bank": "Bank 5", "time": 2005}, {"time": 2005}])
@pytest.mark.parametrize("config", [SMALL, COSTA])
def test_a_merger_is_warned_of_until_it_is_left_out(config, jump):
    merged = config | {"data": with_jump(2005, 3)}
    assert "merger_jump" in codes(seawall.check(merged))
    assert "merger_jump" not in codes(seawall.check(merged, overrides={"leave_out": [jump]}))


@pytest.mark.parametrize(
    ("factor", "remedy"),
    [(0.1, {"leave_out": [{"bank": "Bank 5", "time": 2010}]}), (0, {"data.nonpositive": "drop"})],
)
def test_a_sudden_fall_is_warned_of_until_its_remedy_is_taken(factor, remedy):
    config = SMALL | {"data": {"path": with_jump(2010, factor)}, "scale": "level"}
    message = warning(seawall.check(config), "sudden_fall")
    assert "Bank 5" in message and "2010" in message and next(iter(remedy)) in message
    assert "sudden_fall" not in codes(seawall.check(config, overrides=remedy))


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
        ({"data": pd.concat([PORTUGAL, one_bank(1e7 * 1.04 ** np.arange(20))])}, "unlike_the_pool"),
        (
            {"data": pd.concat([PORTUGAL, one_bank(1e7 * (1.2 + 0.4 * np.sin(np.arange(12))))])},
            "unlike_the_pool",
        ),
        ({"quantiles": [0.999]}, "thin_tail"),
        (
            {"data": one_bank(100 + np.sin(np.arange(60)) + np.arange(60) % 2), "lags": 1},
            "autocorrelated_residuals",
        ),
    ],
)
def test_a_doubtful_model_is_warned_of(usual_codes, overrides, code):
    assert code not in usual_codes
    assert code in codes(seawall.check(COSTA, overrides=overrides))


WITH_GAPS = PORTUGAL[(PORTUGAL.bank != "Bank 1") | (PORTUGAL.year % 2 == 0)]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"paths": 0}, "paths is 0: it should be greater than or equal to 1"),
        ({"paths": 10**13, "paths_per_shard": 10}, "shards, and the limit"),
        (
            {"data": WITH_GAPS, "models.one.bank": "Bank 1"},
            "cannot be fitted to Bank 1: it takes 4 observations, and has 0.*no gap",
        ),
        ({"data": WITH_GAPS, "banks": "Bank 1", "estimator": "pooled"}, "cannot start.*Bank 1"),
        ({"data": one_bank([5.0] * 9), "estimator": "pooled"}, "collinear"),
        ({"data": one_bank([5.0] * 9)}, "never change"),
        ({"data": one_bank([5.0, 5, 5, 9, 9, 9])}, "never change"),
        ({"data": one_bank([5.0, 6, 4])}, "takes 4 observations, and has 2"),
        ({"estimator": "scaled", "scale": "level"}, "works in logs"),
        ({"estimator": "scaled", "start": 1e7}, "needs a bank's own history"),
        (
            {"data": one_bank([5.0, 4, -3, 6, 7, 8, 9]), "scale": "level"},
            "-3. That cannot be a bal",
        ),
        ({"data": one_bank([5.0, 4, 0, 6, 7, 8, 9])}, "logarithm"),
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
