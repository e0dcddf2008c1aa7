"""The additive and multiplicative effects (AME) model of a network (Hoff, 2021).

    y[i, j] = beta . x[i, j] + a[i] + b[j] + u[i] . v[j] + e[i, j]

(a[i], b[i]) and (u[i], v[i]) are normal with free covariances, and e[i, j] has variance sigma^2
and correlation rho with e[j, i]. With rank 0 it is the social relations regression, and with the
intercept alone the social relations model. A dyad is a pair of nodes, with its two ties.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from simcore.arrays import Floats
from simcore.network.effects import correlation, nan_mean

VARIANCES = (
    "row_variance",
    "column_variance",
    "effect_correlation",
    "error_variance",
    "dyadic_correlation",
    "multiplicative_variance",
)
CHECKS = ("sd_of_row_means", "sd_of_column_means", "dyadic_dependence", "triadic_dependence")


class Ties(NamedTuple):
    """The data of the model."""

    y: Floats
    """The ties, with NaN where one is unknown and on the diagonal, (nodes, nodes)."""
    x: Floats
    """The covariates, finite everywhere, (terms, nodes, nodes). The first term is all ones."""

    @property
    def dyads(self) -> NDArray[np.bool_]:
        """Where a tie or its reverse is known, (nodes, nodes). Other pairs play no part."""
        return ~(np.isnan(self.y) & np.isnan(self.y.T))


class State(NamedTuple):
    """One draw of the model's parameters and missing ties."""

    y: Floats
    """The ties, with the unknown half of a dyad drawn, and 0 outside the dyads, (nodes, nodes)."""
    beta: Floats
    """The covariates' coefficients, (terms,)."""
    additive: Floats
    """The additive effects a and b, (nodes, 2)."""
    factors: Floats
    """The multiplicative effects u and then v, (nodes, 2 * rank)."""
    additive_precision: Floats
    """The inverse covariance of (a, b), (2, 2)."""
    factor_precision: Floats
    """The inverse covariance of (u, v), (2 * rank, 2 * rank)."""
    error_variances: Floats
    """sigma^2 (1 + rho) and sigma^2 (1 - rho), (2,)."""

    @property
    def product(self) -> Floats:
        """The multiplicative part u[i] . v[j], (nodes, nodes)."""
        rank = self.factors.shape[1] // 2
        return self.factors[:, :rank] @ self.factors[:, rank:].T

    def linear(self, x: Floats) -> Floats:
        """The part beta . x[i, j] + a[i] + b[j], (nodes, nodes), for `x` as in `Ties`."""
        regression = (self.beta @ x.reshape(len(x), -1)).reshape(self.y.shape)
        return regression + self.additive[:, :1] + self.additive[:, 1]

    @property
    def error_precision(self) -> tuple[float, float]:
        """The diagonal and off-diagonal elements of the inverse covariance of a dyad's errors."""
        plus, minus = 1 / self.error_variances
        return (plus + minus) / 2, (plus - minus) / 2


def variances(state: State, ties: Ties) -> Floats:
    """The variances and correlations that one draw implies.

    Args:
        state: The draw.
        ties: The data, for its dyads.

    Returns:
        The `VARIANCES`, (6,). The last is the variance of u . v less its row and column means,
        which is 0 at rank 0.
    """
    (row_variance, covariance), (_, column_variance) = np.linalg.inv(state.additive_precision)
    plus, minus = state.error_variances
    centred = state._replace(factors=state.factors - state.factors.mean(axis=0))
    return np.array(
        [
            row_variance,
            column_variance,
            covariance / np.sqrt(row_variance * column_variance),
            (plus + minus) / 2,
            (plus - minus) / (plus + minus),
            np.mean(centred.product[ties.dyads] ** 2),
        ]
    )


def simulate(state: State, ties: Ties, random: Generator) -> Floats:
    """Draws new ties between the same nodes, as for a posterior predictive check.

    Args:
        state: The parameters and effects to simulate from.
        ties: The data, for its covariates and its unknown ties.
        random: The source of the errors.

    Returns:
        The ties, with NaN where the data's are unknown, (nodes, nodes).
    """
    noise = random.standard_normal(ties.y.shape)
    plus, minus = np.sqrt(state.error_variances) / 2
    errors = plus * (noise + noise.T) + minus * (noise - noise.T)
    return np.where(np.isnan(ties.y), np.nan, state.linear(ties.x) + state.product + errors)


def check_statistics(y: Floats) -> Floats:
    """The four statistics that the posterior predictive checks compare.

    They are the standard deviations of the row means and of the column means, the correlation of a
    tie with its reverse, and the mean of e[i, j] e[j, k] e[k, i] for standardised ties e.

    Args:
        y: The ties, with NaN where one is unknown and on the diagonal, (nodes, nodes).

    Returns:
        The `CHECKS`, (4,). The last two are NaN without whole dyads or triads.
    """
    known = ~np.isnan(y)
    row_means, column_means = nan_mean(y, 1), nan_mean(y, 0)
    sds = [np.std(means[~np.isnan(means)], ddof=1) for means in (row_means, column_means)]
    e = np.where(known, y - y[known].mean(), 0.0)
    adjacency = known.astype(np.float64)
    scale = np.vdot(adjacency @ adjacency, adjacency.T) * y[known].std(ddof=1) ** 3
    return np.array([*sds, correlation(y, y.T), np.vdot(e @ e, e.T) / (scale or np.nan)])
