"""A config's model, fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jobs.deposits.history import History, Start
from jobs.deposits.spec import Settings
from jobs.errors import InputError
from jobs.report.numbers import counted
from simcore import deposits
from simcore.deposits import DepositModel, Fit, Sample


@dataclass(frozen=True)
class Fitted:
    name: str
    settings: Settings
    sample: Sample
    fit: Fit
    starts: tuple[Start, ...]
    group: str | None = None
    """The group that it is fitted on, if not on all banks."""

    @property
    def title(self) -> str:
        return repr(self.name) + (f" of {self.group}" if self.group else "")

    def blocks(self) -> NDArray[np.float64]:
        return deposits.residual_blocks(self.sample, self.fit.residuals, self.settings.block)

    def model(self, start: Start, seed: int, fit: Fit, blocks: NDArray[np.float64]) -> DepositModel:
        """One bank's paths under this model's fit, or under a refit of it."""
        settings, (coefficients, covariance) = self.settings, fit.of_bank(start.number)
        normal = settings.shocks == "normal"
        return deposits.deposit_model(
            coefficients,
            start.balances,
            residuals=None if normal else blocks,
            sigma=fit.sigma if normal else None,
            covariance=covariance if settings.parameter_uncertainty else None,
            logs=settings.scale == "log",
            absorbing=settings.absorbing,
            seed=seed,
            entity=start.name or "",
        )


def fit_model(
    name: str,
    settings: Settings,
    history: History,
    group: str | None = None,
    banks: Sequence[int] = (),
) -> tuple[Sample, Fit]:
    """To the model's one bank, or to the `banks` of a group, or else to all."""
    values = np.log(history.value) if settings.scale == "log" else history.value
    sample = deposits.lagged(values, history.bank, history.time, settings.lags, history.breaks)
    if settings.bank is not None:
        sample = sample.take(sample.bank == history.number(settings.bank, f"models.{name}.bank"))
    elif group is not None:
        sample = sample.take(np.isin(sample.bank, banks))
    try:
        return sample, deposits.fit(sample, settings.estimator)
    except ValueError as error:
        basis = settings.bank or group or "the data"
        earlier = counted(settings.lags, f"{history.calendar.frequency} balance")
        raise InputError(
            f"The model {name!r} cannot be fitted to {basis}: {error}. An "
            f"observation needs the {earlier} before "
            "it, with no gap. Give a longer history, fill its gaps, or lower `lags`."
        ) from None
