"""What a peers report says."""

from collections.abc import Iterator

import pandas as pd

from seawall_jobs.errors import listing
from seawall_jobs.formatting import counted, two_places
from seawall_jobs.groups import OUTLIERS
from seawall_jobs.peers.report.charts import charts
from seawall_jobs.peers.report.forecast_tables import (
    forecast_assumptions,
    forecast_findings,
    forecast_headlines,
)
from seawall_jobs.peers.report.tables import text_tables
from seawall_jobs.peers.report.view import DISTANCE_NAMES, View, level, span
from seawall_jobs.peers.spec import PeersSpec
from seawall_jobs.peers.stages.groups import MOST_RESAMPLED, RESAMPLED_SHARE
from seawall_jobs.protocol import Tables
from seawall_jobs.report import Headline, Report
from seawall_jobs.summary import SYSTEM
from simcore.peers.tree import FAIR_SILHOUETTE, WEAK_SILHOUETTE

_GROUPS_IN_WORDS = 6
# In deviations of the ratio.
_NOTABLE = 0.3
# Of the adjusted Rand index.
_MUCH_THE_SAME = 0.8
_EXTREMES = {
    "outlier": (
        "the bank is an outlier, and plays no part in the others' scales, curves or groups, or in "
        "the means of all banks"
    ),
    "drop": "the bank is dropped",
    "clip": "the bank stays, and the value is capped",
    "keep": "it is kept",
}


def _structure(silhouette: float) -> str:
    """Kaufman and Rousseeuw's (1990) reading."""
    bands = {0.7: "a strong", FAIR_SILHOUETTE: "a reasonable", WEAK_SILHOUETTE: "a weak"}
    return (
        next((word for low, word in bands.items() if silhouette > low), "no clear") + " structure"
    )


def _extremes_in_words(extremes: pd.DataFrame, most: int) -> str:
    cases = [f"{x.bank} ({x.ratio} of {level(x.value)} in {x.time})" for x in extremes.itertuples()]
    return listing(cases, most)


def _headlines(view: View) -> list[Headline]:
    chosen, banks, dropped = view.chosen, len(view.tables["groups"]), len(view.tables["dropped"])
    found = [
        Headline(
            str(chosen.groups),
            f"peer group{'s' * int(chosen.groups > 1)} among {banks:,} banks",
            f"In no group: {len(view.members[OUTLIERS]):,}. Dropped beforehand: {dropped:,}.",
        )
    ]
    if count := len(view.extremes):
        label = "bank with an extreme value" if count == 1 else "banks with extreme values"
        found.append(Headline(f"{count:,}", label, f"{_extremes_in_words(view.extremes, 1)}."))
    if chosen.groups > 1:
        note = f"Out of 1: {_structure(chosen.silhouette)}."
        found.append(Headline(two_places(chosen.silhouette), "mean silhouette", note))
    if stability := view.of_group("stability"):
        note = f"Out of 1, over {view.spec.resamples:,} resamples. From 0.75 a group is stable."
        found.append(Headline(two_places(stability.value), "mean stability", note))
    return found + forecast_headlines(view)


def _portrait(view: View, group: str) -> str:
    own, levels = view.members[group], view.levels
    gaps = (levels.loc[group] - levels.loc[SYSTEM]) / view.tables["smoothing"].set_index(
        "ratio"
    ).scale
    notable = gaps.abs().nlargest(2)
    traits = [
        f"{'high' if gaps[ratio] > 0 else 'low'} {ratio} ({level(levels.loc[group, ratio])}, "
        f"against {level(levels.loc[SYSTEM, ratio])} for all banks)"
        for ratio in notable.index[notable > _NOTABLE]
    ]
    marks = " and ".join(traits) or "ratios that are, over the whole history, near the average"
    return (
        f"{group} has {counted(len(own), 'bank')}, with {marks}. "
        f"{own.bank.iloc[0]} is the most typical."
    )


def _about_screening(view: View) -> Iterator[str]:
    is_incomplete = view.extremes.bank.isin(view.incomplete.bank)
    if len(extremes := view.extremes[~is_incomplete]):
        fate = _EXTREMES[view.spec.extremes]
        yield f"Extreme values: {_extremes_in_words(extremes, 6)}. With such a value, {fate}."
    if cases := [f"{x.bank} ({x.ratio} {x.detail})" for x in view.incomplete.itertuples()]:
        yield (
            f"The groups leave out {counted(len(cases), 'bank')} with too many gaps, as a "
            f"bank that failed, merged or opened late has: {listing(cases, 3)}."
        )
    if len(extremes := view.extremes[is_incomplete]):
        yield f"Extreme values of the banks left out: {_extremes_in_words(extremes, 6)}."


def _about_groups(view: View) -> Iterator[str]:
    chosen, grid = view.chosen, view.tables["validity"]
    yield (
        f"By {listing(view.ratios)} from {span(view.times)}, the banks fall into "
        f"{counted(chosen.groups, 'group')}."
    )
    yield from _about_screening(view)
    yield from (_portrait(view, group) for group in view.groups[:_GROUPS_IN_WORDS])
    apart = set(view.extremes.bank if view.spec.extremes == "outlier" else ())
    if outliers := [bank for bank in view.members[OUTLIERS].bank if bank not in apart]:
        yield f"Too few banks are like these to make a group: {listing(outliers, 6)}."
    if chosen.groups > 1 and len(others := grid[grid.preferred & ~grid.chosen]):
        alike = others.distance[others.adjusted_rand >= _MUCH_THE_SAME]
        names = f": {listing([DISTANCE_NAMES[name] for name in alike], 11)}" if len(alike) else ""
        yield (
            f"The groups rest on the {DISTANCE_NAMES[chosen.distance]} distance. Of the "
            f"{len(others)} others that were tried, {len(alike) or 'none'} gave much the "
            f"same{names}."
        )


def _assumptions(view: View) -> Iterator[str]:
    spec = view.spec
    yield (
        f"A bank that lacks a ratio in over {100 * spec.max_missing:g}% of the periods is dropped. "
        "Other gaps are bridged by straight lines, and missing ends take the nearest value. If a "
        f"value lies over {spec.extreme_limit:g} times the gap between its ratio's outer deciles "
        f"beyond them, {_EXTREMES[spec.extremes]}."
    )
    yield (
        "Ratios are shown in the units in which they were given. Every ratio counts alike, and so "
        "does every bank, whatever its size."
    )
    yield (
        f"The config asks for {spec.group_count} groups."
        if spec.group_count
        else "The number of groups is that with the widest silhouette. A cut that leaves nine "
        "banks in ten together is taken only if no other shows any structure."
    ) + (
        f" A cluster of under {counted(view.chosen.min_size, 'bank')} is no group, and its banks "
        "are outliers."
    )
    if view.of_group("stability"):
        yield (
            f"A resample groups {RESAMPLED_SHARE:.0%} of the banks, or {MOST_RESAMPLED:,} if that "
            "is fewer, with the same distance and number of groups."
        )
    yield from forecast_assumptions(view)


def report(spec: PeersSpec, tables: Tables) -> Report:
    view = View(spec, tables)
    return Report(
        spec.title or "Which banks behave alike",
        [*_about_groups(view), *forecast_findings(view)],
        _headlines(view),
        charts(view),
        text_tables(view),
        list(_assumptions(view)),
    )
