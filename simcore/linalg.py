"""Factors of covariance matrices that may be singular, and roots of recursions."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_TOLERANCE = 1e-10


def lower_factor(covariance: NDArray[np.float64]) -> NDArray[np.float64]:
    """The lower triangular L with L L' = covariance.

    Unlike LAPACK's Cholesky this takes zero variances and perfect correlations. Unlike an
    eigenvector factor it is continuous, so nearby covariances give nearby paths from one set of
    draws.

    Args:
        covariance: (variables, variables).

    Returns:
        (variables, variables). The column of a variable that the earlier ones determine is zero.

    Raises:
        ValueError: If the matrix is not positive semi-definite.
    """
    variances = np.diag(covariance)
    scale = np.sqrt(np.where(variances > 0, variances, 1.0))
    correlation = covariance / np.outer(scale, scale)
    factor = np.zeros_like(correlation)
    for column in range(len(factor)):
        remainder = (
            correlation[column:, column] - factor[column:, :column] @ factor[column, :column]
        )
        if remainder[0] > _TOLERANCE:
            factor[column:, column] = remainder / np.sqrt(remainder[0])
    if not np.allclose(factor @ factor.T, correlation, rtol=0, atol=np.sqrt(_TOLERANCE)):
        raise ValueError("the matrix is not positive semi-definite")
    return factor * scale[:, None]


def largest_root(lags: ArrayLike) -> float:
    """The largest modulus among the roots of z**p - b[1] z**(p-1) - ... - b[p].

    The recursion x[t] = b[1] x[t-1] + ... + b[p] x[t-p] is stationary if this is below 1.

    Args:
        lags: (p,). The coefficients b, with no intercept. If there are none, the result is 0.
    """
    return float(np.abs(np.roots(np.append(1.0, np.negative(lags)))).max(initial=0.0))
