"""The work of a peers job: the trees, and then the groups' stability, depths and tests."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.cluster import hierarchy

from seawall_jobs.protocol import Arrays, Stage
from simcore.arrays import Floats
from simcore.peers import depth, distances, resampling, tree
from simcore.peers.distances import Features
from simcore.peers.tree import Labels
from simcore.peers.validity import validity
from simcore.random import generator, stream_key

NEAREST = 5
RESAMPLED_SHARE, MOST_RESAMPLED = 0.8, 1500
_RESAMPLES_IN_A_SHARD = 20
# In deviations of the ratio. Without it, a group that reports nothing but zeros has no box.
_LEAST_BOX = 0.25


def _stored(values: Floats) -> NDArray[np.float32]:
    """Single precision halves the shards, and drops the last bits that a change of units moves."""
    return values.astype(np.float32)


@dataclass(frozen=True)
class Trees(Stage):
    """A group for each distance, whose shards are blocks of rows of its condensed matrix.

    A matrix lives only until its tree is cut and judged. So the driver holds one at a time, and
    the output has none.
    """

    name = "distances"

    features: tuple[Features, ...]
    edges: tuple[int, ...]
    linkage: str
    min_size: int
    most_groups: int

    def shape(self) -> tuple[int, int]:
        return len(self.features), len(self.edges) - 1

    def run(self, group: int, shard: int) -> Arrays:
        block = distances.condensed(self.features[group], *self.edges[shard : shard + 2])
        return {str(shard): _stored(block)}

    def merge(self, total: Arrays, part: Arrays) -> Arrays:
        return total | part

    def finish(self, group: int, total: Arrays) -> Arrays:
        matrix = np.concatenate([total[str(n)] for n in range(len(total))], dtype=np.float64)
        merges, banks = hierarchy.linkage(matrix, self.linkage), self.edges[-1]
        labels = tree.cuts(merges, self.min_size, self.most_groups)
        peers, gaps = distances.nearest(matrix, banks, min(NEAREST, banks - 1))
        found = {"merges": merges, "labels": labels, "peers": peers, "gaps": gaps}
        return found | validity(matrix, labels)._asdict()


@dataclass(frozen=True)
class Resamples(Stage):
    """The groups, formed again and again from some of the banks."""

    name = "resamples"

    features: Features
    labels: Labels
    linkage: str
    min_size: int
    seed: int
    resamples: int

    def shape(self) -> tuple[int, int]:
        return 1, -(-self.resamples // _RESAMPLES_IN_A_SHARD)

    def run(self, group: int, shard: int) -> Arrays:
        banks, count = len(self.labels), int(self.labels.max()) + 1
        size = min(int(RESAMPLED_SHARE * banks), MOST_RESAMPLED)
        min_size = max(round(self.min_size * size / banks), 1)
        whole = distances.condensed(self.features) if banks <= 2 * size else None
        first = shard * _RESAMPLES_IN_A_SHARD
        overlaps, drawn, agreed = [], np.zeros(banks, np.int64), np.zeros(banks, np.int64)
        for number in range(self.resamples)[first : first + _RESAMPLES_IN_A_SHARD]:
            random = generator(stream_key(self.seed, "peer resamples"), number)
            chosen = np.sort(random.permutation(banks)[:size])
            if whole is None:
                matrix = distances.condensed(self.features.take(chosen))
            else:
                matrix = resampling.among(whole, banks, chosen)
            cuts = tree.cuts(hierarchy.linkage(_stored(matrix), self.linkage), min_size, count)
            again = cuts[tree.nearest_count(cuts, count) - 1]
            overlap, agrees = resampling.agreement(self.labels[chosen], again, count)
            overlaps.append(overlap)
            drawn[chosen] += 1
            agreed[chosen] += agrees
        return {"overlaps": np.array(overlaps), "drawn": drawn, "agreed": agreed}

    def merge(self, total: Arrays, part: Arrays) -> Arrays:
        counts = {name: total[name] + part[name] for name in ("drawn", "agreed")}
        return counts | {"overlaps": np.concatenate((total["overlaps"], part["overlaps"]))}


@dataclass(frozen=True)
class Depths(Stage):
    """Each bank's depths in its own group, and how far it strays. A shard is one group."""

    name = "depths"

    curves: Floats
    slopes: Floats
    labels: Labels
    leading: str
    seed: int

    def shape(self) -> tuple[int, int]:
        return 1, int(self.labels.max()) + 1

    def run(self, group: int, shard: int) -> Arrays:
        own, random = self.labels == shard, generator(stream_key(self.seed, "peer projections"))
        depths = np.full((len(own), len(depth.DEPTHS)), np.nan)
        strays = np.full(self.curves.shape[:2], np.nan)
        depths[own] = depth.depths(self.curves[own], self.slopes[own], random)
        leading = depths[own, depth.DEPTHS.index(self.leading)]
        strays[own] = depth.straying(self.curves[own], leading, _LEAST_BOX)
        return {"depths": depths, "strays": strays}

    def merge(self, total: Arrays, part: Arrays) -> Arrays:
        return {name: np.fmax(total[name], part[name]) for name in total}


@dataclass(frozen=True)
class Permutations(Stage):
    """The test of equal mean curves, for each pair of groups."""

    name = "permutation tests"

    curves: Floats
    labels: Labels
    pairs: tuple[Any, ...]
    seed: int
    permutations: int

    def shape(self) -> tuple[int, int]:
        return len(self.pairs), 1

    def run(self, group: int, shard: int) -> Arrays:
        flat, pair = self.curves.reshape(len(self.curves), -1), self.pairs[group]
        random = generator(stream_key(self.seed, "peer permutations"), *pair)
        first, second = (flat[self.labels == each] for each in pair)
        return {
            "verdict": np.array(
                resampling.permutation_test(first, second, self.permutations, random)
            )
        }
