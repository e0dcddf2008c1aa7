"""Whole covar runs: their bits, their verdicts and their reports at the edges."""

import numpy as np
import pandas as pd
import pytest

import seawall
from seawall_jobs.covar.report.view import CovarView
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.summary import FIGURES, figure, matching
from tests.jobs.covar.support import QUICK, delta_covar, prices_of, simulated_returns
from tests.support.checks import codes

PRICES = prices_of(simulated_returns(periods=130))
FULL = {
    "kind": "covar",
    "data": PRICES.iloc[:, :3].assign(late=PRICES["Bank 0"][40:] + PRICES["Bank 1"]),
    "states": simulated_returns(1, 130, seed=1).abs(),
    "replicates": 40,
    "detailed_pairs": "system",
    "forest": {"trees": 4},
    "network": {"rank": 1, "chains": 2, "draws": 20, "burn_in": 5},
}
ONE_PAIR = {"banks": ["Bank 1", "Bank 2"], "network": None}


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    result = seawall.run(FULL, store=tmp_path_factory.mktemp("full"), workers=2)
    assert "report_failed" not in codes(result)
    return result


@pytest.fixture(scope="module")
def one_pair(run):
    return run(FULL, **ONE_PAIR)


@pytest.mark.parametrize(
    "changes",
    [{"fits_per_shard": 21, "data": FULL["data"].iloc[::-1, ::-1]}, {"fits_per_shard": 300}],
    ids=["two shards a pair, and the data reversed", "seven pairs a shard"],
)
def test_the_same_bits_on_one_thread_under_any_split(run, full, changes):
    other = run(FULL, **changes)
    assert list(other.tables) == list(full.tables)
    for name, table in full.tables.items():
        pd.testing.assert_frame_equal(other.tables[name], table, check_exact=True, obj=name)


def test_stored_shards_come_out_the_same_again(full):
    assert full.verify(40).ok


def test_another_seed_gives_other_figures(run, one_pair):
    assert not run(FULL, seed=1, **ONE_PAIR).summary.equals(one_pair.summary)


def test_a_pairs_figures_do_not_depend_on_the_other_banks(full, one_pair):
    pair = {"entity": "Bank 1", "counterparty": "Bank 2"}
    static = matching(full.summary, **pair)
    alone = matching(one_pair.summary, **pair).merge(static[["model", "measure"]])
    assert np.array_equal(alone[list(FIGURES)], static[list(FIGURES)])


def test_coes_lies_below_covar_and_every_delta_covar_has_an_interval(full):
    wide = full.tables["through_time"].pivot(
        index=["model", "entity", "counterparty", "time"], columns="measure", values="value"
    )
    assert (wide.coes <= wide.covar).all()
    assert matching(full.summary, measure="delta_covar").lower.notna().all()


@pytest.mark.parametrize(
    ("shape", "winner"), [(lambda x: x, "linear"), (lambda x: -abs(x), "forest")]
)
def test_the_backtest_names_the_estimator_that_suits_the_data(run, shape, winner):
    index = simulated_returns(1, 1500).iloc[:, 0]
    noise = simulated_returns(1, 1500, seed=1).iloc[:, 0]
    bank = (shape(index) + 0.3 * noise).to_frame()
    result = run(
        QUICK,
        holds="log_returns",
        data=bank,
        index=index.to_frame("I"),
        models=["linear", "forest"],
        forest={"trees": 30},
    )
    assert any(x.startswith(f"The {winner} model leads") for x in result.findings)
    assert figure(result.tables["backtest_summary"], model="unconditional").p_value < 0.01
    row = figure(result.tables["backtest"], entity="system", model=winner)
    # The breaches of 750 forecasts at 5% are binomial.
    assert abs(row.breaches - 37.5) < 4 * np.sqrt(750 * 0.05 * 0.95)
    assert row.observations == 750


def test_the_bank_that_is_the_market_ranks_first(run):
    returns = simulated_returns(4, 1000)
    index = returns.sum(axis=1) / 4
    result = run(
        QUICK,
        holds="log_returns",
        data=returns.assign(big=index + returns["Bank 0"] / 50),
        index=index.to_frame("I"),
        replicates=40,
        detailed_pairs="system",
        # A long window leaves few periods to follow through time.
        window=990,
    )
    ranks = matching(result.summary, measure="contribution_rank").set_index("entity")
    assert ranks.loc["big", ["value", "lower"]].tolist() == [1, 1]
    assert ranks.lower["Bank 0"] >= 4


def test_units_of_price_change_nothing(run, one_pair):
    rescaled = run(QUICK, data=FULL["data"] * 1e6, **ONE_PAIR)
    expected = delta_covar(one_pair, "Bank 1", "system")
    assert delta_covar(rescaled, "Bank 1", "system") == pytest.approx(expected)


@pytest.mark.parametrize(
    "changes",
    [
        {"data": PRICES[["Bank 0"]], "index": PRICES[["Bank 1"]], "models": "forest"},
        {"data": PRICES.iloc[:70, :2], "replicates": 40},
        {
            "data": PRICES.iloc[:, :2].assign(old=PRICES["Bank 2"][:100]),
            "models": "scaled",
            "states": FULL["states"][30:],
            "focus": "old",
        },
        {
            "data": PRICES.iloc[:, :2].reset_index(drop=True).reset_index(names="t"),
            "window": 12,
            "focus": "Bank 0",
        },
        {
            "data": PRICES.iloc[:, 2:].assign(old=PRICES["Bank 0"][:64], new=PRICES["Bank 1"][66:]),
            "network": {"with_system": True, "draws": 20, "burn_in": 0},
            "focus": "old",
        },
    ],
)
def test_small_and_odd_runs_have_whole_reports(run_drawn, changes):
    result = run_drawn(QUICK, **changes)
    assert "nan" not in " ".join(result.findings).split()
    assert ("no_intervals" in codes(result)) == ("replicates" not in changes)


def test_there_is_no_path_to_replay(one_pair):
    with pytest.raises(seawall.InputError, match="no paths"):
        one_pair.replay()


def test_charts_through_time_pass_over_a_bank_with_under_a_window(run):
    result = run(QUICK, data=PRICES.assign(young=PRICES.prod(axis=1)[-80:]))
    assert figure(result.summary, measure="contribution_rank", entity="young").value <= 4
    view = CovarView(CovarSpec.model_validate(QUICK | {"data": "prices.csv"}), result.tables)
    assert sorted(view.focus) == list(PRICES)
