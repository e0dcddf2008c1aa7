"""The stages that project each scenario variant: without shocks, on paths, and for fan charts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seawall_jobs.protocol import Arrays, Stage
from seawall_jobs.simulation import PathStage, Reduced, Statistics, bins, fan
from seawall_jobs.solvency.model.accounts import trace
from seawall_jobs.solvency.model.conditions import ConditionBuilder, block_engine
from seawall_jobs.solvency.model.measures import (
    OUTCOMES,
    Bases,
    distributions,
    entity_labels,
    exact,
    optional_labels,
    scaled,
)
from seawall_jobs.solvency.model.scenario_sets import ScenarioSet
from simcore import solvency
from simcore.arrays import Floats
from simcore.solvency import paths as outcome
from simcore.solvency.account import CAPITAL, RWA
from simcore.solvency.full import Block, FullPaths
from simcore.solvency.reduce import block_size, blocks, summarise_full_test
from simcore.summaries import FLOOR
from simcore.summaries.batches import batch_sums, with_batch_errors
from simcore.summaries.summary import HIGHEST

_FAN_BLOCK = 1024
# A bank's sketches, and the copies made as they are trimmed and sent.
_SKETCH_BYTES, _FULL_ENGINE_SKETCH_BYTES = 256 * 2**10, 512 * 2**10


def paths_in_a_block(scenario_set: ScenarioSet, count: int) -> int:
    is_plain = scenario_set.risks.is_plain
    return block_size(
        scenario_set.economy(0, False) if is_plain else ConditionBuilder(scenario_set, 0).test,
        count,
    )


@dataclass(frozen=True)
class Central(Stage):
    """Every scenario variant without shocks."""

    name = "scenarios without shocks"

    scenario_set: ScenarioSet

    def shape(self) -> tuple[int, int]:
        return len(self.scenario_set.variants), 1

    def run(self, group: int, shard: int) -> Arrays:
        block, bases = (
            block_engine(self.scenario_set, group, False, 1).block(0, 1),
            Bases(self.scenario_set, group),
        )
        outcomes, system = block.entities[..., 0], block.system[:, 0]
        if not np.isfinite(outcomes).all():
            raise FloatingPointError(f"the scenario {self.scenario_set.name(group)!r} overflows")
        series = block.optional_series if isinstance(block, Block) else {}
        means, optional_series = (
            exact(outcomes),
            {name: exact(x[:, 0]) for name, x in series.items()},
        )
        shortfall, loss_rate = (
            outcomes[:, outcome.SHORTFALL],
            bases.credit(means, optional_series, bases.per_loan),
        )
        measures = [outcomes[:, row] for row in OUTCOMES.values()]
        measures += [np.sign(shortfall), loss_rate[:, 0], shortfall * bases.per_gdp]
        measures += [series[name][:, 0] for *_, name in optional_labels(self.scenario_set, None)]
        return {
            "measures": np.column_stack(measures),
            "opening_ratios": bases.opening_ratios,
            "drivers": bases.drivers(means, optional_series)[..., 0],
            "banks_in_breach": system[outcome.BANKS_IN_BREACH],
            "at_rwa_floor": system[outcome.BANKS_AT_RWA_FLOOR],
        }


@dataclass(frozen=True)
class Accounts(Stage):
    """The accounts of the scenarios themselves, without shocks."""

    name = "accounts"

    scenario_set: ScenarioSet

    def shape(self) -> tuple[int, int]:
        return len(self.scenario_set.scenarios), 1

    def run(self, group: int, shard: int) -> Arrays:
        return dict(zip(("accounts", "rates"), trace(self.scenario_set, group, None), strict=True))


@dataclass(frozen=True)
class Paths(PathStage):
    name = "solvency paths"

    scenario_set: ScenarioSet
    statistics: Statistics

    @property
    def memory(self) -> int:
        bytes_per_bank = (
            _SKETCH_BYTES if self.scenario_set.risks.is_plain else _FULL_ENGINE_SKETCH_BYTES
        )
        return super().memory + bytes_per_bank * len(self.scenario_set.banks)

    def shard_groups(self) -> int:
        return len(self.scenario_set.variants)

    def summarise(self, group: int, first: int, count: int) -> Reduced:
        if self.scenario_set.risks.is_plain:
            economy = self.scenario_set.economy(group, with_shocks=True)
            return Reduced(*solvency.summarise(economy, first, count))
        builder, batches, sums = (
            ConditionBuilder(self.scenario_set, group),
            self.scenario_set.risks.batches,
            None,
        )

        def add_batches(series: Floats, start: int) -> None:
            nonlocal sums
            sums = batch_sums(series, start, batches) + (0.0 if sums is None else sums)

        watch = add_batches if batches else None
        summary, worst = summarise_full_test(builder.test, builder.drawn, first, count, watch)
        return Reduced(summary, worst, sums)

    def describe(self, group: int, reduced: Reduced) -> Arrays:
        bases, size, summary = (
            Bases(self.scenario_set, group),
            len(self.scenario_set.entities),
            reduced.summary,
        )
        table, column = self.statistics.read(summary), self.statistics.names.index
        if reduced.batches is not None:
            levels = *self.statistics.levels, *self.statistics.tail_levels
            table = with_batch_errors(table, summary, reduced.batches, levels)
        usual = size * outcome.OUTCOMES
        entities, system, rest = np.split(table, [usual, usual + outcome.SYSTEM_OUTCOMES])
        entities = entities.reshape(size, outcome.OUTCOMES, -1, 4)
        names = (
            []
            if self.scenario_set.risks.is_plain
            else ConditionBuilder(self.scenario_set, group).test.optional_names
        )
        series = dict(zip(names, rest.reshape(-1, size, *table.shape[1:]), strict=True))
        means, tail = entities[:, :, column("mean")], slice(1, len(self.statistics.spread_and_tail))
        optional_series = {name: x[:, column("mean")] for name, x in series.items()}

        derived = {
            "breach": entities[:, outcome.SHORTFALL, column("probability")],
            "loss_rate": bases.credit(means, optional_series, bases.per_loan),
            "capital_shortfall_to_gdp": scaled(means[:, outcome.SHORTFALL], bases.per_gdp),
        }
        figures = [
            derived[measure] if measure in derived else entities[:, OUTCOMES[measure], column(name)]
            for measure, name in entity_labels(self.statistics)
        ]
        labels = optional_labels(self.scenario_set, self.statistics)
        figures += [series[name][:, column(statistic)] for _, statistic, name in labels]
        of_system = (
            scaled(system[outcome.SYSTEM_CREDIT_LOSS, tail], bases.per_loan[-1]),
            scaled(entities[-1, outcome.SHORTFALL, tail], bases.per_gdp),
            system[[outcome.BANKS_IN_BREACH], column("mean")],
        )
        binned = [
            usual - outcome.OUTCOMES + OUTCOMES[name]
            if name in OUTCOMES
            else usual + outcome.SYSTEM_OUTCOMES + (names.index(name) + 1) * size - 1
            for name in distributions(self.scenario_set)
        ]
        return {
            "figures": np.stack(figures, axis=1),
            "system_figures": np.concatenate(of_system),
            "drivers": bases.drivers(means, optional_series),
            "bins": bins(summary, binned),
            "at_rwa_floor": summary.moments[usual + outcome.BANKS_AT_RWA_FLOOR, HIGHEST],
        }


@dataclass(frozen=True)
class Fans(Stage):
    """The capital ratio in every period, for the system and the banks in focus, in one scenario."""

    name = "fan charts"

    scenario_set: ScenarioSet
    variant: int
    focus: tuple[int, ...]
    count: int

    def shape(self) -> tuple[int, int]:
        return 1, 1

    def _ratios(self) -> Iterator[Floats]:
        """(entities, periods, paths) for each block."""
        if self.scenario_set.risks.is_plain:
            economy = self.scenario_set.economy(self.variant, with_shocks=True)
            paths = outcome.SolvencyPaths(economy, _FAN_BLOCK, self.focus)
            for first_and_count in blocks(0, self.count, _FAN_BLOCK):
                accounts = paths.block(*first_and_count).accounts
                yield accounts[:, :, CAPITAL] / accounts[:, :, RWA]
            return
        builder, rows = ConditionBuilder(self.scenario_set, self.variant), [*self.focus, -1]
        size = block_size(builder.test, self.count)
        full_paths = FullPaths(builder.test, builder.drawn, size)
        for first_and_count in blocks(0, self.count, size):
            block = full_paths.block(*first_and_count)
            yield block.capital[rows] / block.rwa[rows]

    def run(self, group: int, shard: int) -> Arrays:
        floors = np.full((len(self.focus) + 1) * self.scenario_set.rules.timeline.horizon, FLOOR)
        return {"fan": fan((x.reshape(len(floors), -1) for x in self._ratios()), floors)}


class SetOutputs(NamedTuple):
    """The outputs of the stages `Central`, `Accounts` and `Paths`, each by scenario set."""

    central: Sequence[Arrays]
    accounts: Sequence[Arrays]
    paths: Sequence[Arrays]
    """Empty if nothing is random."""
