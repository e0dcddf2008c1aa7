"""Smoothing, components and depth.

Tests that name scikit-fda hold figures from scikit-fda 0.10.1 on `WAVES`: `BasisSmoother` with 7
B-splines on [0, 11], or 5 Fourier functions of period 12, and 0.5 times an `L2Regularization` of
the second derivative; then `l2_distance`, `FPCA(3)`, and on 45 points `linf_distance` and
`IntegratedDepth`.
"""

import numpy as np
import pytest
from scipy import integrate, interpolate
from sklearn.decomposition import PCA
from statsmodels.multivariate.factor_rotation import rotate_factors

from simcore.peers import depth, screening
from simcore.peers.bases import Basis, fourier, grid
from simcore.peers.components import principal_components, varimax, varimax_rotation
from simcore.peers.distances import condensed, extract_features
from simcore.peers.smoothing import smooth

TIMES, ROWS = np.arange(12.0), np.arange(7.0)[:, None]
WAVES = (
    np.sin(0.5 * TIMES + ROWS) * (1 + 0.3 * ROWS)
    + 0.2 * np.cos(2.3 * TIMES * (ROWS + 1))
    + 0.4 * ROWS
)
KNOTS = np.pad(np.linspace(0, 11, 5), 3, mode="edge")
SPLINES = smooth(WAVES, size=7, penalty=0.5)


def test_smoothing_is_scikit_fda_s():
    waves = smooth(WAVES, "fourier", size=5, penalty=0.5)
    expected = [2.5339658825, -0.9090206828, 2.5693559679]
    np.testing.assert_allclose(SPLINES.at([0, 5, 11])[2], expected, rtol=1e-9)
    expected = [2.4045764112, -0.8898118739, 2.4507253103]
    np.testing.assert_allclose(waves.at([0, 5, 11])[2], expected, rtol=1e-7)


def smoother_trace():
    """The trace of B (B'B + P / 2)^-1 B' for `SPLINES`, from scipy's splines and quadrature."""
    splines = interpolate.BSpline(KNOTS, np.eye(7), 3)
    design = splines(TIMES)
    roughness, _ = integrate.quad_vec(
        lambda t: np.outer(splines(t, 2), splines(t, 2)), 0, 11, points=KNOTS[4:-4]
    )
    return np.trace(design @ np.linalg.solve(design.T @ design + roughness / 2, design.T))


def test_the_degrees_of_freedom_are_the_trace_of_the_smoother_matrix():
    assert SPLINES.degrees_of_freedom == pytest.approx(smoother_trace(), rel=1e-12)


def test_without_a_penalty_it_is_scipy_s_least_squares_spline():
    expected = interpolate.make_lsq_spline(TIMES, WAVES.T, KNOTS).c.T
    np.testing.assert_allclose(smooth(WAVES, size=7, penalty=0).coefficients, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("distance", "expected", "factor"),
    [
        # scikit-fda integrates over time, and the thesis takes the mean over it.
        ("basis", [2.4512681491, 5.3740899207, 7.5429987599], 11**-0.5),
        ("derivative", [1.3962524215, 2.8206832885, 3.0486275443], 11**-0.5),
        ("fpca", [2.4491647149, 5.3739627878, 7.5428498503], 11**-0.5),
        ("sup", [2.0720869784, 4.3976973243, 5.3345218102], 1),
    ],
)
def test_distances_between_curves_are_scikit_fda_s(distance, expected, factor):
    distances = condensed(extract_features(distance, WAVES[:, None], [SPLINES]))[:3]
    np.testing.assert_allclose(distances, factor * np.array(expected), rtol=1e-7)


