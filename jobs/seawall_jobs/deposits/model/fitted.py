"""A config's models, fitted."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.inputs.starts import Start
from seawall_jobs.deposits.model.pools import large_groups, pools
from seawall_jobs.deposits.spec import Settings
from seawall_jobs.errors import InputError
from seawall_jobs.formatting import counted
from simcore import deposits
from simcore.arrays import Flags, Floats
from simcore.deposits import DepositModel, Fit, Sample, scaled, scaled_paths
from simcore.deposits.correlation import normal_scores
from simcore.deposits.system import Member


@dataclass(frozen=True)
class Fitted(ABC):
    """One model on one pool of banks, with the banks that it simulates."""

    name: str
    settings: Settings
    starts: tuple[Start, ...]
    group: str | None
    """The group that it is fitted on, if not on all banks."""
    sample: Sample
    fit: Fit | scaled.ScaledFit

    @property
    def residuals(self) -> Floats:
        return self.fit.residuals

    @property
    def title(self) -> str:
        return repr(self.name) + (f" of {self.group}" if self.group else "")

    @abstractmethod
    def model(self, start: Start, seed: int) -> DepositModel:
        """One bank's paths."""

    @abstractmethod
    def redrawn(self, random: np.random.Generator) -> Self:
        """The model as another sample might have given it. Raises ValueError if none can."""

    @abstractmethod
    def scores(self) -> Floats:
        """Each residual's normal score, among those that it is drawn with."""

    @abstractmethod
    def shock_sizes(self, balances: Floats) -> Floats:
        """For each residual, a number in proportion to the amounts that its bank's shocks move.

        `balances` has each bank's, by its number.
        """


@dataclass(frozen=True)
class FittedAutoregression(Fitted):
    """Costa's model, in which all banks draw the same shocks."""

    fit: Fit
    blocks: Floats

    def model(self, start: Start, seed: int) -> DepositModel:
        settings, (coefficients, covariance) = self.settings, self.fit.of_bank(start.number)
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
        return (balances if self.settings.scale == "log" else np.sign(balances))[self.sample.bank]


@dataclass(frozen=True)
class FittedScaled(Fitted):
    """The default model, in which shocks are scaled to each bank's own volatility."""

    fit: scaled.ScaledFit
    shocks: tuple[scaled_paths.Shocks, ...]
    """By size class."""

    def member(self, start: Start) -> Member:
        """The bank as a part of a system."""
        assert start.name is not None and start.number is not None
        shocks = self.shocks[self.fit.banks.size_class[start.number]]
        return Member(self.fit, shocks, start.number, start.balances[-1], start.name)

    def model(self, start: Start, seed: int) -> DepositModel:
        fit, shocks, bank, balance, name = self.member(start)
        normal, uncertain = self.settings.shocks == "normal", self.settings.parameter_uncertainty
        return scaled_paths.bank_model(
            fit, shocks, bank, balance, normal=normal, uncertain=uncertain, seed=seed, entity=name
        )

    def redrawn(self, random: np.random.Generator) -> Self:
        shocks = scaled_paths.class_shocks(self.fit, self.settings.block, random)
        return replace(self, fit=scaled_paths.redrawn(self.fit, random), shocks=tuple(shocks))

    def scores(self) -> Floats:
        return normal_scores(self.residuals, self.fit.size_class)

    def shock_sizes(self, balances: Floats) -> Floats:
        return balances[self.sample.bank] * self.fit.banks.volatility[self.sample.bank]


def _fit(
    name: str,
    settings: Settings,
    history: History,
    starts: tuple[Start, ...],
    group: str | None,
    in_pool: Flags,
) -> Fitted:
    """`in_pool` has a flag for each bank."""
    values = np.log(history.value) if settings.scale == "log" else history.value
    labels = name, settings, starts, group
    if settings.estimator == "scaled":
        fit = scaled.fit_scaled(
            *(values, history.bank, history.step),
            periods_per_year=history.periods_per_year,
            lags=settings.lags - 1,
            breaks=history.breaks,
            pooled=in_pool[history.bank],
        )
        shocks = tuple(scaled_paths.class_shocks(fit, settings.block))
        sample = fit.sample._replace(time=history.times_of(fit.sample.time))
        return FittedScaled(*labels, sample, fit, shocks)
    sample = deposits.lagged(values, history.bank, history.time, settings.lags, history.breaks)
    sample = sample.take(in_pool[sample.bank])
    estimates = deposits.fit(sample, settings.estimator)
    blocks = deposits.residual_blocks(sample, estimates.residuals, settings.block)
    return FittedAutoregression(*labels, sample, estimates, blocks)


def fit_model(
    name: str, settings: Settings, history: History, groups: dict[int, str], starts: Sequence[Start]
) -> list[Fitted]:
    """A fit for each pool that has a start: the model's one bank, a group, or else all banks."""
    if settings.is_scaled:
        groups = large_groups(groups, history)
        lags = max(settings.lags, history.fewest_scaled_lags)
        settings = settings.model_copy(update={"lags": lags})
    fits = []
    for group, banks, members in pools(groups, settings, starts):
        if settings.bank is not None:
            banks = [history.number(settings.bank, f"models.{name}.bank")]
        in_pool = np.isin(np.arange(len(history.names)), banks) | (not banks)
        try:
            fits.append(_fit(name, settings, history, members, group, in_pool))
        except ValueError as error:
            frequency, basis = history.calendar.frequency, settings.bank or group or "the data"
            earlier, remedy = f"{frequency} balance", "Give a longer history, or fill its gaps."
            if settings.start_balances > 1:
                earlier = counted(settings.start_balances, earlier)
                remedy = "Give a longer history, fill its gaps, or lower `lags`."
            raise InputError(
                f"The model {name!r} cannot be fitted to {basis}: {error}. An observation needs "
                f"the {earlier} before it, with no gap. {remedy}"
            ) from None
    return fits
