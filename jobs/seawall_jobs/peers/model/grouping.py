"""From a sample to its groups."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.groups import OUTLIERS
from seawall_jobs.peers.model.sample import Sample
from seawall_jobs.peers.stages.groups import Trees
from seawall_jobs.protocol import Arrays
from simcore.peers import tree
from simcore.peers.bases import grid
from simcore.peers.distances import Distance, block_edges
from simcore.peers.tree import Labels

_CELLS_IN_A_SHARD, _MOST_PAIRS_IN_A_SHARD = 2 * 10**9, 500_000


def group_name(label: int) -> str:
    return OUTLIERS if label == tree.OUTLIER else f"Group {label + 1}"


def trees(sample: Sample, names: tuple[Distance, ...]) -> Trees:
    spec, (banks, ratios, periods) = sample.spec, sample.filled.shape
    cells = ratios * max(periods, len(grid(periods))) ** 2
    pairs = spec.pairs_per_shard or min(_CELLS_IN_A_SHARD // cells, _MOST_PAIRS_IN_A_SHARD)
    features = tuple(sample.features(name) for name in names)
    return Trees(
        features, block_edges(banks, pairs), spec.linkage, sample.min_size, spec.most_groups
    )


@dataclass(frozen=True)
class Grouping:
    """The output of `Trees`, with the distance and the cut that are taken."""

    sample: Sample
    distances: tuple[Distance, ...]
    output: Arrays

    @cached_property
    def rows(self) -> list[int]:
        """For each distance, the row of the cut that it would give."""
        wanted, found = self.sample.spec.group_count, self.output
        return [
            tree.nearest_count(cuts, wanted) - 1 if wanted else tree.best_cut(cuts, indices[:, 0])
            for cuts, indices in zip(found["labels"], found["indices"], strict=True)
        ]

    @cached_property
    def place(self) -> int:
        """Of the distance that forms the groups."""
        places = [self.distances.index(name) for name in self.sample.spec.candidates]
        cuts = places, [self.rows[place] for place in places]
        labels, widths = self.output["labels"][cuts], self.output["indices"][cuts][:, 0]
        # A distance that cannot give the groups that were asked for comes last.
        short = labels.max(axis=1) + 1 < (self.sample.spec.group_count or 0)
        return places[tree.best_cut(labels, np.where(short & ~short.all(), np.nan, widths))]

    @property
    def distance(self) -> Distance:
        return self.distances[self.place]

    @property
    def count(self) -> int:
        return self.rows[self.place] + 1

    def of_cut(self, name: str) -> NDArray[Any]:
        return self.output[name][self.place, self.count - 1]

    @property
    def labels(self) -> Labels:
        return self.of_cut("labels")

    @cached_property
    def labels_with_outliers(self) -> Labels:
        """The label of each bank of the sample's `with_outliers`."""
        labels = np.full(len(self.sample.is_apart), tree.OUTLIER)
        labels[~self.sample.is_apart] = self.labels
        return labels

    @property
    def names(self) -> list[str]:
        return [group_name(label) for label in range(self.count)]


def group_in_one_shard(sample: Sample) -> Grouping:
    """The groups of a sample that is small enough for one worker to hold its distances."""
    names = sample.spec.candidates
    stage = replace(trees(sample, names), edges=(0, len(sample.banks)))
    rows = [stage.finish(place, stage.run(place, 0)) for place in range(len(names))]
    return Grouping(sample, names, {key: np.stack([x[key] for x in rows]) for key in rows[0]})
