"""The autoregressions and the functional regression."""

from itertools import pairwise

import numpy as np
import pytest
from linearmodels.iv import IV2SLS
from scipy import integrate
from scipy.signal import lfilter

from simcore.peers import arx, convolution
from simcore.peers.convolution import StepFunction
from tests.support.checks import assert_within_errors


def simulated(random, series, periods, slope=0.7, common=0.0):
    """x = 1 + slope x + 2 z1 - z2 + e, where `common` weighs a shock that all series share."""
    z = random.normal(size=(periods + 30, 2))
    shocks = random.normal(size=(series, periods + 30)) + common * random.normal(size=periods + 30)
    return lfilter([1], [1, -slope], 1 + z @ [2, -1] + shocks)[:, 30:], z[30:]


def test_the_fit_is_linearmodels_s_two_stage_least_squares():
    series, z = simulated(np.random.default_rng(0), 3, 25)
    fit = arx.fit(series, z)
    for x, coefficients, errors in zip(series, fit.coefficients, fit.std_errors, strict=True):
        model = IV2SLS(x[2:], np.c_[np.ones(23), z[2:]], x[1:-1], x[:-2])
        expected = model.fit(cov_type="unadjusted", debiased=True)
        np.testing.assert_allclose(coefficients, np.roll(expected.params, 1), rtol=1e-9)
        np.testing.assert_allclose(errors, np.roll(expected.std_errors, 1), rtol=1e-9)


def test_a_series_without_shocks_is_forecast_exactly():
    z = np.random.default_rng(1).normal(size=(20, 1))
    series = lfilter([1], [1, -0.6], np.array([[1.0], [4.0]]) + 2 * z[:, 0])
    banks, mean = arx.forecast(arx.fit(series[:, :15], z[:15]), series[:, 14], z[15:])
    np.testing.assert_allclose(banks.value, series[:, 15:], rtol=1e-10)
    np.testing.assert_allclose(mean.value, series[:, 15:].mean(axis=0), rtol=1e-10)


def test_explosive_and_constant_series_become_random_walks_with_drift():
    series, none = (
        np.array([1.5 ** np.arange(10), np.full(10, 0.3), np.zeros(10)]),
        np.empty((12, 0)),
    )
    fit = arx.fit(series, none[:10])
    assert fit.held.all()
    banks, _ = arx.forecast(fit, series[:, -1], none[10:])
    steps, ahead = np.diff(series)[:, 1:], np.array([1, 2])
    expected = series[:, -1:] + steps.mean(axis=1, keepdims=True) * ahead
    np.testing.assert_allclose(banks.value, expected, atol=1e-12)
    np.testing.assert_allclose(
        banks.std_error[0], steps[0].std(ddof=2) * (ahead + ahead**2 / 8) ** 0.5
    )


@pytest.mark.parametrize("periods", [20, 80])
def test_intervals_cover_a_bank_and_the_mean_of_banks_that_share_shocks(periods):
    random, trials, inside = np.random.default_rng(periods), 600, []
    for _ in range(trials):
        series, z = simulated(random, 8, periods + 3, common=0.7)
        fit = arx.fit(series[:, :periods], z[:periods])
        banks, mean = (x.figures() for x in arx.forecast(fit, series[:, periods - 1], z[periods:]))
        figures, actual = np.array([banks[0], mean]), [series[0, -3:], series[:, -3:].mean(axis=0)]
        inside.append((figures[..., 2] < actual) & (actual < figures[..., 3]))
    assert_within_errors(np.mean(inside, axis=0), 0.95, (0.0475 / trials) ** 0.5, cap=0.01)


def steps(random, periods, in_a_period):
    starts = np.arange(periods * in_a_period) / in_a_period - 1
    return StepFunction(
        starts,
        np.repeat(random.normal(size=periods), in_a_period) + random.normal(size=len(starts)),
    )


def planted(s):
    """The two regressors' true kernels at the lag s."""
    angle = 2 * np.pi * s / 6
    return 0.5 + np.sin(angle) - 0.3 * np.cos(angle), 2 * np.cos(angle)


def responses(regressors, periods, since=-np.inf):
    """Equation 2.43 by quadrature, over each step of each regressor, with a memory of 6."""
    total = np.full(periods, 10.0)
    for j, regressor in enumerate(regressors):
        edges = pairwise([since, *np.maximum(regressor.starts[1:], since), periods])
        for value, (start, end) in zip(regressor.values, edges, strict=True):
            for t in range(periods):
                if (low := max(t - end, 0)) < (high := min(t - start, 6)):
                    total[t] += (
                        value
                        * integrate.fixed_quad(lambda s, j=j: planted(s)[j], low, high, n=8)[0]
                    )
    return total


@pytest.fixture(scope="module")
def mixed():
    """An annual and a monthly regressor, their design, and the response without noise."""
    random = np.random.default_rng(2)
    regressors = [steps(random, 43, 1), steps(random, 43, 12)]
    return convolution.design(regressors, 43, 3, 6), responses(regressors, 43)


def test_planted_kernels_are_recovered_from_mixed_frequencies(mixed):
    terms, series = mixed
    fit, lags = convolution.fit(series[:40], terms), np.linspace(0, 6, 13)
    np.testing.assert_allclose(convolution.kernels(fit, 3, 6, lags).value, planted(lags), atol=1e-9)
    np.testing.assert_allclose(convolution.forecast(fit, series[39], terms, 3).value, series[40:])


def test_the_thesis_s_form_is_least_squares_on_levels_with_integrals_from_0():
    random = np.random.default_rng(4)
    regressors = [steps(random, 20, 1), steps(random, 20, 4)]
    terms = convolution.design([x.since_start() for x in regressors], 20, 3, 6)
    series, lags = responses(regressors, 20, since=0), np.linspace(0, 6, 13)
    fit = convolution.fit(series, terms, levels=True)
    np.testing.assert_allclose(convolution.kernels(fit, 3, 6, lags).value, planted(lags), atol=1e-9)
    noisy = series + random.normal(size=20)
    expected = np.linalg.lstsq(terms, noisy - noisy[0])[0]  # Equation 2.36
    np.testing.assert_allclose(convolution.fit(noisy, terms, levels=True).coefficients, expected)


@pytest.mark.parametrize("levels", [False, True])
def test_with_noise_the_intervals_of_kernels_and_forecasts_cover(mixed, levels):
    (terms, series), random, trials, inside = mixed, np.random.default_rng(3), 1000, []
    for _ in range(trials):
        noisy = series + random.normal(0, 0.3, 43).cumsum()
        fit = convolution.fit(noisy[:40], terms, levels=levels)
        kernels = convolution.kernels(fit, 3, 6, np.array([1.0])).figures()[:, 0]
        figures = np.vstack((kernels, convolution.forecast(fit, noisy[39], terms, 3).figures()))
        actual = np.append(planted(1.0), noisy[40:])
        inside.append((figures[:, 2] < actual) & (actual < figures[:, 3]))
    assert_within_errors(np.mean(inside, axis=0), 0.95, (0.0475 / trials) ** 0.5, cap=0.01)


def test_a_step_function_s_means_by_hand():
    halves = StepFunction(np.array([-1, -0.5, 0, 0.25]), np.array([1.0, 3, 8, 4]))
    assert halves.means(3).tolist() == [2, 5, 4]
