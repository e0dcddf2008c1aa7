"""One bank's deposits as an autoregression (Costa, 2019, section 4).

    x[t] = a + b[1] x[t-1] + ... + b[p] x[t-p] + e[t]

where x is the balance or its logarithm. The shocks e are resampled residuals, singly or in blocks,
or normal. In levels a balance that reaches zero can be held there.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simcore.arrays import Floats
from simcore.linalg import lower_factor
from simcore.random import stream_key


class DepositModel(NamedTuple):
    """All that fixes one bank's paths. Build one with `deposit_model`."""

    coefficients: Floats
    """(p + 1,): the intercept, then lags 1 to p."""
    coefficient_factor: Floats
    """(p + 1, p + 1): the lower factor of their covariance, or (0, 0) if they are known."""
    start: Floats
    """(p,): the last balances, oldest first. They are balances even if the model is in logs."""
    blocks: Floats
    """(block length, choices): the residuals to draw from. With normal shocks it has no column."""
    sigma: float
    """The standard deviation of normal shocks. With `blocks`, that of ordinary residuals, or 0."""
    logs: bool
    absorbing: bool
    shock_key: int
    coefficient_key: int


def _checked_blocks(residuals: ArrayLike | None) -> Floats:
    """The residuals in the layout of `DepositModel.blocks`."""
    if residuals is None:
        return np.empty((1, 0))
    blocks = np.array(residuals, np.float64, ndmin=1)
    if not (blocks.size and blocks.ndim < 3 and np.isfinite(blocks).all()):
        raise ValueError("residuals must be a finite vector or table, and not empty")
    return blocks.reshape(len(blocks), -1).T.copy()


def deposit_model(
    coefficients: ArrayLike,
    start: ArrayLike,
    *,
    residuals: ArrayLike | None = None,
    sigma: float | None = None,
    covariance: ArrayLike | None = None,
    logs: bool = False,
    absorbing: bool = True,
    seed: int = 0,
    entity: str = "",
) -> DepositModel:
    """Checks and packs the model x[t] = a + b[1] x[t-1] + ... + b[p] x[t-p] + e[t].

    Args:
        coefficients: (p + 1,). The intercept, then lags 1 to p.
        start: (p,). The last balances, oldest first and all positive; or one balance for them all.
        residuals: The shocks e to draw with replacement: (choices,), or (choices, block length)
            with one block of consecutive residuals in each row. Give these or `sigma`.
        sigma: The standard deviation of normal shocks.
        covariance: (p + 1, p + 1). If it is given, each path draws its coefficients from the normal
            distribution around `coefficients`.
        logs: Whether x is the logarithm of the balance, and not the balance.
        absorbing: Whether a balance that reaches zero stays there. In logs none can.
        seed: The seed of the draws.
        entity: The bank's name. Banks with different names have independent draws.

    Raises:
        ValueError: If an argument has the wrong shape, or a value that is out of range.
    """
    estimates = np.array(coefficients, np.float64, ndmin=1)
    balances = np.array(start, np.float64, ndmin=1)
    lags = len(estimates) - 1
    if estimates.ndim != 1 or lags < 1 or not np.isfinite(estimates).all():
        raise ValueError("coefficients must be a finite intercept and at least one lag")
    if balances.shape not in {(1,), (lags,)} or not np.all((balances > 0) & (balances < np.inf)):
        raise ValueError(f"start must be one positive balance, or {lags} of them")
    if (residuals is None) == (sigma is None):
        raise ValueError("give either residuals or sigma")
    blocks = _checked_blocks(residuals)
    if sigma is not None and not 0 <= sigma < math.inf:
        raise ValueError(f"sigma must be finite and not negative, not {sigma}")
    factor = np.empty((0, 0))
    if covariance is not None:
        if np.shape(covariance) != (lags + 1, lags + 1):
            raise ValueError(f"covariance must be {lags + 1} by {lags + 1}")
        factor = lower_factor(np.asarray(covariance, np.float64))
    return DepositModel(
        coefficients=estimates,
        coefficient_factor=factor,
        start=np.broadcast_to(balances, lags).copy(),
        blocks=blocks,
        sigma=float(sigma or 0.0),
        logs=bool(logs),
        absorbing=bool(absorbing),
        shock_key=stream_key(seed, "deposit shocks", entity),
        coefficient_key=stream_key(seed, "deposit coefficients", entity),
    )
