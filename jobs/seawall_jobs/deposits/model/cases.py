"""What a deposits run simulates: every model with each of its banks, and then the systems."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.inputs.starts import Start, StartSelection
from seawall_jobs.deposits.model.fitted import Fitted, fit_model
from seawall_jobs.deposits.model.system import System, find_system
from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.errors import check_known
from seawall_jobs.summary import SYSTEM
from simcore import deposits
from simcore.arrays import Floats
from simcore.deposits import DepositModel
from simcore.deposits.system import SystemModel


@dataclass(frozen=True)
class Cases:
    """A case is one bank, or the system, under one model. They are numbered from 0, banks first."""

    models: tuple[Fitted, ...]
    """The fit of every model to each of its pools."""
    systems: tuple[System, ...]
    seed: int
    horizons: tuple[int, ...]
    """The horizons at which figures are reported, rising."""

    @cached_property
    def banks(self) -> list[tuple[Fitted, Start]]:
        """The fit and the start of each case that is a bank."""
        return [(fitted, start) for fitted in self.models for start in fitted.starts]

    @cached_property
    def balances(self) -> Floats:
        """Each case's opening balance: (cases,)."""
        of_banks = [start.balances[-1] for _, start in self.banks]
        of_systems = [
            np.sum([start.balances[-1] for start in system.starts]) for system in self.systems
        ]
        return np.array(of_banks + of_systems)

    @cached_property
    def labels(self) -> dict[str, list[str | None]]:
        """Each case's `model` and `entity`, as columns of a table."""
        pairs = [(fitted.name, start.name) for fitted, start in self.banks]
        pairs += [(system.name, SYSTEM) for system in self.systems]
        return {"model": [model for model, _ in pairs], "entity": [entity for _, entity in pairs]}

    def system(self, case: int) -> System | None:
        """The system that a case stands for, or None if the case is a bank."""
        return self.systems[case - len(self.banks)] if case >= len(self.banks) else None

    def model(self, case: int) -> DepositModel | SystemModel:
        """The model from which a case's paths are simulated."""
        if system := self.system(case):
            return system.model(self.seed)
        fitted, start = self.banks[case]
        return fitted.model(start, self.seed)

    def trace(self, case: int, first: int, count: int) -> Floats:
        """The outcomes in every period of `count` paths from `first`: (3, periods, count)."""
        return deposits.simulate(self.model(case), range(1, self.horizons[-1] + 1), first, count)


def fit_cases(
    spec: DepositsSpec,
    history: History,
    bank_groups: dict[int, str],
    selections: Mapping[str, StartSelection],
) -> Cases:
    """Fits every model, whose banks `selections` has by the model's name.

    Raises InputError if a model cannot be fitted, or `focus` names a bank that is not simulated.
    """
    models, systems = [], []
    for name, settings in spec.settings.items():
        fits = fit_model(name, settings, history, bank_groups, selections[name].starts)
        models += fits
        if system := find_system(fits, history):
            systems.append(system)
    cases = Cases(tuple(models), tuple(systems), spec.seed, spec.reported_horizons)
    check_known(spec.focus, set(filter(None, cases.labels["entity"])), "focus: the run has no bank")
    return cases
