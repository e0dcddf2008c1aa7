"""Deposit models pooled by group."""

import pandas as pd
import pytest

import seawall
from seawall_jobs.errors import InputError
from seawall_jobs.summary import matching
from tests.jobs.deposits.support import PORTUGAL, SMALL, warning
from tests.support.checks import assert_charts_draw, codes

NAMES = sorted(PORTUGAL.bank.unique())
GROUPS = pd.DataFrame({"bank": NAMES[:8], "group": [*"ABABABA", "Outliers"]})


def bank_rows(result, table, banks, model):
    rows = matching(result.tables[table], model=model)
    return rows[rows.entity.isin(banks)].drop(columns="model").reset_index(drop=True)


@pytest.mark.parametrize("estimator", ["pooled", "fixed_effects"])
def test_a_bank_s_figures_are_those_of_a_run_on_its_pool_alone(run, estimator):
    config = SMALL | {"estimator": estimator, "refits": 40, "horizon": 3}
    grouped = run(config | {"groups": GROUPS, "focus": NAMES[0]})
    group_a, group_b, ungrouped = NAMES[0:7:2], NAMES[1:7:2], NAMES[7:]
    for banks, pool in ((group_a, group_a), (group_b, group_b), (ungrouped, NAMES)):
        alone = run(config | {"data": PORTUGAL[PORTUGAL.bank.isin(pool)], "banks": banks})
        for table in ("summary", "estimation_error"):
            rows = bank_rows(grouped, table, banks, estimator)
            assert len(rows)
            pd.testing.assert_frame_equal(
                rows, bank_rows(alone, table, banks, estimator), rtol=1e-9
            )
    assert "group" not in alone.tables["fits"]
    assert list(grouped.tables["fits"].group.fillna("all")) == ["A", "B", "all"]
    assert warning(grouped, "no_group").endswith(f"{NAMES[7]}, {NAMES[8]}.")


def test_a_peers_run_s_groups_are_taken_as_they_are_and_set_beside_all_banks(run_stored, run):
    ratios = pd.DataFrame({name: [n % 2 + n / 99] * 5 for n, name in enumerate(NAMES)})
    peers = run_stored(
        {"kind": "peers", "data": ratios.assign(year=range(2001, 2006)), "compare": []}
    )
    models = {"peers": {}, "everyone": {"pool": "all"}, "alone": {"bank": "Bank 5"}}
    groups = f"{peers.url}/results/groups.parquet"
    result = run(SMALL, groups=groups, models=models, banks="Bank 5", backtest={"origins": 2})
    assert result.tables["fits"].banks.tolist() == [5, 9, 1]
    assert "no_group" not in codes(result)
    (fits,) = (table for table in result.report_text.tables if table.title.startswith("Fit"))
    assert "peers, Group 1" in [row[0] for row in fits.rows]
    assert_charts_draw(result)
    deepest = result.tables["worst_paths"].max_drawdown[0]
    assert result.replay(model="peers").max_drawdown.max() == deepest


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"groups": pd.concat([GROUPS, GROUPS.head(1).assign(group="B")])}, "both 'A' and 'B'"),
        ({"groups": GROUPS.assign(bank=GROUPS.bank + " SA")}, "none of the data's banks"),
        ({"groups": GROUPS.rename(columns={"group": "cluster"})}, "no column 'group'"),
        ({"groups": GROUPS, "start": 1e7}, "Name `banks` too"),
        (
            {"groups": GROUPS.assign(group=NAMES[:8]), "lags": 7, "estimator": "pooled"},
            "cannot be fitted to Bank",
        ),
        ({"models": {"x": {"pool": "group"}}}, "needs `groups`"),
        ({"models": {"x": {"pool": "all", "bank": "Bank 1"}}}, "cannot have a `pool`"),
    ],
)
def test_groups_that_cannot_be_used_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        seawall.check(SMALL | changes)
