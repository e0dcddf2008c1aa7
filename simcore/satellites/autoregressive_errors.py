"""The covariance of least squares whose errors persist, as a loss equation's do for years.

Newey and West's window of a few lags misses most of such persistence, and residuals show less of it
than the errors have. Here the errors are an autoregression, so the coefficients' error is a
weighted sum of independent innovations, each of which keeps its own size (West, 1997). The first
autocorrelation is not taken as known: the covariance is a mean over its values, weighted by the
restricted likelihood (Patterson and Thompson, 1971), which allows for the fitted terms.
"""

import numpy as np
from scipy import linalg, special

from simcore.arrays import Flags, Floats, Integers

# The grid of first autocorrelations is the sine of these angles. Its points are closer together
# near 1, where the covariance changes fastest.
_ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 27)[1:-1]
_MOST_LAGS = 12
# A longer sample is cut into stretches that count as independent, which keeps the work linear.
_LONGEST_STRETCH = 400


def higher_partials(periods: Integers, residuals: Floats) -> Floats:
    """The residuals' partial autocorrelations from lag 2 to the order that AIC chooses.

    They solve the Yule-Walker equations, in which a residual in a gap counts as zero.

    Args:
        periods: (rows,) the rising indices of the used periods.
        residuals: (rows,) the residual in each of them.

    Returns:
        (order - 1,), which is empty if AIC chooses one lag.
    """
    count = len(periods)
    series = np.zeros(periods[-1] + 1)
    series[periods] = residuals
    orders = range(1, max(min(count // 8, _MOST_LAGS), 1) + 1)
    sums = np.array([series @ series, *(series[lag:] @ series[:-lag] for lag in orders)])
    partials = np.array([linalg.solve_toeplitz(sums[:k], sums[1 : k + 1])[-1] for k in orders])
    aic = np.cumsum(count * np.log1p(-(partials**2)) + 2)
    return partials[1 : 1 + np.argmin(aic)]


def _autocorrelations(first: Floats, later_partials: Floats, length: int) -> Floats:
    """Autocorrelations from partial ones, by the Durbin-Levinson recursion.

    Returns (len(first), length): lags 0 to `length` - 1, for each value of the first partial.
    """
    partials = [first, *(np.full_like(first, partial) for partial in later_partials)]
    values = np.ones((length, len(first)))
    weights = np.empty((0, len(first)))
    variance = np.ones(len(first))
    for lag in range(1, length):
        values[lag] = (weights * values[lag - len(weights) : lag]).sum(axis=0)
        if lag <= len(partials):
            partial = partials[lag - 1]
            values[lag] += partial * variance
            weights = np.vstack((partial, weights - partial * weights[::-1]))
            variance = variance * (1 - partial**2)
    return values.T


def _covariance(periods: Integers, influence: Floats, residuals: Floats) -> Floats:
    """One series' (k, k) covariance, from the rows of its used periods."""
    norms = np.linalg.norm(influence, axis=0)
    degrees_of_freedom = len(periods) - np.count_nonzero(norms)
    if degrees_of_freedom < 1 or not residuals.any():
        return np.zeros((len(norms), len(norms)))
    later_partials = higher_partials(periods, residuals)
    stretches = np.array_split(np.arange(len(periods)), -(-len(periods) // _LONGEST_STRETCH))
    distances = [abs(periods[rows, None] - periods[rows]) for rows in stretches]
    longest = max(int(distance.max()) for distance in distances)
    basis = np.linalg.qr(influence[:, norms > 0] / norms[norms > 0])[0]
    columns = np.column_stack((basis, residuals))
    log_likelihoods, covariances = [], []
    for correlations in _autocorrelations(np.sin(_ANGLES), later_partials, longest + 1):
        whitened = np.empty_like(columns)
        effects = np.empty_like(influence)
        log_determinant = 0.0
        for rows, distance in zip(stretches, distances, strict=True):
            factor = linalg.cholesky(correlations[distance], lower=True, check_finite=False)
            whitened[rows] = linalg.solve_triangular(factor, columns[rows], lower=True)
            effects[rows] = factor.T @ influence[rows]
            log_determinant += np.log(np.diag(factor)).sum()
        # The innovations are what generalised least squares leaves. Those of the plain residuals
        # would also hold the coefficients' own error, and so count it twice.
        directions, triangle = np.linalg.qr(whitened)
        scores = effects * directions[:, -1:] * triangle[-1, -1]
        pivots = np.log(np.abs(np.diag(triangle)).clip(np.finfo(float).tiny))
        log_likelihoods.append(
            -log_determinant - pivots[:-1].sum() - degrees_of_freedom * pivots[-1]
        )
        covariances.append(scores.T @ scores)
    weights = special.softmax(np.log(np.cos(_ANGLES)) + log_likelihoods)
    return np.tensordot(weights, covariances, 1)


def covariances(used: Flags, influence: Floats, residuals: Floats) -> Floats:
    """Each bank's covariance of its coefficients, before a factor for degrees of freedom.

    Args:
        used: (banks, periods) the observations, which may have gaps.
        influence: (banks, periods, k) each observation's weight in each coefficient, X (X'X)⁻¹.
            The column of a coefficient that is not identified is zero.
        residuals: (banks, periods) the residuals of least squares.

    Returns:
        (banks, k, k). It is zero for a bank with no degree of freedom, or with an exact fit.
    """
    banks = zip(used, influence, residuals, strict=True)
    return np.array([_covariance(np.flatnonzero(rows), x[rows], e[rows]) for rows, x, e in banks])
