"""The APRA example, held to the same workbook as pandas reads it."""

import pandas as pd
import pytest
import yaml

import seawall
from seawall_jobs.summary import figure, matching
from tests.support.outside import ROOT

CONFIG = ROOT / "configs/public/apra-deposits.yaml"
SPEC = yaml.safe_load(CONFIG.read_text("utf-8"))


@pytest.fixture(scope="module")
def balances(public_data):
    """Household deposits: a row for each month, a column for each institution's latest name."""
    rows = pd.read_excel(public_data / SPEC["data"]["path"], "Table 1", header=1, engine="calamine")
    rows["month"] = pd.to_datetime(rows["Period"]).dt.strftime("%Y-%m")
    names = rows.sort_values("month").groupby("ABN")["Institution Name"].last()
    wide = rows.pivot(index="month", columns="ABN", values="Deposits by households")
    return wide.where(wide > 0).rename(columns=names).dropna(axis=1, how="all")


@pytest.fixture(scope="module")
def apra(public_data, tmp_path_factory):
    store = tmp_path_factory.mktemp("runs")
    overrides = {"paths": 2000, "refits": 0}
    return seawall.run(CONFIG, store=store, data_dir=public_data, overrides=overrides)


def test_the_banks_of_the_last_month_are_simulated(apra, balances):
    read = pd.read_parquet(f"{apra.url}/inputs/read/data.parquet")
    wide = read.pivot(index="time", columns="bank", values="value")
    pd.testing.assert_frame_equal(wide, balances, check_like=True, check_names=False)
    last = balances.iloc[-1].dropna()
    assert apra.tables["starts"].set_index("entity").balance.to_dict() == last.to_dict()
    assert figure(apra.tables["systems"]).balance == pytest.approx(last.sum())


def test_the_large_takeovers_are_found(apra, balances):
    """In each of these months, another institution's returns stopped."""
    takeovers = {
        ("Police & Nurses Limited", "2019-11"),
        ("Bank of Queensland Limited", "2022-02"),
        ("Heritage and People's Choice Limited", "2023-03"),
        ("Newcastle Greater Mutual Group Ltd", "2023-03"),
    }
    exits = (balances.isna() & (balances.shift() > 1000)).any(axis=1)
    assert all(exits[month] for _, month in takeovers)
    assert takeovers <= set(zip(*apra.tables["mergers"][["bank", "time"]].T.values, strict=True))


def test_the_calmest_banks_keep_their_deposits_and_one_that_has_emptied_does_not(apra, balances):
    shares = matching(apra.summary, measure="stable_share", horizon=12).set_index("entity").value
    deepest = (1 - balances / balances.cummax()).max()
    largest = balances.iloc[-1].nlargest(4).index
    assert deepest[largest].max() < 0.02 and shares[largest].min() > 0.97
    assert deepest["KEB HANA Bank"] > 0.97 and shares.rank()["KEB HANA Bank"] <= 3


def test_the_backtest_beats_the_pooled_model(apra):
    """The bound is a target, and no published figure."""
    assert figure(apra.tables["backtest_summary"], split="all", level=0.95).relative_loss <= 0.65
