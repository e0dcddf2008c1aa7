"""The backtest: no look ahead, and scores that can be recomputed."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.ar_model import ar_select_order

from seawall_jobs.summary import figure, matching
from tests.jobs.fecm.support import NARROW_MACRO, PARTS, REVENUE, SMALL
from tests.support.checks import codes

QUICK = {"burn_in": 10, "draws": 20, "thin": 1, "paths": 100}


def test_a_forecast_knows_nothing_after_its_origin(run):
    origins = QUICK | {"first_origin": "2014Q4", "last_origin": "2014Q4"}
    config = SMALL | {
        "macro": NARROW_MACRO,
        "backtest": origins,
        "factors": "er",
        "seasonal_adjustment": ["data", "macro"],
    }
    data, macro = REVENUE.copy(), NARROW_MACRO.copy()
    data.iloc[80:, 1:] *= 1.5
    macro.iloc[80:, 1:] *= np.random.default_rng(0).uniform(0.9, 1.1, (20, 8))
    plain, changed = (
        run(x).tables["backtest_forecasts"].set_index("model")[["mean", "lower", "upper"]]
        for x in (config, config | {"data": data, "macro": macro})
    )
    given_macro = "tvc_fecm_given_macro"
    pd.testing.assert_frame_equal(
        plain.drop(given_macro), changed.drop(given_macro), check_exact=True
    )
    assert (plain.loc[given_macro] != changed.loc[given_macro]).all(axis=None)


def test_the_rivals_and_the_scores_are_as_by_hand_and_by_statsmodels(short_example):
    tables = short_example.tables
    ppnr = pd.Series((REVENUE[PARTS] @ [1, 1, -1]).to_numpy(), REVENUE.quarter)
    rows = matching(tables["backtest_forecasts"], measure="ppnr", horizon=4)
    walk = matching(rows, model="random_walk").set_index("origin")
    np.testing.assert_allclose(walk["mean"], ppnr[walk.index])
    np.testing.assert_allclose(walk.outcome, ppnr.shift(-4)[walk.index])
    past = ppnr[: walk.index[0]]
    half_width = stats.norm.ppf(0.95) * np.sqrt(np.mean(past.diff(4) ** 2))
    assert (walk.upper - walk["mean"]).iloc[0] == pytest.approx(half_width)
    expected = ar_select_order(past.to_numpy(), 5).model.fit().forecast(4)[-1]
    assert matching(rows, model="ar")["mean"].iloc[0] == pytest.approx(expected)
    forecasts = matching(rows, model="tvc_fecm")
    score = figure(tables["backtest"], measure="ppnr", horizon=4, model="tvc_fecm")
    assert score.origins == len(forecasts) == 7
    assert score.rmse == pytest.approx(
        np.sqrt(np.mean((forecasts["mean"] - forecasts.outcome) ** 2))
    )
    assert score.crps_ratio == pytest.approx(forecasts.crps.mean() / walk.crps.mean())
    assert score.coverage == np.mean(
        (forecasts.lower < forecasts.outcome) & (forecasts.outcome < forecasts.upper)
    )


def test_knowing_the_macro_outcome_helps_where_revenue_follows_it(short_example):
    scores = matching(short_example.tables["backtest"], measure=PARTS[0], horizon=9)
    crps = scores.set_index("model").crps
    assert crps["tvc_fecm_given_macro"] < 0.6 * crps["tvc_fecm"]


def test_a_bank_joins_the_backtest_once_it_has_enough_data(run):
    data = pd.concat([REVENUE.assign(bank="old"), REVENUE[60:].assign(bank="young")])
    origins = QUICK | {"first_origin": "2012Q4", "every": 16, "horizons": 2}
    config = SMALL | {"data": data, "macro": NARROW_MACRO}
    scores = matching(run(config, backtest=origins).tables["backtest"], model="ar")
    assert scores.set_index("entity").origins.to_dict() == {"old": 2, "young": 1}
    done = run(config, banks="young", backtest=origins | {"every": 99})
    assert "no_backtest" in codes(done)
