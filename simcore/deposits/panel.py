"""Autoregressions on an unbalanced panel (Costa, 2019, sections 2.3 and 3.2).

    x[i, t] = a + u[i] + b[1] x[i, t-1] + ... + b[p] x[i, t-p] + e[i, t]

The pooled estimator has no bank effects u; the fixed-effects one gives each bank its own; the
random-effects one draws them from a distribution whose variance is Swamy and Arora's.

These are refitted hundreds of times for the error of estimation, which is why they are not
linearmodels' estimators. The tests hold them to those.
"""

from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcore import linalg
from simcore.arrays import Floats

Estimator: TypeAlias = Literal["pooled", "fixed_effects", "random_effects"]


class Sample(NamedTuple):
    """One row for each observation that has all its lags. Build one with `lagged`."""

    y: Floats
    x: Floats
    """(rows, lags)."""
    bank: NDArray[np.int64]
    time: NDArray[np.int64]

    def take(self, rows: NDArray[np.int64] | NDArray[np.bool_]) -> "Sample":
        """These rows alone."""
        return Sample._make(part[rows] for part in self)


class Fit(NamedTuple):
    """An estimated autoregression. Arrays by bank follow `banks`."""

    coefficients: Floats
    """The intercept of the average bank, then lags 1 to p."""
    covariance: Floats
    residuals: Floats
    """e, without the bank effects."""
    sigma: float
    """The deviation of e."""
    regression_variance: float
    """The residual variance that scales `covariance`. With random effects it is not sigma**2."""
    degrees_of_freedom: int
    r_squared: float
    banks: NDArray[np.int64]
    effects: Floats
    effect_variances: Floats
    """The error variance of each effect, were the coefficients known."""
    effect_gradients: Floats
    """(banks, p + 1): how each effect moves with the coefficients."""
    between_variance: float
    """The variance of random effects."""

    def of_bank(self, bank: int | None) -> tuple[Floats, Floats]:
        """The coefficients and their covariance with one bank's effect in the intercept.

        None, or a bank that was not in the sample, is the average bank.
        """
        coefficients, jacobian = self.coefficients.copy(), np.eye(len(self.coefficients))
        variance = self.between_variance
        for row in np.flatnonzero(self.banks == bank):
            coefficients[0] += self.effects[row]
            jacobian[0] += self.effect_gradients[row]
            variance = self.effect_variances[row]
        covariance = jacobian @ self.covariance @ jacobian.T
        covariance[0, 0] += variance
        return coefficients, covariance


