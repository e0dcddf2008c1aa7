"""A bank with an extreme value stays in a peers run, and changes nothing for the others."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.cluster import hierarchy

from seawall_jobs.summary import figure, matching
from tests.support.checks import CONFIGS

BANKS = pd.read_csv(CONFIGS / "data" / "simulated-peers-ratios.csv")
# scripts/simulate_peers.py gives this bank a capital ratio of 15.62 in 2014.
MISTYPED = "Simulated Savings 07"
QUICK = {"kind": "peers", "data": BANKS, "compare": [], "resamples": 20, "test_origins": 1}
QUICK |= {"forecast": "capital_ratio", "bank_model": "bottom_up"}


@pytest.mark.parametrize("distance", ["euclidean", "fpca"])
def test_the_other_banks_figures_are_those_of_a_run_that_drops_the_extreme_one(run, distance):
    stays = run(QUICK, distance=distance).tables
    dropped = run(QUICK, distance=distance, extremes="drop").tables
    assert figure(stays["groups"], bank=MISTYPED).group == "Outliers"
    assert figure(dropped["dropped"], bank=MISTYPED).reason == "extreme"
    for name in dropped.keys() - {"summary", "dropped", "tree", "horizon_scores", "leading_models"}:
        table = stays[name]
        if "bank" in table and name != "extremes":
            table = table[table.bank != MISTYPED].reset_index(drop=True)
        pd.testing.assert_frame_equal(table, dropped[name], rtol=1e-9, obj=name)
    assert hierarchy.is_valid_linkage(stays["tree"].to_numpy(float))
    assert stays["groups"].bank[stays["tree"].left.iloc[-1]] == MISTYPED


def test_an_extreme_bank_is_named_with_its_true_value_and_has_its_own_kind_for_peers(run_stored):
    result = run_stored(QUICK, focus=MISTYPED, bank_model="best", resamples=0, test_periods=0)
    extreme = figure(result.tables["extremes"])
    assert extreme[:4] == (MISTYPED, "capital_ratio", "2014", 15.62)
    assert f"{MISTYPED} (capital_ratio of 15.6 in 2014)" in result.findings[1]
    assert "Banks with extreme values" in Path(result.url, "report.html").read_text("utf-8")
    member = figure(result.tables["members"], bank=MISTYPED)
    assert (member.unusual_in, member.nearest_other_group) == ("capital_ratio", "Group 1")
    assert matching(result.tables["nearest"], bank=MISTYPED).peer.str.contains("Savings").all()
    assert matching(result.tables["curves"], bank=MISTYPED).observed.max() == 15.62


def test_an_extreme_bank_s_forecast_starts_from_its_true_value_where_an_arx_leads(run):
    """Every bank's ratio has a steady trend, so an ARX beats no change."""
    values = np.random.default_rng(0).normal(0.1, 0.01, (30, 20)).cumsum(axis=0) + np.arange(20) % 2
    values[-1, 0] = -500
    data = pd.DataFrame(values).add_prefix("Bank ").assign(year=range(1990, 2020))
    result = run(
        {"kind": "peers", "data": data, "compare": [], "resamples": 0, "horizon": 1}, test_origins=4
    )
    forecasts = result.tables["bank_forecasts"].set_index("bank")
    assert (forecasts.value["Bank 0"], forecasts.model["Bank 0"]) == (-500, "no_change")
    assert forecasts.model["Bank 1"] == "bottom_up"
    assert forecasts.lower["Bank 0"] < -600


def test_the_most_extreme_of_a_bank_s_values_is_the_one_that_is_named(run):
    data = BANKS.copy()
    data.loc[(data.bank == MISTYPED) & (data.year == 2020), "cost_to_income"] = 700
    result = run(QUICK | {"data": data}, horizon=0, resamples=0)
    assert list(result.tables["extremes"].value) == [700, 15.62]
    assert any("cost_to_income is 700 in 2020" in x.message for x in result.warnings)


def walks(banks):
    values = np.random.default_rng(1).normal(size=(20, banks)).cumsum(axis=0)
    return pd.DataFrame(values).add_prefix("Bank ").assign(year=range(2000, 2020))


@pytest.mark.parametrize("extreme", [1, 2])
def test_an_extreme_bank_stays_among_only_four_banks(run, extreme):
    data = walks(4)
    data.iloc[8, :extreme] = -1000
    tables = run({"kind": "peers", "data": data, "horizon": 1, "test_origins": 3}).tables
    assert list(tables["groups"].group) == ["Outliers"] * extreme + ["Group 1"] * (4 - extreme)
    by_hand = data.iloc[-1, extreme:4].mean()
    assert figure(tables["forecasts"], model="no_change").value == pytest.approx(by_hand)
    assert tables["backtest"].origin.nunique() == 3


def test_a_bank_that_fails_and_stops_reporting_is_named_with_its_last_loss(run):
    data = walks(8)
    data.iloc[8, 0], data.iloc[9:, 0] = -900, np.nan
    result = run({"kind": "peers", "data": data, "compare": [], "resamples": 0, "horizon": 0})
    assert figure(result.tables["extremes"])[:4] == ("Bank 0", "value", "2008", -900)
    assert figure(result.tables["dropped"]).detail == "lacks 11 of 20 periods, and ends in 2008"
    findings = " ".join(result.findings)
    assert "Bank 0 (value lacks 11 of 20 periods, and ends in 2008)" in findings
    assert "left out: Bank 0 (value of" in findings
    assert "is an outlier" not in findings
