"""Deposit paths against a plain version, closed forms and hand calculations."""

import numpy as np
import pytest
from scipy import stats

from simcore import deposits, summaries
from simcore.deposits import BALANCE, MAX_DRAWDOWN, deposit_model, simulate
from simcore.random import normals
from tests.support.checks import assert_within_errors


def plain_paths(model, periods, count):
    """The model, one path and one step at a time, on the same normal draws."""
    shocks = model.sigma * normals(model.shock_key, 0, count, periods)
    outcomes = np.empty((3, periods, count))
    for path in range(count):
        x = list(np.log(model.start) if model.logs else model.start)
        balances = [model.start[-1]]
        for t in range(periods):
            lags = x[::-1][: len(model.start)]
            x.append(model.coefficients @ [1, *lags] + shocks[t, path])
            if model.absorbing and not model.logs and min(x[-2:]) <= 0:
                x[-1] = 0.0
            balances.append(np.exp(x[-1]) if model.logs else x[-1])
            drawdown = max(1 - balances[n] / max(balances[: n + 1]) for n in range(len(balances)))
            outcomes[:, t, path] = balances[-1], drawdown, max(min(balances) / balances[0], 0)
    return outcomes


@pytest.mark.parametrize("lags", [[0.9], [1.2, -0.3], [0.6, 0.3, -0.2], [0.5, 0.2, 0.1, -0.1, 0.2]])
@pytest.mark.parametrize(("logs", "absorbing"), [(True, True), (False, True), (False, False)])
def test_the_kernel_agrees_with_a_plain_version(lags, logs, absorbing):
    start = np.linspace(1.5, 1.0, len(lags))
    model = deposit_model([0.1, *lags], start, sigma=0.4, logs=logs, absorbing=absorbing)
    expected = plain_paths(model, 9, 70)
    assert logs or 5 < np.sum(expected[MAX_DRAWDOWN, -1] >= 1) < 65
    np.testing.assert_allclose(
        simulate(model, range(1, 10), 0, 70), expected, rtol=1e-11, atol=1e-13
    )


@pytest.mark.parametrize("lags", [[0.9], [1.2, -0.3], [-1e30, 1.0]])
@pytest.mark.parametrize("choices", [50, 500])
@pytest.mark.parametrize("logs", [True, False])
def test_the_usual_models_kernels_give_the_general_kernels_bits(lags, choices, logs):
    """A covariance of zeros changes no coefficient, but takes the general kernel."""
    model = deposit_model(
        [0.1, *lags], 1.5, residuals=np.random.default_rng(0).normal(0, 0.4, choices), logs=logs
    )
    general = model._replace(coefficient_factor=np.zeros((len(lags) + 1,) * 2))
    horizons = [1, 4, 7, 8, 33]
    np.testing.assert_array_equal(
        simulate(model, horizons, 5, 101), simulate(general, horizons, 5, 101)
    )


def test_a_drawdown_counts_the_start_as_a_peak_by_hand():
    model = deposit_model([-10, 1], 100, residuals=[0.0])
    assert simulate(model, [1, 3, 12], 0, 1)[:, :, 0] == pytest.approx(
        np.array([[90, 70, 0], [0.1, 0.3, 1], [0.9, 0.7, 0]])
    )
    assert deposits.max_drawdown([100, 80, 120, 90, 110]) == pytest.approx(0.25)


@pytest.mark.parametrize(
    "shocks", [{"sigma": 1.0}, {"residuals": np.arange(9.0)}, {"residuals": np.eye(300)[:, :3]}]
)
def test_a_path_depends_on_its_number_alone(shocks):
    model = deposit_model([1, 0.5, 0.2], 9, covariance=np.eye(3) * 1e-3, **shocks)
    whole = simulate(model, range(1, 21), 2**40, 100)
    assert np.array_equal(simulate(model, [4, 11], 2**40 + 45, 3), whole[:, [3, 10], 45:48])


def test_blocks_are_drawn_whole():
    model = deposit_model([0, 0], 1, residuals=[[1.0, 2, 3], [4, 5, 6]])
    paths = simulate(model, range(1, 8), 0, 200)[BALANCE].T
    assert {tuple(block) for block in paths[:, :6].reshape(-1, 3)} == {(1, 2, 3), (4, 5, 6)}
    assert len({tuple(path) for path in paths}) == 8


