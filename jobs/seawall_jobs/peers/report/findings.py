"""The headlines and the findings of a peers report."""

import heapq
from collections.abc import Iterator

import pandas as pd

from seawall_jobs.bank_groups import OUTLIERS
from seawall_jobs.errors import listing
from seawall_jobs.formatting import counted, two_places
from seawall_jobs.peers.report.view import (
    DISTANCE_NAMES,
    EXTREME_TREATMENTS,
    MODEL_NAMES,
    PeersView,
    show_coverage,
    show_ratio,
    show_span,
)
from seawall_jobs.report import Headline
from seawall_jobs.summary import SYSTEM, matching
from simcore.peers.tree import FAIR_SILHOUETTE, WEAK_SILHOUETTE

_GROUPS_IN_WORDS = 6
_STRONG_SILHOUETTE = 0.7
# A group's mean ratio is worth a mention this many standard deviations from that of all banks.
_NOTABLE_DIFFERENCE = 0.3
# Two groupings are much the same from this adjusted Rand index.
_SIMILAR_RAND_INDEX = 0.8


def _describe_silhouette(silhouette: float) -> str:
    """Kaufman and Rousseeuw's (1990) reading of a mean silhouette."""
    if silhouette > _STRONG_SILHOUETTE:
        return "a strong structure"
    if silhouette > FAIR_SILHOUETTE:
        return "a reasonable structure"
    return "a weak structure" if silhouette > WEAK_SILHOUETTE else "no clear structure"


def _list_extremes(extremes: pd.DataFrame, limit: int) -> str:
    cases = [
        f"{row.bank} ({row.ratio} of {show_ratio(row.value)} in {row.time})"
        for row in extremes.itertuples()
    ]
    return listing(cases, limit)


def _coverage_headline(view: PeersView) -> Headline:
    leading = view.tables["horizon_scores"].merge(view.tables["leading_models"])
    groups = show_coverage(matching(leading, level="groups"))
    banks = show_coverage(matching(leading, level="banks"))
    note = f"Of groups' means, in the backtest of the leading forecasts. Of single banks: {banks}."
    return Headline(groups, "of outcomes inside the 95% intervals", note)


def headlines(view: PeersView) -> list[Headline]:
    """The number of groups, and whichever figures of their quality the run has."""
    cut, banks, dropped = view.chosen_cut, len(view.bank_groups), len(view.tables["dropped"])
    figures = [
        Headline(
            str(cut.groups),
            f"peer {'groups' if cut.groups > 1 else 'group'} among {banks:,} banks",
            f"In no group: {len(view.members[OUTLIERS]):,}. Dropped beforehand: {dropped:,}.",
        )
    ]
    if count := len(view.extremes):
        label = "bank with an extreme value" if count == 1 else "banks with extreme values"
        figures.append(Headline(f"{count:,}", label, f"{_list_extremes(view.extremes, 1)}."))
    if cut.groups > 1:
        note = f"Out of 1: {_describe_silhouette(cut.silhouette)}."
        figures.append(Headline(two_places(cut.silhouette), "mean silhouette", note))
    if view.stability:
        note = f"Out of 1, over {view.spec.resamples:,} resamples. From 0.75 a group is stable."
        figures.append(Headline(two_places(view.stability[SYSTEM].value), "mean stability", note))
    if "horizon_scores" in view.tables:
        figures.append(_coverage_headline(view))
    return figures


def _screening_findings(view: PeersView) -> Iterator[str]:
    incomplete = view.rows("dropped", reason="missing")
    is_incomplete = view.extremes.bank.isin(incomplete.bank)
    if len(extremes := view.extremes[~is_incomplete]):
        treatment = EXTREME_TREATMENTS[view.spec.extremes]
        yield f"Extreme values: {_list_extremes(extremes, 6)}. With such a value, {treatment}."
    if cases := [f"{row.bank} ({row.ratio} {row.detail})" for row in incomplete.itertuples()]:
        yield (
            f"The groups leave out {counted(len(cases), 'bank')} with too many gaps, as a "
            f"bank that failed, merged or opened late has: {listing(cases, 3)}."
        )
    if len(extremes := view.extremes[is_incomplete]):
        yield f"Extreme values of the banks left out: {_list_extremes(extremes, 6)}."


