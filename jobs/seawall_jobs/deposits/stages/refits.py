"""The stages that measure the error of estimation, by refitting to redrawn data."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.deposits.model.fitted import Fitted
from seawall_jobs.deposits.model.system import System
from seawall_jobs.errors import SeawallError
from seawall_jobs.protocol import Arrays, Stage
from seawall_jobs.simulation import quantile_name
from simcore import deposits
from simcore.deposits import DepositModel
from simcore.deposits.system import SystemModel
from simcore.intervals import ENDS
from simcore.random import generator, stream_key

_REFITS_IN_A_SHARD = 20


def refit_figures(confidence: float) -> list[tuple[str, str]]:
    """The measures and statistics that `Refits` gives intervals for, in its order."""
    return [
        ("balance", quantile_name(1 - confidence)),
        ("balance", "q0.5"),
        ("max_drawdown", "mean"),
        ("max_drawdown", quantile_name(confidence)),
        ("depleted", "probability"),
        ("stable_share", quantile_name(1 - confidence)),
    ]


def refit_paths(confidence: float) -> int:
    """The paths of each refit: enough that simulation adds little to the spread between refits."""
    return int(np.clip(200 / (1 - confidence), 4000, 100_000))


@dataclass(frozen=True)
class Refits(Stage):
    """Computes the headline figures under each of many refits.

    Its output `intervals` is (1, cases, horizons, `refit_figures`, 2): the ends of the middle 95%.
    """

    seed: int
    horizons: tuple[int, ...]
    confidence: float
    refits: int

    @abstractmethod
    def case_count(self) -> int:
        """The number of cases that each refit simulates."""

    @abstractmethod
    def redrawn_models(self, number: int) -> Iterable[DepositModel | SystemModel]:
        """Each case's model under the refit with this number."""

    def shape(self) -> tuple[int, int]:
        return 1, -(-self.refits // _REFITS_IN_A_SHARD)

    def _refit_numbers(self, shard: int) -> range:
        return range(self.refits)[shard * _REFITS_IN_A_SHARD : (shard + 1) * _REFITS_IN_A_SHARD]

    def paths(self, shard: int) -> int:
        return len(self._refit_numbers(shard)) * self.case_count() * refit_paths(self.confidence)

    def run(self, group: int, shard: int) -> Arrays:
        return {"figures": np.array([self._refit(number) for number in self._refit_numbers(shard)])}

    def _refit(self, number: int) -> list[NDArray[np.float64]]:
        """For each case, its figures under one refit: (horizons, `refit_figures`)."""
        count = refit_paths(self.confidence)
        low = int((1 - self.confidence) * (count - 1))
        middle = int(0.5 * (count - 1))
        high = int(self.confidence * (count - 1))
        by_case = []
        for model in self.redrawn_models(number):
            outcomes = deposits.simulate(model, self.horizons, number * count, count)
            balance, drawdown, lowest_share = np.sort(outcomes)
            figures = (
                balance[:, low],
                balance[:, middle],
                drawdown.mean(axis=1),
                drawdown[:, high],
                np.mean(drawdown >= 1, axis=1),
                lowest_share[:, low],
            )
            by_case.append(np.column_stack(figures))
        return by_case

    def merge(self, total: Arrays, part: Arrays) -> Arrays:
        return {"figures": np.concatenate((total["figures"], part["figures"]))}

    def finish(self, group: int, total: Arrays) -> Arrays:
        return {"intervals": np.moveaxis(np.quantile(total["figures"], ENDS, axis=0), 0, -1)}


@dataclass(frozen=True)
class BankRefits(Refits):
    """The refits of one model on one pool, for each bank that it simulates."""

    name = "refits"

    fitted: Fitted

    def case_count(self) -> int:
        return len(self.fitted.starts)

    def redrawn_models(self, number: int) -> Iterable[DepositModel]:
        key = stream_key(self.seed, "deposit refits", self.fitted.settings.bank or "")
        try:
            refitted = self.fitted.redrawn(generator(key, number))
        except ValueError as error:
            raise SeawallError(f"model {self.fitted.title}: {error}. Set `refits: 0`.") from None
        return (refitted.model(start, self.seed) for start in refitted.starts)


@dataclass(frozen=True)
class SystemRefits(Refits):
    """The refits of one system, which also redraw the correlation between its banks."""

    name = "system refits"

    system: System

    def case_count(self) -> int:
        return 1

    def redrawn_models(self, number: int) -> Iterable[SystemModel]:
        random = generator(stream_key(self.seed, "deposit system refits"), number)
        return [self.system.redrawn(random).model(self.seed)]