@pytest.mark.parametrize("criterion", ["gcv", "aic", "fpe", "shibata", "rice"])
def test_the_criteria_have_the_thesis_s_formulas(criterion):
    u = smoother_trace() / 12
    factor = {
        "gcv": (1 - u) ** -2,
        "aic": np.exp(2 * u),
        "fpe": (1 + u) / (1 - u),
        "shibata": 1 + 2 * u,
        "rice": 1 / (1 - 2 * u),
    }[criterion]
    score = smooth(WAVES, criterion=criterion, size=7, penalty=0.5).score
    assert score == pytest.approx(factor * np.mean((WAVES - SPLINES.at(TIMES)) ** 2))


def test_cross_validation_is_the_error_of_refits_without_each_period():
    design, rough = (
        SPLINES.basis.at(TIMES),
        11 * SPLINES.basis.gram_root(2).T @ SPLINES.basis.gram_root(2),
    )
    errors = []
    for out in range(12):
        x, y = np.delete(design, out, 0), np.delete(WAVES, out, 1)
        errors.append(WAVES[:, out] - design[out] @ np.linalg.solve(x.T @ x + rough / 2, x.T @ y.T))
    score = smooth(WAVES, criterion="cv", size=7, penalty=0.5).score
    assert score == pytest.approx(np.mean(np.square(errors)))


@pytest.mark.parametrize("family", ["bspline", "fourier"])
@pytest.mark.parametrize("criterion", ["cv", "gcv", "aic", "fpe", "shibata", "rice"])
def test_every_criterion_brings_curves_nearer_the_truth_than_the_data_are(family, criterion):
    random, times = np.random.default_rng(1), np.arange(24.0)
    truth = random.normal(size=(200, 3)) @ fourier(times, 3, 24).T
    curves = smooth(truth + random.normal(0, 0.3, truth.shape), family, criterion)
    assert curves.degrees_of_freedom <= 18
    # A projection on f of 24 dimensions keeps f / 24 of the noise. Two criteria take all 12.
    most = 0.5 if criterion in ("aic", "shibata") else 0.3
    assert np.mean((curves.at(times) - truth) ** 2) < most * 0.3**2


@pytest.mark.parametrize("basis", [Basis("bspline", 6, 9), Basis("fourier", 7, 9)])
def test_derivatives_and_mean_squares_match_differences_and_quadrature(basis):
    coefficients, times = np.random.default_rng(2).normal(size=basis.size), np.linspace(1, 7, 5)
    slope = (basis.at(times + 1e-6) - basis.at(times - 1e-6)) / 2e-6
    np.testing.assert_allclose(basis.at(times, 1), slope, atol=1e-7)
    for order in range(3):
        square = integrate.quad(lambda t, q=order: (basis.at(t, q) @ coefficients) ** 2, 0, 8)[0]
        assert np.sum((basis.gram_root(order) @ coefficients) ** 2) == pytest.approx(
            square / 8, 1e-6
        )


def test_components_are_scikit_fda_s_and_those_of_the_curves_on_a_fine_grid():
    components = principal_components(SPLINES.basis, SPLINES.coefficients, 3)
    np.testing.assert_allclose(
        components.shares, [0.5641029035, 0.3708038903, 0.0649903715], rtol=1e-6
    )
    middles = (np.arange(5000) + 0.5) * 11 / 5000
    plain = PCA(3, svd_solver="full").fit(SPLINES.at(middles))
    functions = components.coefficients @ SPLINES.basis.at(middles).T
    np.testing.assert_allclose(np.abs(functions), np.abs(plain.components_) * 5000**0.5, atol=1e-5)


def test_varimax_is_statsmodels_s_and_keeps_the_fit():
    loadings = np.random.default_rng(3).normal(size=(30, 3))
    expected = rotate_factors(loadings, "varimax", tol=1e-5)[1]
    matches = np.abs(expected.T @ varimax_rotation(loadings)).max(axis=0)
    np.testing.assert_allclose(matches, 1, atol=1e-7)
    plain = principal_components(SPLINES.basis, SPLINES.coefficients, 3)
    rotated = varimax(SPLINES.basis, plain)
    fits = (x.scores @ x.coefficients for x in (plain, rotated))
    np.testing.assert_allclose(*fits, atol=1e-12)
    assert rotated.shares.sum() == pytest.approx(plain.shares.sum())
    assert rotated.shares[0] < plain.shares[0]


