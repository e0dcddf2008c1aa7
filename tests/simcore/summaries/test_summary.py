"""Summaries against the exact statistics of the same values, by NumPy and SciPy."""

import tracemalloc
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from simcore import summaries
from simcore.summaries import Tally, Worst, merge
from simcore.summaries.buckets import keys_of
from simcore.summaries.summary import HIGHEST, LOWEST, M2, M3, M4, MEAN

LEVELS = [0.001, 0.01, 0.07, 0.5, 0.95, 0.99, 0.999]
FLOOR = 1e-6


def samples(size):
    random = np.random.default_rng(1)
    return np.array(
        [
            random.normal(size=size),
            random.lognormal(10, 3, size),
            -random.lognormal(0, 1, size),
            random.standard_cauchy(size),
            np.clip(random.normal(0.4, 0.5, size), 0, 1),
            random.choice([-2.0, 0.3, 0.3001, 7.0], size),
            random.normal(1e9, 1, size),
            random.normal(0, 1e-5, size),
            np.full(size, 0.1),
            np.sort(random.lognormal(0, 5, size)),
        ]
    )


def summary_of(values, floor=FLOOR, threshold=0.0):
    tally = Tally(np.full(len(values), floor), threshold)
    tally.add(values)
    return tally.summary()


def assert_resolved(values, exact):
    assert np.all(np.abs(values - exact) <= np.maximum(1e-3 * np.abs(exact), FLOOR))


def exact_shortfall(values, level):
    ordered = np.sort(values)[:, ::-1]
    weights = np.clip(ordered.shape[1] * (1 - level) - np.arange(ordered.shape[1]), 0, 1)
    return ordered @ weights / weights.sum(), np.abs(ordered) @ weights / weights.sum()


@pytest.mark.parametrize("size", [1, 2, 31, 32, 33, 2049, 100_003])
def test_quantiles_and_shortfalls_are_within_the_stated_resolution(size):
    values = samples(size)
    summary = summary_of(values)
    exact = np.quantile(values, LEVELS, axis=1, method="inverted_cdf").T
    assert_resolved(summaries.quantiles(summary, LEVELS).value, exact)
    shortfalls = summaries.expected_shortfalls(summary, LEVELS).value.T
    for level, shortfall in zip(LEVELS, shortfalls, strict=True):
        mean, size_of_terms = exact_shortfall(values, level)
        assert np.all(np.abs(shortfall - mean) <= 1e-3 * size_of_terms + FLOOR)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=80), st.integers(0, 80))
def test_any_values_split_anywhere_keep_the_resolution(values, split):
    values = np.array([values])
    merged = merge(summary_of(values[:, :split]), summary_of(values[:, split:]))
    levels = [0.013, 0.5, 0.987]
    exact = np.quantile(values, levels, axis=1, method="inverted_cdf").T
    assert_resolved(summaries.quantiles(merged, levels).value, exact)


def test_merging_gives_the_counts_and_moments_of_the_whole():
    values = samples(20_000)
    cuts = np.split(values, [0, 1, 1, 5_000, 5_033, 17_000], axis=1)
    merged, whole = reduce(merge, map(summary_of, cuts)), summary_of(values)
    for name in ("tallies", "first_keys", "offsets", "counts"):
        assert np.array_equal(getattr(merged, name), getattr(whole, name))
    np.testing.assert_allclose(merged.moments[:, MEAN], values.mean(axis=1), rtol=1e-12, atol=1e-15)
    assert np.array_equal(merged.moments[:, [LOWEST, HIGHEST]].T, [values.min(1), values.max(1)])
    sd, gaps = values.std(axis=1), values - values.mean(axis=1, keepdims=True)
    for power, column in ((2, M2), (3, M3), (4, M4)):
        # The series with a mean of 1e9 has only seven digits of spread.
        miss = merged.moments[:, column] / 20_000 - np.mean(gaps**power, axis=1)
        assert np.all(np.abs(miss) <= 1e-6 * sd**power + 1e-30)


