"""Intervals from past errors, judged on outcomes that came after those errors."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats
from scipy.signal import lfilter

from simcore.peers import arx
from simcore.peers.calibration import calibrate, gain_over_no_change, volatilities
from tests.support.checks import assert_within_errors


def no_change_calibration(series, horizon, pool=None):
    padded = np.pad(series, ((0, 0), (0, horizon - 1)), constant_values=np.nan)
    windows = sliding_window_view(padded[:, 2:], horizon + 1, axis=1)
    pool = np.ones(len(series), bool) if pool is None else pool
    return calibrate(windows[..., 1:] - windows[..., :1], np.diff(series), pool, horizon)


def walks(random, shape):
    """Half of each shock's variance is common to all banks, and banks differ in volatility."""
    shocks = random.normal(size=shape) + random.normal(size=shape[1])
    return np.cumsum(shocks * random.lognormal(size=(shape[0], 1)), axis=1)


def turbulent(random, shape):
    """Fat tails, a common shock, a volatility that wanders, and changes that persist."""
    shocks = random.standard_t(3, shape) + random.standard_t(3, shape[1])
    shocks *= np.exp(lfilter([0.2], [1, -0.9], random.normal(size=shape[1])))
    return lfilter([1], [1, -0.4], shocks).cumsum(axis=1)


@pytest.mark.parametrize("simulate", [walks, turbulent])
@pytest.mark.parametrize(("periods", "horizon"), [(13, 2), (50, 8)])
def test_the_intervals_cover_95_percent_at_every_horizon(simulate, periods, horizon):
    random, covered = np.random.default_rng(7), []
    for _ in range(250):
        past, future = np.hsplit(simulate(random, (12, periods + horizon)), [periods])
        forecast = arx.Forecast(past[:, -1:] + 0 * future, *no_change_calibration(past, horizon))
        *_, lower, upper = np.moveaxis(forecast.figures(), -1, 0)
        covered.append(np.mean((lower <= future) & (future <= upper), axis=0))
    assert_within_errors(np.mean(covered, axis=0), 0.95, stats.sem(covered), cap=0.015)


def test_a_long_normal_walk_has_the_closed_form_error():
    """The standard deviation after h steps is sqrt(h). Estimating each volatility adds a tenth."""
    series = np.random.default_rng(0).normal(size=(400, 200)).cumsum(axis=1)
    errors = no_change_calibration(series, 9).std_error.mean(axis=0)
    np.testing.assert_allclose(errors / errors[0], np.sqrt(np.arange(1, 10)), rtol=0.03)
    assert 1 < errors[0] < 1.1


def test_volatilities_by_hand_skip_what_was_not_observed():
    current, long_run = volatilities(np.array([[2.0, np.nan, -4.0]]), np.array([True]))
    recent = (0.85**2 * 2 + 4) / (0.85**2 + 1)
    np.testing.assert_allclose(long_run, [[2, 2, 3]])
    np.testing.assert_allclose(current, [[2, 2, 0.8 * recent + 0.2 * 3]])


def test_series_that_never_move_or_are_outside_the_pool_change_no_other_interval():
    series = walks(np.random.default_rng(1), (6, 30))
    others = np.vstack((series, np.ones((20, 30)), 1e6 * (np.arange(30) == 9)))
    alone, beside = (
        no_change_calibration(series, 3),
        no_change_calibration(others, 3, np.arange(27) < 26),
    )
    np.testing.assert_allclose(beside.std_error[:6], alone.std_error)
    assert np.all(beside.std_error[6:] > 0)


def test_too_few_errors_give_no_calibration():
    series = walks(np.random.default_rng(2), (6, 6))
    assert no_change_calibration(series, 1) is not None
    assert no_change_calibration(series[:, :5], 1) is None
    assert no_change_calibration(np.ones((6, 30)), 1) is None


def test_beyond_the_known_errors_they_grow_with_the_horizon():
    errors = no_change_calibration(np.arange(7.0)[None], 8).std_error[0]
    np.testing.assert_allclose(errors / errors[0], np.arange(1, 9))


def test_the_gain_by_hand_counts_overlapping_origins_as_fewer():
    """Half the squared error is saved. Residuals of 0, -1 and 1 have a standard deviation of 1."""
    losses, naive = np.array([1.0, 1.0, 4.0]), np.array([2.0, 4.0, 6.0])
    apart = gain_over_no_change(losses, naive, np.array([10, 14, 30]), 4)
    close = gain_over_no_change(losses, naive, np.array([10, 11, 12]), 4)
    assert apart == pytest.approx((0.5, 1 / 4 / np.sqrt(3)))
    assert close == pytest.approx((0.5, 1 / 4 / np.sqrt(1.5)))
    assert np.isnan(gain_over_no_change(losses[:1], naive[:1], np.array([10]), 4)[1])
