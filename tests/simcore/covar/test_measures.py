"""CoVaR against its closed form for normal returns, and the coverage of its intervals."""

import numpy as np
import pytest
from scipy import stats

from simcore.covar import Forest, Linear, covar, static_covar
from simcore.covar.bootstrap import block_copies, default_block_length, intervals, rank_intervals
from simcore.covar.estimators import _TAIL_SHARES, _TAIL_WEIGHTS
from simcore.covar.measures import sample_quantiles, source_quantiles
from tests.support.checks import assert_within_errors

RHO, SD = 0.6, 2.0
RESIDUAL_SD = SD * np.sqrt(1 - RHO**2)


def normal_pair(rows, seed):
    source, noise = np.random.default_rng(seed).normal(size=(2, rows))
    return source, RHO * SD * source + RESIDUAL_SD * noise


@pytest.mark.parametrize(
    ("estimator", "rows", "cap"), [(Linear(), 5000, 0.03), (Forest(10, 400), 20_000, 0.05)]
)
def test_normal_returns_give_the_closed_form(estimator, rows, cap):
    level, distress = 0.05, 0.1
    z, var = stats.norm.ppf([level, distress])
    delta = RHO * SD * var
    expected = [
        var,
        delta + RESIDUAL_SD * z,
        delta,
        delta - RESIDUAL_SD * stats.norm.pdf(z) / level,
        delta,
    ]
    measures = [static_covar(*normal_pair(rows, n), level, distress, estimator) for n in range(30)]
    errors = np.std(measures, axis=0, ddof=1) / np.sqrt(30)
    assert_within_errors(np.mean(measures, axis=0), expected, errors, cap=cap)


@pytest.mark.parametrize("distribution", [stats.norm(), stats.t(4)])
def test_the_rule_for_the_tail_mean_is_within_a_fifth_of_a_percent(distribution):
    exact = distribution.expect(ub=distribution.ppf(0.05), conditional=True)
    assert _TAIL_WEIGHTS @ distribution.ppf(0.05 * _TAIL_SHARES) == pytest.approx(exact, rel=0.002)


def test_with_a_state_delta_covar_follows_the_sources_scale():
    """source = state * normal and target = 0.8 source + normal, so it is 0.8 * state * z."""
    misses = []
    for seed in range(20):
        random = np.random.default_rng(seed)
        states, copies = random.uniform(1, 3, (3000, 1)), np.ones((1, 3000), int)
        source = states[:, 0] * random.normal(size=3000)
        target = 0.8 * source + random.normal(size=3000)
        conditions = source_quantiles(Linear(), source, states, copies, 0.05)
        delta = covar(Linear(), source, target, states, copies, conditions, 0.05)[0, :, 2]
        misses.append(
            np.polyfit(states[:, 0], delta - 0.8 * states[:, 0] * stats.norm.ppf(0.05), 1)
        )
    assert_within_errors(np.mean(misses, axis=0), 0, np.std(misses, axis=0) / np.sqrt(19), cap=0.05)


def test_linear_quantiles_never_cross_even_far_from_the_data():
    source, target = normal_pair(60, 1)
    x, copies, far = source[:, None], np.ones((1, 60), int), np.array([[[-50.0], [50.0]]])
    levels = np.linspace(0.05, 0.5, 10)
    raw = Linear().coefficients(x, target, copies, levels)[0] @ [[1, 1], [-50, 50]]
    assert (np.diff(raw, axis=0) < 0).any()
    assert (np.diff(Linear().quantiles(x, target, copies, far, levels, None)) >= 0).all()
    quantile, mean = Linear().tail(x, target, copies, far, 0.05, None)
    assert (mean <= quantile).all()


def test_copies_are_the_same_as_repeated_rows():
    source, target = normal_pair(201, 2)
    copies = block_copies(5, 201, 7, range(4))
    assert (copies[0] == 1).all()
    assert (copies.sum(axis=1) == 201).all()
    levels = np.array([0.05, 0.5])
    for times, measures, quantiles in zip(
        copies,
        static_covar(source, target, copies=copies),
        sample_quantiles(source, copies, levels),
        strict=True,
    ):
        assert quantiles == pytest.approx(np.quantile(np.repeat(source, times), levels))
        assert measures == pytest.approx(static_covar(*np.repeat([source, target], times, axis=1)))


def test_intervals_are_numpys_percentiles_of_the_replicates_that_are_known():
    figures = np.random.default_rng(0).normal(size=(101, 3))
    figures[5:20, 1], figures[5:80, 2] = np.nan, np.nan
    summary = intervals(figures)
    ends = np.nanquantile(figures[1:, :2], [0.025, 0.975], axis=0, method="weibull")
    assert summary[:2, 2:] == pytest.approx(ends.T)
    assert summary[:2, 1] == pytest.approx(np.nanstd(figures[1:, :2], axis=0, ddof=1))
    assert np.array_equal(summary[:, 0], figures[0])
    assert np.isnan(summary[2, 1:]).all()


def test_a_rank_is_certain_only_where_the_replicates_agree():
    figures = np.array([-9, 0, 0.1, np.nan]) + np.random.default_rng(0).normal(size=(101, 4))
    assert rank_intervals(figures)[:3, 2:].tolist() == [[1, 1], [2, 3], [2, 3]]


@pytest.mark.parametrize(
    ("estimator", "trials"),
    [(Linear(), 400), (Forest(50, 20), 300)],
)
@pytest.mark.slow
def test_intervals_cover_the_truth_95_times_in_100(estimator, trials):
    truth, hits = RHO * SD * stats.norm.ppf(0.05), 0
    for seed in range(trials):
        copies = block_copies(seed, 320, default_block_length(320), range(201))
        measures = static_covar(*normal_pair(320, seed), estimator=estimator, copies=copies)
        lower, upper = intervals(measures)[2, 2:]
        hits += lower <= truth <= upper
    assert_within_errors(hits / trials, 0.95, np.sqrt(0.95 * 0.05 / trials), cap=0.013, errors=3)