@pytest.mark.parametrize("block", [1, 77, 128, 3000])
def test_blocks_of_any_size_give_numpys_counts(block):
    """Later blocks stray outside the first ones' ranges, and the largest carry past 16 bits."""
    size = 300 if block == 1 else 70_000
    normal = np.random.default_rng(5).normal(size=size)
    late_mass = np.where(np.arange(size) < size // 2, np.exp(normal), np.minimum(normal, 0))
    values = np.vstack((samples(size), np.maximum(normal - 2.5, 0), late_mass, np.abs(normal)))
    tally = Tally(np.full(len(values), FLOOR), 0.3)
    for start in range(0, size, block):
        tally.add(values[:, start : start + block])
    summary = tally.summary()
    for row, x in enumerate(values):
        keys = keys_of(x, np.full(size, FLOOR))
        assert summary.first_keys[row] == keys.min()
        assert np.array_equal(summary.select([row]).counts, np.bincount(keys - keys.min()))
        at_extremes = [np.sum(x == x.min()), np.sum(x == x.max())]
        assert summary.tallies[row].tolist() == [size, *at_extremes, np.sum(x > 0.3)]


def test_an_open_sketch_takes_little_more_than_two_bytes_a_bucket():
    blocks = np.random.default_rng(6).lognormal(0, 0.4, (40, 200, 128))
    Tally([FLOOR] * 200).add(blocks[0])
    tracemalloc.start()
    tally = Tally([FLOOR] * 200)
    for block in blocks:
        tally.add(block)
    in_use, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert in_use < 2.5 * len(tally.summary().counts)


def test_point_masses_at_the_bounds_stay_exact():
    values = np.concatenate(
        (np.zeros(600), np.full(3, 1e-9), np.linspace(0.1, 0.9999, 297), np.ones(100))
    )
    summary = summary_of(values[None], threshold=np.nextafter(1, 0))
    estimate = summaries.quantiles(summary, [0.3, 0.6, 0.601, 0.9, 0.901, 0.99])
    assert estimate.value[0, [0, 1, 4, 5]].tolist() == [0, 0, 1, 1]
    assert estimate.value[0, 2] > 0
    assert estimate.value[0, 3] < 1
    assert estimate.std_error[0, [0, 5]].tolist() == [0, 0]
    assert summaries.probabilities(summary).value[0] == 0.1
    assert summaries.expected_shortfalls(summary, [0.95]).value[0, 0] == 1


def test_expected_shortfall_gives_the_boundary_its_fraction():
    """By hand: the top 2.5 of ten values are 9, 9 and half of a 1."""
    summary = summary_of(np.array([[1.0] * 8 + [9.0] * 2]))
    assert summaries.expected_shortfalls(summary, [0.75]).value[0, 0] == pytest.approx(18.5 / 2.5)


def test_the_interval_of_a_probability_is_wilsons():
    summary = summary_of(np.array([[0.0] * 50, [0.0] * 43 + [1.0] * 7]))
    estimate = summaries.probabilities(summary)
    for row, hits in enumerate((0, 7)):
        expected = stats.binomtest(hits, 50).proportion_ci(method="wilson")
        assert (estimate.lower[row], estimate.upper[row]) == pytest.approx(expected)


def test_standard_errors_match_the_spread_over_seeds():
    seeds, size = 1000, 20_000
    summary = summary_of(np.random.default_rng(2).lognormal(0, 0.5, (seeds, size)), threshold=2.0)
    for estimate in (
        summaries.means(summary),
        summaries.standard_deviations(summary),
        summaries.probabilities(summary),
        summaries.quantiles(summary, [0.05, 0.5, 0.99]),
        summaries.expected_shortfalls(summary, [0.5, 0.95, 0.99]),
    ):
        ratio = np.sqrt(np.mean(estimate.std_error**2, axis=0)) / estimate.value.std(axis=0, ddof=1)
        # A standard deviation over n seeds has a relative standard error of 1 / sqrt(2 n).
        assert np.all(np.abs(ratio - 1) < 4 / np.sqrt(2 * seeds))


def test_a_quantiles_error_includes_the_resolution():
    values = np.random.default_rng(3).choice([1.0, 3.0001, 5.0], (1, 10_000))
    # Buckets between 2 and 4 are 2 / 1024 wide.
    error = summaries.quantiles(summary_of(values), [0.5]).std_error[0, 0]
    assert 2 / 1024 / np.sqrt(12) <= error < 2 / 1024


def test_a_histogram_agrees_with_numpys():
    values = np.clip(np.random.default_rng(4).normal(0.4, 0.5, (1, 50_000)), 0, 1)
    edges = np.linspace(0, 1, 11)
    shares = summaries.histogram(summary_of(values), 0, edges)
    np.testing.assert_allclose(shares, np.histogram(values, edges)[0] / 50_000, atol=2e-4)
    assert shares.sum() == pytest.approx(1)


def test_counts_go_on_past_32_bits():
    summary = summary_of(np.array([[1.0, 2.0, 2.0, 3.0]]))
    for _ in range(34):
        summary = merge(summary, summary)
    assert int(summary.counts.sum()) == 4 * 2**34
    assert_resolved(summaries.quantiles(summary, [0.25, 0.5, 0.76]).value, np.array([[1, 2, 3]]))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e80])
@pytest.mark.parametrize("floor", [0.0, FLOOR])
def test_a_value_that_is_no_number_is_never_summarised(bad, floor):
    values = np.ones((1, 100))
    values[0, 41] = bad
    with pytest.raises(FloatingPointError):
        summary_of(values, floor)


def test_the_worst_paths_do_not_depend_on_the_blocks():
    scores = np.random.default_rng(5).integers(0, 40, 300).astype(float)
    expected = np.argsort(-scores, kind="stable")[:5]
    for size in (1, 7, 300):
        starts = range(0, 300, size)
        added = reduce(
            lambda worst, at: worst.add(scores[at : at + size], at), starts, Worst.none()
        )
        merged = reduce(
            Worst.merge, [Worst.none().add(scores[at : at + size], at) for at in starts]
        )
        assert added.paths.tolist() == merged.paths.tolist() == expected.tolist()
