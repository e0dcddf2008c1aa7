"""Tables whose dates differ, against pandas and a linear programme."""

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

DAILY = simulated_returns(3, 1500, "B")
PRICES, INDEX = prices_of(DAILY), prices_of(DAILY.mean(axis=1).to_frame("I"))
WEDNESDAYS, FRIDAYS = (PRICES[PRICES.index.day_of_week == day] for day in (2, 4))


def warnings_of(**changes):
    return {x.code: x.message for x in seawall.check(QUICK | changes).warnings}


def test_a_banks_holiday_keeps_it_in_the_systems_srisk(run):
    prices, date = PRICES[:400].copy(), PRICES.index[350]
    prices.loc[date, "Bank 2"] = np.nan
    sheets = {"index": INDEX, "market_values": prices, "liabilities": 30 * PRICES}
    result = run(QUICK, data=prices, srisk={"date": f"{date:%F}"}, **sheets)
    beta = np.polyfit(DAILY.mean(axis=1)[100:350], DAILY["Bank 2"][100:350], 1)[0]
    value, liabilities = PRICES["Bank 2"].iloc[349], 30 * PRICES["Bank 2"][date]
    *banks, total = matching(result.summary, measure="srisk").value
    assert banks[2] == pytest.approx(0.08 * liabilities - 0.92 * 0.6**beta * value)
    assert total == pytest.approx(sum(banks))

    prices.iloc[-1, 1] = np.nan
    assert "leaves out Bank 1" in warnings_of(data=prices, **sheets)["bank_left_out"]


@pytest.mark.parametrize("holds", ["prices", "log_returns"])
def test_an_index_ends_its_months_where_weekly_data_does(run, holds):
    both = np.log(FRIDAYS.join(INDEX))
    months = (both.index - pd.Timedelta(days=1)).to_period("M")
    expected = both.groupby(months).last().diff()
    tables = {"data": FRIDAYS, "index": INDEX}
    if holds == "log_returns":
        tables = {"data": np.log(FRIDAYS).diff()[5:-1], "index": np.log(INDEX).diff()}
        expected = expected[:-1]
    result = run(QUICK, holds=holds, frequency="monthly", banks="Bank 0", **tables)
    assert delta_covar(result, "system", "Bank 0") == peer_delta_covar(
        expected["I"], expected["Bank 0"]
    )


def test_an_index_is_read_on_the_banks_own_days(run):
    data = {"path": WEDNESDAYS, "frequency": "daily"}
    result = run(QUICK, data=data, index=INDEX, frequency="weekly", banks="Bank 0")
    expected = np.log(WEDNESDAYS.join(INDEX)).diff()
    assert delta_covar(result, "system", "Bank 0") == peer_delta_covar(
        expected["I"], expected["Bank 0"]
    )


@pytest.mark.parametrize(
    ("prices", "frequency"),
    [(PRICES[:400].drop(PRICES.index[3::7][:50]), None), (WEDNESDAYS, "weekly")],
)
def test_no_state_is_from_a_day_that_the_return_spans(run, prices, frequency):
    states = pd.DataFrame({"a": np.random.default_rng(1).random(len(PRICES))}, PRICES.index)
    data = {"path": prices[["Bank 0", "Bank 1"]], "frequency": "daily"}
    result = run(QUICK, data=data, states=states, frequency=frequency)
    returns, before = np.log(prices).diff()[1:], states.a[prices.index[:-1]]
    model = peer_regression(np.c_[returns["Bank 0"], before], returns["Bank 1"])
    labels = {"entity": "Bank 0", "counterparty": "Bank 1", "model": "linear_states", "level": 0.05}
    terms = matching(result.tables["coefficients"], **labels).value
    assert terms.to_numpy() == pytest.approx([model.intercept_, *model.coef_])


def test_a_quarter_with_a_month_missing_has_no_return(run):
    months = simulated_returns(2, 300, "ME")[1:-2]
    months = months.drop(months.index[100])
    result = run(QUICK, holds="log_returns", data=months, frequency="quarterly")
    quarters = months.resample("QE").sum(min_count=3).dropna()
    row = figure(result.tables["statistics"], entity="Bank 0")
    assert (row.observations, row.sd) == (97, pytest.approx(quarters["Bank 0"].std()))


def test_prices_of_other_days_than_the_index_warn():
    assert "out_of_step" in warnings_of(data=WEDNESDAYS, index=INDEX)
    assert not warnings_of(data=FRIDAYS, index=INDEX)
    late = PRICES.assign(east=prices_of(DAILY.mean(axis=1).rolling(2).mean()))
    assert "east" in warnings_of(data=late, index=INDEX)["out_of_step"]


def test_another_working_week_warns_until_the_returns_are_weekly():
    gulf = INDEX.rename(index=lambda day: day - pd.Timedelta(days=5 * (day.day_of_week == 4)))
    prices = PRICES.join(gulf, how="outer", sort=True)
    assert "gap" in warnings_of(data=prices)
    assert "gap" not in warnings_of(data=prices, frequency="weekly")
