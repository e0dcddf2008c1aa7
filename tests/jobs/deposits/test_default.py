"""The default deposit model, on simulated banks whose true risk is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import seawall
from seawall_jobs.summary import figure, matching
from tests.jobs.deposits.support import warning
from tests.support.checks import assert_within_errors, codes

QUICK = {"kind": "deposits", "paths": 2000, "refits": 0, "horizon": 4, "backtest": {"origins": 0}}


def panel(changes, sizes=1000.0, frequency="QE"):
    """Balances that end at `sizes`, from a mapping of each bank's log changes."""
    logs = pd.DataFrame(changes).cumsum()
    dates = pd.date_range(end="2024-12-31", periods=len(logs), freq=frequency)
    return (np.exp(logs - logs.iloc[-1]) * sizes).assign(date=dates)


def ordinary(banks=12, periods=60, seed=0):
    random = np.random.default_rng(seed)
    return {f"Bank {n:02}": random.normal(0.005, 0.02, periods) for n in range(banks)}


def value(result, bank, measure="max_drawdown", statistic="q0.95"):
    return figure(result.summary, entity=bank, measure=measure, statistic=statistic).value


NOISE = np.random.default_rng(1).normal(size=(4, 60))
UNUSUAL = {
    "Giant": 0.005 + 0.004 * NOISE[0],
    "Wild": 0.005 + 0.08 * NOISE[1],
    "Booming": 0.1 + 0.02 * NOISE[2],
    "Shrinking": -0.06 + 0.02 * NOISE[3],
}
MIXED = panel(ordinary() | UNUSUAL, np.array([1e3] * 12 + [1e6, 1e3, 1e4, 10]))
GROUPS = pd.DataFrame({"bank": MIXED.columns[:-1], "group": [*"AB" * 6, *"ABCB"]})


@pytest.mark.parametrize(
    "keys",
    [{}, {"lags": 1}, {"lags": 5}, {"shocks": "blocks"}, {"shocks": "normal"}, {"groups": GROUPS}],
    ids=str,
)
def test_each_bank_has_its_own_risk_whatever_its_size_or_its_boom(run, keys):
    result = run(QUICK | {"data": MIXED, "banks": ["Bank 00", *UNUSUAL], "focus": "Giant"} | keys)
    giant, usual, wild = (value(result, bank) for bank in ("Giant", "Bank 00", "Wild"))
    assert 2 * giant < usual < wild / 2
    assert 1000**2 < value(result, "Giant", "balance", "q0.5") < 1.04 * 1000**2
    assert value(result, "Booming", "balance", "q0.5") < 1.05 * 1e4
    assert value(result, "Booming", "stable_share", "q0.05") < 0.98
    # By hand, its true median is 10 exp(-0.24) = 7.9, and its true drawdown at 95% is about
    # 1 - exp(-0.24 - 1.645 * 0.04) = 26%.
    assert value(result, "Shrinking", "balance", "q0.5") < 9.3
    assert value(result, "Shrinking") > 0.2


def test_a_merger_counts_as_if_it_had_been_left_out_by_name(run):
    changes = ordinary()
    changes["Bank 03"][-3] += 0.7
    config = QUICK | {"data": panel(changes), "banks": "Bank 03", "paths": 20_000}
    unaided = run(config)
    by_name = run(config, leave_out=[{"bank": "Bank 03", "time": "2024Q2"}])
    assert unaided.tables["mergers"][["bank", "time"]].values.tolist() == [["Bank 03", "2024Q2"]]
    assert value(unaided, "Bank 03") == pytest.approx(value(by_name, "Bank 03"), rel=0.03)


def test_a_bank_that_left_is_simulated_only_by_name_and_never_in_the_system(run):
    data = panel(ordinary())
    data.loc[50:, "Bank 01"] = np.nan
    result = run(QUICK | {"data": data, "focus": "Bank 00"})
    assert "Bank 01" not in set(result.tables["starts"].entity)
    assert "Bank 01 (2022Q2)" in warning(result, "bank_left_out")
    named = run(QUICK | {"data": data}, banks=["Bank 00", "Bank 01", "Bank 02"])
    assert value(named, "Bank 01") > 0 and "stale_start" in codes(named)
    system = figure(named.tables["systems"])
    assert (system.banks, system.balance) == (2, 2000)


def test_a_bank_that_reports_early_does_not_make_the_others_leave(run):
    data = panel(ordinary())
    data.iloc[-1, 1:-1] = np.nan
    assert figure(run(QUICK | {"data": data, "focus": "Bank 00"}).tables["systems"]).banks == 12


def test_a_new_bank_takes_the_typical_volatility(run):
    data = panel(ordinary()).assign(New=[np.nan] * 59 + [50.0])
    result = run(QUICK | {"data": data, "banks": "New"})
    new = figure(result.tables["volatilities"], entity="New")
    assert (new.changes, new.volatility) == (0, figure(result.tables["fits"]).sigma)
    assert "short_history" in codes(result)


@pytest.mark.parametrize(
    ("frequency", "periods"), [("YE", 60), ("ME", 120), ("W", 300), ("B", 900), ("D", 900)]
)
def test_a_random_walk_has_its_closed_form_at_any_frequency(run, frequency, periods):
    """The banks' mean 5% quantile of the log balance less its growth, beside a normal's."""
    random = np.random.default_rng(2)
    changes = {f"Bank {n}": random.normal(0, 0.01, periods) for n in range(20)}
    result = run(QUICK | {"data": panel(changes, 1.0, frequency), "focus": "Bank 0"})
    rows = matching(result.summary, measure="balance", statistic="q0.05").query(
        "entity != 'system'"
    )
    growth = result.tables["volatilities"].growth.to_numpy()
    spread = np.log(rows.value) - 4 * growth
    # The pool's 5% quantile and its persistence add an error that all banks share.
    error = np.hypot(spread.sem(), 0.033 * 1.5 / np.sqrt(20 * periods))
    assert_within_errors(spread.mean(), stats.norm.ppf(0.05, 0, 0.02), error, cap=0.003)
    pool = figure(result.tables["coefficients"], term="growth")
    assert_within_errors(pool.value, 0, pool.std_error, cap=0.001)