@pytest.mark.parametrize("logs", [False, True])
def test_the_quantiles_of_a_normal_ar_have_their_closed_form(logs):
    a, b1, b2, sigma, horizon = 0.3, 1.1, -0.25, 0.2, 12
    model = deposit_model([a, b1, b2], [2.0, 2.2], sigma=sigma, logs=logs, absorbing=False)
    mean, response = list(np.log(model.start) if logs else model.start), [0.0, 1.0]
    for _ in range(horizon):
        mean.append(a + b1 * mean[-1] + b2 * mean[-2])
        response.append(b1 * response[-1] + b2 * response[-2])
    levels = [0.001, 0.05, 0.5, 0.99]
    expected = stats.norm.ppf(levels, mean[-1], sigma * np.linalg.norm(response[:-1]))
    estimate = summaries.quantiles(deposits.summarise(model, [horizon], 0, 2_000_000)[0], levels)
    expected = np.exp(expected) if logs else expected
    assert_within_errors(
        estimate.value[BALANCE], expected, estimate.std_error[BALANCE], cap=0.02 * expected
    )


def test_redrawn_coefficients_add_their_variance_in_closed_form():
    covariance = np.array([[4.0, -0.3], [-0.3, 0.04]])
    model = deposit_model([1, 0.9], 20, sigma=1.5, covariance=covariance, absorbing=False)
    estimate = summaries.standard_deviations(deposits.summarise(model, [1], 0, 500_000)[0])
    expected = np.sqrt(np.array([1, 20]) @ covariance @ [1, 20] + 1.5**2)
    assert_within_errors(estimate.value[BALANCE], expected, estimate.std_error[BALANCE], cap=0.005)


def test_the_summary_is_that_of_the_paths():
    model = deposit_model([0, 1], 3, sigma=1.0)
    outcomes = simulate(model, [2, 6], 17, 60_001)
    summary, worst = deposits.summarise(model, [2, 6], 17, 60_001)
    np.testing.assert_allclose(summaries.means(summary).value, outcomes.mean(axis=2).ravel())
    assert summaries.probabilities(summary).value[3] == np.mean(outcomes[BALANCE, 1] == 0)
    assert worst.paths.tolist() == (17 + np.flatnonzero(outcomes[BALANCE, 1] == 0)[:5]).tolist()


@pytest.mark.parametrize("logs", [False, True])
@pytest.mark.parametrize("root", [30.0, -30.0])
def test_an_explosive_path_stays_a_number(logs, root):
    model = deposit_model([0, root, 0.1], 5, sigma=1.0, logs=logs, absorbing=False)
    assert np.all(np.abs(simulate(model, [3, 400], 0, 50)) <= 5e12)


def test_a_path_in_logs_is_never_depleted():
    summary, _ = deposits.summarise(deposit_model([-5, 1], 1, sigma=0.1, logs=True), [30], 0, 100)
    assert summaries.probabilities(summary).value[MAX_DRAWDOWN] == 0


def test_nonsense_never_reaches_the_kernel_or_gives_a_number():
    model = deposit_model([0, 1, 0, 0], 1, sigma=1)
    with pytest.raises(ValueError, match="do not fit"):
        simulate(model._replace(coefficient_factor=np.eye(2)), [1], 0, 1)
    with pytest.raises(TypeError):
        simulate(model, [1.9], 0, 1)
    with pytest.raises(ValueError, match="finite"):
        deposits.max_drawdown([100, np.nan, 50])
    with pytest.raises(ValueError, match="estimator must be one of"):
        deposits.fit(deposits.lagged(np.arange(9.0) ** 2, [0] * 9, range(9), 1), "fixed")


@pytest.mark.parametrize(
    "arguments",
    [
        {"start": 0, "sigma": 1},
        {"start": [1, 2, 3], "sigma": 1},
        {"start": 1},
        {"start": 1, "residuals": []},
        {"start": 1, "sigma": 1, "covariance": np.eye(2)},
    ],
)
def test_a_model_that_makes_no_sense_is_refused(arguments):
    with pytest.raises(ValueError, match=r"start|residuals|covariance"):
        deposit_model([0, 1, 0], **arguments)
