"""The second pass over the paths, which splits the system's tail among the banks."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jobs.protocol import Arrays, Stage
from jobs.simulation import quantile_name, shortfall_name
from jobs.solvency.cells import Cells
from jobs.solvency.channels import engine
from jobs.solvency.measures import OUTCOMES, entity_labels
from jobs.solvency.stages import Paths, paths_in_a_block
from jobs.summary import FIGURES, tidy
from simcore.solvency import tail
from simcore.solvency.reduce import blocks
from simcore.summaries import FLOOR

_MEASURES = ("loss", "capital_shortfall")
_Z = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class Tails(Stage):
    """For the scenarios themselves."""

    name = "contributions to the tail"

    cells: Cells
    total_paths: int
    shard_paths: int
    level: float
    system: NDArray[np.float64]
    """(scenarios, measures, 2): the first pass's quantile and expected shortfall."""

    @classmethod
    def after(cls, paths: Paths, output: Arrays, level: float) -> Self:
        place, names = entity_labels(paths.statistics).index, (quantile_name, shortfall_name)
        columns = [[place((measure, name(level))) for name in names] for measure in _MEASURES]
        system = output["figures"][: len(paths.cells.scenarios), -1, :, 0][:, columns]
        return cls(paths.cells, paths.total_paths, paths.shard_paths, level, system)

    def shape(self) -> tuple[int, int]:
        return len(self.cells.scenarios), -(-self.total_paths // self.shard_paths)

    def paths(self, shard: int) -> int:
        return min(self.shard_paths, self.total_paths - shard * self.shard_paths)

    def run(self, group: int, shard: int) -> Arrays:
        size = paths_in_a_block(self.cells, self.paths(shard))
        paths = engine(self.cells, group, True, size)
        sums = np.zeros((len(_MEASURES), 2, 4, len(self.cells.entities)))
        floor = FLOOR * self.cells.values(group)["rwa"].sum()
        for first, count in blocks(shard * self.shard_paths, self.paths(shard), size):
            entities = paths.block(first, count).entities
            for row, measure in enumerate(_MEASURES):
                sums[row] += tail.tail_sums(
                    entities[:, OUTCOMES[measure]], self.system[group, row, 0], floor
                )
        return {"sums": sums}

    def merge(self, total: Arrays, part: Arrays) -> Arrays:
        return {"sums": total["sums"] + part["sums"]}

    def finish(self, group: int, total: Arrays) -> Arrays:
        rows = []
        for sums, (threshold, whole) in zip(total["sums"], self.system[group], strict=True):
            value, error = tail.contributions(sums, threshold, self.total_paths, self.level, whole)
            share = value / whole if whole else np.full_like(value, np.nan)
            rows.append(
                np.column_stack((value, error, value - _Z * error, value + _Z * error, share))
            )
        return {"figures": np.array(rows)}

    def table(self, output: Arrays) -> pd.DataFrame:
        along = (
            {"scenario": [scenario.name for scenario in self.cells.scenarios]},
            {"measure": _MEASURES},
            {"statistic": [shortfall_name(self.level)]},
            {"entity": self.cells.entities},
        )
        return tidy(output["figures"], along, (*FIGURES, "share"))
