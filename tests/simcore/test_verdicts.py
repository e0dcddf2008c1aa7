import numpy as np
import pytest
from arch.unitroot import ADF

from simcore.verdicts import dickey_fuller


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_dickey_fuller_is_archs(trend):
    walk = np.random.default_rng(3).normal(size=200).cumsum()
    peer = ADF(walk, trend=trend)
    found = dickey_fuller(walk, trend)
    assert found.statistic == pytest.approx(peer.stat)
    # The two libraries interpolate different tables.
    assert found.p_value == pytest.approx(peer.pvalue, abs=0.005)


def test_a_short_or_straight_series_has_no_verdict():
    assert np.isnan([dickey_fuller(np.array([1.0, 3, 2])), dickey_fuller(np.arange(50.0))]).all()
