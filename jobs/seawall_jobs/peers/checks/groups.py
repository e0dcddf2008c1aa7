"""The warnings about the groups that a run found."""

from collections.abc import Iterator

import numpy as np

from seawall_jobs.errors import Notice, listing
from seawall_jobs.formatting import counted, percent
from seawall_jobs.peers.model.grouping import Grouping
from seawall_jobs.protocol import Tables
from seawall_jobs.summary import SYSTEM, matching
from simcore.peers.tree import OUTLIER, WEAK_SILHOUETTE, is_lopsided

# Hennig (2007) calls a cluster dissolved at 0.5, and stable from 0.75.
_LEAST_STABILITY = 0.6
_LARGEST_OUTLIER_SHARE = 0.2


def check_groups(grouping: Grouping, tables: Tables) -> Iterator[Notice]:
    """Warns of groups that are too few, poorly separated or unstable."""
    sample, labels = grouping.sample, grouping.labels
    if grouping.count < (requested := sample.spec.group_count or 2):
        yield Notice(
            "few_groups",
            f"No cut of the tree has {requested} groups of {counted(sample.min_size, 'bank')} or "
            f"more, so the run has {grouping.count}. Lower `min_size`, or try another `linkage`.",
        )
    elif is_lopsided(labels):
        yield Notice(
            "weak_groups",
            f"Group 1 holds {percent(np.mean(labels == 0), 0)} of the banks, so the groups do "
            "little more than trim its edge. Try `linkage: ward`, or a larger `group_count`.",
        )
    if (silhouette := grouping.chosen_cut("indices")[0]) <= WEAK_SILHOUETTE:
        yield Notice(
            "weak_groups",
            f"The mean silhouette is {silhouette:.2f}, and {WEAK_SILHOUETTE} or less shows no "
            "clear structure. Read the groups as slices of one population, or use fewer ratios.",
        )
    if (share := np.mean(labels == OUTLIER)) > _LARGEST_OUTLIER_SHARE:
        yield Notice(
            "weak_groups",
            f"{percent(share, 0)} of the banks are in clusters of under {sample.min_size}, and so "
            "in no group. Lower `min_size`, or ask for fewer groups.",
        )
    stability = matching(tables["summary"], measure="stability", horizon=None)
    unstable = stability[(stability.value < _LEAST_STABILITY) & (stability.entity != SYSTEM)]
    if names := [f"{row.entity} ({row.value:.2f})" for row in unstable.itertuples()]:
        yield Notice(
            "unstable_groups",
            f"Some groups often break up when banks are left out: {listing(names)}, where 1 is a "
            "group that always returns whole. Do not rely on who is in them.",
        )
