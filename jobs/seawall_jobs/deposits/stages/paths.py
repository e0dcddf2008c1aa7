"""The work of a deposits job: the paths, their charts, and the error of estimation."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.deposits.model.cases import Cases
from seawall_jobs.deposits.model.fitted import Fitted
from seawall_jobs.deposits.model.system import System
from seawall_jobs.errors import SeawallError
from seawall_jobs.protocol import Arrays, Stage
from seawall_jobs.simulation import PathStage, Reduced, Statistics, bins, fan, quantile_name
from simcore import deposits
from simcore.deposits import BALANCE, LOWEST_SHARE, MAX_DRAWDOWN, DepositModel
from simcore.deposits.system import SystemModel
from simcore.intervals import ENDS
from simcore.random import generator, stream_key
from simcore.summaries import FLOOR
from simcore.summaries.summary import HIGHEST, LOWEST

DISTRIBUTIONS = {"balance": BALANCE, "max_drawdown": MAX_DRAWDOWN}
_REFITS_IN_A_SHARD = 20
_FAN_BLOCK = 2048


class Figure(NamedTuple):
    """A row of the summary, and the outcome that it is read from."""

    measure: str
    statistic: str
    outcome: int


def figures(statistics: Statistics, confidence: float) -> list[Figure]:
    return [
        *(Figure("balance", name, BALANCE) for name in statistics.spread),
        *(Figure("max_drawdown", name, MAX_DRAWDOWN) for name in statistics.spread_and_tail),
        Figure("depleted", "probability", MAX_DRAWDOWN),
        Figure("stable_share", quantile_name(1 - confidence), LOWEST_SHARE),
    ]


@dataclass(frozen=True)
class Paths(PathStage):
    name = "deposit paths"

    cases: Cases
    numbers: tuple[int, ...]
    """The cases that are its groups."""
    statistics: Statistics
    confidence: float

    def groups(self) -> int:
        return len(self.numbers)

    def summarise(self, group: int, first: int, count: int) -> Reduced:
        model = self.cases.model(self.numbers[group])
        return Reduced(*deposits.summarise(model, self.cases.horizons, first, count))

    def describe(self, group: int, reduced: Reduced) -> Arrays:
        size, summary = len(self.cases.horizons), reduced.summary
        table, names = self.statistics.read(summary), self.statistics.names
        table = table.reshape(-1, size, len(names), 4)
        wanted = figures(self.statistics, self.confidence)
        series = [outcome * size + n for outcome in DISTRIBUTIONS.values() for n in range(size)]
        balances = summary.moments[BALANCE * size : (BALANCE + 1) * size, [LOWEST, HIGHEST]]
        return {
            "figures": np.stack([table[x.outcome, :, names.index(x.statistic)] for x in wanted], 1),
            "bins": bins(summary, series),
            "largest_balance": np.abs(balances).max(axis=1),
        }


@dataclass(frozen=True)
class SystemPaths(Paths):
    """A system's path holds all its banks', so its shards are shorter."""

    name = "system paths"


@dataclass(frozen=True)
class Fans(Stage):
    """The balance in every period, from the first paths of the cases in focus."""

    name = "fan charts"

    cases: Cases
    focus: tuple[int, ...]
    count: int

    def shape(self) -> tuple[int, int]:
        return len(self.focus), 1

    def run(self, group: int, shard: int) -> Arrays:
        case, count = self.focus[group], self.count
        blocks = (
            self.cases.trace(case, first, min(_FAN_BLOCK, count - first))[BALANCE]
            for first in range(0, count, _FAN_BLOCK)
        )
        floor = FLOOR * self.cases.balances[case]
        return {"fan": fan(blocks, np.full(self.cases.horizons[-1], floor))}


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
    """Enough that simulation adds little to the spread between refits."""
    return int(np.clip(200 / (1 - confidence), 4000, 100_000))


@dataclass(frozen=True)
class Refits(Stage):
    """Headline figures, again and again from redrawn data."""

    seed: int
    horizons: tuple[int, ...]
    confidence: float
    refits: int

    @abstractmethod
    def cases(self) -> int:
        """How many it simulates."""

    @abstractmethod
    def redrawn_models(self, number: int) -> Iterable[DepositModel | SystemModel]:
        """Each case under one refit."""

    def shape(self) -> tuple[int, int]:
        return 1, -(-self.refits // _REFITS_IN_A_SHARD)

    def _numbers(self, shard: int) -> range:
        return range(self.refits)[shard * _REFITS_IN_A_SHARD : (shard + 1) * _REFITS_IN_A_SHARD]

    def paths(self, shard: int) -> int:
        return len(self._numbers(shard)) * self.cases() * refit_paths(self.confidence)

    def run(self, group: int, shard: int) -> Arrays:
        return {"figures": np.array([self._refit(number) for number in self._numbers(shard)])}

    def _refit(self, number: int) -> list[NDArray[np.float64]]:
        count = refit_paths(self.confidence)
        low, high, middle = (
            int(p * (count - 1)) for p in (1 - self.confidence, self.confidence, 0.5)
        )
        rows = []
        for model in self.redrawn_models(number):
            outcomes = deposits.simulate(model, self.horizons, number * count, count)
            balance, drawdown, share = np.sort(outcomes)
            depleted = np.mean(drawdown >= 1, axis=1)
            parts = balance[:, low], balance[:, middle], drawdown.mean(axis=1), drawdown[:, high]
            rows.append(np.column_stack((*parts, depleted, share[:, low])))
        return rows

    def merge(self, total: Arrays, part: Arrays) -> Arrays:
        return {"figures": np.concatenate((total["figures"], part["figures"]))}

    def finish(self, group: int, total: Arrays) -> Arrays:
        return {"intervals": np.moveaxis(np.quantile(total["figures"], ENDS, axis=0), 0, -1)}


@dataclass(frozen=True)
class BankRefits(Refits):
    name = "refits"

    fitted: Fitted

    def cases(self) -> int:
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
    name = "system refits"

    system: System

    def cases(self) -> int:
        return 1

    def redrawn_models(self, number: int) -> Iterable[SystemModel]:
        random = generator(stream_key(self.seed, "deposit system refits"), number)
        return [self.system.redrawn(random).model(self.seed)]
