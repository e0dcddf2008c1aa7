"""Curves through noisy observations.

A curve x minimises  sum (y[t] - x(t))^2 + penalty * integral x''(t)^2 dt.  That makes its fitted
values S y, for one matrix S that all banks share.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from simcore.arrays import Floats
from simcore.peers.bases import Basis, Family

Criterion = Literal["cv", "gcv", "aic", "fpe", "shibata", "rice"]

# Each criterion's factor on the mean squared residual, as a function of u = trace(S) / periods.
_FACTORS: dict[str, Callable[[float], float]] = {
    "gcv": lambda u: (1 - u) ** -2 if u < 1 - 1e-9 else np.inf,
    "aic": lambda u: np.exp(2 * u),
    "fpe": lambda u: (1 + u) / (1 - u) if u < 1 - 1e-9 else np.inf,
    "shibata": lambda u: 1 + 2 * u,
    "rice": lambda u: 1 / (1 - 2 * u) if u < 0.5 - 1e-9 else np.inf,
}
_LARGEST_SIZE = 41
_SIZES_TRIED = 12
_PENALTIES = (*(10.0 ** np.arange(6, -3.1, -0.5)), 0.0)
# The share of the periods that a fit's degrees of freedom may take. Criteria other than CV and GCV
# fall to zero as a curve comes to pass through every observation, so they get less.
_MOST_SHARE_FOR_CV, _MOST_SHARE_FOR_OTHERS = 0.75, 0.5
# Scores closer than this share of the data's mean square are a tie, which the simpler fit wins.
_TIE = 1e-12


@dataclass(frozen=True)
class Curves:
    """One ratio's curves, one for each bank."""

    basis: Basis
    coefficients: Floats
    """The curves' coefficients, `(banks, basis size)`."""
    penalty: float
    """The weight on the integral of the squared second derivative."""
    degrees_of_freedom: float
    """The trace of the smoother matrix S."""
    score: float
    """The criterion's mean over the banks. It is infinite where the criterion is undefined."""

    def at(self, times: Floats, derivative: int = 0) -> Floats:
        """The curves, or a derivative of them, at `(times,)` in periods: `(banks, times)`."""
        return self.coefficients @ self.basis.at(times, derivative).T

    def coordinates(self, derivative: int = 0) -> Floats:
        """Points, `(banks, basis size)`, as far apart as the curves are in root mean square."""
        return self.coefficients @ self.basis.gram_root(derivative).T


def _candidate_sizes(family: Family, periods: int) -> list[int]:
    possible = range(4, periods + 1) if family == "bspline" else range(3, periods + 1, 2)
    allowed = [size for size in possible if size <= _LARGEST_SIZE]
    indices = np.linspace(0, len(allowed) - 1, _SIZES_TRIED).round().astype(int)
    return [allowed[index] for index in np.unique(indices)]


def _score(values: Floats, hat: Floats, criterion: Criterion) -> float:
    """The criterion for the smoother matrix `hat`, summed over the rows of `values`."""
    squares = np.sum((values - values @ hat.T) ** 2, axis=0)
    if criterion == "cv":
        divisors = 1 - np.diag(hat)
        return float(np.mean(squares / divisors**2)) if divisors.min() > 1e-9 else np.inf
    factor = _FACTORS[criterion](float(np.trace(hat)) / len(hat))
    return float(squares.mean() * factor) if factor < np.inf else np.inf


# These do not depend on the data, so all ratios share them. The cache holds about 1 MB at 20
# periods, and 55 MB at 600.
@functools.lru_cache(maxsize=2 * _SIZES_TRIED)
def _solvers(basis: Basis, penalties: tuple[float, ...]) -> tuple[Floats, tuple[Floats, ...]]:
    """The design matrix, and for each penalty the matrix that takes values to coefficients."""
    design = basis.at(np.arange(basis.periods, dtype=np.float64))
    roughness = np.sqrt(basis.periods - 1) * basis.gram_root(2)
    augmented = (np.vstack((design, np.sqrt(penalty) * roughness)) for penalty in penalties)
    return design, tuple(np.linalg.pinv(matrix)[:, : basis.periods] for matrix in augmented)


class _Candidate(NamedTuple):
    is_overfitted: bool
    score: float
    basis: Basis
    penalty: float
    solver: Floats
    degrees_of_freedom: float


def smooth(
    values: Floats,
    family: Family = "bspline",
    criterion: Criterion = "gcv",
    size: int | None = None,
    penalty: float | None = None,
) -> Curves:
    """Fits a penalised curve to each bank, with one basis and one penalty for all.

    The search keeps to fits with few enough degrees of freedom, if it has any.

    Args:
        values: One ratio's observations, `(banks, periods)`, with at least four periods and no NaN.
        family: The kind of basis.
        criterion: What the choice of the size and the penalty minimises.
        size: The number of basis functions, or None to choose it.
        penalty: The weight on roughness, or None to choose it.

    Returns:
        The curves, with the size and the penalty that were used.
    """
    banks, periods = values.shape
    sizes = _candidate_sizes(family, periods) if size is None else [size]
    penalties = _PENALTIES if penalty is None else (penalty,)
    most_share = _MOST_SHARE_FOR_CV if criterion in ("cv", "gcv") else _MOST_SHARE_FOR_OTHERS
    # Every score depends on the rows only through their cross products, which this keeps.
    compact = np.linalg.qr(values).R
    tie = _TIE * np.mean(values**2)
    best: _Candidate | None = None
    for basis_size in sizes:
        basis = Basis(family, basis_size, periods)
        design, solvers = _solvers(basis, penalties)
        for weight, solver in zip(penalties, solvers, strict=True):
            hat = design @ solver
            trace = float(np.trace(hat))
            score = _score(compact, hat, criterion) / banks
            is_overfitted = trace > most_share * periods + 0.01
            if best is None or (is_overfitted, score + tie) < (best.is_overfitted, best.score):
                best = _Candidate(is_overfitted, score, basis, float(weight), solver, trace)
    assert best is not None
    coefficients = values @ best.solver.T
    return Curves(best.basis, coefficients, best.penalty, best.degrees_of_freedom, best.score)
