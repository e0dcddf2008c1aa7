"""What a deposits run simulates: every model with each of its banks, and then the systems."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seawall_jobs.deposits.inputs.starts import Start
from seawall_jobs.deposits.model.fitted import Fitted
from seawall_jobs.deposits.model.system import System
from seawall_jobs.summary import SYSTEM
from simcore import deposits
from simcore.arrays import Floats
from simcore.deposits import DepositModel
from simcore.deposits.system import SystemModel


@dataclass(frozen=True)
class Cases:
    """Cases are numbered from 0, the banks' before the systems'."""

    models: tuple[Fitted, ...]
    systems: tuple[System, ...]
    seed: int
    horizons: tuple[int, ...]

    @cached_property
    def banks(self) -> list[tuple[Fitted, Start]]:
        return [(fitted, start) for fitted in self.models for start in fitted.starts]

    @cached_property
    def balances(self) -> Floats:
        """Each case's opening balance."""
        totals = [np.sum([x.balances[-1] for x in system.starts]) for system in self.systems]
        return np.array([*(start.balances[-1] for _, start in self.banks), *totals])

    @cached_property
    def labels(self) -> dict[str, list[str | None]]:
        """Each case's `model` and `entity`."""
        return {
            "model": [*(x.name for x, _ in self.banks), *(x.name for x in self.systems)],
            "entity": [*(x.name for _, x in self.banks), *[SYSTEM] * len(self.systems)],
        }

    def system(self, case: int) -> System | None:
        """The case, if it is a system."""
        return self.systems[case - len(self.banks)] if case >= len(self.banks) else None

    def model(self, case: int) -> DepositModel | SystemModel:
        if system := self.system(case):
            return system.model(self.seed)
        fitted, start = self.banks[case]
        return fitted.model(start, self.seed)

    def trace(self, case: int, first: int, count: int) -> Floats:
        """Paths' outcomes in every period: (3, periods, count)."""
        return deposits.simulate(self.model(case), range(1, self.horizons[-1] + 1), first, count)
