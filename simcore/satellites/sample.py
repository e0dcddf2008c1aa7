"""The data of a regression and its estimate. One series is a panel of one bank."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np

from simcore.arrays import Flags, Floats

# A column is a combination of those before it if they leave less than this share of its squares.
COLLINEAR = 1e-10


class Sample(NamedTuple):
    """A regression's data over consecutive periods. A gap is a period that is not `used`."""

    y: Floats
    """(banks, periods): the dependent variable."""
    x: Floats
    """(banks, periods, columns): the regressors, without a constant."""
    used: Flags
    """(banks, periods): the observations to fit. Elsewhere `y` and `x` may be NaN."""

    def between(self, first: int, last: int) -> Self:
        """The sample with only the periods from index `first` to `last`, inclusive, still used."""
        periods = np.arange(self.y.shape[1])
        return self._replace(used=self.used & (periods >= first) & (periods <= last))

    def rows(self) -> tuple[Floats, Floats]:
        """The used observations, bank after bank.

        Returns:
            y as (rows,), and x as (rows, 1 + columns) with a column of ones first.
        """
        y = self.y[self.used]
        return y, np.column_stack((np.ones(len(y)), self.x[self.used]))


class Estimate(NamedTuple):
    """A fitted regression. Its k coefficients are the intercept, and then one for each column."""

    coefficients: Floats
    """(k,): the mean over banks where they differ. NaN for one that is not identified."""
    covariance: Floats
    """(k, k): the covariance of `coefficients`."""
    bank_coefficients: Floats
    """(banks, k): what each bank is projected with. A bank that is left out has only NaN."""
    bank_errors: Floats
    """(banks, k): the standard errors of `bank_coefficients`, or NaN if the method gives none."""
    residuals: Floats
    """(banks, periods), with NaN for the observations that were not fitted."""
    statistics: Mapping[str, float] = MappingProxyType({})
    """The method's other figures, such as `log_likelihood`."""


class Within(NamedTuple):
    """A sample less each bank's means. Its columns are those of x, and then y."""

    values: Floats
    """(banks, periods, columns + 1), with zeros where the sample is not used."""
    means: Floats
    """(banks, columns + 1): the means that were subtracted."""
    counts: np.ndarray
    """(banks,): the number of used periods."""

    @property
    def moments(self) -> Floats:
        """(banks, columns + 1, columns + 1): each bank's sums of squares and products."""
        return self.values.mT @ self.values


def within(sample: Sample) -> Within:
    """The within transformation: each bank's used observations less their means."""
    used = sample.used[..., None]
    counts = sample.used.sum(axis=1)
    values = np.concatenate((sample.x, sample.y[..., None]), axis=-1)
    # The first value is subtracted before the mean, so that a constant column is exactly zero.
    first = np.nan_to_num(values[np.arange(len(values)), sample.used.argmax(axis=1)])
    values = np.where(used, values - first[:, None], 0.0)
    offset = values.sum(axis=1) / np.maximum(counts, 1)[:, None]
    return Within(np.where(used, values - offset[:, None], 0.0), first + offset, counts)


def inverse(moments: Floats) -> tuple[Floats, Flags]:
    """Inverts moment matrices by the sweep operator, and drops collinear columns.

    Args:
        moments: (..., k, k) symmetric sums of squares and products.

    Returns:
        The (..., k, k) inverses, and (..., k) flags of the columns that are identified. A column
        that is a combination of those before it gets zeros, as if it were not there.
    """
    swept = moments.copy()
    squares = np.diagonal(moments, axis1=-2, axis2=-1)
    identified = np.zeros(squares.shape, bool)
    for k in range(squares.shape[-1]):
        pivot = swept[..., k, k].copy()
        identified[..., k] = is_free = pivot > COLLINEAR * squares[..., k]
        weight = np.divide(1.0, pivot, out=np.zeros_like(pivot), where=is_free)
        column = swept[..., k].copy()
        scaled = column * weight[..., None]
        swept -= scaled[..., :, None] * column[..., None, :]
        swept[..., k, :] = swept[..., :, k] = scaled
        swept[..., k, k] = -weight
    return -swept, identified


def mean_over_banks(coefficients: Floats) -> tuple[Floats, Floats]:
    """The mean group estimate: each coefficient's mean over the banks that have it.

    Args:
        coefficients: (banks, k), with NaN where a bank has none.

    Returns:
        The (k,) means, and their (k, k) covariance, which comes from the spread between the banks.
        A mean needs one bank and its covariance two; otherwise they are NaN.
    """
    counts = np.isfinite(coefficients).sum(axis=0)
    mean = np.nansum(coefficients, axis=0) / np.where(counts, counts, np.nan)
    spread = np.nan_to_num(coefficients - mean) / np.sqrt(
        np.where(counts > 1, counts * (counts - 1), np.nan)
    )
    return mean, spread.T @ spread
