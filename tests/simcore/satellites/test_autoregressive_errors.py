"""The default errors of least squares, on simulated series whose true coefficients are zero."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import signal, stats
from statsmodels.tsa.arima_process import arma_acf

from simcore.satellites import autoregressive_errors
from simcore.satellites.estimator import Estimator
from simcore.satellites.sample import Sample

DEFAULT, NEWEY_WEST = Estimator("least_squares"), Estimator("least_squares", newey_west_lags=4)


def series(random, lags, periods):
    return signal.lfilter([1], [1, *-np.array(lags)], random.normal(size=periods + 100))[100:]


def simulated(random, lags, periods=140):
    """Three terms of persistence 0.9, and a gap like the pandemic's."""
    x = np.column_stack([series(random, [0.9], periods) for _ in range(3)])
    used = ~np.isin(np.arange(periods), range(periods - 24, periods - 16))
    return Sample(series(random, lags, periods)[None], x[None], used[None])


def coverage(estimator, lags, samples, periods=140):
    """The share of 95% intervals that hold the intercept, and the first slope."""
    random, limit = np.random.default_rng(1), stats.t.ppf(0.975, periods - 12)
    fits = [estimator.fit(simulated(random, lags, periods)) for _ in range(samples)]
    return np.mean([abs(fit.coefficients) < limit * fit.bank_errors[0] for fit in fits], axis=0)[:2]


@pytest.mark.slow
@pytest.mark.parametrize("lags", [[0.0], [0.6], [0.9], [0.5, 0.35]])
def test_the_intervals_cover(lags):
    """Within three standard errors of 95%."""
    assert coverage(DEFAULT, lags, 300)[1] == pytest.approx(0.95, abs=3 * 0.0126)


def test_newey_and_wests_do_not_cover_where_these_do():
    assert coverage(NEWEY_WEST, [0.9], 60)[1] < 0.95 - 3 * 0.028 < coverage(DEFAULT, [0.9], 60)[1]


def test_the_autocorrelations_are_those_of_statsmodels():
    """The lags 0.5 and 0.35 have the partial autocorrelations 0.5 / 0.65 and 0.35."""
    values = autoregressive_errors._autocorrelations(np.array([0.5 / 0.65]), np.array([0.35]), 9)
    np.testing.assert_allclose(values[0], arma_acf([1, -0.5, -0.35], [1], 9))


def test_a_long_sample_gives_the_closed_form():
    """The sandwich under the true correlations, within three standard errors of 10% a sample."""
    random, ratios = np.random.default_rng(2), []
    for _ in range(6):
        sample = simulated(random, [0.6], 900)
        periods, (y, x) = np.flatnonzero(sample.used), sample.rows()
        weights, true = np.linalg.pinv(x), 0.6 ** abs(periods[:, None] - periods) / (1 - 0.6**2)
        fit = DEFAULT.fit(sample)
        np.testing.assert_allclose(fit.coefficients, sm.OLS(y, x).fit().params)
        ratios.append(fit.bank_errors[0] / np.diag(weights @ true @ weights.T) ** 0.5)
    np.testing.assert_allclose(np.mean(ratios, axis=0), 1, atol=3 * 0.1 / 6**0.5)


def test_the_errors_do_not_depend_on_units():
    sample, units = simulated(np.random.default_rng(3), [0.6]), np.array([1e9, 1.0, 1e-6])
    scaled = sample._replace(y=sample.y * 1e-8, x=sample.x * units)
    expected = DEFAULT.fit(sample).bank_errors[0] * 1e-8 / np.append(1.0, units)
    np.testing.assert_allclose(DEFAULT.fit(scaled).bank_errors[0], expected, rtol=1e-6)


def test_banks_without_enough_to_fit_leave_the_others_alone():
    one = simulated(np.random.default_rng(4), [0.6])
    y, x, used = (np.repeat(part, 4, axis=0) for part in one)
    used[1], used[2, 2:], y[3] = False, False, 0.0
    errors = Estimator("bank_by_bank").fit(Sample(y, x, used)).bank_errors
    np.testing.assert_allclose(errors[0], DEFAULT.fit(one).bank_errors[0])
    assert np.isnan(errors[1:3]).all()
    assert not errors[3].any()
