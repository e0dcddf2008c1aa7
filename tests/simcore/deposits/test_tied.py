"""Deposit paths tied to a score, against `simulate` and the Gaussian copula's closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from simcore.deposits import deposit_model, simulate
from simcore.deposits.outcomes import BALANCE
from simcore.deposits.tied import deterministic_shares, tied_shares
from tests.support.checks import assert_within_errors

PATHS, PERIODS = 40_000, 5
SKEWED = 0.05 * (1 - np.random.default_rng(1).exponential(size=60))
IN_LOGS = {"coefficients": [0.46, 1.2, -0.3], "start": [95, 100], "logs": True}
MODELS = {
    "normal": IN_LOGS | {"sigma": 0.05},
    "residuals": IN_LOGS | {"residuals": SKEWED},
    "blocks": IN_LOGS | {"residuals": np.sort(SKEWED).reshape(20, 3)},
    "drawn coefficients": IN_LOGS | {"sigma": 0.02, "covariance": np.diag([4e-4, 1e-5, 1e-5])},
    "absorbed at zero": {"coefficients": [0, 0.8], "start": 100, "residuals": 500 * SKEWED},
}


def scores(seed=2):
    return np.random.default_rng(seed).standard_normal((PERIODS, PATHS))


def steps(shares):
    """The shocks of a random walk in logs."""
    return np.diff(np.log(shares), axis=0, prepend=0.0)


def walk(entity="", **shocks):
    return deposit_model([0, 1], 100, logs=True, entity=entity, **shocks)


@pytest.mark.parametrize("variance", [0, 0.5, 1])
@pytest.mark.parametrize("name", MODELS)
def test_tied_paths_keep_the_distribution_of_free_ones(name, variance):
    """The probability of being under each of five levels, in every period, in two samples."""
    tied = tied_shares(deposit_model(**MODELS[name]), np.sqrt(variance) * scores(), variance, 0)
    model = deposit_model(**MODELS[name], seed=1)
    free = simulate(model, range(1, PERIODS + 1), 0, PATHS)[BALANCE] / 100
    # Just above the quantiles, as those are point masses.
    levels = np.quantile(free, [0.02, 0.2, 0.5, 0.8, 0.95], axis=1)[..., None] + 1e-9
    observed, expected = ((x < levels).mean(axis=-1) for x in (tied, free))
    error = np.sqrt(2 * expected * (1 - expected) / PATHS)
    assert_within_errors(observed, expected, error, cap=0.004)


@pytest.mark.parametrize("name", ["normal", "drawn coefficients"])
def test_normal_shocks_that_are_tied_to_nothing_give_exactly_the_paths_of_simulate(name):
    model = deposit_model(**MODELS[name])
    free = simulate(model, range(1, PERIODS + 1), 700, 50)[BALANCE] / 100
    assert_allclose(tied_shares(model, np.zeros((PERIODS, 50)), 0, 700), free, rtol=1e-12)


def test_shocks_correlate_with_the_score_and_with_each_other_as_stated():
    """A loading of -0.6 gives -0.6 and 0.36. The error of a correlation is (1 - r²) / √n."""
    common = scores()
    a, b = (steps(tied_shares(walk(x, sigma=0.05), -0.6 * common, 0.36, 0)) for x in "AB")
    for x, y, expected in ((a, common, -0.6), (a, b, 0.36), (a[1:], common[:-1], 0)):
        observed = np.corrcoef(x.ravel(), y.ravel())[0, 1]
        assert_within_errors(observed, expected, (1 - expected**2) / np.sqrt(x.size), cap=0.003)


def test_residuals_are_tied_by_their_ranks():
    """Both are in their lower halves with probability 1/4 + asin(r) / 2π (Sheppard)."""
    common = scores()
    shocks = steps(tied_shares(walk(residuals=SKEWED), 0.6 * common, 0.36, 0))
    observed = np.mean((shocks < np.median(SKEWED)) & (common < 0))
    error = np.sqrt(observed * (1 - observed) / common.size)
    assert_within_errors(observed, 0.25 + np.arcsin(0.6) / (2 * np.pi), error, cap=0.002)


def test_a_score_that_is_wholly_common_picks_the_residual_of_its_rank():
    common = np.append(stats.norm.ppf([0.1, 0.3, 0.6, 0.9]), [-50, 50])[:, None]
    shocks = steps(tied_shares(walk(residuals=[0.3, -0.2, 0.1, -0.4]), common, 1, 0))
    assert_allclose(shocks.ravel(), [-0.4, -0.2, 0.1, 0.3, -0.4, 0.3])


@pytest.mark.parametrize("name", ["normal", "residuals", "blocks", "absorbed at zero"])
def test_a_path_depends_only_on_its_number_and_its_score(name):
    model, common = deposit_model(**MODELS[name]), 0.5 * scores()[:, :100]
    whole = tied_shares(model, common, 0.25, 2**40)
    assert_array_equal(tied_shares(model, common[:, 37:45], 0.25, 2**40 + 37), whole[:, 37:45])


def test_a_deterministic_shock_is_the_score_times_the_standard_deviation():
    """By hand: 10 + 0.5 * 100 - 4 = 56, and 10 + 28 + 2 = 40. Zero then holds."""
    for shocks in ({"sigma": 2}, {"residuals": [-2, 2]}):
        model = deposit_model([10, 0.5], 100, **shocks)
        shares = deterministic_shares(model, np.array([[-2.0], [1], [-20], [30]]))
        assert_allclose(shares.ravel(), [0.56, 0.4, 0, 0])
