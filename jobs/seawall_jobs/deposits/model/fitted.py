"""A config's models, fitted."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.inputs.starts import Start
from seawall_jobs.deposits.model.pools import Pool, pools_of, without_thin_groups
from seawall_jobs.deposits.spec import Settings
from seawall_jobs.errors import InputError
from seawall_jobs.formatting import counted
from simcore import deposits
from simcore.arrays import Floats
from simcore.deposits import DepositModel, Fit, Sample, scaled, scaled_paths
from simcore.deposits.correlation import normal_scores
from simcore.deposits.system import Member


@dataclass(frozen=True)
class Fitted(ABC):
    """One model on one pool of banks, with the banks that it simulates."""

    name: str
    """The model's name in the config."""
    settings: Settings
    starts: tuple[Start, ...]
    group: str | None
    """The group of banks that the model is fitted on, or None if it is not fitted on a group."""
    sample: Sample
    fit: Fit | scaled.ScaledFit

    @property
    def residuals(self) -> Floats:
        return self.fit.residuals

    @property
    def title(self) -> str:
        """The model's name and group, as messages give them."""
        return f"{self.name!r} of {self.group}" if self.group else repr(self.name)

    @abstractmethod
    def model(self, start: Start, seed: int) -> DepositModel:
        """The model from which one bank's paths are simulated."""

    @abstractmethod
    def redrawn(self, random: np.random.Generator) -> Self:
        """The model as another sample might have given it. Raises ValueError if none can."""

    @abstractmethod
    def scores(self) -> Floats:
        """Each residual's normal score, among those that it is drawn with: (observations,)."""

    @abstractmethod
    def shock_sizes(self, balances: Floats) -> Floats:
        """Each residual's weight in the correlation: the size of its bank's shocks, in money.

        Args:
            balances: (banks,). Each bank's last balance, by its number.

        Returns:
            (observations,), up to a common factor.
        """


@dataclass(frozen=True)
class FittedAutoregression(Fitted):
    """Costa's model, in which all banks draw the same shocks."""

    fit: Fit
    blocks: Floats
    """(observations, block length): the centred residuals that paths draw from."""

    def model(self, start: Start, seed: int) -> DepositModel:
        settings = self.settings
        coefficients, covariance = self.fit.of_bank(start.number)
        normal = settings.shocks == "normal"
        return deposits.deposit_model(
            coefficients,
            start.balances,
            residuals=None if normal else self.blocks,
            sigma=self.fit.sigma if normal else None,
            covariance=covariance if settings.parameter_uncertainty else None,
            logs=settings.scale == "log",
            absorbing=settings.absorbing,
            seed=seed,
            entity=start.name or "",
        )

    def redrawn(self, random: np.random.Generator) -> Self:
        estimator = self.settings.estimator
        assert estimator != "scaled"
        fit, blocks = deposits.refit(self.sample, estimator, self.settings.block, random)
        return replace(self, fit=fit, blocks=blocks)

    def scores(self) -> Floats:
        return normal_scores(self.residuals)

    def shock_sizes(self, balances: Floats) -> Floats:
        if self.settings.scale == "log":
            return balances[self.sample.bank]
        # In levels, every bank that still has deposits gets shocks of the same amount.
        return np.sign(balances)[self.sample.bank]


@dataclass(frozen=True)
class FittedScaled(Fitted):
    """The default model, in which shocks are scaled to each bank's own volatility."""

    fit: scaled.ScaledFit
    shocks: tuple[scaled_paths.Shocks, ...]
    """The shocks of each size class."""

    def member(self, start: Start) -> Member:
        """The bank as a part of a system."""
        assert start.name is not None and start.number is not None
        shocks = self.shocks[self.fit.banks.size_class[start.number]]
        return Member(self.fit, shocks, start.number, start.balances[-1], start.name)

    def model(self, start: Start, seed: int) -> DepositModel:
        member = self.member(start)
        return scaled_paths.bank_model(
            member.fit,
            member.shocks,
            member.bank,
            member.balance,
            normal=self.settings.shocks == "normal",
            uncertain=self.settings.parameter_uncertainty,
            seed=seed,
            entity=member.name,
        )

    def redrawn(self, random: np.random.Generator) -> Self:
        shocks = scaled_paths.class_shocks(self.fit, self.settings.block, random)
        return replace(self, fit=scaled_paths.redrawn(self.fit, random), shocks=tuple(shocks))

    def scores(self) -> Floats:
        return normal_scores(self.residuals, self.fit.size_class)

    def shock_sizes(self, balances: Floats) -> Floats:
        return balances[self.sample.bank] * self.fit.banks.volatility[self.sample.bank]


def _fit_pool(name: str, settings: Settings, history: History, pool: Pool) -> Fitted:
    """Raises ValueError, with the reason, if the pool's history cannot support the model."""
    values = np.log(history.value) if settings.scale == "log" else history.value
    in_pool = np.ones(len(history.names), bool)
    if pool.banks:
        in_pool = np.isin(np.arange(len(history.names)), pool.banks)
    if settings.estimator == "scaled":
        fit = scaled.fit_scaled(
            values,
            history.bank,
            history.step,
            periods_per_year=history.periods_per_year,
            lags=settings.lags - 1,
            breaks=history.breaks,
            pooled=in_pool[history.bank],
        )
        shocks = tuple(scaled_paths.class_shocks(fit, settings.block))
        sample = fit.sample._replace(time=history.times_of(fit.sample.time))
        return FittedScaled(name, settings, pool.starts, pool.group, sample, fit, shocks)
    sample = deposits.lagged(values, history.bank, history.time, settings.lags, history.breaks)
    sample = sample.take(in_pool[sample.bank])
    estimates = deposits.fit(sample, settings.estimator)
    blocks = deposits.residual_blocks(sample, estimates.residuals, settings.block)
    return FittedAutoregression(name, settings, pool.starts, pool.group, sample, estimates, blocks)


def _what_a_fit_needs(settings: Settings, frequency: str) -> str:
    if settings.start_balances == 1:
        earlier = f"{frequency} balance"
        remedy = "Give a longer history, or fill its gaps."
    else:
        earlier = counted(settings.start_balances, f"{frequency} balance")
        remedy = "Give a longer history, fill its gaps, or lower `lags`."
    return f"An observation needs the {earlier} before it, with no gap. {remedy}"


def fit_model(
    name: str,
    settings: Settings,
    history: History,
    bank_groups: dict[int, str],
    starts: Sequence[Start],
) -> list[Fitted]:
    """A fit for each pool that has a start: the model's one bank, a group, or else all banks.

    Raises InputError if a pool's history cannot support the model.
    """
    if settings.is_scaled:
        bank_groups = without_thin_groups(bank_groups, history)
        lags = max(settings.lags, history.fewest_scaled_lags)
        settings = settings.model_copy(update={"lags": lags})
    fits = []
    for pool in pools_of(starts, bank_groups if settings.by_group else {}):
        if settings.bank is not None:
            pool = pool._replace(banks=[history.number(settings.bank, f"models.{name}.bank")])
        try:
            fits.append(_fit_pool(name, settings, history, pool))
        except ValueError as error:
            basis = settings.bank or pool.group or "the data"
            raise InputError(
                f"The model {name!r} cannot be fitted to {basis}: {error}. "
                + _what_a_fit_needs(settings, history.calendar.frequency)
            ) from None
    return fits
