"""The sum of a model's banks, and how far their shocks move together."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.inputs.starts import Start
from seawall_jobs.deposits.model.fitted import Fitted, FittedScaled
from simcore.deposits.correlation import Correlation, common_correlation
from simcore.deposits.system import SystemModel, system_model


def bank_correlation(
    fits: Sequence[Fitted], history: History, banks: Collection[int | None]
) -> Correlation:
    """The correlation between some banks' shocks, or all banks' if those share too few periods.

    Args:
        fits: One model's fits, in the order of `fit_model`.
        history: Gives the balances that weight the banks.
        banks: The banks' numbers. None, the average bank, is ignored.
    """
    balances = history.value[history.is_last]
    scores = np.concatenate([fitted.scores() for fitted in fits])
    sizes = np.concatenate([fitted.shock_sizes(balances) for fitted in fits])
    bank = np.concatenate([fitted.sample.bank for fitted in fits])
    time = np.concatenate([fitted.sample.time for fitted in fits])
    # A group's bank is also in the fit on all banks, which comes last. Keep its first rows.
    rows = np.unique(np.column_stack((bank, time)), axis=0, return_index=True)[1]
    chosen = rows[np.isin(bank[rows], [number for number in banks if number is not None])]
    estimate = common_correlation(scores[chosen], time[chosen], sizes[chosen])
    if np.isnan(estimate.std_error):
        return common_correlation(scores[rows], time[rows], sizes[rows])
    return estimate


@dataclass(frozen=True)
class System:
    """The banks that one scaled model simulates, except those that have left the data."""

    fits: tuple[FittedScaled, ...]
    correlation: Correlation

    @property
    def name(self) -> str:
        """The name of the system's model."""
        return self.fits[0].name

    @property
    def starts(self) -> list[Start]:
        return [start for fitted in self.fits for start in fitted.starts]

    def model(self, seed: int) -> SystemModel:
        """The model from which the system's paths are simulated."""
        settings = self.fits[0].settings
        return system_model(
            [fitted.member(start) for fitted in self.fits for start in fitted.starts],
            self.correlation.value,
            normal=settings.shocks == "normal",
            uncertain=settings.parameter_uncertainty,
            seed=seed,
        )

    def redrawn(self, random: np.random.Generator) -> Self:
        """The system as another sample might have given it."""
        value, error, _ = self.correlation
        drawn = float(np.clip(random.normal(value, np.nan_to_num(error)), 0, 1))
        fits = tuple(fitted.redrawn(random) for fitted in self.fits)
        return replace(self, fits=fits, correlation=self.correlation._replace(value=drawn))


def find_system(fits: Sequence[Fitted], history: History) -> System | None:
    """The system of one model's fits. Costa's model has none, and nor has a lone bank."""
    present = tuple(
        replace(fitted, starts=tuple(start for start in fitted.starts if not start.has_left))
        for fitted in fits
        if isinstance(fitted, FittedScaled)
    )
    banks = [start.number for fitted in present for start in fitted.starts]
    if len(banks) < 2:
        return None
    return System(present, bank_correlation(fits, history, banks))
