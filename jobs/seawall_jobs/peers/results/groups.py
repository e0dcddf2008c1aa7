"""The result tables that say who is in which group, and how good the groups are."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seawall_jobs.groups import OUTLIERS
from seawall_jobs.peers.model.grouping import Grouping, group_name
from seawall_jobs.peers.model.sample import Flag, Sample
from seawall_jobs.protocol import Arrays, Tables
from seawall_jobs.summary import SYSTEM, Axis, summary_table, tidy
from simcore.arrays import Floats
from simcore.intervals import Z
from simcore.partitions import adjusted_rand
from simcore.peers.depth import DEPTHS
from simcore.peers.tree import OUTLIER, is_lopsided
from simcore.peers.validity import INDICES

CAVEAT = (
    "The groups were formed from these same curves, so the test nearly always rejects, even for "
    "banks with no groups at all. A small p-value is no evidence that the groups are real."
)
# In a smaller group, the deepest half is too few curves to make a box.
_FEWEST_FOR_A_BOXPLOT = 8


def _text(values: Sequence[str | None]) -> pd.Series:
    return pd.Series(values, dtype="str")


def groups_table(grouping: Grouping) -> pd.DataFrame:
    """Nothing but the two columns, so that any job can take it as it is."""
    names = [group_name(label) for label in grouping.labels]
    return pd.DataFrame({"bank": _text(grouping.sample.banks), "group": _text(names)})


def members_table(grouping: Grouping, depths: Arrays, resamples: Arrays) -> pd.DataFrame:
    sample, labels, strays = grouping.sample, grouping.labels, depths["strays"][0]
    table = groups_table(grouping)
    by_depth = pd.Series(depths["depths"][0, :, DEPTHS.index(sample.spec.depth)].round(12))
    large = table.groupby("group").bank.transform("size") >= _FEWEST_FOR_A_BOXPLOT
    unusual = large & (strays.max(axis=1) > 0)
    neighbours = [None if x == OUTLIER else group_name(x) for x in grouping.of_cut("neighbours")]
    stability = np.full(len(table), np.nan)
    if resamples:
        drawn = resamples["drawn"][0]
        np.divide(resamples["agreed"][0], drawn, out=stability, where=drawn > 0)
    return table.assign(
        typical=by_depth.groupby(labels).rank(method="first", ascending=False) == 1,
        unusual_in=_text(sample.history.ratios)
        .take(strays.argmax(axis=1))
        .reset_index(drop=True)
        .where(unusual),
        nearest_other_group=_text(neighbours),
        silhouette=grouping.of_cut("silhouettes"),
        stability=stability,
        **{f"{name}_depth": x for name, x in zip(DEPTHS, depths["depths"][0].T, strict=True)},
    )


def validity_table(grouping: Grouping) -> pd.DataFrame:
    """A row for each distance and each number of groups that its tree can give."""
    found, counts = grouping.output["labels"], range(1, grouping.output["labels"].shape[1] + 1)
    table = tidy(
        grouping.output["indices"], [{"distance": grouping.distances}, {"groups": counts}], INDICES
    )
    cuts = found.reshape(len(table), -1)
    preferred = table.groups == np.repeat(grouping.rows, len(counts)) + 1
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
    """scipy's linkage matrix. Banks are numbered by their rows in `groups`."""
    table = pd.DataFrame(merges, columns=["left", "right", "height", "banks"])
    return table.astype(dict.fromkeys(("left", "right", "banks"), "int64"))


def nearest_table(grouping: Grouping) -> pd.DataFrame:
    banks, peers = grouping.sample.banks, grouping.output["peers"][grouping.place]
    axes: list[Axis] = [{"bank": banks}, {"rank": range(1, peers.shape[1] + 1)}]
    table = tidy(grouping.output["gaps"][grouping.place], axes, ["value"])
    table.insert(2, "peer", _text(banks).array.take(peers.ravel()))
    return table


def dropped_table(sample: Sample) -> pd.DataFrame:
    kept = set(sample.with_outliers.banks)
    rows = [flag for flag in sample.screened.flags if flag.bank not in kept]
    return pd.DataFrame(rows, columns=Flag._fields).astype("str")


def tests_table(pairs: Sequence[tuple[int, int]], output: Arrays, count: int) -> pd.DataFrame:
    first, second = ([group_name(pair[side]) for pair in pairs] for side in (0, 1))
    axes = [{"group": first, "other_group": second}]
    table = tidy(output["verdict"], axes, ("largest_t", "p_value"))
    errors = np.sqrt(table.p_value * (1 - table.p_value) / count)
    return table.assign(std_error=errors, caveat=CAVEAT)


def summary(grouping: Grouping, resamples: Arrays, tables: Tables) -> pd.DataFrame:
    members = tables["members"]
    everyone = pd.concat([members.assign(group=SYSTEM), members]).groupby("group")
    names = [SYSTEM, *grouping.names]

    def figures(measure: str, values: pd.Series) -> pd.DataFrame:
        labels = {"measure": measure, "model": grouping.distance, "statistic": "value"}
        return pd.DataFrame(labels | {"entity": values.index, "value": values.to_numpy()})

    parts = [
        figures("groups", pd.Series({SYSTEM: grouping.count})),
        figures("banks", everyone.size().reindex([*names, OUTLIERS], fill_value=0)),
        figures("silhouette", everyone.silhouette.mean()[names].dropna()),
    ]
    if resamples:
        overlaps = pd.DataFrame(resamples["overlaps"][0], columns=grouping.names)
        overlaps.insert(0, SYSTEM, overlaps.mean(axis=1))
        mean, error = overlaps.mean().to_numpy(), overlaps.sem().to_numpy()
        lower, upper = np.clip((mean - Z * error, mean + Z * error), 0, 1)
        stability = figures("stability", overlaps.mean()).assign(statistic="mean")
        parts.append(stability.assign(std_error=error, lower=lower, upper=upper))
    if "forecasts" in tables:
        words = {"ratio": "measure", "group": "entity"}
        starts = tables["forecast_history"].groupby(["ratio", "group"], sort=False).tail(1)
        parts.append(starts.rename(columns=words).assign(horizon=0, statistic="value"))
        parts.append(tables["forecasts"].rename(columns=words).assign(statistic="mean"))
    return summary_table(parts)
