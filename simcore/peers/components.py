"""Functional principal components, and their rotation by VARIMAX."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats
from simcore.peers.bases import Basis, grid

# A sum of squares under this share of the coefficients' is rounding.
_NO_VARIANCE = 1e-20
_MOST_SWEEPS = 200
_ANGLE_TOLERANCE = 1e-12


class Components(NamedTuple):
    """Functions with a mean square of 1, so that scores are in the units of the curves."""

    coefficients: Floats
    """The functions' coefficients in the basis, `(components, basis size)`."""
    scores: Floats
    """Each bank's score on each component, `(banks, components)`."""
    shares: Floats
    """Each component's share of the curves' whole variance, `(components,)`."""


def _oriented(basis: Basis, coefficients: Floats, scores: Floats, total: float) -> Components:
    """The components by falling variance, with each function positive where it is largest."""
    values = coefficients @ basis.at(grid(basis.periods)).T
    peaks = values[np.arange(len(values)), np.abs(values).argmax(axis=1)]
    signs = np.where(peaks < 0, -1.0, 1.0)
    squares = np.sum(scores**2, axis=0)
    order = np.argsort(-squares, kind="stable")
    return Components(
        (signs[:, None] * coefficients)[order], (signs * scores)[:, order], squares[order] / total
    )


def principal_components(basis: Basis, coefficients: Floats, count: int) -> Components:
    """The leading eigenfunctions of the curves' covariance function, exact in the basis.

    Args:
        basis: The curves' basis.
        coefficients: The curves' coefficients, `(banks, basis size)`.
        count: The largest number of components.

    Returns:
        The first `count` components, or as many as have any variance. Identical curves have none.
    """
    root = basis.gram_root()
    centred = (coefficients - coefficients.mean(axis=0)) @ root.T
    left, singular_values, right = np.linalg.svd(centred, full_matrices=False)
    squares = singular_values**2
    count = min(count, int(np.sum(squares > _NO_VARIANCE * np.sum(coefficients**2))))
    functions = np.linalg.solve(root, right[:count].T).T
    scores = left[:, :count] * singular_values[:count]
    return _oriented(basis, functions, scores, float(np.sum(squares)))


def varimax_rotation(loadings: Floats) -> Floats:
    """The orthogonal R that maximises the variance of the squares in each column of loadings R.

    This is Kaiser's (1958) method, which rotates each pair of columns by its best angle.

    Args:
        loadings: The loadings, `(points, components)`.

    Returns:
        R, `(components, components)`.
    """
    rotation = np.eye(loadings.shape[1])
    for _ in range(_MOST_SWEEPS):
        largest_angle = 0.0
        for pair in map(list, combinations(range(len(rotation)), 2)):
            squared = (loadings @ rotation[:, pair] @ np.array([1, 1j])) ** 2
            angle = np.angle(np.sum((squared - squared.mean()) ** 2)) / 4
            cos, sin = np.cos(angle), np.sin(angle)
            rotation[:, pair] = rotation[:, pair] @ np.array([[cos, -sin], [sin, cos]])
            largest_angle = max(largest_angle, abs(angle))
        if largest_angle < _ANGLE_TOLERANCE:
            break
    return rotation


def varimax(basis: Basis, components: Components) -> Components:
    """Rotates components within their span, so that each function is large over a short time only.

    Args:
        basis: The components' basis.
        components: Principal components. There may be none.

    Returns:
        As many rotated components, by falling variance.
    """
    if not len(components.shares):
        return components
    rotation = varimax_rotation(basis.at(grid(basis.periods)) @ components.coefficients.T)
    total = np.sum(components.scores**2) / components.shares.sum()
    rotated = rotation.T @ components.coefficients
    return _oriented(basis, rotated, components.scores @ rotation, total)
