"""Curves through noisy observations.

A curve x minimises  sum (y[t] - x(t))^2 + penalty * integral x''(t)^2 dt.  That makes its fitted
values S y, for one matrix S that all banks share.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from simcore.arrays import Floats
from simcore.peers.bases import Basis, Family

Criterion = Literal["cv", "gcv", "aic", "fpe", "shibata", "rice"]

# Each multiplies the mean squared residual, and takes trace(S) / periods.
_FACTORS: dict[str, Callable[[float], float]] = {
    "gcv": lambda used: (1 - used) ** -2 if used < 1 - 1e-9 else np.inf,
    "aic": lambda used: np.exp(2 * used),
    "fpe": lambda used: (1 + used) / (1 - used) if used < 1 - 1e-9 else np.inf,
    "shibata": lambda used: 1 + 2 * used,
    "rice": lambda used: 1 / (1 - 2 * used) if used < 0.5 - 1e-9 else np.inf,
}
_LARGEST_SIZE, _SIZES_TRIED = 41, 12
_PENALTIES = (*(10.0 ** np.arange(6, -3.1, -0.5)), 0.0)
# The share of the periods that a fit's degrees of freedom may take. Criteria other than these two
# fall to zero as a curve comes to pass through every observation, so they get less.
_MOST_FREEDOM, _ELSE = {"cv": 0.75, "gcv": 0.75}, 0.5
# Scores closer than this share of the data's mean square are a tie, which the simpler fit wins.
_TIE = 1e-12


@dataclass(frozen=True)
class Curves:
    """One ratio's curves, with a row of coefficients for each bank."""

    basis: Basis
    coefficients: Floats
    penalty: float
    freedom: float
    """The trace of S."""
    score: float

    def at(self, times: Floats, derivative: int = 0) -> Floats:
        return self.coefficients @ self.basis.at(times, derivative).T

    def coordinates(self, derivative: int = 0) -> Floats:
        """Rows whose Euclidean distances are the curves' root mean square distances."""
        return self.coefficients @ self.basis.root(derivative).T


def _sizes(family: Family, periods: int) -> list[int]:
    every = range(4, periods + 1) if family == "bspline" else range(3, periods + 1, 2)
    allowed = [size for size in every if size <= _LARGEST_SIZE]
    places = np.linspace(0, len(allowed) - 1, _SIZES_TRIED).round().astype(int)
    return [allowed[place] for place in np.unique(places)]


def _score(values: Floats, hat: Floats, criterion: Criterion) -> float:
    """The criterion, summed over the rows."""
    squares = np.sum((values - values @ hat.T) ** 2, axis=0)
    if criterion == "cv":
        left = 1 - np.diag(hat)
        return float(np.mean(squares / left**2)) if left.min() > 1e-9 else np.inf
    factor = _FACTORS[criterion](float(np.trace(hat)) / len(hat))
    return float(squares.mean() * factor) if factor < np.inf else np.inf


def _solvers(basis: Basis, penalty: float | None) -> Iterator[tuple[float, Floats, Floats]]:
    """Each penalty, with the matrices that give coefficients and fitted values."""
    design = basis.at(np.arange(basis.periods, dtype=np.float64))
    roughness = np.sqrt(basis.periods - 1) * basis.root(2)
    for each in _PENALTIES if penalty is None else (penalty,):
        solver = np.linalg.pinv(np.vstack((design, np.sqrt(each) * roughness)))[:, : basis.periods]
        yield each, solver, design @ solver


def smooth(
    values: Floats,
    family: Family = "bspline",
    criterion: Criterion = "gcv",
    size: int | None = None,
    penalty: float | None = None,
) -> Curves:
    """Curves for rows of at least four periods. What is not given is chosen for all rows at once.

    The search keeps to fits with few enough degrees of freedom, if it has any.
    """
    banks, periods = values.shape
    # Every score depends on the rows only through their cross products, which this keeps.
    compact = np.linalg.qr(values).R
    tie = _TIE * np.mean(values**2)
    best: tuple[tuple[bool, float], Basis, float, Floats, float] | None = None
    for each in _sizes(family, periods) if size is None else [size]:
        basis = Basis(family, each, periods)
        for weight, solver, hat in _solvers(basis, penalty):
            freedom, score = float(np.trace(hat)), _score(compact, hat, criterion) / banks
            rough = freedom > _MOST_FREEDOM.get(criterion, _ELSE) * periods + 0.01
            if best is None or (rough, score + tie) < best[0]:
                best = (rough, score), basis, weight, solver, freedom
    assert best is not None
    (_, score), basis, weight, solver, freedom = best
    return Curves(basis, values @ solver.T, float(weight), freedom, score)
