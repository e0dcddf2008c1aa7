"""A FECM job's tests of hypotheses, on two independent simulated walks."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import adfuller

from jobs.fecm.fit_tables import fit_tables
from jobs.fecm.fitted import Rules, find_economy
from jobs.prepared import prepare_config
from jobs.summary import figure

pytestmark = pytest.mark.filterwarnings("error")
WALKS = pd.read_csv(Path(__file__).with_name("simulated-walks.csv"), index_col="date")


def tables_of(walks, **options):
    data, macro = walks[["revenue"]].reset_index(), walks.drop(columns="revenue").reset_index()
    config = {"kind": "fecm", "data": data, "macro": macro, "factors": 1, "lags": 1}
    prepared = prepare_config(config | options)
    history, rules = prepared.job.history, Rules.of(prepared.spec)
    economy = find_economy(history, rules, len(walks))
    return fit_tables(history, rules, economy, prepared.job.models)


@pytest.mark.parametrize("constant", [True, False])
def test_independent_walks_are_not_cointegrated(constant):
    assert figure(tables_of(WALKS, constant=constant)["fits"], measure="revenue").rank == 0


@pytest.mark.parametrize(("unit", "origin"), [(1e-9, 0), (1e12, 5e13), (1, 1e6)])
def test_no_test_depends_on_units(unit, origin):
    plain, moved = tables_of(WALKS), tables_of(WALKS * unit + origin)
    for name in ("macro_series", "loadings", "factor_tests", "rank_tests"):
        pd.testing.assert_frame_equal(moved[name], plain[name], rtol=1e-5)
    expected = adfuller(WALKS.m1, result_object=True)
    row = figure(moved["macro_series"], series="m1")
    np.testing.assert_allclose([row.adf, row.adf_p_value], [expected.statistic, expected.pvalue])
