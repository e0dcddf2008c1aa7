"""Factors, their number, and the filling of a panel."""

import numpy as np
import pytest
from statsmodels.multivariate.pca import PCA

from simcore.fecm import factors, panel

PERIODS, SERIES = 200, 80
USABLE = np.ones(PERIODS, bool)


def planted(integrated, stationary, seed=0):
    random = np.random.default_rng(seed)
    true = random.normal(size=(PERIODS, integrated + stationary))
    true[:, :integrated] = true[:, :integrated].cumsum(axis=0)
    noise = random.normal(size=(PERIODS, SERIES))
    return true @ random.normal(size=(true.shape[1], SERIES)) + noise, true


@pytest.mark.parametrize(("integrated", "stationary"), [(1, 0), (2, 2), (3, 1)])
def test_the_criteria_count_planted_factors(integrated, stationary):
    criteria = factors.criteria(planted(integrated, stationary)[0], USABLE, 8)
    chosen = {name: factors.chosen_count(name, values) for name, values in criteria.items()}
    # These overcount when, as here, the noise is differenced and unequal after standardising.
    for name in "pc1", "pc2", "pc3", "ic3":
        assert 0 <= chosen.pop(name) - integrated - stationary <= 3
    # The heaviest penalty can miss the weakest trend.
    assert integrated - chosen.pop("ipc3") in {0, 1}
    assert chosen == {x: integrated + stationary * (not x.startswith("ipc")) for x in chosen}


def test_bai_and_ng_s_criteria_are_statsmodels():
    values = planted(2, 1)[0]
    criteria = factors.criteria(values, USABLE, 8)
    expected = PCA(np.diff(values, axis=0), ncomp=8).ic
    for number in range(3):
        # statsmodels takes the logarithm of the sum, and not of the mean.
        with_sum = criteria[f"ic{number + 1}"] + np.log((PERIODS - 1) * SERIES)
        np.testing.assert_allclose(with_sum, expected[:, number])


def test_the_other_criteria_follow_the_thesis_s_formulas():
    values, k, n, t = planted(2, 1)[0], 2, SERIES, PERIODS - 1
    changes, criteria = np.diff(values, axis=0), factors.criteria(values, USABLE, 8)
    s = PCA(changes, ncomp=8, normalize=False)._ess / (n * t)
    assert criteria["pc2"][k] == pytest.approx(s[k] + k * s[8] * (n + t) / (n * t) * np.log(n))
    assert criteria["er"][k] == pytest.approx((s[k - 1] - s[k]) / (s[k] - s[k + 1]))
    t += 1
    s = PCA(values / changes.std(axis=0), ncomp=8, standardize=False, normalize=False)._ess / (
        n * t
    )
    penalty = k * s[8] * t / (4 * np.log(np.log(t))) * (n + t - k) / (n * t) * np.log(n * t)
    assert criteria["ipc3"][k] == pytest.approx(s[k] + penalty)


@pytest.mark.parametrize("basis", ["levels", "changes"])
def test_the_components_span_the_planted_factors_whatever_the_units_and_order(basis):
    values, true = planted(2, 1)
    components = factors.principal_components(values, USABLE, 3, basis).values
    unexplained = np.linalg.lstsq(np.column_stack((components, USABLE)), true)[1] / PERIODS
    assert np.all(unexplained / true.var(axis=0) < 0.06)
    other = (values * np.geomspace(1e-6, 1e9, SERIES) + np.geomspace(1e-5, 1e10, SERIES))[:, ::-1]
    again = factors.principal_components(other, USABLE, 3, basis).values
    np.testing.assert_allclose(again, components, atol=1e-8)


def test_the_components_of_the_levels_are_statsmodels():
    values = planted(2, 1)[0]
    components, expected = factors.principal_components(values, USABLE, 3), PCA(values, ncomp=3)
    signs = np.sign(expected.loadings[np.abs(expected.loadings).argmax(axis=0), range(3)])
    scaled = components.values / np.linalg.norm(components.values, axis=0)
    np.testing.assert_allclose(scaled, expected.factors * signs, atol=1e-10)
    np.testing.assert_allclose(components.shares, np.diff(expected.rsquare))


def test_gaps_are_bridged_and_ragged_ends_follow_the_other_series():
    values, true = planted(2, 0)
    values[:, 0] = 3 * true[:, 0] + 7
    with_gaps = values.copy()
    with_gaps[:6, 0] = with_gaps[-4:, 0] = with_gaps[50:53, 1] = np.nan
    filled = panel.fill(with_gaps, USABLE)
    np.testing.assert_allclose(filled[49:54, 1], np.linspace(values[49, 1], values[53, 1], 5))
    np.testing.assert_allclose(filled[~np.isnan(with_gaps)], values[~np.isnan(with_gaps)])
    # A step of the series has a standard deviation of 3.
    assert np.abs(filled - values)[:, 0].max() < 1.5


def test_a_planted_season_is_found():
    season = np.resize([3.0, -1.0, 0.0, -2.0], 120)
    walk = 0.3 * np.random.default_rng(0).normal(size=120).cumsum()
    np.testing.assert_allclose(panel.seasonal_part(walk + season, 4), season, atol=0.25)


def test_a_panel_with_no_complete_series_is_extended_by_each_one_s_drift():
    values = np.column_stack((np.arange(40.0) ** 2, np.arange(40.0) ** 2))
    values[0, 0] = values[-1, 1] = np.nan
    assert panel.fill(values, np.ones(40, bool))[-1, 1] == pytest.approx(38**2 + 38)
