"""The constant models against published values and statsmodels."""

import functools

import numpy as np
import pytest
from statsmodels.datasets import danish_data
from statsmodels.tsa.api import VAR, AutoReg
from statsmodels.tsa.vector_ar.vecm import VECM, select_order

from simcore.fecm import constant, trace
from simcore.fecm.sample import make_sample


def cointegrated_samples(periods, rank, seeds, size=4, momentum=0.4):
    """The last `rank` series each follow the first, which like the others drifts at random."""
    shocks = np.array([np.random.default_rng(x).normal(size=(periods - 2, size)) for x in seeds])
    follows, values = np.arange(size) >= size - rank, np.zeros((len(seeds), periods, size))
    for t in range(2, periods):
        last = values[:, t - 1]
        pull, lagged = -0.4 * (last - last[:, :1]) * follows, momentum * (last - values[:, t - 2])
        values[:, t] = last + 0.2 + pull + lagged + shocks[:, t - 2]
    return values * np.arange(1, size + 1) + 10


def cointegrated(periods, rank):
    return cointegrated_samples(periods, rank, [0])[0]


def sample_of(values, lags, has_constant=True):
    return make_sample(values, np.ones(len(values), bool), lags, has_constant, values.shape[1] - 1)


def test_johansen_and_juselius_danish_money_demand():
    """Their 1990 model: two lags in levels, a restricted constant and centred seasonal dummies."""
    values = danish_data.load().data[["lrm", "lry", "ibo", "ide"]].to_numpy()
    changes, rows = np.diff(values, axis=0), len(values) - 2
    seasons = np.eye(4)[np.arange(rows) % 4, :3] - 0.25
    levels = np.column_stack((values[1:-1], np.ones(rows)))
    eigenvalues, beta = constant.johansen(changes[1:], levels, np.hstack((changes[:-1], seasons)))
    np.testing.assert_allclose(eigenvalues, [0.4331654, 0.1775836, 0.1127905, 0.0434113], atol=1e-7)
    expected = [1, -1.032949, 5.206919, -4.215879, -6.059932]
    np.testing.assert_allclose(beta[:, 0] / beta[0, 0], expected, atol=1e-6)


@pytest.mark.parametrize("rank", [0, 1, 3])
@pytest.mark.parametrize("lags", [0, 1])
def test_a_planted_rank_and_lag_are_found(rank, lags):
    """A test at 5% is right about 95 times in 100; 34 of 40 is three errors below that."""
    samples = cointegrated_samples(300, rank, range(40), momentum=0.4 * lags)
    critical = functools.partial(trace.critical_value, draws=39)
    ranks = [trace.chosen_rank(sample_of(x[:120], lags), critical) for x in samples]
    assert ranks.count(rank) >= 34
    assert {constant.lags_by_bic(sample_of(x, 4)) for x in samples} == {lags}


def test_the_lags_are_statsmodels():
    for values in cointegrated_samples(60, 1, range(12), size=3, momentum=0.35):
        expected = (
            select_order(values, 3, "co").bic,
            VAR(np.diff(values, axis=0)).select_order(3).bic,
        )
        sample = sample_of(values, 3)
        assert (constant.lags_by_bic(sample), constant.lags_by_bic(sample, False)) == expected


@pytest.mark.parametrize(("lags", "rank"), [(0, 1), (1, 2), (3, 1)])
def test_the_fit_and_its_forecast_are_statsmodels(lags, rank):
    values = cointegrated(120, 2)
    expected = VECM(values, k_ar_diff=lags, coint_rank=rank, deterministic="co").fit()
    fit = constant.fit(sample_of(values, lags), rank)
    np.testing.assert_allclose((fit.errors * fit.sample.scale)[lags:], expected.resid, atol=1e-8)
    median, _, upper = expected.predict(9, alpha=0.31731050786)
    means, sds = constant.forecast(fit, 9)
    np.testing.assert_allclose(means, median, rtol=1e-8)
    freedom = np.sqrt(1 - (rank + 4 * lags + 1) / expected.nobs)
    np.testing.assert_allclose(sds * freedom, upper - median, rtol=1e-7)


def test_rank_zero_is_a_var_in_changes_and_one_series_an_autoregression():
    values = cointegrated(90, 2)
    changes = np.diff(values, axis=0)
    expected = values[-1] + VAR(changes).fit(2).forecast(changes, 5).cumsum(axis=0)
    np.testing.assert_allclose(
        constant.forecast(constant.fit(sample_of(values, 2), 0), 5)[0], expected
    )
    alone = constant.forecast(constant.fit(sample_of(values[:, :1], 1), 1), 5)[0]
    np.testing.assert_allclose(alone[:, 0], AutoReg(values[:, 0], 2).fit().forecast(5))


def test_a_period_that_is_left_out_has_no_effect_even_as_a_lag():
    values, usable = cointegrated(80, 0), np.arange(80) != 40
    jumped = values + 500 * (np.arange(80) >= 40)[:, None]
    fits = [constant.fit(make_sample(x, usable, 2, True, 3), 0) for x in (values, jumped)]
    np.testing.assert_allclose(fits[0].phi, fits[1].phi, atol=1e-10)
