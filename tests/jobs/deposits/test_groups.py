"""Deposit models pooled by group."""

from pathlib import Path

import pandas as pd
import pytest

import seawall
from seawall_jobs.errors import InputError
from seawall_jobs.summary import matching
from tests.support.checks import CONFIGS, codes

PORTUGAL = pd.read_csv(CONFIGS / "data" / "portugal-deposits.csv")
SMALL = {"kind": "deposits", "data": PORTUGAL, "paths": 4000, "refits": 40}
NAMES = sorted(PORTUGAL.bank.unique())
GROUPS = pd.DataFrame({"bank": NAMES[:8], "group": [*"ABABABA", "Outliers"]})


def of_banks(done, table, banks, model="pooled"):
    rows = matching(done.tables[table], model=model)
    return rows[rows.entity.isin(banks)].drop(columns="model").reset_index(drop=True)


@pytest.mark.parametrize("estimator", ["pooled", "fixed_effects"])
def test_a_bank_s_figures_are_those_of_a_run_on_its_pool_alone(run, estimator):
    config = SMALL | {"estimator": estimator}
    grouped = run(config | {"groups": GROUPS})
    pools = [(x, x) for x in (NAMES[0:7:2], NAMES[1:7:2])] + [(NAMES[7:], NAMES)]
    for banks, pool in pools:
        alone = run(config | {"data": PORTUGAL[PORTUGAL.bank.isin(pool)]})
        for table in ("summary", "estimation_error"):
            found, expected = (of_banks(x, table, banks, estimator) for x in (grouped, alone))
            assert len(found)
            pd.testing.assert_frame_equal(found, expected, rtol=1e-9)
    assert "group" not in alone.tables["fits"]
    assert list(grouped.tables["fits"].group.fillna("all")) == ["A", "B", "all"]
    (notice,) = (x for x in grouped.warnings if x.code == "no_group")
    assert notice.message.endswith(f"{NAMES[7]}, {NAMES[8]}.")


def test_a_peers_run_s_groups_are_taken_as_they_are_and_set_beside_all_banks(run_stored, run_drawn):
    ratios = pd.DataFrame({name: [n % 2 + n / 99] * 5 for n, name in enumerate(NAMES)})
    peers = run_stored(
        {"kind": "peers", "data": ratios.assign(year=range(2001, 2006)), "compare": []}
    )
    models = {"peers": {}, "everyone": {"pool": "all"}, "alone": {"bank": "Bank 5"}}
    groups = f"{peers.url}/results/groups.parquet"
    done = run_drawn(SMALL, groups=groups, models=models, banks="Bank 5", refits=0)
    assert done.tables["fits"].banks.tolist() == [5, 9, 1]
    assert "no_group" not in codes(done)
    assert "peers, Group 1" in Path(done.url, "report.html").read_text("utf-8")
    assert (
        done.replay(model="peers").max_drawdown.max() == done.tables["worst_paths"].max_drawdown[0]
    )


@pytest.mark.parametrize(
    ("changes", "words"),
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
def test_groups_that_cannot_be_used_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        seawall.check(SMALL | changes)
