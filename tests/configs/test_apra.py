"""The APRA example, held to the same workbook as pandas reads it and statsmodels fits it."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import yaml

import seawall
from jobs.summary import figure, matching
from tests.support.outside import ROOT

CONFIG = ROOT / "configs/public/apra-deposits.yaml"
SPEC = yaml.safe_load(CONFIG.read_text("utf-8"))


@pytest.fixture(scope="module")
def everyone(public_data):
    """Household deposits from July 2019: a row for each month, a column for each latest name."""
    rows = pd.read_excel(public_data / SPEC["data"]["path"], "Table 1", header=1, engine="calamine")
    rows["month"] = pd.to_datetime(rows["Period"]).dt.strftime("%Y-%m")
    names = rows.sort_values("month").groupby("ABN")["Institution Name"].last()
    wide = rows.pivot(index="month", columns="ABN", values="Deposits by households")
    return wide.rename(columns=names).loc["2019-07":]


@pytest.fixture(scope="module")
def sample(everyone):
    return everyone.loc[:, everyone.iloc[0] >= 1000]


@pytest.fixture(scope="module")
def run(public_data, tmp_path_factory):
    store, overrides = tmp_path_factory.mktemp("runs"), {"paths": 20_000, "refits": 0}
    overrides |= {"banks": SPEC["banks"][:1]}
    return seawall.run(CONFIG, store=store, data_dir=public_data, overrides=overrides)


def test_the_sample_is_what_the_notes_say(run, everyone, sample):
    read = pd.read_parquet(f"{run.url}/inputs/read/data.parquet")
    found = read.pivot(index="time", columns="bank", values="value")
    pd.testing.assert_frame_equal(found, sample, check_like=True, check_names=False)
    assert sample.shape == (54, 37)
    assert round(sample.iloc[0].sum() / everyone.iloc[0].sum(), 2) == 0.98
    assert sample.iloc[-1].isna().sum() == 5
    assert list(sample.iloc[-1].nlargest(10).index) == SPEC["banks"]
    largest = sample[SPEC["banks"][:4]]
    assert (largest / largest.cummax()).min(axis=None) > 0.98


def test_only_rises_in_a_month_of_another_bank_s_exit_are_left_out(run, everyone):
    exits = everyone.isna() & (everyone.shift() > 0)
    for jump in SPEC["leave_out"]:
        assert everyone[jump["bank"]].diff()[jump["time"]] > 0
        assert exits.loc[jump["time"]].any()
    left_out = {f"{jump['bank']!r}, {jump['time']}" for jump in SPEC["leave_out"]}
    flagged = run.manifest["readings"]["data"]["flagged"]
    assert {row for rows in flagged.values() for row in rows} <= left_out


def test_the_fit_is_least_squares_without_the_mergers(run, sample):
    changes = np.log(sample).diff()
    for jump in SPEC["leave_out"]:
        changes.loc[jump["time"], jump["bank"]] = np.nan
    lags = SPEC["lags"]
    unbroken = changes.rolling(lags).count().stack() == lags
    logs = pd.concat([np.log(sample).shift(lag).stack() for lag in range(lags + 1)], axis=1)
    expected = sm.OLS(logs[unbroken][0], sm.add_constant(logs[unbroken].iloc[:, 1:])).fit()
    found = matching(run.table("coefficients"), model="pooled", form="lags")
    np.testing.assert_allclose(found.value, expected.params, rtol=1e-6)


@pytest.mark.parametrize("level", [0.95, 0.99])
def test_simulated_drawdowns_are_like_those_on_record(run, sample, level):
    years = (sample.iloc[start : start + 13].dropna(axis=1) for start in range(len(sample) - 12))
    record = pd.concat((1 - year / year.cummax()).max() for year in years).quantile(level)
    labels = {"model": "pooled", "measure": "max_drawdown", "horizon": 12}
    # A check of sense: the record's tail rests on a handful of overlapping years.
    assert 2 / 3 < figure(run.summary, **labels, statistic=f"q{level}").value / record < 3 / 2