def _describe_groups(view: PeersView) -> Iterator[str]:
    """A sentence for each of the largest groups, on the two ratios that most set it apart."""
    smoothing, system = view.rows_by("ratio", "smoothing"), view.mean_ratios[SYSTEM]
    for group in view.groups[:_GROUPS_IN_WORDS]:
        means = view.mean_ratios[group]
        sizes = {
            ratio: abs(means[ratio] - system[ratio]) / smoothing[ratio].scale for ratio in means
        }
        traits = " and ".join(
            f"{'high' if means[ratio] > system[ratio] else 'low'} {ratio} "
            f"({show_ratio(means[ratio])}, against {show_ratio(system[ratio])} for all banks)"
            for ratio in heapq.nlargest(2, sizes, key=sizes.__getitem__)
            if sizes[ratio] > _NOTABLE_DIFFERENCE
        )
        yield (
            f"{group} has {counted(len(view.members[group]), 'bank')}, with "
            f"{traits or 'ratios that are, over the whole history, near the average'}. "
            f"{view.typical_bank(group)} is the most typical."
        )


def _group_findings(view: PeersView) -> Iterator[str]:
    cut = view.chosen_cut
    yield (
        f"By {listing(view.ratios)} from {show_span(view.times)}, the banks fall into "
        f"{counted(cut.groups, 'group')}."
    )
    yield from _screening_findings(view)
    yield from _describe_groups(view)
    set_apart = set(view.extremes.bank if view.spec.extremes == "outlier" else ())
    if outliers := [bank for bank in view.members[OUTLIERS].bank if bank not in set_apart]:
        yield f"Too few banks are like these to make a group: {listing(outliers, 6)}."
    if cut.groups > 1 and len(others := view.rows("validity", preferred=True, chosen=False)):
        similar = others.distance[others.adjusted_rand >= _SIMILAR_RAND_INDEX]
        names = [DISTANCE_NAMES[distance] for distance in similar]
        yield (
            f"The groups rest on the {DISTANCE_NAMES[cut.distance]} distance. Of the "
            f"{len(others)} others that were tried, {len(names) or 'none'} gave much the same"
            + (f": {listing(names, 11)}." if names else ".")
        )


def _describe_forecast(view: PeersView, ratio: str) -> str:
    """Where the leading model takes each group's mean of a ratio by the horizon."""
    model, table = view.leading_models[ratio], view.rows("forecasts", ratio=ratio)
    last = matching(table, horizon=table.horizon.max())
    starts = matching(last, model="no_change").set_index("group").value
    moves = []
    for row in matching(last, model=model).head(_GROUPS_IN_WORDS).itertuples():
        start = "at" if model == "no_change" else f"from {show_ratio(starts[row.group])} to"
        margin = show_ratio(row.upper - row.value)
        moves.append(f"in {row.group} {start} {show_ratio(row.value)} ±{margin}")
    if model == "no_change":
        action = "the forecast of no change leaves"
    else:
        action = f"the {MODEL_NAMES[model]} takes"
    return f"By {last.time.iloc[0]}, {action} the mean {ratio} {'; '.join(moves)} (95% intervals)."


def _explain_leading_model(view: PeersView, ratio: str) -> str:
    rmse = view.rmse_by_model(ratio)
    if not len(rmse):
        return "No change leads, since the models have not been tested out of sample."
    best = rmse.drop("no_change").idxmin()
    scores = (
        f"In a backtest from {view.origins_in_words}, the RMSE of the best model, the "
        f"{MODEL_NAMES[best]}, was {show_ratio(rmse[best])}, against "
        f"{show_ratio(rmse['no_change'])} for no change"
    )
    if view.leading_models[ratio] != "no_change":
        return f"{scores}, so it leads."
    if rmse[best] >= rmse["no_change"]:
        return f"{scores}, so no change leads."
    return f"{scores}. That gain is not statistically significant, so no change leads."


def _forecast_findings(view: PeersView) -> Iterator[str]:
    if not view.forecast_ratios:
        return
    first, *others = view.forecast_ratios
    yield _describe_forecast(view, first)
    yield _explain_leading_model(view, first)
    ratios_by_model: dict[str, list[str]] = {}
    for ratio in others:
        ratios_by_model.setdefault(MODEL_NAMES[view.leading_models[ratio]], []).append(ratio)
    if leaders := [f"{model} for {listing(ratios)}" for model, ratios in ratios_by_model.items()]:
        yield f"For the other ratios, the forecast that leads is {'; '.join(leaders)}."
    if view.spec.regressors and "no_change" in view.leading_models.values():
        yield (
            "A forecast of no change ignores the regressors. What the models make of them is in "
            "the table of forecasts."
        )


def findings(view: PeersView) -> list[str]:
    """What the run found of the groups, and then of their forecasts."""
    return [*_group_findings(view), *_forecast_findings(view)]
