"""The APRA peer groups, held to the workbook as pandas reads it and to who these banks are."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.cluster import hierarchy

from seawall_jobs.summary import figure, matching
from tests.support.in_memory import run_in_memory
from tests.support.outside import ROOT

CONFIG = ROOT / "configs/public/apra-peers.yaml"
SPEC = yaml.safe_load(CONFIG.read_text("utf-8"))
MAJORS = "Commonwealth Bank|Westpac|National Australia Bank|Australia and New Zealand"


@pytest.fixture(scope="module")
def run(public_data):
    return run_in_memory(CONFIG, data_dir=public_data)


@pytest.fixture(scope="module")
def shares(public_data):
    """A row for each institution with 44 of the 54 months; a column for each ratio and month."""
    rows = pd.read_excel(public_data / SPEC["data"]["path"], "Table 1", header=1, engine="calamine")
    rows = rows[(rows.Period >= "2019-07") & (rows["Total residents assets"] > 0)]
    parts = (
        "Deposits by households",
        "Deposits by (non-financial|financial)",
        "Loans to households: Housing",
        "Loans to (non-financial|financial)",
    )
    for ratio, part in zip(SPEC["ratios"], parts, strict=True):
        rows[ratio] = rows.filter(regex=part).sum(axis=1) / rows["Total residents assets"]
    rows["bank"] = rows.sort_values("Period").groupby("ABN")["Institution Name"].transform("last")
    wide = rows.pivot(index="bank", columns="Period", values=SPEC["ratios"])
    return wide[wide.count(axis=1) >= 4 * 44]


def groups_of(run, pattern):
    groups = run.tables["groups"]
    return set(groups.group[groups.bank.str.contains(pattern)])


def test_the_ratios_and_the_tree_are_those_of_pandas_and_scipy(run, shares):
    assert list(run.tables["groups"].bank) == list(shares.index)
    assert (len(shares), len(run.tables["dropped"])) == (116, 24)
    np.testing.assert_allclose(run.tables["curves"].observed, shares.to_numpy().ravel())
    filled = [shares[ratio].ffill(axis=1).to_numpy() for ratio in SPEC["ratios"]]
    expected = hierarchy.linkage(np.hstack([x / x.std() for x in filled]), "complete")
    np.testing.assert_allclose(run.tables["tree"], expected, rtol=1e-6)


def test_the_groups_are_the_known_kinds_of_institution(run):
    assert groups_of(run, "Credit Union") == {"Group 1"}
    assert groups_of(run, f"{MAJORS}|Macquarie|Bendigo|Suncorp|Bank of Queensland") == {"Group 3"}
    assert groups_of(run, "Mizuho|MUFG|Sumitomo Mitsui") == {"Group 2"}
    assert groups_of(run, "Cuscal|Indue|Settlements|State Street|Northern Trust") == {"Outliers"}


def test_left_to_itself_it_parts_the_banks_of_households_from_the_rest(run, shares):
    grid = matching(run.tables["validity"], distance="euclidean")
    best = figure(grid, silhouette=grid.silhouette.max())
    assert (best.groups, best.lopsided) == (2, False)
    assert round(best.largest_share * 116) == (shares.housing_loan_share.mean(axis=1) > 0.15).sum()
