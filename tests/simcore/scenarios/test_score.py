"""`score_given_path`, against surprises that are worked out from the VAR by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simcore.scenarios import paths
from simcore.scenarios.var import Var

PERIODS = 4
DEVIATIONS, CORRELATION = np.array([0.5, 2.0]), -0.6
COVARIANCE = np.outer(DEVIATIONS, DEVIATIONS) * [[1, CORRELATION], [CORRELATION, 1]]
LAG, INTERCEPT = np.array([[0.5, 0.1], [-0.3, 0.8]]), np.array([0.2, 1.0])
MODEL = Var(INTERCEPT, LAG[None], np.linalg.cholesky(COVARIANCE), np.empty((0, 2)))
PAST = np.array([[10.0, 4.0], [10.5, 5.0]])
DISTRIBUTION = paths.path_distribution(MODEL, np.array([True, False]), PAST, PERIODS)


def away_from_the_centre(surprises):
    """The first variable is modelled in changes, and the second in levels."""
    level, modelled, path = 10.5, np.array([0.5, 5.0]), []
    for surprise in surprises:
        modelled = INTERCEPT + LAG @ modelled + surprise * DEVIATIONS
        level += modelled[0]
        path.append([level, modelled[1]])
    return (path - DISTRIBUTION.centre).ravel()


@pytest.mark.parametrize(
    ("correlations", "slopes", "explained"),
    [  # The regression of the score on standardised surprises: slopes R⁻¹ r, and r' R⁻¹ r.
        ([0, -0.4], [-0.375, -0.625], 0.25),
        ([0.5, 0.5], [1.25, 1.25], 1.25),
    ],
)
def test_a_score_follows_its_own_periods_surprises(correlations, slopes, explained):
    weights, variance = paths.score_given_path(DISTRIBUTION, np.array(correlations))
    surprises = np.random.default_rng(1).standard_normal((PERIODS, 2))
    assert_allclose(weights @ away_from_the_centre(surprises), surprises @ slopes, atol=1e-12)
    assert variance == pytest.approx(explained)


@pytest.mark.parametrize("named", [0, 1])
def test_a_variable_named_alone_is_surprising_given_only_its_own_past(named):
    """By the textbook regression of each period's value on those before it."""
    correlations = np.where(np.arange(2) == named, -0.4, np.nan)
    weights, variance = paths.score_given_path(DISTRIBUTION, correlations)
    covariance = (DISTRIBUTION.responses @ DISTRIBUTION.responses.T)[named::2, named::2]
    expected = np.zeros((PERIODS, 2 * PERIODS))
    for t in range(PERIODS):
        slopes = np.linalg.solve(covariance[:t, :t], covariance[:t, t])
        sd = np.sqrt(covariance[t, t] - slopes @ covariance[:t, t])
        expected[t, named::2][: t + 1] = -0.4 * np.append(-slopes, 1) / sd
    assert_allclose(weights, expected, atol=1e-12)
    assert variance == pytest.approx(0.16)