def test_identical_curves_have_no_components():
    same = np.tile(SPLINES.coefficients[0], (7, 1))
    assert varimax(SPLINES.basis, principal_components(SPLINES.basis, same, 3)).scores.size == 0


def test_integrated_depth_by_hand_and_beside_scikit_fda():
    flat = np.array([5.0, 1, 3, 3, 9])[:, None, None] * np.ones(4)
    np.testing.assert_allclose(depth.integrated(flat), [0.8, 0.6, 0.9, 0.9, 0.6])
    # scikit-fda counts a curve as below itself, not half below, which moves a depth by up to 1/2n.
    expected = [0.8333333, 0.7954545, 0.7694805, 0.7543290, 0.6883117, 0.6991342, 0.6742424]
    depths = depth.integrated(SPLINES.at(grid(12))[:, None])
    np.testing.assert_allclose(depths, expected, atol=1 / 14)


def test_modal_depth_by_hand():
    levels = np.array([0.0, 1, 2, 10])
    # The distances are 1, 1, 2, 8, 9 and 10, so the bandwidth is 1.
    expected = np.exp(-(np.subtract.outer(levels, levels) ** 2) / 2).mean(axis=1)
    np.testing.assert_allclose(depth.modal(levels[:, None, None] * np.ones(5)), expected)


def test_every_depth_finds_the_centre_and_the_boxplot_finds_the_stray():
    random, times = np.random.default_rng(4), np.linspace(0, 1, 30)
    scores = random.normal(size=(40, 2, 3))
    scores = np.concatenate((np.zeros((1, 2, 3)), scores, -scores, [[[0, 0, 0], [15, 15, 9]]]))
    curves, slopes = (scores @ fourier(times, 3, 1, order).T for order in (0, 1))
    depths = depth.depths(curves, slopes, random)
    assert list(depths.argmax(axis=0)) == [0] * 4
    assert depths[:, 0].argmin() == 81
    assert np.argwhere(depth.boxplot_excess(curves, depths[:, 0]) > 0).tolist() == [[81, 1]]


def test_only_the_depth_with_derivatives_sees_a_curve_that_is_central_but_jagged():
    random, times = np.random.default_rng(5), np.linspace(0, 1, 200)
    scores = np.zeros((41, 1, 41))
    scores[1:, 0, :3], scores[0, 0, -1] = random.normal(size=(40, 3)), 0.5
    curves, slopes = (scores @ fourier(times, 41, 1, order).T for order in (0, 1))
    *_, plain, with_slopes = depth.depths(curves, slopes, random).T
    assert plain[0] > np.median(plain)
    assert with_slopes[0] < np.quantile(with_slopes, 0.1)


def test_the_boxplot_flags_what_scikit_fda_s_does():
    """`BoxplotOutlierDetector` with `IntegratedDepth` and a factor of 1.5 flags the last three."""
    curves = SPLINES.at(grid(12))[:, None]
    by_scikit_fda = np.array([0.833, 0.795, 0.769, 0.754, 0.688, 0.699, 0.674])
    assert list(np.flatnonzero(depth.boxplot_excess(curves, by_scikit_fda) > 0)) == [4, 5, 6]


def test_gaps_and_fences_by_hand():
    filled = screening.fill_gaps(np.array([[[np.nan, 2, np.nan, np.nan, 8, np.nan]]]))
    assert filled.ravel().tolist() == [2, 2, 4, 6, 8, 8]
    values = np.stack((np.arange(11.0), np.eye(11)[0]), axis=1)[:, :, None]
    low, high = screening.fences(values, 2)
    assert (low.ravel().tolist(), high.ravel().tolist()) == ([-15, -np.inf], [25, np.inf])
