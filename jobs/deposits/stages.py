"""The work of a deposits job: the paths, their charts, and the error of estimation."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jobs.deposits.fitted import Fitted
from jobs.errors import SeawallError
from jobs.protocol import Arrays, Stage
from jobs.simulation import PathStage, Reduced, Statistics, bins, fan, quantile_name
from simcore import deposits
from simcore.deposits import BALANCE, LOWEST_SHARE, MAX_DRAWDOWN, DepositModel
from simcore.intervals import ENDS
from simcore.random import generator, stream_key
from simcore.summaries import FLOOR
from simcore.summaries.summary import HIGHEST, LOWEST

DISTRIBUTIONS = {"balance": BALANCE, "max_drawdown": MAX_DRAWDOWN}
_REFITS_IN_A_SHARD = 20
_FAN_BLOCK = 2048


@dataclass(frozen=True)
class Cases:
    """Every model with each of its banks, in the order of the groups."""

    models: tuple[Fitted, ...]
    seed: int
    horizons: tuple[int, ...]

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        return [(m, s) for m, fitted in enumerate(self.models) for s in range(len(fitted.starts))]

    @cached_property
    def _blocks(self) -> list[NDArray[np.float64]]:
        return [fitted.blocks() for fitted in self.models]

    def model(self, case: int) -> DepositModel:
        place, start = self.pairs[case]
        fitted = self.models[place]
        return fitted.model(fitted.starts[start], self.seed, fitted.fit, self._blocks[place])

    def labels(self) -> dict[str, list[str | None]]:
        return {
            "model": [self.models[m].name for m, _ in self.pairs],
            "entity": [self.models[m].starts[s].name for m, s in self.pairs],
        }

    def trace(self, case: int, first: int, count: int) -> NDArray[np.float64]:
        """Paths' outcomes in every period."""
        return deposits.simulate(self.model(case), range(1, self.horizons[-1] + 1), first, count)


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
    statistics: Statistics
    confidence: float

    def groups(self) -> int:
        return len(self.cases.pairs)

    def summarise(self, group: int, first: int, count: int) -> Reduced:
        model = self.cases.model(group)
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
        floor = FLOOR * self.cases.model(case).start[-1]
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


@dataclass(frozen=True)
class Refits(Stage):
    """The headline figures of one model, again and again from redrawn data."""

    name = "refits"

    fitted: Fitted
    seed: int
    horizons: tuple[int, ...]
    confidence: float
    refits: int

    @property
    def _paths(self) -> int:
        # Enough that simulation adds little to the spread between refits.
        return int(np.clip(200 / (1 - self.confidence), 4000, 100_000))

    def shape(self) -> tuple[int, int]:
        return 1, -(-self.refits // _REFITS_IN_A_SHARD)

    def _numbers(self, shard: int) -> range:
        return range(self.refits)[shard * _REFITS_IN_A_SHARD : (shard + 1) * _REFITS_IN_A_SHARD]

    def paths(self, shard: int) -> int:
        return len(self._numbers(shard)) * len(self.fitted.starts) * self._paths

    def run(self, group: int, shard: int) -> Arrays:
        return {"figures": np.array([self._refit(number) for number in self._numbers(shard)])}

    def _refit(self, number: int) -> list[NDArray[np.float64]]:
        fitted, settings, count = self.fitted, self.fitted.settings, self._paths
        key = stream_key(self.seed, "deposit refits", settings.bank or "")
        random = generator(key, number)
        try:
            fit, blocks = deposits.refit(fitted.sample, settings.estimator, settings.block, random)
        except ValueError as error:
            raise SeawallError(f"model {fitted.title}: {error}. Set `refits: 0`.") from None
        low, high, middle = (
            int(p * (count - 1)) for p in (1 - self.confidence, self.confidence, 0.5)
        )
        rows = []
        for start in fitted.starts:
            model = fitted.model(start, self.seed, fit, blocks)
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
