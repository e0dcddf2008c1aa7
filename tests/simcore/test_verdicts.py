import numpy as np
import pytest
from arch.unitroot import ADF
from scipy import signal, stats
from statsmodels.tsa.stattools import adfuller

from simcore.verdicts import dickey_fuller, jarque_bera

pytestmark = pytest.mark.filterwarnings("error")
WALK = np.random.default_rng(3).normal(size=200).cumsum()


def test_dickey_fuller_is_archs():
    peer = ADF(WALK, trend="c")
    verdict = dickey_fuller(WALK)
    assert verdict.statistic == pytest.approx(peer.stat)
    # The two libraries interpolate different tables.
    assert verdict.p_value == pytest.approx(peer.pvalue, abs=0.005)


@pytest.mark.parametrize("test", [dickey_fuller, jarque_bera])
@pytest.mark.parametrize(("unit", "origin"), [(1e-9, 0), (1e12, 5e13), (1, 1e8)])
def test_units_and_origins_change_nothing(test, unit, origin):
    assert test(WALK * unit + origin) == pytest.approx(test(WALK), rel=1e-5)


@pytest.mark.parametrize(
    "values",
    [[1.0, 3, 2], np.full(50, 0.1), 0.1 * np.arange(50), 1.1 ** np.arange(50), [0.0, 1] * 25],
    ids=["short", "constant", "straight", "exponential", "alternating"],
)
def test_a_series_without_noise_has_no_verdict_on_its_root(values):
    assert np.isnan(dickey_fuller(np.array(values))).all()


def test_a_series_that_seldom_moves_is_tested_on_the_lags_that_differ():
    """It moves so late that the longer lags of its changes are always zero."""
    values = np.r_[np.zeros(56), 1, 3, 3, 2]
    assert 0 < dickey_fuller(values).p_value <= 1


def test_dickey_fuller_has_the_lags_and_the_bits_of_statsmodels_own_search():
    """Schwert's rule allows 14 lags in 150 periods."""
    random, chosen = np.random.default_rng(0), set()
    for lag in range(8):
        changes = signal.lfilter([1], [1, *np.zeros(lag), -0.05 * lag], random.normal(size=150))
        values = changes.cumsum()
        peer = adfuller(stats.zscore(values), 14, result_object=True)
        assert dickey_fuller(values) == (peer.statistic, peer.pvalue)
        chosen.add(peer.lags)
    assert 0 in chosen and len(chosen) > 3
