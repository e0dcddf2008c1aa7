"""The second pass over the paths, which splits the system's tail among banks and channels."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from seawall_jobs.protocol import Arrays, Stage
from seawall_jobs.simulation import quantile_name, shortfall_name
from seawall_jobs.solvency.model.attribution import CHANNELS, split_by_channel
from seawall_jobs.solvency.model.conditions import ConditionBuilder, block_engine
from seawall_jobs.solvency.model.measures import OUTCOMES, entity_labels, optional_labels
from seawall_jobs.solvency.model.scenario_sets import ScenarioSet
from seawall_jobs.solvency.stages.simulation import Paths, paths_in_a_block
from simcore.arrays import Floats
from simcore.intervals import Z
from simcore.solvency import tail
from simcore.solvency.full import NET_LOSS, Block, FullPaths, FullTest
from simcore.solvency.paths import Outcomes
from simcore.solvency.reduce import block_size, blocks
from simcore.summaries import FLOOR


def tail_measures(scenario_set: ScenarioSet) -> tuple[str, ...]:
    """The measures whose tail is split."""
    if scenario_set.risks.channels:
        return "loss", "capital_shortfall", NET_LOSS
    return "loss", "capital_shortfall"


def _values(block: Block | Outcomes, measure: str) -> Floats:
    if isinstance(block, Block) and measure not in OUTCOMES:
        return block.optional_series[measure]
    return block.entities[:, OUTCOMES[measure]]


def _by_channel(test: FullTest, block: Block, measure: str, least: float) -> Floats:
    """A row for each bank and channel, the system's channels, and last the system's whole.

    Paths with less than `least`, or with nothing, are not split.
    """
    whole = _values(block, measure)[-1]
    rows = np.zeros(((len(test.banks.rwa) + 1) * len(CHANNELS) + 1, len(whole)))
    if len(paths := np.flatnonzero((whole >= least) & (whole != 0))):
        parts = split_by_channel(test, block, measure, paths).swapaxes(0, 1)
        rows[:-1, paths] = np.vstack((*parts, parts.sum(axis=0)))
    rows[-1] = whole
    return rows


@dataclass(frozen=True)
class Tails(Stage):
    """The split of the system's tail in each scenario, without the grid's variants."""

    name = "contributions to the tail"

    scenario_set: ScenarioSet
    total_paths: int
    shard_paths: int
    level: float
    system: Floats
    """(scenarios, measures, 2): the first pass's quantile and expected shortfall."""
    by_channel: bool

    @classmethod
    def after(cls, paths: Paths, output: Arrays, level: float, by_channel: bool) -> Self:
        scenario_set, names = paths.scenario_set, (quantile_name(level), shortfall_name(level))
        optional_series = (label[:2] for label in optional_labels(scenario_set, paths.statistics))
        place = [*entity_labels(paths.statistics), *optional_series].index
        columns = [
            [place((measure, name)) for name in names] for measure in tail_measures(scenario_set)
        ]
        system = output["figures"][: len(scenario_set.scenarios), -1, :, 0][:, columns]
        return cls(scenario_set, paths.total_paths, paths.shard_paths, level, system, by_channel)

    def shape(self) -> tuple[int, int]:
        return len(self.scenario_set.scenarios), -(-self.total_paths // self.shard_paths)

    def paths(self, shard: int) -> int:
        return min(self.shard_paths, self.total_paths - shard * self.shard_paths)

    def _blocks(self, group: int, shard: int) -> Iterator[tuple[FullTest | None, Block | Outcomes]]:
        first, count, test = shard * self.shard_paths, self.paths(shard), None
        if self.by_channel:
            builder = ConditionBuilder(self.scenario_set, group)
            test, size = builder.test, block_size(builder.test, count)
            run = FullPaths(test, builder.drawn, size, is_traced=True).block
        else:
            size = paths_in_a_block(self.scenario_set, count)
            run = block_engine(self.scenario_set, group, True, size).block  # type: ignore[assignment]
        return ((test, run(*block)) for block in blocks(first, count, size))

    def run(self, group: int, shard: int) -> Arrays:
        floor, total = FLOOR * self.scenario_set.values(group)["rwa"].sum(), None
        for test, block in self._blocks(group, shard):
            block_sums: dict[str, list[Floats]] = {"contributions": []}
            for measure, (threshold, _) in zip(
                tail_measures(self.scenario_set), self.system[group], strict=True
            ):
                values = _values(block, measure)
                block_sums["contributions"].append(tail.tail_sums(values, threshold, floor))
                if test and isinstance(block, Block):
                    least = threshold - 2 * tail.reach(threshold, floor)
                    rows = _by_channel(test, block, measure, least)
                    block_sums.setdefault("channels", []).append(
                        tail.tail_sums(rows, threshold, floor)
                    )
            part = {name: np.array(sums) for name, sums in block_sums.items()}
            total = self.merge(total, part) if total else part
        assert total is not None
        return total

    def merge(self, total: Arrays, part: Arrays) -> Arrays:
        return {name: total[name] + part[name] for name in total}

    def _figures(self, sums: Floats, threshold: float, whole: float) -> Floats:
        value, error = tail.contributions(sums, threshold, self.total_paths, self.level, whole)
        share = value / whole if whole else np.full_like(value, np.nan)
        return np.column_stack((value, error, value - Z * error, value + Z * error, share))

    def finish(self, group: int, total: Arrays) -> Arrays:
        return {
            name: np.array([*map(self._figures, sums, *self.system[group].T)])
            for name, sums in total.items()
        }
