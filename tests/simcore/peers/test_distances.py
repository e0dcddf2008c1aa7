"""The twelve distances, beside plain versions of the thesis's formulas and other libraries."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from dtaidistance import dtw
from scipy import integrate, linalg
from scipy.spatial.distance import directed_hausdorff, pdist, squareform
from sklearn.decomposition import PCA
from statsmodels.tsa.stattools import acf

from simcore.peers.bases import grid
from simcore.peers.distances import (
    DISTANCES,
    Tuning,
    block_edges,
    condensed,
    extract_features,
    nearest,
)
from simcore.peers.smoothing import smooth

PERIODS = 9
POINTS, FINE = grid(PERIODS), np.linspace(0, PERIODS - 1, 4001)
TUNING = Tuning(cort_weight=1.5, hoelder_exponent=0.7, acf_lags=4, components=2)
norm = np.linalg.norm


def walks(banks, ratios, periods=PERIODS):
    return np.random.default_rng(banks).normal(size=(banks, ratios, periods)).cumsum(axis=2)


def curves_of(values):
    return [smooth(ratio, size=6, penalty=0.1) for ratio in values.swapaxes(0, 1)]


def compute(distance, values):
    return condensed(extract_features(distance, values, curves_of(values), TUNING))


def warping(x, y):
    table = np.full((len(x) + 1, len(y) + 1), np.inf)
    table[0, 0] = 0
    for i, j in np.ndindex(len(x), len(y)):
        table[i + 1, j + 1] = abs(x[i] - y[j]) + min(table[i, j], table[i, j + 1], table[i + 1, j])
    return table[-1, -1]


def plain(distance, values, curves, i, j):
    """Equations 2.11 to 2.21, for one ratio."""
    x, y, dx, dy = values[i], values[j], np.diff(values[i]), np.diff(values[j])

    def gap(times, order=0):
        return curves.at(times, order)[i] - curves.at(times, order)[j]

    match distance:
        case "euclidean":
            return norm(x - y)
        case "euclidean_differences":
            return norm(x - y) + norm(dx - dy)
        case "cort":
            return 2 / (1 + np.exp(1.5 * dx @ dy / (norm(dx) * norm(dy)))) * norm(x - y)
        case "cid":
            return max(norm(dx), norm(dy)) / min(norm(dx), norm(dy)) * norm(x - y)
        case "acf":
            return norm(acf(x, nlags=4) - acf(y, nlags=4))
        case "dtw":
            return warping(x, y)
        case "hausdorff":
            a, b = (np.c_[POINTS / POINTS[-1], curves.at(POINTS)[k]] for k in (i, j))
            return max(directed_hausdorff(a, b)[0], directed_hausdorff(b, a)[0])
        case "basis" | "derivative":
            return np.sqrt(integrate.simpson(gap(FINE, distance != "basis") ** 2, x=FINE) / 8)
        case "fpca":
            scores = PCA(2, svd_solver="full").fit_transform(curves.at(FINE[1:] - 0.001))
            return norm(scores[i] - scores[j]) / 4000**0.5
        case "hoelder":
            slopes = pdist(gap(POINTS)[:, None]) / pdist(POINTS[:, None]) ** 0.7
            return np.abs(gap(POINTS)).max() + slopes.max()
        case "sup":
            return np.abs(gap(POINTS)).max() + np.abs(gap(POINTS, 1)).max()


@pytest.mark.parametrize("distance", DISTANCES)
def test_for_one_ratio_each_is_its_plain_version(distance):
    values = walks(6, 1)
    (curves,) = curves_of(values)
    expected = [plain(distance, values[:, 0], curves, *x) for x in combinations(range(6), 2)]
    # The plain components are those of a grid, so they are only near the exact ones.
    tolerance = 1e-6 if distance == "fpca" else 1e-9
    np.testing.assert_allclose(compute(distance, values), expected, rtol=tolerance)


@pytest.mark.parametrize("distance", DISTANCES[4:])
def test_several_ratios_add_in_squares(distance):
    """Equation 2.25."""
    values = walks(40, 3)
    by_ratio = [compute(distance, values[:, [ratio]]) for ratio in range(3)]
    np.testing.assert_allclose(compute(distance, values), norm(by_ratio, axis=0), rtol=1e-12)


@pytest.mark.parametrize(("ratios", "periods"), [(2, 9), (3, 9), (4, 9), (7, 20), (16, 40)])
def test_the_other_multivariate_forms_are_their_plain_versions(ratios, periods):
    """Equations 2.22 to 2.24, with CORT made symmetric."""
    values = walks(12, ratios, periods)
    changes, euclidean = np.diff(values), pdist(values.reshape(12, -1))
    roots, corts, factors = [linalg.inv(linalg.sqrtm(x @ x.T)) for x in changes], [], []
    for i, j in combinations(range(12), 2):
        matrix = roots[i] @ changes[i] @ changes[j].T @ roots[j]
        corts.append(linalg.eigvalsh(matrix + matrix.T)[-1] / 2)
        factors.append(np.exp(abs(np.log(norm(changes[i]) / norm(changes[j])))))
    expected = {
        "euclidean": euclidean,
        "euclidean_differences": euclidean + pdist(changes.reshape(12, -1)),
        "cort": 2 / (1 + np.exp(1.5 * np.array(corts))) * euclidean,
        "cid": factors * euclidean,
    }
    for distance, distances in expected.items():
        np.testing.assert_allclose(compute(distance, values), distances, rtol=1e-10)


def test_dtw_is_dtaidistance_s():
    values = walks(70, 1, 15)
    expected = dtw.distance_matrix_fast(
        values[:, 0], compact=True, parallel=False, inner_dist="euclidean"
    )
    np.testing.assert_allclose(condensed(extract_features("dtw", values, ())), expected, rtol=1e-13)


@pytest.mark.parametrize("ratios", [1, 3])
@pytest.mark.parametrize("distance", DISTANCES)
def test_symmetry_zero_on_itself_and_any_split_into_blocks(distance, ratios):
    values = walks(70, ratios)
    values[5], values[6], values[7, 0] = 1.0, 2.5, 0.0
    features = extract_features(distance, values, curves_of(values), TUNING)
    matrix = condensed(features)
    assert np.all(np.isfinite(matrix) & (matrix >= 0))
    backwards = squareform(condensed(features.take(np.arange(70)[::-1])))[::-1, ::-1]
    assert np.array_equal(backwards, squareform(matrix))
    twice = squareform(condensed(features.take(np.tile(np.arange(70), 2))))
    assert not np.diag(twice, 70).any()
    for pairs in (1, 333):
        blocks = [condensed(features, *edges) for edges in pairwise(block_edges(70, pairs))]
        assert np.array_equal(np.concatenate(blocks), matrix)


def test_constant_series_follow_their_stated_rules():
    values = np.array([[1.0] * 6, [3.0] * 6, [0, 1] * 3, [0, 3] * 3])[:, None]
    euclidean = pdist(values[:, 0])
    # No correlation with anything; the complexity of the least variable other; no autocorrelation.
    np.testing.assert_allclose(compute("cort", values)[:5], euclidean[:5])
    np.testing.assert_allclose(compute("cid", values), euclidean * [1, 1, 3, 1, 3, 3])
    np.testing.assert_allclose(compute("acf", values)[:2], [0, norm([5, 4, 3, 2]) / 6])


def test_the_nearest_banks_are_those_of_the_square_matrix():
    distances = pdist(walks(30, 1)[:, 0]).round()
    square = squareform(distances) + np.diag([np.inf] * 30)
    peers, peer_distances = nearest(distances, 30, 4)
    assert np.array_equal(peers, np.argsort(square, kind="stable")[:, :4])
    assert np.array_equal(peer_distances, np.sort(square)[:, :4])
