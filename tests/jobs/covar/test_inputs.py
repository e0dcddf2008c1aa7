"""From prices to the returns of each pair, against pandas and a linear programme."""

import numpy as np
import pandas as pd
import pytest

import seawall
from seawall_jobs.summary import figure, matching
from tests.jobs.covar.support import (
    QUICK,
    delta_covar,
    peer_delta_covar,
    peer_regression,
    prices_of,
    simulated_returns,
)
from tests.support.checks import codes

RETURNS = simulated_returns()
PRICES = prices_of(RETURNS)
TWO_BANKS = ["Bank 0", "Bank 1"]


def test_each_pair_uses_its_own_overlap_and_no_return_spans_a_gap(run):
    prices = PRICES.copy()
    prices.iloc[:50, 0], prices.iloc[180:, 1], prices.iloc[100, 2] = np.nan, 0, np.nan
    prices.iloc[:140, 3] = np.nan
    result = run(QUICK, data=prices.drop(prices.index[70]))
    prices.iloc[70] = np.nan
    returns = np.log(prices.where(prices > 0)).diff()
    for source, target in [("Bank 0", "Bank 1"), ("Bank 2", "Bank 0"), ("Bank 3", "Bank 2")]:
        assert delta_covar(result, source, target) == peer_delta_covar(
            returns[source], returns[target]
        )
        shared = returns[[source, target]].dropna()
        row = figure(result.tables["pairs"], entity=source, counterparty=target)
        assert (row.observations, row.last) == (len(shared), f"{shared.index[-1]:%F}")
    assert figure(result.tables["pairs"], entity="Bank 1", counterparty="Bank 3").observations == 39
    assert matching(result.summary, entity="Bank 1", counterparty="Bank 3").empty
    assert {"bank_fails", "short_overlap", "unequal_samples", "thin_tail"} <= codes(result)


@pytest.mark.parametrize("holds", ["prices", "log_returns", "simple_returns"])
def test_daily_data_is_resampled_with_an_index_that_runs_on(run, holds):
    daily = simulated_returns(3, 1004, "B")
    forms = {"prices": prices_of(daily), "log_returns": daily, "simple_returns": np.expm1(daily)}
    table = forms[holds]
    result = run(
        QUICK, holds=holds, frequency="weekly", data=table.iloc[:1000, :1], index=table[["Bank 2"]]
    )
    weekly = daily[:1000].resample("W-FRI").sum()[int(holds == "prices") :]
    assert delta_covar(result, "system", "Bank 0") == peer_delta_covar(
        weekly["Bank 2"], weekly["Bank 0"]
    )
    assert figure(result.tables["statistics"], entity="system").mean == pytest.approx(
        weekly["Bank 2"].mean()
    )


def test_the_index_among_the_banks_is_no_bank(run):
    result = run(QUICK, data=PRICES, index={"path": PRICES, "value": "Bank 3"})
    assert list(result.tables["statistics"].entity) == ["Bank 0", "Bank 1", "Bank 2", "system"]


@pytest.mark.parametrize("weighted", [False, True])
def test_the_system_is_the_other_banks_at_their_earlier_values(run, weighted):
    values = PRICES * [1, 5, 2, 9]
    result = run(QUICK, data=PRICES, market_values=values, weights=None if weighted else "equal")
    weights = (values if weighted else values * 0 + 1).shift().drop(columns="Bank 1")[1:]
    others = np.log1p((np.expm1(RETURNS[1:]) * weights).sum(axis=1) / weights.sum(axis=1))
    assert delta_covar(result, "Bank 1", "system") == peer_delta_covar(RETURNS["Bank 1"], others)
    assert delta_covar(result, "system", "Bank 1") == peer_delta_covar(others, RETURNS["Bank 1"])


def test_covar_through_time_is_adrian_and_brunnermeiers_on_earlier_states(run):
    days = pd.date_range("2014-12-01", "2020-01-01", freq="B", name="date")
    states = pd.DataFrame(np.random.default_rng(1).random((len(days), 2)), days, ["a", "b"])
    result = run(QUICK, data=PRICES, banks=TWO_BANKS, states=states, distress_level=0.1)
    before, source = states.reindex(RETURNS.index).shift()[1:].to_numpy(), RETURNS["Bank 0"][1:]
    var, median = (peer_regression(before, source, level).predict(before) for level in (0.1, 0.5))
    model = peer_regression(np.c_[source, before], RETURNS["Bank 1"][1:])
    labels = {"entity": "Bank 0", "counterparty": "Bank 1", "model": "linear_states"}
    expected = {
        "covar": model.predict(np.c_[var, before]),
        "delta_covar": model.coef_[0] * (var - median),
    }
    for measure, values in expected.items():
        rows = matching(result.tables["through_time"], measure=measure, **labels)
        assert rows.value.to_numpy() == pytest.approx(values)
        assert list(rows.time) == list(source.index.strftime("%F"))
        assert figure(result.summary, measure=measure, **labels).value == pytest.approx(
            values.mean()
        )
    terms = matching(result.tables["coefficients"], level=0.05, **labels)
    assert terms.value.to_numpy() == pytest.approx([model.intercept_, *model.coef_])


def test_without_states_covar_follows_the_rolling_var(run):
    result, returns = run(QUICK, data=PRICES, banks=TWO_BANKS, window=52), RETURNS[1:]
    var = returns["Bank 0"].rolling(52).quantile(0.05).dropna().to_numpy()
    labels = {"entity": "Bank 0", "counterparty": "Bank 1", "measure": "covar"}
    expected = peer_regression(returns[["Bank 0"]].to_numpy(), returns["Bank 1"]).predict(
        var[:, None]
    )
    assert matching(result.tables["through_time"], **labels).value.to_numpy() == pytest.approx(
        expected
    )


