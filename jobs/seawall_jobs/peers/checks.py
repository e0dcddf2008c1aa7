"""Reasons to doubt a sample, its groups or its forecasts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs.errors import Notice, listing
from seawall_jobs.formatting import counted, percent
from seawall_jobs.peers.model.grouping import Grouping
from seawall_jobs.peers.model.sample import Sample
from seawall_jobs.protocol import Tables
from seawall_jobs.summary import SYSTEM, matching
from simcore.peers.tree import OUTLIER, WEAK_SILHOUETTE, is_lopsided

# Hennig (2007) calls a cluster dissolved at 0.5, and stable from 0.75.
_UNSTABLE = 0.6
_MANY_OUTLIERS = 0.2
# Times the error of no change.
_POOR = 2
_UNIT_GAP = 15
# Outcomes share their shocks, so sound 95% intervals often hold only 90% in one backtest.
_POOR_COVERAGE, _FEWEST_OUTCOMES = 0.85, 20
_FATES = {
    "outlier": ("Set apart", "Such a bank is among the outliers. Check that its values are true."),
    "drop": ("Dropped", "Without `extremes: drop`, such a bank stays as an outlier."),
    "clip": (
        "Capped the values of",
        "If the values are true, raise `extreme_limit` or set `extremes: keep`.",
    ),
}


def _hundredfold(sizes: NDArray[np.float64]) -> NDArray[np.intp]:
    """Those that stand about a hundred times above all the rest, as percent does over fractions."""
    ordered = np.sort(sizes)
    if ordered[0] > 0 and (steps := ordered[1:] / ordered[:-1]).max() > _UNIT_GAP:
        high = sizes > ordered[steps.argmax()]
        if 30 < np.median(sizes[high]) / np.median(sizes[~high]) < 300:
            return np.flatnonzero(high)
    return np.empty(0, np.intp)


def check_units(sample: Sample) -> Iterator[Notice]:
    """When a tenth of the values are in percent, they are too many to count as extreme."""
    history = sample.history
    for ratio, values in zip(history.ratios, np.abs(sample.filled).swapaxes(0, 1), strict=True):
        for axis, labels in ((1, sample.banks), (0, history.times())):
            if names := [labels[place] for place in _hundredfold(np.median(values, axis=axis))]:
                yield Notice(
                    "mixed_units",
                    f"{ratio} is about a hundred times larger for {listing(names, 3)} than for "
                    "the rest. If percent is mixed with fractions, that will decide the groups.",
                )


def check_sample(sample: Sample) -> Iterator[Notice]:
    spec, history, flags = sample.spec, sample.history, sample.screened.flags
    if sparse := [flag.bank for flag in flags if flag.reason == "missing"]:
        yield Notice(
            "bank_left_out",
            f"Dropped {counted(len(sparse), 'bank')} of {len(history.banks):,} for lacking a ratio "
            f"in over {percent(spec.max_missing, 0)} of the periods: {listing(sparse, 3)}. Raise "
            "`max_missing`, or shorten the history, to keep more.",
        )
    if wild := [f"{x.bank} ({x.ratio} {x.detail})" for x in flags if x.reason == "extreme"]:
        fate, remedy = _FATES[spec.extremes]
        yield Notice(
            "extreme_value",
            f"{fate} {counted(len(wild), 'bank')} as extreme: {listing(wild, 3)}. {remedy}",
        )
    everyone = sample.with_outliers
    gaps = np.isnan(everyone.observed)
    if gappy := [everyone.banks[bank] for bank in np.flatnonzero(gaps.any(axis=(1, 2)))]:
        empty = [history.times()[x] for x in np.flatnonzero(gaps.all(axis=(0, 1)))]
        yield Notice(
            "gap",
            f"Filled {counted(int(gaps.sum()), 'missing value')} from the periods beside them, for "
            f"{listing(gappy, 3)}." + (f" No bank reports in {listing(empty)}." if empty else ""),
        )
    spreads = np.ptp(sample.filled, axis=0).max(axis=1)
    if alike := [name for name, spread in zip(history.ratios, spreads, strict=True) if not spread]:
        message = f"All banks have the same {listing(alike)}, which so plays no part in the groups."
        yield Notice("unused_input", message)


def check_groups(grouping: Grouping, tables: Tables) -> Iterator[Notice]:
    sample, labels, width = grouping.sample, grouping.labels, grouping.of_cut("indices")[0]
    if grouping.count < (wanted := sample.spec.group_count or 2):
        yield Notice(
            "few_groups",
            f"No cut of the tree has {wanted} groups of {counted(sample.min_size, 'bank')} or "
            f"more, so the run has {grouping.count}. Lower `min_size`, or try another `linkage`.",
        )
    elif is_lopsided(labels):
        yield Notice(
            "weak_groups",
            f"Group 1 holds {percent(np.mean(labels == 0), 0)} of the banks, so the groups do "
            "little more than trim its edge. Try `linkage: ward`, or a larger `group_count`.",
        )
    if width <= WEAK_SILHOUETTE:
        yield Notice(
            "weak_groups",
            f"The mean silhouette is {width:.2f}, and {WEAK_SILHOUETTE} or less shows no clear "
            "structure. Read the groups as slices of one population, or use fewer ratios.",
        )
    if (share := np.mean(labels == OUTLIER)) > _MANY_OUTLIERS:
        yield Notice(
            "weak_groups",
            f"{percent(share, 0)} of the banks are in clusters of under {sample.min_size}, and so "
            "in no group. Lower `min_size`, or ask for fewer groups.",
        )
    stability = matching(tables["summary"], measure="stability", horizon=None)
    shaky = stability[(stability.value < _UNSTABLE) & (stability.entity != SYSTEM)]
    if names := [f"{x.entity} ({x.value:.2f})" for x in shaky.itertuples()]:
        yield Notice(
            "unstable_groups",
            f"Some groups often break up when banks are left out: {listing(names)}, where 1 is a "
            "group that always returns whole. Do not lean on who is in them.",
        )


def check_forecasts(grouping: Grouping, tables: Tables) -> Iterator[Notice]:
    sample, forecasts = grouping.sample.with_outliers, tables.get("forecasts")
    ratios = [sample.history.ratios.index(x) for x in sample.spec.forecast or sample.history.ratios]
    absent = np.isnan(sample.observed[:, ratios, -1]).any(axis=1)
    if stale := [sample.banks[bank] for bank in np.flatnonzero(absent)]:
        yield Notice(
            "stale_start",
            f"The forecasts of a ratio leave out the banks that lack it in "
            f"{sample.history.times()[-1]}: {listing(stale, 3)}.",
        )
    if forecasts is None:
        return
    shown = pd.concat([forecasts[forecasts.leading], tables["bank_forecasts"]])
    if sample.spec.intervals == "calibrated" and (
        names := list(shown.ratio[~shown.calibrated].unique())
    ):
        yield Notice(
            "uncalibrated_intervals",
            f"There are too few past errors to calibrate the intervals of {listing(names, 5)}. "
            "They are the models' own, which on real banks are too narrow, and have no width for "
            "a series that never moved.",
        )
    swings = matching(tables["coefficients"], term="lag_1", held=True, value=-1.0)
    swings = swings.sort_values("model", ascending=False, kind="stable")
    if names := list(swings.ratio + " of " + swings.bank.fillna(swings.group)):
        yield Notice(
            "weak_instruments",
            f"Two-stage least squares could not tell how persistent some series are, and their "
            f"ARX forecasts swing from period to period: {listing(names, 3)}."
            + " Such a bank is forecast by no change."
            * (sample.spec.bank_model == "best"),
        )
    lowest = dict(zip(sample.history.ratios, sample.filled.min(axis=(0, 2)), strict=True))
    below = forecasts[(forecasts.value < 0) & (forecasts.ratio.map(lowest) >= 0)]
    cases = below.drop_duplicates(["ratio", "group", "model"])
    if names := [f"{x.ratio} of {x.group} ({x.model})" for x in cases.itertuples()]:
        yield Notice(
            "implausible_ratio",
            f"The models are linear, and take some ratios below zero that never were: "
            f"{listing(names, 3)}. Shorten the `horizon`, or read those as near zero.",
        )


def check_backtest(tables: Tables) -> Iterator[Notice]:
    if "forecast_scores" not in tables:
        return
    scores = matching(tables["forecast_scores"], group=SYSTEM)
    naive = scores.ratio.map(matching(scores, model="no_change").set_index("ratio").rmse)
    poor = scores.assign(times=scores.rmse / naive)[(scores.rmse > _POOR * naive) & (naive > 0)]
    if names := [f"{x.model} for {x.ratio} ({x.times:.1f} times)" for x in poor.itertuples()]:
        yield Notice(
            "worse_than_naive",
            f"Out of sample, some models erred far more than assuming no change: "
            f"{listing(names, 5)}. They do not lead, and their forecasts are for comparison only.",
        )
    leading = tables["horizon_scores"].merge(tables["leading_models"])
    held = leading.groupby(["ratio", "level"], sort=False)[["covered", "observations"]].sum()
    poor = held[held.covered < _POOR_COVERAGE * held.observations].reset_index()
    if names := [
        f"{x.covered:,} of {x.observations:,} for the {x.level}' {x.ratio}"
        for x in poor[poor.observations >= _FEWEST_OUTCOMES].itertuples()
    ]:
        yield Notice(
            "intervals_missed",
            f"In the backtest, some 95% intervals held far fewer outcomes: {listing(names, 5)}. "
            "Those ratios have moved further than their earlier history suggested.",
        )
