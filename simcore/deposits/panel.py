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
    """(rows,): the values."""
    x: Floats
    """(rows, lags): the values of the periods before, from lag 1 on."""
    bank: NDArray[np.int64]
    """(rows,): the banks' numbers."""
    time: NDArray[np.int64]
    """(rows,): the periods' numbers."""

    def take(self, rows: NDArray[np.int64] | NDArray[np.bool_]) -> "Sample":
        """The sample of these rows, given as numbers or as a mask."""
        return Sample._make(part[rows] for part in self)


class Fit(NamedTuple):
    """An estimated autoregression. Arrays by bank follow `banks`."""

    coefficients: Floats
    """(p + 1,): the intercept of the average bank, then lags 1 to p."""
    covariance: Floats
    """(p + 1, p + 1): the covariance of the coefficients."""
    residuals: Floats
    """(rows,): e, without the bank effects."""
    sigma: float
    """The standard deviation of e."""
    regression_variance: float
    """The residual variance that scales `covariance`. With random effects it is not sigma**2."""
    degrees_of_freedom: int
    r_squared: float
    banks: NDArray[np.int64]
    """(banks,): the numbers of the sample's banks, in rising order."""
    effects: Floats
    """(banks,): u, which is zero for the pooled estimator."""
    effect_variances: Floats
    """(banks,): the error variance of each effect, were the coefficients known."""
    effect_gradients: Floats
    """(banks, p + 1): how each effect moves with the coefficients."""
    between_variance: float
    """The variance of random effects, or zero for the other estimators."""

    def of_bank(self, bank: int | None) -> tuple[Floats, Floats]:
        """One bank's equation, which has its effect in the intercept.

        Args:
            bank: Its number. None, or a bank that was not in the sample, is the average bank.

        Returns:
            The coefficients, (p + 1,), and their covariance, (p + 1, p + 1).
        """
        coefficients = self.coefficients.copy()
        jacobian = np.eye(len(coefficients))
        variance = self.between_variance
        rows = np.flatnonzero(self.banks == bank)
        if len(rows):
            row = rows[0]
            coefficients[0] += self.effects[row]
            jacobian[0] += self.effect_gradients[row]
            variance = self.effect_variances[row]
        covariance = jacobian @ self.covariance @ jacobian.T
        covariance[0, 0] += variance
        return coefficients, covariance


