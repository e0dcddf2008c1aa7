"""The result tables that say who is in which group, and how good the groups are."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seawall_jobs.peers.model.grouping import Grouping, group_name
from seawall_jobs.peers.model.sample import Flag, Sample
from seawall_jobs.protocol import Arrays
from seawall_jobs.summary import Axis, tidy
from simcore.arrays import Floats
from simcore.partitions import adjusted_rand
from simcore.peers.depth import DEPTHS
from simcore.peers.tree import OUTLIER, is_lopsided
from simcore.peers.validity import INDICES

PERMUTATION_CAVEAT = (
    "The groups were formed from these same curves, so the test nearly always rejects, even for "
    "banks with no groups at all. A small p-value is no evidence that the groups are real."
)
# In a smaller group, the deepest half is too few curves to make a box.
_FEWEST_FOR_A_BOXPLOT = 8


def _text_column(values: Sequence[str | None]) -> pd.Series:
    return pd.Series(values, dtype="str")


def groups_table(grouping: Grouping) -> pd.DataFrame:
    """Each bank and its group, with no other column, so that any job can take it as it is."""
    names = [group_name(label) for label in grouping.labels]
    return pd.DataFrame({"bank": _text_column(grouping.sample.banks), "group": _text_column(names)})


def _unusual_ratios(grouping: Grouping, excess: Floats) -> pd.Series:
    """For each bank, the ratio that leaves its group's functional boxplot furthest, if any does."""
    _, group, sizes = np.unique(grouping.labels, return_inverse=True, return_counts=True)
    is_unusual = (sizes[group] >= _FEWEST_FOR_A_BOXPLOT) & (excess.max(axis=1) > 0)
    ratios = grouping.sample.history.ratios
    return _text_column([ratios[ratio] for ratio in excess.argmax(axis=1)]).where(is_unusual)


def members_table(grouping: Grouping, depths: Arrays, resamples: Arrays) -> pd.DataFrame:
    """How well each bank fits its group, from the outputs of `Depths` and `Resamples`."""
    labels = grouping.labels
    by_depth = dict(zip(DEPTHS, depths["depths"][0].T, strict=True))
    depth = pd.Series(by_depth[grouping.sample.spec.depth].round(12))
    neighbours = [
        None if label == OUTLIER else group_name(label)
        for label in grouping.chosen_cut("neighbours")
    ]
    stability = np.full(len(labels), np.nan)
    if resamples:
        drawn = resamples["drawn"][0]
        np.divide(resamples["agreed"][0], drawn, out=stability, where=drawn > 0)
    return groups_table(grouping).assign(
        typical=depth.groupby(labels).rank(method="first", ascending=False) == 1,
        unusual_in=_unusual_ratios(grouping, depths["boxplot_excess"][0]),
        nearest_other_group=_text_column(neighbours),
        silhouette=grouping.chosen_cut("silhouettes"),
        stability=stability,
        **{f"{name}_depth": values for name, values in by_depth.items()},
    )


def validity_table(grouping: Grouping) -> pd.DataFrame:
    """A row for each distance and each number of groups that its tree can give."""
    labels = grouping.trees["labels"]
    counts = range(1, labels.shape[1] + 1)
    axes: list[Axis] = [{"distance": grouping.distances}, {"groups": counts}]
    table = tidy(grouping.trees["indices"], axes, INDICES)
    cuts = labels.reshape(len(table), -1)
    preferred = table.groups == np.repeat(grouping.preferred_cuts, len(counts)) + 1
    table = table.replace(np.inf, np.nan).assign(
        min_size=grouping.sample.min_size,
        outliers=np.sum(cuts == OUTLIER, axis=1),
        largest_share=np.mean(cuts == 0, axis=1),
        lopsided=is_lopsided(cuts),
        adjusted_rand=[adjusted_rand(grouping.labels, cut) for cut in cuts],
        preferred=preferred,
        chosen=preferred & (table.distance == grouping.distance),
    )
    return table[(cuts.max(axis=1) > 0) | preferred].reset_index(drop=True)


def tree_table(merges: Floats) -> pd.DataFrame:
    """scipy's linkage matrix as a table. Banks are numbered by their rows in `groups`."""
    table = pd.DataFrame(merges, columns=["left", "right", "height", "banks"])
    return table.astype(dict.fromkeys(("left", "right", "banks"), "int64"))


def nearest_table(grouping: Grouping) -> pd.DataFrame:
    """Each bank's nearest peers, with their distances."""
    banks, peers = grouping.sample.banks, grouping.chosen_tree("peers")
    axes: list[Axis] = [{"bank": banks}, {"rank": range(1, peers.shape[1] + 1)}]
    table = tidy(grouping.chosen_tree("peer_distances"), axes, ["value"])
    table.insert(2, "peer", _text_column(banks).array.take(peers.ravel()))
    return table


def dropped_table(sample: Sample) -> pd.DataFrame:
    """The banks that screening removed from the run, with the reasons."""
    remaining = set(sample.with_outliers.banks)
    rows = [flag for flag in sample.screening.flags if flag.bank not in remaining]
    return pd.DataFrame(rows, columns=Flag._fields).astype("str")


def permutation_table(grouping: Grouping, permutations: Arrays) -> pd.DataFrame:
    """The test of each pair of groups, with the Monte Carlo standard error of its p-value."""
    pairs = {
        "group": [group_name(first) for first, _ in grouping.tested_pairs],
        "other_group": [group_name(second) for _, second in grouping.tested_pairs],
    }
    table = tidy(permutations["verdict"], [pairs], ("largest_t", "p_value"))
    errors = np.sqrt(table.p_value * (1 - table.p_value) / grouping.sample.spec.permutations)
    return table.assign(std_error=errors, caveat=PERMUTATION_CAVEAT)
