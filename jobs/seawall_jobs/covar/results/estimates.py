"""A covar job's tables, from its stages' outputs."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from seawall_jobs.covar.model.design import Design
from seawall_jobs.covar.model.pairs import LATEST, Pairs
from seawall_jobs.covar.stages.estimates import DESCRIPTIONS
from seawall_jobs.summary import Axis, tidy
from simcore.arrays import Floats, Integers
from simcore.covar import MEASURES, METHODS
from simcore.covar.bootstrap import rank_intervals
from simcore.covar.value_at_risk import rolling_value_at_risk

_TERMS = {"scaled": ("intercept", "slope", "curvature"), "linear": ("intercept", "slope")}


def _pair_axes(design: Design, pairs: Pairs) -> list[Axis]:
    return [pairs.labels(), {"model": list(design.models.labels(pairs))}]


def pair_rows(design: Design, pairs: Pairs, intervals: Floats) -> pd.DataFrame:
    """Without the source's VaR, which the summary has for each bank's whole history."""
    return tidy(intervals[:, :, 1:], [*_pair_axes(design, pairs), {"measure": MEASURES[1:]}])


def latest_rows(design: Design, intervals: Floats) -> pd.DataFrame:
    """The scaled model's figures for the period after the data, for the pairs that reach it."""
    current = design.is_current
    axes: list[Axis] = [design.pairs.only(current).labels(), {"measure": MEASURES[1:]}]
    return tidy(intervals[current, 1:], axes).assign(model=LATEST)


def rank_rows(design: Design, ties: Floats, replicates: Floats) -> pd.DataFrame:
    """`ties` is (models, nodes, nodes), and `replicates` (models, replicates, nodes, nodes)."""
    own, others = (np.stack((x[..., :-1, -1], x[..., -1, :-1]), -2) for x in (ties, replicates))
    axes: list[Axis] = [
        {"model": design.models.names},
        {"measure": ["contribution_rank", "exposure_rank"]},
        {"entity": design.market.banks},
    ]
    return tidy(rank_intervals(np.r_[own[None], others.swapaxes(0, 1)]), axes).dropna(
        subset="value"
    )


def own_risk_rows(design: Design, risk: Floats, marginal: Floats) -> list[pd.DataFrame]:
    series, banks = design.pairs.names, design.exposures.labels()["counterparty"]
    return [
        tidy(risk, [{"entity": series}, {"model": METHODS}, {"measure": ["var", "es"]}]),
        tidy(marginal, [{"entity": banks}, {"measure": ["mes"]}]),
    ]


def statistics(design: Design, descriptions: Floats) -> pd.DataFrame:
    rows, frequency = [], design.market.timeline.frequency
    for name, returns in zip(design.pairs.names, design.series, strict=True):
        periods = np.flatnonzero(~np.isnan(returns))
        first, last = design.times[periods[0]], design.times[periods[-1]]
        rows.append([name, frequency, len(periods), first, last])
    table = pd.DataFrame(rows, columns=["entity", "frequency", "observations", "first", "last"])
    return table.join(pd.DataFrame(descriptions, columns=DESCRIPTIONS))


def overlaps(design: Design, leaf_sizes: Sequence[Integers]) -> pd.DataFrame:
    """`leaf_sizes` are those of the static forests, and then of those with states."""
    (sizes, starts, ends), times = design.spans.T, pd.array(design.times, "str")
    spans = {"observations": sizes, "first": times[starts], "last": times[ends]}
    table = pd.DataFrame(design.all_pairs.labels() | spans)
    table.loc[sizes == 0, ["first", "last"]] = None
    columns = {"leaf_size": design.pairs, "leaf_size_states": design.detailed}
    for (name, pairs), found in zip(columns.items(), leaf_sizes, strict=False):
        if "forest" in design.models.names:
            chosen = tidy(found[:, 1], [pairs.labels()], [name]).astype({name: "Int64"})
            table = table.merge(chosen, how="left", on=["entity", "counterparty"])
    return table


def rolling(design: Design) -> pd.DataFrame:
    parts, times, full = [], np.array(design.times, object), slice(design.window - 1, None)
    for name, returns in zip(design.pairs.names, design.series, strict=True):
        known = ~np.isnan(returns)
        found = rolling_value_at_risk(returns[known], design.spec.level, design.window)
        axes: list[Axis] = [{"entity": [name]}, {"time": times[known][full]}, {"model": METHODS}]
        parts.append(tidy(found[full], axes, ("var", "es")))
    return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)


def through_time(design: Design, labels: Sequence[str], intervals: Floats) -> pd.DataFrame:
    """`intervals` is (detailed pairs, the models with those labels, periods, measures, 4)."""
    axes: list[Axis] = [
        design.detailed.labels(),
        {"model": labels},
        {"time": design.times},
        {"measure": MEASURES},
    ]
    return tidy(intervals, axes).dropna(subset="value", ignore_index=True)


def regressions(design: Design) -> dict[str, tuple[str, Pairs]]:
    """The model and the pairs behind each label, such as `linear_states`, with coefficients."""
    return {
        label: (model, pairs)
        for pairs in design.detailed_variants
        for label, model in design.models.labels(pairs).items()
        if model in _TERMS
    }


def coefficients(design: Design, intervals: Mapping[str, Floats]) -> pd.DataFrame:
    """`intervals` has an array for each of the `regressions`."""
    parts = []
    for label, (model, pairs) in regressions(design).items():
        states = [f"state: {name}" for name in design.market.state_names[: len(pairs.states)]]
        axes: list[Axis] = [
            pairs.labels(),
            {"model": [label]},
            {"level": design.levels},
            {"term": [*_TERMS[model], *states]},
        ]
        parts.append(tidy(intervals[label], axes))
    return pd.concat(parts, ignore_index=True)
