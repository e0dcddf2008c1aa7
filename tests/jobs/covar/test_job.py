"""Whole covar runs: their bits, their verdicts and their reports at the edges."""

import numpy as np
import pandas as pd
import pytest

import seawall
from seawall_jobs.covar.report.view import CovarView
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.summary import figure, matching
from tests.jobs.covar.support import QUICK, delta, prices_of, simulated_returns
from tests.support.checks import codes

PRICES = prices_of(simulated_returns(periods=130))
FULL = {
    "kind": "covar",
    "data": PRICES.assign(late=PRICES["Bank 0"][40:] + PRICES["Bank 1"]),
    "states": simulated_returns(1, 130, seed=1).abs(),
    "replicates": 40,
    "detailed_pairs": "system",
    "forest": {"trees": 8},
    "network": {"rank": 1, "chains": 2, "draws": 20, "burn_in": 5},
}


def test_the_same_bits_under_any_split_and_any_order_of_columns(run_stored, tmp_path):
    first = run_stored(FULL)
    others = [
        run_stored(FULL, fits_per_shard=14, data=FULL["data"].iloc[::-1, ::-1]),
        seawall.run(FULL | {"fits_per_shard": 300}, store=tmp_path, workers=1),
    ]
    for other in others:
        assert list(other.tables) == list(first.tables)
        for name, table in first.tables.items():
            pd.testing.assert_frame_equal(other.tables[name], table, check_exact=True, obj=name)
    assert first.verify(40).ok
    assert not run_stored(FULL, seed=1).summary.equals(first.summary)

    fewer = run_stored(FULL, banks=["Bank 1", "Bank 2"], network=None).summary
    pair = {"entity": "Bank 1", "counterparty": "Bank 2"}
    static = matching(first.summary, **pair)
    same = matching(fewer, **pair).merge(static[["model", "measure"]])
    assert np.array_equal(same.iloc[:, 8:], static.iloc[:, 8:])

    wide = first.tables["through_time"].pivot(
        index=["model", "entity", "counterparty", "time"], columns="measure", values="value"
    )
    assert (wide.coes <= wide.covar).all()
    assert first.summary.lower.notna()[first.summary.measure == "delta_covar"].all()


@pytest.mark.parametrize(
    ("shape", "winner"), [(lambda x: x, "linear"), (lambda x: -abs(x), "forest")]
)
def test_the_backtest_names_the_estimator_that_suits_the_data(run, shape, winner):
    index, own = (
        simulated_returns(1, 1500).iloc[:, 0],
        simulated_returns(1, 1500, seed=1).iloc[:, 0],
    )
    bank = (shape(index) + 0.3 * own).to_frame()
    done = run(
        QUICK,
        holds="log_returns",
        data=bank,
        index=index.to_frame("I"),
        models=["linear", "forest"],
        forest={"trees": 30},
    )
    assert any(x.startswith(f"The {winner} model leads") for x in done.findings)
    assert figure(done.tables["backtest_summary"], model="unconditional").p_value < 0.01
    row = figure(done.tables["backtest"], entity="system", model=winner)
    assert abs(row.breaches - 37.5) < 4 * np.sqrt(750 * 0.05 * 0.95)
    assert row.observations == 750


def test_the_bank_that_is_the_market_ranks_first_for_sure(run):
    returns = simulated_returns(4, 1500)
    index = returns.sum(axis=1) / 4
    done = run(
        QUICK,
        holds="log_returns",
        data=returns.assign(big=index + returns["Bank 0"] / 50),
        index=index.to_frame("I"),
        replicates=100,
    )
    ranks = matching(done.summary, measure="contribution_rank").set_index("entity")
    assert ranks.loc["big", ["value", "lower"]].tolist() == [1, 1]
    assert ranks.lower["Bank 0"] >= 4


def test_units_of_price_change_nothing(run):
    assert delta(run(QUICK, data=PRICES * 1e6), "Bank 0", "system") == pytest.approx(
        delta(run(QUICK, data=PRICES), "Bank 0", "system")
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"data": PRICES[["Bank 0"]], "index": PRICES[["Bank 1"]], "models": "forest"},
        {"data": PRICES.iloc[:70, :2], "replicates": 40},
        {"data": PRICES.reset_index(drop=True).rename_axis("t").reset_index(), "window": 12},
        {
            "data": PRICES.assign(old=PRICES["Bank 0"][:64], new=PRICES["Bank 1"][66:]),
            "network": {"with_system": True, "draws": 20, "burn_in": 0},
        },
    ],
)
def test_small_and_odd_runs_have_whole_reports(run_drawn, changes):
    done = run_drawn(QUICK, **changes)
    assert "nan" not in " ".join(done.findings).split()
    assert ("no_intervals" in codes(done)) == ("replicates" not in changes)


def test_there_is_no_path_to_replay(run):
    with pytest.raises(seawall.InputError, match="no paths"):
        run(QUICK, data=PRICES).replay()


def test_charts_through_time_pass_over_a_bank_with_under_a_window(run):
    done = run(QUICK, data=PRICES.assign(young=PRICES.prod(axis=1)[-80:]))
    assert figure(done.summary, measure="contribution_rank", entity="young").value <= 4
    view = CovarView(CovarSpec.model_validate(QUICK | {"data": "prices.csv"}), done.tables)
    assert sorted(view.focus) == list(PRICES)
