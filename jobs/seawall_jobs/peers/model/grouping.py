"""A sample's groups: the choice of one distance, and of one cut of its tree."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.bank_groups import OUTLIERS
from seawall_jobs.peers.model.sample import Sample
from seawall_jobs.protocol import Arrays
from simcore.peers import tree
from simcore.peers.distances import Distance
from simcore.peers.tree import Labels


def group_name(label: int) -> str:
    """The name that results give a label: `Group 1` for 0, and `Outliers` for no group."""
    return OUTLIERS if label == tree.OUTLIER else f"Group {label + 1}"


@dataclass(frozen=True)
class Grouping:
    """The trees of a sample under several distances, and the cut that gives its groups."""

    sample: Sample
    distances: tuple[Distance, ...]
    trees: Arrays
    """The output of the stage `Trees`, with a row for each of the `distances`."""

    @cached_property
    def preferred_cuts(self) -> list[int]:
        """For each distance, the index of the cut that it would choose: its groups less one."""
        if requested := self.sample.spec.group_count:
            return [tree.nearest_count(cuts, requested) - 1 for cuts in self.trees["labels"]]
        return [
            tree.best_cut(cuts, indices[:, 0])
            for cuts, indices in zip(self.trees["labels"], self.trees["indices"], strict=True)
        ]

    @cached_property
    def _distance_index(self) -> int:
        spec = self.sample.spec
        candidates = [self.distances.index(name) for name in spec.candidates]
        cuts = candidates, [self.preferred_cuts[candidate] for candidate in candidates]
        labels, silhouettes = self.trees["labels"][cuts], self.trees["indices"][cuts][:, 0]
        # A distance that cannot give the groups that were asked for comes last.
        has_too_few = labels.max(axis=1) + 1 < (spec.group_count or 0)
        if not has_too_few.all():
            silhouettes = np.where(has_too_few, np.nan, silhouettes)
        return candidates[tree.best_cut(labels, silhouettes)]

    @property
    def distance(self) -> Distance:
        """The distance that forms the groups."""
        return self.distances[self._distance_index]

    @property
    def count(self) -> int:
        """The number of groups."""
        return self.preferred_cuts[self._distance_index] + 1

    def chosen_tree(self, name: str) -> NDArray[Any]:
        """The array `name` of `trees`, for the distance that forms the groups."""
        return self.trees[name][self._distance_index]

    def chosen_cut(self, name: str) -> NDArray[Any]:
        """The array `name` of `trees`, for the distance and the cut that form the groups."""
        return self.chosen_tree(name)[self.count - 1]

    @property
    def labels(self) -> Labels:
        """The label of each bank of the sample."""
        return self.chosen_cut("labels")

    @cached_property
    def labels_with_outliers(self) -> Labels:
        """The label of each bank of the sample's `with_outliers`."""
        labels = np.full(len(self.sample.is_set_apart), tree.OUTLIER)
        labels[~self.sample.is_set_apart] = self.labels
        return labels

    @property
    def names(self) -> list[str]:
        """The groups' names, in the order of their labels."""
        return [group_name(label) for label in range(self.count)]

    @property
    def tested_pairs(self) -> tuple[tuple[int, int], ...]:
        """The pairs of labels that the permutation test compares: all, if it was asked for."""
        return tuple(combinations(range(self.count), 2)) if self.sample.spec.permutations else ()
