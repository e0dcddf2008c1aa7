"""Stages that work through many items, such as pairs, and many bootstrap replicates of each."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.protocol import Arrays, Stage
from simcore.arrays import Floats, Integers
from simcore.covar.bootstrap import block_copies, intervals, usual_block_length
from simcore.random import stream_key

_SHARD_SECONDS = 0.5


@dataclass(frozen=True)
class Split:
    """How items and their samples are shared out. It changes no result."""

    items: int
    samples: int
    fits: int
    """The most in a shard."""

    @classmethod
    def of(cls, spec: CovarSpec, items: int, samples: int, seconds: float) -> Self:
        """`seconds` is roughly what one fit takes."""
        return cls(items, samples, spec.fits_per_shard or int(_SHARD_SECONDS / seconds) + 1)

    @property
    def width(self) -> int:
        """The items in a group."""
        return max(min(self.fits // self.samples, self.items), 1)

    @property
    def shape(self) -> tuple[int, int]:
        return -(-self.items // self.width), -(-self.samples // self.fits)

    def items_of(self, group: int) -> range:
        return range(self.items)[group * self.width :][: self.width]

    def samples_of(self, shard: int) -> range:
        shards = self.shape[1]
        return range(self.samples * shard // shards, self.samples * (shard + 1) // shards)

    def stacked(self, rows: list[NDArray[Any]]) -> NDArray[Any]:
        """One group's, with the last group filled up to the size of the others."""
        return np.array(rows + rows[-1:] * (self.width - len(rows)))

    def by_item(self, output: NDArray[Any]) -> NDArray[Any]:
        """A stage's output, with the items as its first axis."""
        return output.reshape(len(output) * self.width, *output.shape[2:])[: self.items]


@dataclass(frozen=True)
class Resampling:
    """Every pair sees the same periods in a replicate, so that banks can be ranked in it."""

    key: int
    periods: int
    block_length: int
    fewest: int
    """A replicate that draws fewer of an item's periods gives it no figure."""

    @classmethod
    def of(cls, spec: CovarSpec, periods: int) -> Self:
        length = spec.block_length or usual_block_length(periods)
        key = stream_key(spec.seed, "covar bootstrap")
        return cls(key, periods, length, spec.fewest_returns // 2)


@dataclass(frozen=True)
class ItemStage(Stage):
    """Gives one array for each item."""

    split: Split

    @abstractmethod
    def figures(self, item: int) -> NDArray[Any]:
        """Of the same shape for every item."""

    def shape(self) -> tuple[int, int]:
        return self.split.shape

    def run(self, group: int, shard: int) -> Arrays:
        return {"figures": self.split.stacked([*map(self.figures, self.split.items_of(group))])}


@dataclass(frozen=True)
class BootstrapStage(Stage):
    """Gives each item's figures with their `intervals`."""

    split: Split
    resampling: Resampling

    @abstractmethod
    def periods(self, item: int) -> Integers:
        """Those that the item's figures rest on."""

    @abstractmethod
    def figures(self, item: int, copies: Integers) -> Floats:
        """(samples, ...), given how often each sample has each of those periods."""

    def shape(self) -> tuple[int, int]:
        return self.split.shape

    def run(self, group: int, shard: int) -> Arrays:
        plan, rows = self.resampling, []
        drawn = block_copies(
            plan.key, plan.periods, plan.block_length, self.split.samples_of(shard)
        )
        for item in self.split.items_of(group):
            copies = drawn[:, self.periods(item)]
            too_few = copies.sum(axis=1) < plan.fewest
            copies[too_few] = 1
            rows.append(self.figures(item, copies))
            rows[-1][too_few] = np.nan
        return {"samples": self.split.stacked(rows)}

    def merge(self, total: Arrays, part: Arrays) -> Arrays:
        return {"samples": np.concatenate((total["samples"], part["samples"]), axis=1)}

    def finish(self, group: int, total: Arrays) -> Arrays:
        return {"intervals": np.array([intervals(samples) for samples in total["samples"]])}
