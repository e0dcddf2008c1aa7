"""Against Annex 5 of Basel II."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from simcore.irb import risk_weight

TABLE = pd.read_csv(Path(__file__).parents[1] / "data" / "basel-irb-risk-weights.csv", comment="#")


@pytest.mark.parametrize("column", TABLE.columns[1:])
def test_the_basel_table(column):
    asset_class, _, lgd = column.replace("_5m", "").partition("_lgd")
    weights = 100 * risk_weight(asset_class, TABLE.pd_pct / 100, int(lgd) / 100)
    # The table has two decimals, and a few of its cells are rounded the other way.
    np.testing.assert_allclose(weights, TABLE[column], rtol=0, atol=0.01)


def test_the_ends_of_the_formula():
    assert risk_weight("corporate", 0.0) == risk_weight("corporate", 0.0003)
    assert risk_weight("mortgage", 1.0) == 0
    assert risk_weight("sme", 0.02, sales=50) == risk_weight("corporate", 0.02)
    slope = (0.11852 - 0.05478 * np.log(0.02)) ** 2
    longer = risk_weight("corporate", 0.02, maturity=5) / risk_weight("corporate", 0.02)
    assert longer == pytest.approx(1 + 2.5 * slope)
