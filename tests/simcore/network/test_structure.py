"""Effects and communities, against statsmodels, scikit-learn, formulas and planted groups."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from simcore.network.communities import METHODS, jaccard_overlap, modularity
from simcore.network.effects import anova
from simcore.partitions import adjusted_rand


def test_the_anova_is_statsmodels_with_ties_missing():
    random = np.random.default_rng(0)
    ties = random.normal(size=(9, 9)) + random.normal(size=9)
    ties[np.eye(9, dtype=bool) | (random.random((9, 9)) < 0.2)] = np.nan
    long = pd.DataFrame(ties).stack().dropna().rename_axis(["i", "j"]).reset_index(name="z")
    expected = anova_lm(ols("z ~ C(i) + C(j)", long).fit(), typ=2).to_numpy()
    assert np.array(anova(ties)) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("method", METHODS.values())
def test_planted_communities_are_found(method):
    random = np.random.default_rng(1)
    planted = np.r_[0, 1, 2, random.permutation(np.arange(27) % 3)]
    strengths = random.uniform(0.5, 1.5, (30, 30)) * np.where(planted[:, None] == planted, 1, 0.08)
    np.fill_diagonal(strengths, 0)
    assert np.array_equal(method(strengths, 7), planted)
    assert np.array_equal(method(strengths * 1e-4, 2**62), planted)


@pytest.mark.parametrize("method", METHODS.values())
def test_a_node_without_ties_is_alone(method):
    strengths = np.zeros((4, 4))
    assert method(strengths, 0).tolist() == [0, 1, 2, 3]
    strengths[1, 3] = strengths[3, 1] = 1
    assert method(strengths, 0).tolist() == [0, 1, 2, 1]


def test_modularity_is_newmans_formula():
    random = np.random.default_rng(2)
    strengths = random.random((12, 12)) * ~np.eye(12, dtype=bool)
    partition = random.integers(3, size=12)
    shares = (strengths + strengths.T) / (2 * strengths.sum())
    excess = shares - np.outer(shares.sum(axis=1), shares.sum(axis=0))
    expected = excess[partition[:, None] == partition].sum()
    assert modularity(strengths, partition) == pytest.approx(expected)
    assert np.isnan(modularity(0 * strengths, partition))


def test_the_adjusted_rand_index_is_scikit_learns():
    first, second = np.random.default_rng(2).integers(3, size=(2, 12))
    for pair in [(first, second), (first, 0 * first), (0 * first, 0 * first)]:
        assert adjusted_rand(*pair) == pytest.approx(adjusted_rand_score(*pair))


def test_the_jaccard_overlap_by_hand():
    overlaps = jaccard_overlap(np.array([0, 0, 1]), np.array([0, 1, 1]))
    assert overlaps == pytest.approx([1 / 2, 1 / 3, 1 / 2])
