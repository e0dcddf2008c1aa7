"""What a path of macro variables says about the factors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore.fecm.factors import Link

# Added to each variable's noise, as a share of its variance, so that two copies of one variable,
# or an identity among several, cannot be taken for exact information.
_RIDGE = 0.01


class Conditions(NamedTuple):
    """observed[h] = design[h] @ (the factors' changes in period h) + standard normal noise."""

    design: NDArray[np.float64]
    """(horizon, factors, factors)"""
    observed: NDArray[np.float64]
    """(horizon, factors), or with a first axis for the paths."""


def conditions(link: Link, changes: NDArray[np.float64]) -> Conditions:
    """From the variables' changes: (horizon, variables), or (paths, horizon, variables).

    NaN leaves a variable free in that period, and must be the same on every path.
    """
    horizon, count = changes.shape[-2], link.loadings.shape[1]
    free = np.isnan(changes).reshape(-1, *changes.shape[-2:])
    if np.any(free != free[0]):
        raise ValueError("the paths leave different variables free")
    noise = link.noise / np.outer(link.deviation, link.deviation) + _RIDGE * np.eye(len(link.drift))
    design, observed = np.zeros((horizon, count, count)), np.zeros((*changes.shape[:-1], count))
    for period, given in enumerate(~free[0]):
        if given.any():
            root = np.linalg.cholesky(noise[np.ix_(given, given)])
            white = np.linalg.inv(root) / link.deviation[given]
            basis, triangle = np.linalg.qr(white @ link.loadings[given])
            surprise = changes[..., period, given] - link.drift[given]
            design[period, : len(triangle)] = triangle
            observed[..., period, : len(triangle)] = surprise @ white.T @ basis
    return Conditions(design, observed)