def spell_starts(bank: NDArray[np.int64], time: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which rows do not follow on from the row before, in the same bank and the next period."""
    starts = np.ones(len(bank), bool)
    starts[1:] = (np.diff(bank) != 0) | (np.diff(time) != 1)
    return starts


def place_in_spell(starts: NDArray[np.bool_]) -> NDArray[np.int64]:
    """How many rows of its own spell come before each row."""
    rows = np.arange(len(starts))
    return rows - np.maximum.accumulate(np.where(starts, rows, 0))


def lagged(
    values: ArrayLike, bank: ArrayLike, time: ArrayLike, lags: int, breaks: ArrayLike = False
) -> Sample:
    """The sample of a panel that is sorted by bank number and then by period number.

    No lag reaches into another bank, across a gap, or back past a row marked in `breaks`.
    """
    x, banks, times = np.asarray(values, float), np.asarray(bank, int), np.asarray(time, int)
    if lags < 1 or not (x.ndim == 1 and x.shape == banks.shape == times.shape):
        raise ValueError("give at least one lag, and one bank and time for each value")
    if np.any((np.diff(banks) < 0) | ((np.diff(banks) == 0) & (np.diff(times) <= 0))):
        raise ValueError("rows must be sorted by bank and time, with none repeated")
    if not np.isfinite(x).all():
        raise ValueError("values must be finite; leave out the rows of missing ones")
    starts = spell_starts(banks, times) | np.asarray(breaks, bool)
    rows = np.flatnonzero(place_in_spell(starts) >= lags)
    return Sample(x[rows], x[rows[:, None] - np.arange(1, lags + 1)], banks[rows], times[rows])


def _least_squares(y: Floats, design: Floats) -> tuple[Floats, Floats, float]:
    """The coefficients, (X'X)^-1 and the residual sum of squares, whatever the columns' units."""
    scale = np.linalg.norm(design, axis=0)
    left, singular, right = np.linalg.svd(design / np.where(scale > 0, scale, 1), False)
    if singular[-1] <= 1e-10 * singular[0]:
        raise ValueError("the series and its lags are collinear, as when it never changes")
    root = right.T / singular / scale[:, None]
    coefficients = root @ (left.T @ y)
    return coefficients, root @ root.T, float(np.sum((y - design @ coefficients) ** 2))


def fit(sample: Sample, estimator: Estimator = "pooled") -> Fit:
    """Estimates by least squares, with the classical covariance.

    Raises ValueError, with the reason, if the sample cannot support the model.
    """
    if estimator not in get_args(Estimator):
        raise ValueError(f"the estimator must be one of {get_args(Estimator)}, not {estimator!r}")
    rows, size = len(sample.y), sample.x.shape[1] + 1
    banks, member, counts = np.unique(sample.bank, return_inverse=True, return_counts=True)
    parameters = size if estimator == "pooled" else size + len(banks) - 1
    if rows <= parameters:
        raise ValueError(f"{rows} observations have all their lags, and it takes {parameters + 1}")
    if estimator == "random_effects" and len(banks) <= size:
        raise ValueError(f"random effects take at least {size + 1} banks, not {len(banks)}")

    data = np.column_stack((sample.y, np.ones(rows), sample.x))
    means = np.column_stack([np.bincount(member, column) for column in data.T]) / counts[:, None]
    used, freedom, between = data, rows - parameters, 0.0
    if estimator != "pooled":
        used = data - means[member] + data.mean(axis=0)
    coefficients, inverse, squares = _least_squares(used[:, 0], used[:, 1:])
    variance = squares / freedom
    shrinkage = np.full(len(banks), float(estimator == "fixed_effects"))
    if estimator == "random_effects":
        between_squares = _least_squares(means[:, 0], means[:, 1:])[2]
        between = max(between_squares / (len(banks) - size) - variance * np.mean(1 / counts), 0.0)
        if between > 0:
            shrinkage = between / (between + variance / counts)
        used = data - (1 - np.sqrt(1 - shrinkage))[member, None] * means[member]
        coefficients, inverse, squares = _least_squares(used[:, 0], used[:, 1:])
        freedom = rows - size

    effects = shrinkage * (means[:, 0] - means[:, 1:] @ coefficients)
    residuals = sample.y - data[:, 1:] @ coefficients - effects[member]
    spread = float(np.sum((sample.y - sample.y.mean()) ** 2))
    return Fit(
        coefficients=coefficients,
        covariance=inverse * squares / freedom,
        residuals=residuals,
        sigma=float(np.sqrt(variance)),
        regression_variance=squares / freedom,
        degrees_of_freedom=freedom,
        r_squared=1 - float(residuals @ residuals) / spread if spread else np.nan,
        banks=banks,
        effects=effects,
        effect_variances=shrinkage * variance / counts,
        effect_gradients=-shrinkage[:, None] * means[:, 1:],
        between_variance=float(between),
    )


def momentum_form(coefficients: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The same equation in the last level and the last p - 1 changes, with its covariance.

    x[t] = a + c x[t-1] + m[1] (x[t-1] - x[t-2]) + ..., so c is the sum of the lag coefficients
    and m[k] is minus the sum of those beyond lag k.
    """
    change = -np.triu(np.ones_like(covariance))
    change[1] *= -1
    change[0] = np.eye(len(change))[0]
    return change @ coefficients, change @ covariance @ change.T


def largest_root(coefficients: Floats) -> float:
    """The largest modulus among the roots of the lag polynomial: below 1 if stationary."""
    return linalg.largest_root(coefficients[1:])
