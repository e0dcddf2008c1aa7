"""What a path of macro variables says about the factors."""

from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats
from simcore.fecm.factors import Link

# Added to each variable's noise, as a share of its variance, so that two copies of one variable,
# or an identity among several, cannot be taken for exact information.
_RIDGE = 0.01


class Conditions(NamedTuple):
    """observed[h] = design[h] @ (the factors' changes in period h) + standard normal noise."""

    design: Floats
    """(horizon, factors, factors)"""
    observed: Floats
    """(horizon, factors), or with a first axis for the paths."""


def make_conditions(link: Link, changes: Floats) -> Conditions:
    """Reduces a scenario to at most one independent observation for each factor and period.

    Args:
        link: The regression of the scenario's variables on the factors.
        changes: The variables' changes, (horizon, variables) or (paths, horizon, variables). NaN
            leaves a variable free in that period, and must be in the same places on every path.
    """
    horizon, count = changes.shape[-2], link.loadings.shape[1]
    free = np.isnan(changes).reshape(-1, *changes.shape[-2:])
    if np.any(free != free[0]):
        raise ValueError("the paths leave different variables free")
    noise = link.noise / np.outer(link.change_sd, link.change_sd) + _RIDGE * np.eye(len(link.drift))
    design, observed = np.zeros((horizon, count, count)), np.zeros((*changes.shape[:-1], count))
    for period, fixed in enumerate(~free[0]):
        if fixed.any():
            root = np.linalg.cholesky(noise[np.ix_(fixed, fixed)])
            whitening = np.linalg.inv(root) / link.change_sd[fixed]
            basis, triangle = np.linalg.qr(whitening @ link.loadings[fixed])
            surprise = changes[..., period, fixed] - link.drift[fixed]
            design[period, : len(triangle)] = triangle
            observed[..., period, : len(triangle)] = surprise @ whitening.T @ basis
    return Conditions(design, observed)
