"""The full engine beside the one-pass kernel, and its tail's arithmetic."""

import numpy as np
from scipy import stats

from benchmarks.kernels import as_full_test, simulated_economy
from simcore import solvency
from simcore.solvency import reduce, tail
from simcore.solvency.full import FullPaths
from tests.support.checks import assert_within_errors


def test_with_every_further_risk_off_it_gives_what_the_one_pass_kernel_gives():
    economy = simulated_economy()
    plain, full = (
        solvency.simulate(economy, 5, 70),
        FullPaths(*as_full_test(economy), 70).block(5, 70),
    )
    np.testing.assert_allclose(full.entities, plain.entities, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(full.system, plain.system, rtol=1e-12)


def test_taking_banks_and_series_a_few_at_a_time_changes_no_bit(monkeypatch):
    economy = simulated_economy()
    together = solvency.summarise(economy, 3, 1500)
    for name, value in (
        ("_MOST_BANKS_AT_ONCE", 50),
        ("_BANKS_AT_A_TIME", 30),
        ("_SERIES_IN_A_TALLY", 70),
    ):
        monkeypatch.setattr(reduce, name, value)
    np.testing.assert_equal(solvency.summarise(economy, 3, 1500), together)


def test_contributions_of_normal_losses_and_their_errors():
    """E[x | S in its tail] is the mean plus cov(x, S) / sd(S) times the normal's tail mean."""
    covariance, means = np.array([[4, 1, -1], [1, 1, 0], [-1, 0, 2.0]]), np.array([10, 5, 0.0])
    expected = means + covariance.sum(1) / covariance.sum() ** 0.5 * stats.norm.pdf(1.644854) / 0.05
    random, estimates = np.random.default_rng(0), []
    for _ in range(200):
        x = random.multivariate_normal(means, covariance, 4000).T
        x = np.vstack((x, x.sum(axis=0)))
        worst = np.sort(x[-1])[-201:]
        sums = sum(tail.tail_sums(part, worst[0], 1e-6) for part in (x[:, :1000], x[:, 1000:]))
        estimates.append(tail.contributions(sums, worst[0], 4000, 0.95, worst[1:].mean()))
    values, errors = np.transpose(estimates, (1, 0, 2))
    np.testing.assert_allclose(values[:, :3].sum(axis=1), values[:, 3])
    spread = values.std(axis=0, ddof=1)
    assert_within_errors(values.mean(axis=0)[:3], expected, spread[:3] / 200**0.5, cap=0.01)
    assert_within_errors(errors.mean(axis=0), spread, spread / 400**0.5, cap=0.01)
