"""The data of a regression and its estimate. One series is a panel of one bank."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np

from simcore.arrays import Flags, Floats

# A column is a combination of those before it if they leave less than this share of its squares.
COLLINEAR = 1e-10


class Sample(NamedTuple):
    """Consecutive periods, so that a gap is a period that is not `used`."""

    y: Floats
    """(banks, periods)"""
    x: Floats
    """(banks, periods, columns), without a constant."""
    used: Flags
    """(banks, periods). Elsewhere the values may be NaN."""

    def between(self, first: int, last: int) -> Self:
        """Only these periods, with both ends, are still used."""
        periods = np.arange(self.y.shape[1])
        return self._replace(used=self.used & (periods >= first) & (periods <= last))

    def rows(self) -> tuple[Floats, Floats]:
        """The used observations of y, and of x after a column of ones."""
        y = self.y[self.used]
        return y, np.column_stack((np.ones(len(y)), self.x[self.used]))


class Estimate(NamedTuple):
    """Coefficients come with the intercept first. One that the data leaves open is NaN."""

    coefficients: Floats
    """Where banks have their own, the mean."""
    covariance: Floats
    own: Floats
    """(banks, coefficients): what each bank is projected with. All NaN if it is left out."""
    own_errors: Floats
    residuals: Floats
    """(banks, periods), with NaN where not used."""
    facts: Mapping[str, float] = MappingProxyType({})


class Within(NamedTuple):
    """A sample less each bank's means, with zeros where it is not used. y is the last column."""

    values: Floats
    means: Floats
    counts: np.ndarray

    @property
    def moments(self) -> Floats:
        """Each bank's sums of squares and products."""
        return self.values.mT @ self.values


def within(sample: Sample) -> Within:
    used, counts = sample.used[..., None], sample.used.sum(axis=1)
    values = np.concatenate((sample.x, sample.y[..., None]), axis=-1)
    # From the first value, so that a constant column becomes exactly zero.
    first = np.nan_to_num(values[np.arange(len(values)), sample.used.argmax(axis=1)])
    values = np.where(used, values - first[:, None], 0.0)
    offset = values.sum(axis=1) / np.maximum(counts, 1)[:, None]
    return Within(np.where(used, values - offset[:, None], 0.0), first + offset, counts)


def inverse(moments: Floats) -> tuple[Floats, Flags]:
    """The inverses of (..., k, k) moment matrices, and which of their columns are identified.

    A column that is a combination of those before it gets zeros, as if it were not there.
    """
    swept, sizes = moments.copy(), np.diagonal(moments, axis1=-2, axis2=-1)
    known = np.zeros(sizes.shape, bool)
    for k in range(sizes.shape[-1]):
        pivot = swept[..., k, k].copy()
        known[..., k] = is_free = pivot > COLLINEAR * sizes[..., k]
        weight = np.divide(1.0, pivot, out=np.zeros_like(pivot), where=is_free)
        column = swept[..., k].copy()
        scaled = column * weight[..., None]
        swept -= scaled[..., :, None] * column[..., None, :]
        swept[..., k, :] = swept[..., :, k] = scaled
        swept[..., k, k] = -weight
    return -swept, known


def mean_over_banks(own: Floats) -> tuple[Floats, Floats]:
    """Each column's mean over the banks that have a value, and the covariance of those means."""
    counts = np.isfinite(own).sum(axis=0)
    mean = np.nansum(own, axis=0) / np.where(counts, counts, np.nan)
    spread = np.nan_to_num(own - mean) / np.sqrt(
        np.where(counts > 1, counts * (counts - 1), np.nan)
    )
    return mean, spread.T @ spread
