"""Communities in the network, and how often the bootstrap finds them again."""

import gc
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seawall_jobs.covar.stages.base import ItemStage
from seawall_jobs.protocol import Arrays
from seawall_jobs.summary import tidy
from simcore.arrays import Floats, Integers
from simcore.network.communities import METHODS, company_kept, modularity
from simcore.partitions import adjusted_rand


def strengths(ties: Floats, threshold: float) -> Floats:
    """A deep Delta-CoVaR is a strong tie."""
    return np.where(-ties > threshold, -ties, 0).astype(np.float64)


@dataclass(frozen=True)
class Partitions(ItemStage):
    """By each method, of the estimates and then of each replicate."""

    name = "communities"

    ties: Floats
    replicates: Floats
    threshold: float
    seed: int

    def figures(self, item: int) -> Integers:
        found = strengths(self.replicates[item - 1] if item else self.ties, self.threshold)
        return np.array([method(found, self.seed) for method in METHODS.values()])

    def run(self, group: int, shard: int) -> Arrays:
        found = super().run(group, shard)
        # networkx's graphs hold cycles: for 100 banks, megabytes a replicate would pile up.
        gc.collect()
        return found

    def tables(self, partitions: Integers, nodes: Sequence[str]) -> dict[str, pd.DataFrame]:
        members, overall = [], []
        for own, *others in partitions.swapaxes(0, 1):
            kept, agreement = np.full(len(nodes), np.nan), np.nan
            if others:
                kept = np.mean([company_kept(own, other) for other in others], axis=0)
                agreement = sum(adjusted_rand(own, other) for other in others) / len(others)
            members.append(np.column_stack((own + 1, kept)))
            strength = modularity(strengths(self.ties, self.threshold), own)
            overall.append([own.max() + 1, strength, agreement])
        methods = {"method": list(METHODS)}
        each = tidy(np.array(members), [methods, {"entity": nodes}], ("community", "stability"))
        whole = tidy(np.array(overall), [methods], ("communities", "modularity", "stability"))
        return {
            "communities": each.astype({"community": "int64"}),
            "partitions": whole.astype({"communities": "int64"}),
        }
