"""The banks with extreme values: what those values are, and the banks' places in the tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seawall_jobs.groups import OUTLIERS
from seawall_jobs.peers.model.grouping import Grouping
from seawall_jobs.peers.model.sample import Sample
from seawall_jobs.peers.results.groups import tree_table
from seawall_jobs.protocol import Tables
from simcore.arrays import Floats
from simcore.peers import distances, screening, tree


def extremes_table(sample: Sample) -> pd.DataFrame:
    """Every extreme value, as it was given. Those furthest outside their fences come first.

    Banks that are dropped for missing values count too, since a bank that fails stops reporting.
    """
    history, screened = sample.history, sample.screened
    places = np.nonzero(screened.is_extreme)
    values, (low, high) = history.values[places], (x[places[1], 0] for x in screened.fences)
    names = {"bank": history.banks, "ratio": history.ratios, "time": history.times()}
    labels = {
        column: pd.array(names[column], dtype="str").take(rows)
        for column, rows in zip(names, places, strict=True)
    }
    table = pd.DataFrame(labels | {"value": values, "lower_fence": low, "upper_fence": high})
    order = np.argsort(-screening.excess(values, low, high), kind="stable")
    return table.take(order).reset_index(drop=True)


def _distances_to_the_grouped(grouping: Grouping) -> Floats:
    """A row for each bank that was set apart, and a column for each of the others.

    An extreme value would decide every distance alone, so it counts as the nearest value that a
    grouped bank has in that period.
    """
    sample, everyone = grouping.sample, grouping.sample.with_outliers
    values, is_extreme = sample.screened.values, sample.screened.is_extreme
    capped = np.clip(values, sample.filled.min(axis=0), sample.filled.max(axis=0))
    screened = everyone.screened._replace(values=np.where(is_extreme, capped, values))
    features = replace(everyone, screened=screened).features(grouping.distance)
    first = features.take(np.argsort(~sample.is_apart, kind="stable"))
    apart, grouped = len(screened.apart), len(sample.banks)
    ends = distances.pairs_before(np.arange(1, apart + 1), apart + grouped)
    return distances.condensed(first, 0, apart)[ends[:, None] + np.arange(-grouped, 0)]


def add_outliers(grouping: Grouping, tables: Tables) -> dict[str, pd.DataFrame]:
    """The tables that list banks, with rows for those that an extreme value set apart."""
    sample = grouping.sample
    if not len(sample.screened.apart):
        return {}
    banks = np.array(sample.with_outliers.banks)[sample.is_apart]
    gaps = _distances_to_the_grouped(grouping).astype(np.float32).astype(np.float64)
    to_groups = [gaps[:, grouping.labels == label].mean(axis=1) for label in range(grouping.count)]
    groups = pd.DataFrame({"bank": banks, "group": OUTLIERS})
    members = groups.assign(
        typical=False,
        unusual_in=groups.bank.map({x.bank: x.ratio for x in sample.screened.flags}),
        nearest_other_group=np.array(grouping.names)[np.argmin(to_groups, axis=0)],
    )
    count = tables["nearest"]["rank"].max()
    peers = np.argsort(gaps, axis=1, kind="stable")[:, :count]
    nearest = pd.DataFrame(
        {
            "bank": np.repeat(banks, count),
            "rank": np.tile(np.arange(1, count + 1), len(banks)),
            "peer": np.array(sample.banks)[peers.ravel()],
            "value": np.take_along_axis(gaps, peers, axis=1).ravel(),
        }
    )
    merges = tree.with_leaves_on_top(grouping.output["merges"][grouping.place], sample.is_apart)
    return {
        name: pd.concat([tables[name], rows])
        .astype(tables[name].dtypes)
        .sort_values("bank", kind="stable", ignore_index=True)
        for name, rows in (("groups", groups), ("members", members), ("nearest", nearest))
    } | {"tree": tree_table(merges)}
