"""Cuts, validity indices, stability and the permutation test."""

import numpy as np
import pytest
from scipy import stats
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform
from sklearn import metrics

from simcore.partitions import adjusted_rand
from simcore.peers import resampling, tree
from simcore.peers.validity import validity
from tests.support.checks import assert_within_errors

POINTS = np.random.default_rng(0).normal(size=(80, 3))
DISTANCES = pdist(POINTS)


def cuts_of(line, min_size, most=4):
    distances = pdist(np.array(line, float)[:, None])
    labels = tree.cuts(hierarchy.linkage(distances, "complete"), min_size, most)
    return labels, validity(distances, labels)


@pytest.mark.parametrize("method", ["complete", "single", "average", "weighted", "ward"])
def test_with_no_least_size_the_cuts_are_scipy_s(method):
    merges = hierarchy.linkage(DISTANCES, method)
    for count, labels in enumerate(tree.cuts(merges, 1, 12), 1):
        expected = hierarchy.fcluster(merges, count, "maxclust")
        assert metrics.adjusted_rand_score(labels, expected) == 1
        assert np.all(np.diff(np.bincount(labels)) <= 0)


@pytest.mark.parametrize("min_size", [1, 9])
def test_the_indices_are_scikit_learn_s_on_the_banks_that_have_a_group(min_size):
    merges = hierarchy.linkage(DISTANCES, "complete" if min_size > 1 else "single")
    cuts = tree.cuts(merges, min_size, 5)[1:]
    assert (cuts == tree.OUTLIER).any() == (min_size > 1)
    quality = validity(DISTANCES, cuts)
    for labels, indices, widths in zip(cuts, quality.indices, quality.silhouettes, strict=True):
        has_group = labels != tree.OUTLIER
        points, groups = POINTS[has_group], labels[has_group]
        expected = metrics.silhouette_samples(points, groups)
        np.testing.assert_allclose(widths[has_group], expected, atol=1e-12)
        assert not widths[~has_group].any()
        together = pdist(groups[:, None]) == 0
        dunn = pdist(points)[~together].min() / pdist(points)[together].max()
        others = dunn, metrics.calinski_harabasz_score(points, groups)
        np.testing.assert_allclose(indices, [expected.sum() / 80, *others], rtol=1e-10)


def test_a_far_bank_is_an_outlier_and_does_not_take_the_only_split():
    line = [0, 1, 2, 3, 10, 11, 12, 500]
    labels, quality = cuts_of(line, 2)
    assert labels[1].tolist() == [0, 0, 0, 0, 1, 1, 1, -1]
    assert tree.best_cut(labels, quality.indices[:, 0]) == 1
    assert quality.neighbours[1].tolist() == [1, 1, 1, 1, 0, 0, 0, 1]
    # The plain rule, for contrast.
    labels, quality = cuts_of(line, 1)
    assert labels[tree.best_cut(labels, quality.indices[:, 0])].tolist() == [0] * 7 + [1]


def test_a_far_handful_does_not_take_the_only_split_either():
    labels, quality = cuts_of([*np.linspace(0, 1, 20), *np.linspace(3, 4, 20), 90, 91, 92], 3)
    assert quality.indices[1, 0] > quality.indices[2, 0]
    assert np.bincount(labels[tree.best_cut(labels, quality.indices[:, 0])]).tolist() == [20, 20, 3]


def test_leaves_on_top_keep_the_others_tree_and_join_at_its_root():
    merges, is_new = hierarchy.linkage(DISTANCES, "complete"), np.isin(np.arange(83), (0, 7, 82))
    larger = tree.with_leaves_on_top(merges, is_new)
    assert hierarchy.is_valid_linkage(larger)
    heights = squareform(hierarchy.cophenet(larger))
    assert np.array_equal(squareform(heights[np.ix_(~is_new, ~is_new)]), hierarchy.cophenet(merges))
    assert set(heights[is_new].ravel()) == {0, merges[-1, 2]}
    assert list(larger[-3:, 3]) == [81, 82, 83]


def test_identical_banks_are_one_group():
    labels, quality = cuts_of([4] * 8, 2)
    assert tree.best_cut(labels, quality.indices[:, 0]) == 0
    assert tree.nearest_count(labels, 3) == 1


def test_agreement_by_hand_and_the_rand_index_of_scikit_learn():
    first, second = np.array([0, 0, 0, 0, 1, 1, -1, -1]), np.array([1, 1, 1, 0, 0, 0, -1, 0])
    overlaps, agrees = resampling.agreement(first, second, 3)
    np.testing.assert_array_equal(overlaps, [3 / 4, 2 / 4, np.nan])
    assert np.flatnonzero(~agrees).tolist() == [3, 7]
    expected = metrics.adjusted_rand_score(first, second)
    assert adjusted_rand(first, second) == pytest.approx(expected)
    assert adjusted_rand(first * 0, first * 0) == 1


def test_some_banks_distances_are_a_corner_of_the_square_matrix():
    chosen = np.array([0, 3, 4, 50, 79])
    expected = squareform(squareform(DISTANCES)[np.ix_(chosen, chosen)])
    assert np.array_equal(resampling.subset_distances(DISTANCES, 80, chosen), expected)


def test_the_permutation_test_is_scipy_s_exact_one():
    first, second = POINTS[:5] + 0.8, POINTS[5:11]

    def largest(one, other):
        curves = np.vstack((first, second))
        return np.abs(stats.ttest_ind(curves[one], curves[other], equal_var=False).statistic).max()

    indices = np.arange(5), np.arange(5, 11)
    exact = stats.permutation_test(indices, largest, alternative="greater", vectorized=False)
    verdict = resampling.permutation_test(first, second, 19_999, np.random.default_rng(1))
    assert verdict.statistic == pytest.approx(exact.statistic)
    error = np.sqrt(exact.pvalue * (1 - exact.pvalue) / 20_000)
    assert_within_errors(verdict.p_value, exact.pvalue, error, cap=0.004)


def test_permutations_have_their_size_for_fixed_groups_and_nearly_always_reject_for_clusters():
    random, trials, fixed, clustered = np.random.default_rng(2), 400, [], []
    for _ in range(trials):
        curves = random.normal(size=(30, 8)).cumsum(axis=1)
        labels = tree.cuts(hierarchy.linkage(curves, "complete"), 2, 2)[1]
        fixed.append(resampling.permutation_test(curves[:10], curves[10:], 99, random).p_value)
        pair = curves[labels == 0], curves[labels == 1]
        clustered.append(resampling.permutation_test(*pair, 99, random).p_value)
    assert_within_errors(np.mean(np.array(fixed) <= 0.05), 0.05, (0.0475 / trials) ** 0.5, cap=0.02)
    assert np.mean(np.array(clustered) <= 0.05) > 0.9
