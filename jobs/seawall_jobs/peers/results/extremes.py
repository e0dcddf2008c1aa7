"""The banks with extreme values: what those values are, and the banks' places in the tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seawall_jobs.bank_groups import OUTLIERS
from seawall_jobs.peers.model.grouping import Grouping
from seawall_jobs.peers.model.sample import Sample
from seawall_jobs.peers.results.groups import tree_table
from seawall_jobs.peers.stages.trees import to_single_precision
from seawall_jobs.protocol import Tables
from simcore.arrays import Floats
from simcore.peers.distances import condensed, pairs_before
from simcore.peers.screening import excess
from simcore.peers.tree import with_leaves_on_top


def extremes_table(sample: Sample) -> pd.DataFrame:
    """Every extreme value, as it was given. Those furthest outside their fences come first.

    Banks that are dropped for missing values count too, since a bank that fails stops reporting.
    """
    history, screening = sample.history, sample.screening
    cells = np.nonzero(screening.is_extreme)
    values = history.values[cells]
    low, high = (fence[cells[1], 0] for fence in screening.fences)
    names = {"bank": history.banks, "ratio": history.ratios, "time": history.times()}
    labels = {
        column: pd.array(names[column], dtype="str").take(rows)
        for column, rows in zip(names, cells, strict=True)
    }
    table = pd.DataFrame(labels | {"value": values, "lower_fence": low, "upper_fence": high})
    order = np.argsort(-excess(values, low, high), kind="stable")
    return table.take(order).reset_index(drop=True)


def _outlier_distances(grouping: Grouping) -> Floats:
    """The distances from the banks that were set apart to the others, `(set apart, others)`.

    An extreme value would decide every distance alone, so it counts as the nearest value that a
    grouped bank has in that period.
    """
    sample, all_banks = grouping.sample, grouping.sample.with_outliers
    values, is_extreme = sample.screening.values, sample.screening.is_extreme
    capped = np.clip(values, sample.filled.min(axis=0), sample.filled.max(axis=0))
    screening = all_banks.screening._replace(values=np.where(is_extreme, capped, values))
    features = replace(all_banks, screening=screening).features(grouping.distance)
    # With the set-apart banks first, each of their rows of the matrix ends with the other banks.
    features = features.take(np.argsort(~sample.is_set_apart, kind="stable"))
    set_apart, others = len(screening.set_apart), len(sample.banks)
    row_ends = pairs_before(np.arange(1, set_apart + 1), set_apart + others)
    distances = condensed(features, 0, set_apart)[row_ends[:, None] + np.arange(-others, 0)]
    return to_single_precision(distances).astype(np.float64)


def _insert_banks(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    joined = pd.concat([table, rows]).astype(table.dtypes)
    return joined.sort_values("bank", kind="stable", ignore_index=True)


def add_outliers(grouping: Grouping, tables: Tables) -> dict[str, pd.DataFrame]:
    """The tables that list banks, with rows for those that an extreme value set apart."""
    sample = grouping.sample
    if not len(sample.screening.set_apart):
        return {}
    banks = np.array(sample.with_outliers.banks)[sample.is_set_apart]
    distances = _outlier_distances(grouping)
    to_groups = [
        distances[:, grouping.labels == label].mean(axis=1) for label in range(grouping.count)
    ]
    groups = pd.DataFrame({"bank": banks, "group": OUTLIERS})
    members = groups.assign(
        typical=False,
        unusual_in=groups.bank.map({flag.bank: flag.ratio for flag in sample.screening.flags}),
        nearest_other_group=np.array(grouping.names)[np.argmin(to_groups, axis=0)],
    )
    count = tables["nearest"]["rank"].max()
    peers = np.argsort(distances, axis=1, kind="stable")[:, :count]
    nearest = pd.DataFrame(
        {
            "bank": np.repeat(banks, count),
            "rank": np.tile(np.arange(1, count + 1), len(banks)),
            "peer": np.array(sample.banks)[peers.ravel()],
            "value": np.take_along_axis(distances, peers, axis=1).ravel(),
        }
    )
    merges = with_leaves_on_top(grouping.chosen_tree("merges"), sample.is_set_apart)
    return {
        "groups": _insert_banks(tables["groups"], groups),
        "members": _insert_banks(tables["members"], members),
        "nearest": _insert_banks(tables["nearest"], nearest),
        "tree": tree_table(merges),
    }
