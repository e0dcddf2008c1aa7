"""Two estimators of a conditional quantile, behind one interface.

Each fits one model for every row of `copies` (samples, rows), which says how often each row of the
data is in that sample. `queries` is (samples, queries, features), or has 1 as its first axis.
"""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from simcore.arrays import Floats
from simcore.covar.forest import Tails, forest_quantiles
from simcore.quantile_regression import pinball_loss, quantile_regression

Counts: TypeAlias = NDArray[np.int64]
Places: TypeAlias = NDArray[np.int64] | None

# Gauss-Legendre in the square root of the level, which tames the tail: the mean below a normal's
# or a Student t(4)'s quantile comes out within 0.2%. The shares of the level fall.
_ROOTS, _WEIGHTS = (each[::-1] for each in np.polynomial.legendre.leggauss(5))
_TAIL_SHARES, _TAIL_WEIGHTS = ((_ROOTS + 1) / 2) ** 2, _WEIGHTS * (_ROOTS + 1) / 2

_FOLDS, _SMALLEST_LEAF, _TRIAL_TREES = 5, 5, 50


@dataclass(frozen=True)
class Linear:
    """Quantile regression with an intercept."""

    def coefficients(self, x: Floats, y: Floats, copies: Counts, levels: Floats) -> Floats:
        """(samples, levels, the intercept and then the features)."""
        return quantile_regression(np.c_[np.ones(len(y)), x], y, levels, copies)

    def quantiles(
        self, x: Floats, y: Floats, copies: Counts, queries: Floats, levels: Floats, own: Places
    ) -> Floats:
        """(samples, queries, levels). Where lines cross, a later level is held at an earlier one.

        So the levels lead away from the first, all up or all down.
        """
        b = self.coefficients(x, y, copies, levels)[:, None]
        # Not a matrix product, whose last bits would depend on how many samples come at once.
        lines = b[..., 0] + sum(b[..., 1 + j] * queries[..., j, None] for j in range(x.shape[1]))
        return (np.maximum if levels[-1] > levels[0] else np.minimum).accumulate(lines, axis=-1)

    def tail(
        self, x: Floats, y: Floats, copies: Counts, queries: Floats, level: float, own: Places
    ) -> tuple[Floats, Floats]:
        """The quantile, and the mean of the quantiles below it: each (samples, queries)."""
        found = self.quantiles(x, y, copies, queries, level * np.r_[1, _TAIL_SHARES], own)
        below = sum(w * (found[..., 1 + k] - found[..., 0]) for k, w in enumerate(_TAIL_WEIGHTS))
        return found[..., 0], found[..., 0] + below


@dataclass(frozen=True)
class Forest:
    """A quantile regression forest. `own` names the row that each query must not lean on."""

    trees: int = 100
    leaf_size: int = 10
    features_per_split: int | None = None
    key: int = 0

    def _tails(
        self, x: Floats, y: Floats, copies: Counts, queries: Floats, levels: Floats, own: Places
    ) -> Tails:
        return forest_quantiles(x, y, queries, levels, **vars(self), copies=copies, own_rows=own)

    def quantiles(
        self, x: Floats, y: Floats, copies: Counts, queries: Floats, levels: Floats, own: Places
    ) -> Floats:
        """(samples, queries, levels), for rising levels."""
        return self._tails(x, y, copies, queries, levels, own).quantiles

    def tail(
        self, x: Floats, y: Floats, copies: Counts, queries: Floats, level: float, own: Places
    ) -> tuple[Floats, Floats]:
        """The quantile, and the mean below it: each (samples, queries)."""
        quantiles, shortfalls = self._tails(x, y, copies, queries, np.array([level]), own)
        return quantiles[..., 0], shortfalls[..., 0]


Estimator: TypeAlias = Linear | Forest


def best_leaf_size(forest: Forest, x: Floats, y: Floats, level: float) -> int:
    """Of 5, 10, 20 and so on up to a quarter of the rows, the size with the least pinball loss.

    Each fifth of the rows in turn, a run of periods, is predicted by up to 50 trees on the rest.
    """
    rows, width = np.arange(len(y)), -(-len(y) // _FOLDS)
    held = np.minimum(np.arange(_FOLDS * width), len(y) - 1).reshape(_FOLDS, width)
    copies = (rows // width != np.arange(_FOLDS)[:, None]).astype(np.int64)
    doublings = max(int(np.log2(len(y) / 4 / _SMALLEST_LEAF)), 0)

    def loss(size: int) -> float:
        trial = replace(forest, trees=min(forest.trees, _TRIAL_TREES), leaf_size=size)
        predicted = trial.quantiles(x, y, copies, x[held], np.array([level]), None)
        return float(pinball_loss(y, predicted.ravel()[: len(y)], level).sum())

    return min((_SMALLEST_LEAF << n for n in reversed(range(doublings + 1))), key=loss)