def test_srisk_takes_the_last_quarter_that_had_ended(run):
    quarters = pd.period_range("2015Q1", "2019Q4", freq="Q", name="quarter").astype(str)
    assets = pd.DataFrame(np.outer(np.arange(20) + 100, [1, 9, 20, 30]), quarters, PRICES.columns)
    sheets = {"market_values": PRICES, "assets": 4 * assets, "book_equity": assets}
    result = run(
        QUICK,
        data=PRICES,
        index=PRICES.mean(axis=1).to_frame("I"),
        srisk={"date": "2018-05-16"},
        **sheets,
    )
    market, shortfalls = np.log(PRICES.mean(axis=1)).diff()[:"2018-05-18"][-104:], []
    for bank in PRICES:
        beta = np.polyfit(market, RETURNS[bank][market.index], 1)[0]
        liabilities, value = 3 * assets[bank]["2018Q1"], PRICES[bank]["2018-05-18"]
        shortfalls.append(max(0.08 * liabilities - 0.92 * 0.6**beta * value, 0))
    assert min(shortfalls) == 0 < max(shortfalls)
    assert matching(result.summary, measure="srisk").value.tolist() == pytest.approx(
        [*shortfalls, sum(shortfalls)]
    )


@pytest.mark.parametrize(
    ("code", "changes"),
    [
        ("stale_prices", {"data": PRICES.round(-1)}),
        ("stale_prices", {"data": PRICES.assign(gone=PRICES["Bank 0"][:-30]).ffill()}),
        ("extreme_return", {"data": PRICES.div(np.where(PRICES.index.year > 2016, 3, 1), axis=0)}),
        ("gap", {"data": PRICES.replace(PRICES.iloc[100, 0], 0)}),
        ("same_returns", {"data": PRICES.assign(twin=PRICES["Bank 0"])}),
        ("bank_left_out", {"data": PRICES.assign(young=PRICES["Bank 0"][-30:])}),
        ("out_of_step", {"data": PRICES.shift(-2, "D"), "states": RETURNS}),
        (
            "out_of_step",
            {
                "data": prices_of(simulated_returns(frequency="WOM-3FRI")),
                "states": simulated_returns(1, 1100),
            },
        ),
        ("short_states", {"states": RETURNS[["Bank 0"]][100:]}),
        ("implausible_ratio", {"market_values": PRICES, "liabilities": PRICES * 10_000}),
    ],
)
def test_suspect_inputs_warn(code, changes):
    assert code in {x.code for x in seawall.check(QUICK | {"data": PRICES} | changes).warnings}


def test_sound_inputs_give_no_warning():
    assert seawall.check({"kind": "covar", "data": PRICES}).warnings == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": PRICES.replace(PRICES.iloc[9, 0], -3)}, "cannot be a price"),
        (
            {"data": RETURNS.replace(RETURNS.iloc[9, 0], -3), "holds": "simple_returns"},
            "everything",
        ),
        ({"index_holds": "prices"}, "needs an `index`"),
        ({"lead": "scaled"}, "lead is scaled. Add it to `models`"),
        ({"data": PRICES[:30]}, "under 60 returns"),
        ({"data": {"path": PRICES[:1], "frequency": "weekly"}}, "under 60 returns"),
        ({"data": PRICES * 0}, "no price above zero"),
        ({"data": PRICES[["Bank 0"]]}, "two banks, or one bank and an `index`"),
        ({"data": PRICES.rename(columns={"Bank 0": "system"})}, "reserved"),
        ({"banks": ["Bank 0", "Bnak 1"]}, "Did you mean 'Bank 1'"),
        ({"focus": "Bank 9"}, "focus: the run has no bank 'Bank 9'"),
        ({"frequency": "daily"}, "data is weekly"),
        ({"index": PRICES}, "index has several series"),
        ({"index": PRICES[["Bank 0"]].shift(900, "W-FRI")}, "index has 0 returns"),
        ({"index": PRICES[["Bank 0"]].resample("ME").last()}, "index is monthly"),
        ({"states": PRICES[-20:]}, "known before 19 of the returns"),
        ({"states": PRICES.assign(flat=1.0)}, "'flat' never changes"),
        ({"market_values": PRICES[200:]}, "weights: equal"),
        ({"market_values": -PRICES}, "is negative"),
        ({"market_values": PRICES.add_suffix(" SA")}, "none of the banks"),
        ({"market_values": PRICES, "assets": PRICES, "book_equity": 2 * PRICES}, "same unit"),
        (
            {"market_values": PRICES, "liabilities": PRICES, "srisk": {"date": 2015}},
            "no bank has an SRISK",
        ),
        ({"liabilities": PRICES}, "needs `market_values`"),
        ({"level": 0.95}, "level is 0.95"),
        ({"replicates": 10}, "too few"),
        ({"block_length": 100}, "at most a quarter"),
        ({"window": 500}, "240 periods"),
        ({"network": {"rank": 2}}, "less than half"),
        ({"network": {"model": "forest"}}, "Add it to `models`"),
    ],
)
def test_the_impossible_is_refused_before_any_work(changes, message):
    with pytest.raises(seawall.InputError, match=message):
        seawall.check(QUICK | {"data": PRICES} | changes)


def test_zeros_after_a_total_loss_are_no_returns(run):
    returns = np.expm1(RETURNS)
    returns.iloc[200, 0], returns.iloc[201:, 0] = -1, 0
    result = run(QUICK, holds="simple_returns", data=returns, banks=TWO_BANKS)
    expected = peer_delta_covar(RETURNS["Bank 0"][:200], RETURNS["Bank 1"])
    assert delta_covar(result, "Bank 0", "Bank 1") == expected
    assert "bank_fails" in codes(result)