def test_paydays_are_neither_mergers_nor_a_trend(run):
    """Daily balances that rise by 8% on the first of each month, and spend it by the last."""
    days = pd.date_range("2020-01-01", "2024-12-31")
    walk = np.random.default_rng(3).normal(0, 0.001, len(days)).cumsum()
    balances = np.exp(walk + 0.08 * (1 - (days.day - 1) / days.days_in_month))
    data = pd.DataFrame({"date": days, "bank": "A", "deposits": balances / balances[-1]})
    result = run(QUICK | {"data": data, "horizon": 180})
    assert 0.97 < value(result, "A", "balance", "q0.5") < 1.03
    assert 0.075 < value(result, "A") < 0.15


def test_the_system_has_the_correlation_of_the_data_and_replays_with_its_banks(run):
    common = np.random.default_rng(4).normal(0, 0.02, 200)
    together = {bank: common + changes for bank, changes in ordinary(periods=200).items()}
    apart = {bank: np.sqrt(2) * changes for bank, changes in ordinary(periods=200).items()}
    config = QUICK | {"focus": "Bank 00"}
    runs = [
        run(config | {"data": panel(together)}, refits=40),
        run(config | {"data": panel(apart)}),
    ]
    for result, truth in zip(runs, (0.5, 0), strict=True):
        row = figure(result.tables["systems"])
        assert_within_errors(row.bank_correlation, truth, row.std_error, cap=0.04)
    # By hand, the sums' standard deviations are in the ratio sqrt(1 + 11 * 0.5) = 2.5.
    assert 2 < np.divide(*(value(result, "system", "balance", "sd") for result in runs)) < 3
    labels = {"entity": "system", "measure": "max_drawdown", "statistic": "q0.95"}
    estimate = figure(runs[0].tables["estimation_error"], **labels)
    assert estimate.lower < estimate.value < estimate.upper
    path = runs[0].replay(bank="system").pivot(index="horizon", columns="entity", values="balance")
    np.testing.assert_allclose(path.system, path.drop(columns="system").sum(axis=1))
    worst = figure(runs[0].tables["worst_paths"], entity="system", rank=1).max_drawdown
    assert (1 - path.system / path.system.cummax()).max() == pytest.approx(worst)
    assert "system" not in set(runs[0].replay().entity)


def test_the_report_charts_the_weakest_banks_and_their_history(run_drawn):
    result = run_drawn(QUICK | {"data": MIXED, "backtest": {"origins": 4}})
    reasons = result.tables["focus"].set_index("entity").reason
    assert (reasons.index[0], reasons["Shrinking"]) == ("Giant", "weakest")
    past = matching(result.tables["recent_balances"], entity="Shrinking")
    np.testing.assert_allclose(past.balance, MIXED.Shrinking.tail(9))
    assert past.horizon.tolist() == list(range(-8, 1))
    total = matching(result.tables["recent_balances"], entity="system").balance
    np.testing.assert_allclose(total, MIXED.drop(columns="date").sum(axis=1).tail(9))
    page = Path(result.url, "report.html").read_text("utf-8")
    assert "the weakest banks" in page and "cannot be scored" in page


def test_earlier_balances_of_a_start_are_warned_of_as_unused():
    config = QUICK | {"data": MIXED, "banks": "Giant", "start": [1, 2]}
    assert "unused_input" in codes(seawall.check(config))


def test_a_yearly_season_is_no_decline(run):
    """By hand, eleven falls of 0.02 in logs are a drawdown of 19.7%."""
    changes = np.tile([0.22, *[-0.02] * 11], 10) + np.random.default_rng(5).normal(0, 0.002, 120)
    result = run(QUICK | {"data": panel({"A": changes}, 1.0, "ME"), "horizon": 12})
    assert 0.92 < value(result, "A", "balance", "q0.5") < 1.02
    assert 0.19 < value(result, "A") < 0.3


def test_holidays_are_no_gaps(run):
    data = panel(ordinary(banks=3, periods=600), frequency="B").query("date.dt.day != 15")
    result = run(QUICK | {"data": data, "horizon": 60, "backtest": {"origins": 4}})
    assert figure(result.tables["fits"]).observations == 3 * (len(data) - 1)
    assert set(result.tables["residuals"].time) == set(data.date.astype(str)[1:])
    balances = data.set_index(data.date.astype(str))
    assert len(result.tables["backtest"]) >= 9
    for row in result.tables["backtest"].itertuples():
        ahead = balances[row.entity].loc[row.origin :].head(61)
        assert row.max_drawdown == pytest.approx((1 - ahead / ahead.cummax()).max())


def test_a_group_with_little_history_is_fitted_on_all_banks(run):
    data = MIXED.assign(New=[np.nan] * 58 + [50.0, 51])
    groups = pd.concat([GROUPS, pd.DataFrame({"bank": ["New"], "group": "D"})])
    result = run(QUICK | {"data": data, "groups": groups, "focus": "New"})
    assert result.tables["fits"].group.fillna("all").tolist() == ["A", "B", "C", "all"]
    assert warning(result, "no_group").endswith(": New.")


def test_the_system_alone_can_be_in_focus(run):
    assert "Giant" in run(QUICK | {"data": MIXED, "focus": "system"}).findings[0]