def spell_starts(bank: NDArray[np.int64], time: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which rows start a spell, that is, a run of one bank's consecutive periods.

    Args:
        bank: (rows,). Bank numbers, sorted.
        time: (rows,). Period numbers, sorted within each bank.

    Returns:
        (rows,).
    """
    starts = np.ones(len(bank), bool)
    starts[1:] = (np.diff(bank) != 0) | (np.diff(time) != 1)
    return starts


def place_in_spell(starts: NDArray[np.bool_]) -> NDArray[np.int64]:
    """How many rows of the same spell come before each row.

    Args:
        starts: (rows,). Which rows start a spell.

    Returns:
        (rows,).
    """
    rows = np.arange(len(starts))
    return rows - np.maximum.accumulate(np.where(starts, rows, 0))


def lagged(
    values: ArrayLike, bank: ArrayLike, time: ArrayLike, lags: int, breaks: ArrayLike = False
) -> Sample:
    """The sample for an autoregression on a panel.

    No lag reaches into another bank, across a gap, or back past a row marked in `breaks`.

    Args:
        values: (rows,). Finite balances or their logs, sorted by bank and then by period.
        bank: (rows,). Each row's bank, as a whole number.
        time: (rows,). Each row's period, as a whole number that rises by 1 a period.
        lags: The order p, which is at least 1.
        breaks: (rows,). Which rows start afresh, as after a merger. By default none.

    Returns:
        The rows that have all their lags, of which there may be none.

    Raises:
        ValueError: If the arrays differ in shape, are not sorted, or hold a missing value.
    """
    x = np.asarray(values, float)
    banks = np.asarray(bank, int)
    times = np.asarray(time, int)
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
    """Estimates the autoregression by least squares, with the classical covariance.

    Args:
        sample: The observations and their lags, from `lagged`.
        estimator: `pooled`, `fixed_effects` or `random_effects`.

    Raises:
        ValueError: With the reason, if the sample has too few rows or banks, or collinear lags.
    """
    if estimator not in get_args(Estimator):
        raise ValueError(f"the estimator must be one of {get_args(Estimator)}, not {estimator!r}")
    rows = len(sample.y)
    size = sample.x.shape[1] + 1
    banks, bank_index, counts = np.unique(sample.bank, return_inverse=True, return_counts=True)
    parameters = size if estimator == "pooled" else size + len(banks) - 1
    if rows <= parameters:
        raise ValueError(f"{rows} observations have all their lags, and it takes {parameters + 1}")
    if estimator == "random_effects" and len(banks) <= size:
        raise ValueError(f"random effects take at least {size + 1} banks, not {len(banks)}")

    data = np.column_stack((sample.y, np.ones(rows), sample.x))
    bank_means = (
        np.column_stack([np.bincount(bank_index, column) for column in data.T]) / counts[:, None]
    )
    freedom = rows - parameters
    if estimator == "pooled":
        transformed = data
    else:
        transformed = data - bank_means[bank_index] + data.mean(axis=0)
    coefficients, inverse, squares = _least_squares(transformed[:, 0], transformed[:, 1:])
    variance = squares / freedom
    # The share of a bank's mean residual that is taken as its effect.
    shrinkage = np.ones(len(banks)) if estimator == "fixed_effects" else np.zeros(len(banks))
    between = 0.0
    if estimator == "random_effects":
        between_squares = _least_squares(bank_means[:, 0], bank_means[:, 1:])[2]
        between = max(between_squares / (len(banks) - size) - variance * np.mean(1 / counts), 0.0)
        if between > 0:
            shrinkage = between / (between + variance / counts)
        transformed = data - (1 - np.sqrt(1 - shrinkage))[bank_index, None] * bank_means[bank_index]
        coefficients, inverse, squares = _least_squares(transformed[:, 0], transformed[:, 1:])
        freedom = rows - size

    effects = shrinkage * (bank_means[:, 0] - bank_means[:, 1:] @ coefficients)
    residuals = sample.y - data[:, 1:] @ coefficients - effects[bank_index]
    total_squares = float(np.sum((sample.y - sample.y.mean()) ** 2))
    return Fit(
        coefficients=coefficients,
        covariance=inverse * squares / freedom,
        residuals=residuals,
        sigma=float(np.sqrt(variance)),
        regression_variance=squares / freedom,
        degrees_of_freedom=freedom,
        r_squared=1 - float(residuals @ residuals) / total_squares if total_squares else np.nan,
        banks=banks,
        effects=effects,
        effect_variances=shrinkage * variance / counts,
        effect_gradients=-shrinkage[:, None] * bank_means[:, 1:],
        between_variance=float(between),
    )


def momentum_form(coefficients: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The same equation in the last level and the last p - 1 changes.

    x[t] = a + c x[t-1] + m[1] (x[t-1] - x[t-2]) + ..., so c is the sum of the lag coefficients
    and m[k] is minus the sum of those beyond lag k.

    Args:
        coefficients: (p + 1,). The intercept, then lags 1 to p.
        covariance: (p + 1, p + 1). Their covariance.

    Returns:
        a, c and m[1] to m[p - 1], (p + 1,), and their covariance, (p + 1, p + 1).
    """
    transform = -np.triu(np.ones_like(covariance))
    transform[1] *= -1
    transform[0] = np.eye(len(transform))[0]
    return transform @ coefficients, transform @ covariance @ transform.T


def largest_root(coefficients: Floats) -> float:
    """The largest modulus among the roots of z**p - b[1] z**(p-1) - ... - b[p].

    The autoregression is stationary if this is below 1.

    Args:
        coefficients: (p + 1,). The intercept, which is ignored, then lags 1 to p.
    """
    return linalg.largest_root(coefficients[1:])
