"""The time-varying model's priors, in the units of a `Sample`, and the model that they make."""

from collections.abc import Collection
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from simcore.fecm.sample import Sample

Varying = Literal["loadings", "short_run", "cointegration", "covariance", "volatility"]
ALL_VARYING: tuple[Varying, ...] = get_args(Varying)


class Priors(NamedTuple):
    """Every first state is normal around zero, and a bare name is its variance.

    A `_drift` is the prior mean of the variance of one period's step. The steps' covariance is
    inverse Wishart, with `_weight` degrees of freedom beyond its size plus one.
    """

    loadings: float
    """Times 1 - rho², so that each relation adds this much to the variance of alpha beta'."""
    factor_levels: float
    """The share of that variance which a coefficient on a factor's level gets."""
    own_lags: float
    cross_lags: float
    """Both fall with the square of the lag if `lag_decay` is 2."""
    lag_decay: float
    constant: float
    covariance: float
    volatility: float
    loadings_drift: float
    lags_drift: float
    constant_drift: float
    coefficient_weight: float
    covariance_drift: float
    covariance_weight: float
    volatility_drift: float
    volatility_weight: float
    rho: tuple[float, float]
    """Uniform between these, or fixed if they are the same."""


NAMED = {
    # From scripts/tune-fecm-priors.py.
    "default": Priors(
        loadings=0.01,
        factor_levels=0.03,
        own_lags=0.1,
        cross_lags=0.02,
        lag_decay=2.0,
        constant=0.01,
        covariance=1.0,
        volatility=1.0,
        loadings_drift=1e-9,
        lags_drift=1e-5,
        constant_drift=2e-4,
        coefficient_weight=40.0,
        covariance_drift=1e-4,
        covariance_weight=40.0,
        volatility_drift=0.01,
        volatility_weight=40.0,
        rho=(0.999, 0.999),
    ),
    # Section 4.4 of Hao (2015), which leaves the first covariance and volatility open.
    "thesis": Priors(
        loadings=2.0,
        factor_levels=1.0,
        own_lags=2.0,
        cross_lags=2.0,
        lag_decay=0.0,
        constant=2.0,
        covariance=4.0,
        volatility=4.0,
        loadings_drift=1e-4,
        lags_drift=1e-4,
        constant_drift=1e-4,
        coefficient_weight=1.0,
        covariance_drift=1e-4,
        covariance_weight=1.0,
        volatility_drift=1e-4,
        volatility_weight=1.0,
        rho=(0.999, 1.0),
    ),
}


class Walk(NamedTuple):
    """The prior of states that follow a random walk."""

    first: NDArray[np.float64]
    """The first period's deviations."""
    drift: NDArray[np.float64]
    """The prior mean of each step's variance. Zero holds a state still."""
    weight: float


class Model(NamedTuple):
    """All that a chain is conditional on."""

    sample: Sample
    rank: int
    coefficients: Walk
    """Regressor by regressor. The loadings' `first` still lacks the root of 1 - rho²."""
    triangle: Walk
    log_sd: Walk
    rho: tuple[float, float]
    space_moves: bool


def make_model(
    sample: Sample, rank: int, priors: Priors, varying: Collection[Varying] = ALL_VARYING
) -> Model:
    n, lags = sample.size, sample.lags
    if not 0 <= rank <= n:
        raise ValueError(f"a system of {n} series cannot have rank {rank}")
    one_lag = np.where(np.eye(n, dtype=bool), priors.own_lags, priors.cross_lags).ravel()
    first = [
        np.full(n * rank, priors.loadings),
        *(one_lag / lag**priors.lag_decay for lag in range(1, lags + 1)),
        np.full(n * sample.constant, priors.constant),
    ]
    drifts = np.array([priors.loadings_drift, priors.lags_drift, priors.constant_drift])
    drifts *= [name in varying for name in ("loadings", "short_run", "short_run")]
    drift = np.repeat(drifts, [n * rank, n * n * lags, n * sample.constant])

    def walk(name: Varying, size: int) -> Walk:
        variance, step, weight = (getattr(priors, name + x) for x in ("", "_drift", "_weight"))
        return Walk(np.full(size, variance**0.5), np.full(size, step * (name in varying)), weight)

    space_moves = "cointegration" in varying and rank > 0
    # Scaling the regressors tilts the prior on the space, and leaves beta's own law as it is.
    tilt = np.where(np.arange(n) < sample.factors, priors.factor_levels**0.5, 1.0)
    tilted = {name: getattr(sample, name) * tilt for name in ("levels", "next_levels", "reach")}
    return Model(
        sample=sample._replace(**tilted),
        rank=rank,
        coefficients=Walk(np.sqrt(np.concatenate(first)), drift, priors.coefficient_weight),
        triangle=walk("covariance", n * (n - 1) // 2),
        log_sd=walk("volatility", n),
        rho=priors.rho if space_moves else (priors.rho[0], priors.rho[0]),
        space_moves=space_moves,
    )
