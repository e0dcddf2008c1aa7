import numpy as np
import pytest

from simcore.linalg import lower_factor


def test_the_lower_factor_is_lapacks_whatever_the_units():
    root = np.random.default_rng(0).normal(size=(4, 9)) * [[1e8], [1], [1e-8], [3]]
    np.testing.assert_allclose(
        lower_factor(root @ root.T), np.linalg.cholesky(root @ root.T), rtol=1e-12
    )


def test_perfect_correlation_and_zero_variance_by_hand():
    covariance = np.array([[4.0, 0, 6], [0, 0, 0], [6, 0, 9]])
    assert lower_factor(covariance).tolist() == [[2, 0, 0], [0, 0, 0], [3, 0, 0]]


def test_an_impossible_matrix_is_refused():
    with pytest.raises(ValueError, match="semi-definite"):
        lower_factor(np.full((3, 3), -0.9) + 1.9 * np.eye(3))
