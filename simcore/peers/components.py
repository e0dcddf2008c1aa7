"""Functional principal components, and their rotation by VARIMAX."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats
from simcore.peers.bases import Basis, grid

_NO_VARIANCE = 1e-20
_SWEEPS, _SETTLED = 200, 1e-12


class Components(NamedTuple):
    """Functions with a mean square of 1, so that scores are in the units of the curves."""

    coefficients: Floats
    """A row for each component."""
    scores: Floats
    """A row for each bank."""
    shares: Floats
    """Of the curves' whole variance."""


def _oriented(basis: Basis, coefficients: Floats, scores: Floats, total: float) -> Components:
    """By falling variance, and with each function positive where it is largest."""
    values = coefficients @ basis.at(grid(basis.periods)).T
    peaks = values[np.arange(len(values)), np.abs(values).argmax(axis=1)]
    signs, squares = np.where(peaks < 0, -1.0, 1.0), np.sum(scores**2, axis=0)
    order = np.argsort(-squares, kind="stable")
    return Components(
        (signs[:, None] * coefficients)[order], (signs * scores)[:, order], squares[order] / total
    )


def principal_components(basis: Basis, coefficients: Floats, count: int) -> Components:
    """The first `count`, or as many as have any variance, of curves given by their coefficients."""
    root = basis.root()
    centred = (coefficients - coefficients.mean(axis=0)) @ root.T
    left, sizes, right = np.linalg.svd(centred, full_matrices=False)
    count = min(count, int(np.sum(sizes**2 > _NO_VARIANCE * np.sum(coefficients**2))))
    functions = np.linalg.solve(root, right[:count].T).T
    return _oriented(basis, functions, left[:, :count] * sizes[:count], float(np.sum(sizes**2)))


def varimax_rotation(loadings: Floats) -> Floats:
    """The orthogonal R that maximises the variance of the squares in each column of loadings R.

    This is Kaiser's (1958) method, which turns each pair of columns by its best angle.
    """
    rotation = np.eye(loadings.shape[1])
    for _ in range(_SWEEPS):
        largest = 0.0
        for pair in map(list, combinations(range(len(rotation)), 2)):
            squared = (loadings @ rotation[:, pair] @ np.array([1, 1j])) ** 2
            angle = np.angle(np.sum((squared - squared.mean()) ** 2)) / 4
            cos, sin = np.cos(angle), np.sin(angle)
            rotation[:, pair] = rotation[:, pair] @ np.array([[cos, -sin], [sin, cos]])
            largest = max(largest, abs(angle))
        if largest < _SETTLED:
            break
    return rotation


def varimax(basis: Basis, components: Components) -> Components:
    """The same span, turned so that each function is large over a short time only."""
    if not len(components.shares):
        return components
    rotation = varimax_rotation(basis.at(grid(basis.periods)) @ components.coefficients.T)
    total = np.sum(components.scores**2) / components.shares.sum()
    turned = rotation.T @ components.coefficients
    return _oriented(basis, turned, components.scores @ rotation, total)
