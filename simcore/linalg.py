"""Factors of covariance matrices that may be singular, and roots of recursions."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_TOLERANCE = 1e-10


def lower_factor(covariance: NDArray[np.float64]) -> NDArray[np.float64]:
    """The lower triangular L with L L' = covariance.

    Unlike LAPACK's Cholesky this takes zero variances and perfect correlations. Unlike an
    eigenvector factor it is continuous, so nearby covariances give nearby paths from one set of
    draws. Raises ValueError if the matrix is not positive semi-definite.
    """
    variances = np.diag(covariance)
    scale = np.sqrt(np.where(variances > 0, variances, 1.0))
    correlation = covariance / np.outer(scale, scale)
    factor = np.zeros_like(correlation)
    for column in range(len(factor)):
        rest = correlation[column:, column] - factor[column:, :column] @ factor[column, :column]
        if rest[0] > _TOLERANCE:
            factor[column:, column] = rest / np.sqrt(rest[0])
    if not np.allclose(factor @ factor.T, correlation, rtol=0, atol=np.sqrt(_TOLERANCE)):
        raise ValueError("the matrix is not positive semi-definite")
    return factor * scale[:, None]


def largest_root(lags: ArrayLike) -> float:
    """The modulus of a recursion's largest root. From 1 on, shocks never die out."""
    return float(np.abs(np.roots(np.append(1.0, np.negative(lags)))).max(initial=0.0))
