"""The time-varying model's priors, in the units of a `Sample`, and the model that they make."""

from collections.abc import Collection
from typing import Literal, NamedTuple, get_args

import numpy as np

from simcore.arrays import Floats
from simcore.fecm.sample import Sample

Varying = Literal["loadings", "short_run", "cointegration", "covariance", "volatility"]
ALL_VARYING: tuple[Varying, ...] = get_args(Varying)


class Priors(NamedTuple):
    """The priors' settings.

    Every first state is normal around zero, and a field with no suffix is its variance.
    A `_drift` is the prior mean of the variance of one period's step. The steps' covariance is
    inverse Wishart, with `_weight` degrees of freedom beyond its size plus one.
    """

    loadings: float
    """What each relation adds to the variance of alpha beta'. alpha's is 1 - rho² times this."""
    factor_levels: float
    """The share of that variance which a coefficient on a factor's level gets."""
    own_lags: float
    cross_lags: float
    """This and `own_lags` are divided by the lag to the power `lag_decay`."""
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
    """The bounds of rho's uniform prior. If they are equal, rho is fixed."""


NAMED_PRIORS = {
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


class WalkPrior(NamedTuple):
    """The prior of states that follow a random walk."""

    first_sd: Floats
    """(states,): the standard deviations in the first period."""
    step_variance: Floats
    """(states,): the prior mean of each step's variance. Zero holds a state constant."""
    weight: float
    """How many periods of data the prior of the steps is worth."""


class Model(NamedTuple):
    """All that a chain is conditional on."""

    sample: Sample
    rank: int
    coefficients: WalkPrior
    """Regressor by regressor. The sampler multiplies the loadings' `first_sd` by √(1 - rho²)."""
    triangle: WalkPrior
    log_sd: WalkPrior
    rho: tuple[float, float]
    vectors_vary: bool
    """Whether the cointegrating vectors change over time."""


def make_model(
    sample: Sample, rank: int, priors: Priors, varying: Collection[Varying] = ALL_VARYING
) -> Model:
    """Gives each of a model's states its prior.

    Args:
        sample: The data.
        rank: The number of cointegrating relations, from 0 to the number of series.
        priors: The priors' settings.
        varying: The groups of parameters that change over time. All others are constant.
    """
    n, lags = sample.size, sample.lags
    if not 0 <= rank <= n:
        raise ValueError(f"a system of {n} series cannot have rank {rank}")
    one_lag = np.where(np.eye(n, dtype=bool), priors.own_lags, priors.cross_lags).ravel()
    first_variances = [
        np.full(n * rank, priors.loadings),
        *(one_lag / lag**priors.lag_decay for lag in range(1, lags + 1)),
        np.full(n * sample.constant, priors.constant),
    ]
    drifts = [
        priors.loadings_drift if "loadings" in varying else 0.0,
        priors.lags_drift if "short_run" in varying else 0.0,
        priors.constant_drift if "short_run" in varying else 0.0,
    ]
    coefficients = WalkPrior(
        np.sqrt(np.concatenate(first_variances)),
        np.repeat(drifts, [n * rank, n * n * lags, n * sample.constant]),
        priors.coefficient_weight,
    )

    def walk(name: Varying, size: int) -> WalkPrior:
        drift = getattr(priors, f"{name}_drift") if name in varying else 0.0
        first_sd, weight = getattr(priors, name) ** 0.5, getattr(priors, f"{name}_weight")
        return WalkPrior(np.full(size, first_sd), np.full(size, drift), weight)

    vectors_vary = "cointegration" in varying and rank > 0
    # Scaling the regressors tilts the prior on the space, and leaves beta's own law as it is.
    tilt = np.where(np.arange(n) < sample.factors, priors.factor_levels**0.5, 1.0)
    tilted = sample._replace(
        levels=sample.levels * tilt,
        next_levels=sample.next_levels * tilt,
        level_per_change=sample.level_per_change * tilt,
    )
    return Model(
        sample=tilted,
        rank=rank,
        coefficients=coefficients,
        triangle=walk("covariance", n * (n - 1) // 2),
        log_sd=walk("volatility", n),
        rho=priors.rho if vectors_vary else (priors.rho[0], priors.rho[0]),
        vectors_vary=vectors_vary,
    )
