"""From a fit of `simcore.deposits.scaled` to the shocks and the model of one bank's paths."""

from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats
from simcore.deposits.model import DepositModel, deposit_model
from simcore.deposits.resample import rows_of_blocks
from simcore.deposits.scaled import ScaledFit, ordinary_bounds, winsorised


class Shocks(NamedTuple):
    """The residuals that the banks of one size class draw from."""

    blocks: Floats
    """(choices, block length): the residuals, in volatilities."""
    sizes: Floats
    """(choices, block length): the absolute size that each residual really had, in logs."""
    bounds: tuple[float, float]
    """The lowest and highest ordinary shock, in volatilities."""
    sigma: float
    """The winsorised residuals' standard deviation, which a few banks' exits do not decide."""

    def scaled_to(self, volatility: float) -> Floats:
        """The blocks in logs for a bank of this volatility: (choices, block length).

        An extreme shock is not scaled up beyond the size that it really had.
        """
        low, high = (volatility * bound for bound in self.bounds)
        lowest, highest = np.minimum(low, -self.sizes), np.maximum(high, self.sizes)
        return np.clip(volatility * self.blocks, lowest, highest)


def class_shocks(
    fit: ScaledFit, length: int = 1, random: np.random.Generator | None = None
) -> list[Shocks]:
    """The blocks of residuals of each size class, from the smallest banks to the largest.

    Args:
        fit: The fitted model.
        length: The number of consecutive residuals in a block.
        random: If it is given, periods are redrawn with replacement, for a refit. They are redrawn
            whole, since banks share a part of their shocks.
    """
    block_rows = rows_of_blocks(fit.sample, length)
    classes = []
    for size_class in range(fit.size_class.max() + 1):
        rows = np.flatnonzero(fit.size_class == size_class)
        if random is not None:
            periods, period = np.unique(fit.sample.time[rows], return_inverse=True)
            drawn = random.integers(len(periods), size=len(periods))
            rows = np.repeat(rows, np.bincount(drawn, minlength=len(periods))[period])
        ordinary = winsorised(fit.residuals[rows])
        blocks = fit.residuals[block_rows[rows]] - ordinary.mean()
        sizes = np.abs(blocks) * fit.residual_volatility[block_rows[rows]]
        classes.append(Shocks(blocks, sizes, ordinary_bounds(blocks), float(ordinary.std())))
    return classes


def redrawn(fit: ScaledFit, random: np.random.Generator) -> ScaledFit:
    """The fit, with its coefficients and log volatilities drawn from their normal errors."""
    coefficients = random.multivariate_normal(fit.coefficients, fit.covariance, method="eigh")
    factors = np.exp(fit.banks.volatility_error * random.normal(size=len(fit.banks.volatility)))
    banks = fit.banks._replace(volatility=fit.banks.volatility * factors)
    return fit._replace(coefficients=coefficients, banks=banks)


def bank_model(
    fit: ScaledFit,
    shocks: Shocks,
    bank: int,
    balance: float,
    *,
    normal: bool = False,
    uncertain: bool = False,
    seed: int = 0,
    entity: str = "",
) -> DepositModel:
    """One bank's model, written as an autoregression of order q + 1 in logs, with a unit root.

    Args:
        fit: The fitted model.
        shocks: Those of the bank's size class, from `class_shocks`.
        bank: The bank's number.
        balance: The balance that its paths start from.
        normal: Whether shocks are normal, and not resampled.
        uncertain: Whether each path draws its coefficients.
        seed: The seed of the draws.
        entity: The bank's name, which keys its draws.
    """
    volatility = fit.banks.volatility[bank]
    growth = fit.coefficients[0] + fit.banks.decline[bank]
    persistence = fit.coefficients[1:]
    lags = len(persistence)
    # How the intercept and the lags of the level move with the growth and the persistence.
    jacobian = np.zeros((lags + 2, lags + 1))
    jacobian[0] = np.append(1 - persistence.sum(), np.full(lags, -growth))
    jacobian[1:, 1:] = np.eye(lags + 1, lags) - np.eye(lags + 1, lags, -1)
    coefficients = np.append(growth, np.eye(lags + 1)[0]) + jacobian[:, 1:] @ persistence
    model = deposit_model(
        coefficients,
        balance * np.exp(growth * np.arange(-lags, 1)),
        residuals=None if normal else shocks.scaled_to(volatility),
        sigma=volatility * shocks.sigma if normal else None,
        covariance=jacobian @ fit.covariance @ jacobian.T if uncertain else None,
        logs=True,
        seed=seed,
        entity=entity,
    )
    return model._replace(sigma=float(volatility * shocks.sigma))
