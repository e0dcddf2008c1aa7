"""The tables about pairs: their CoVaR, their ranks, their overlaps and their coefficients."""

import numpy as np
import pandas as pd

from seawall_jobs.covar.model.design import Design
from seawall_jobs.covar.model.estimates import Estimates
from seawall_jobs.covar.model.estimators import LATEST, TERMS
from seawall_jobs.covar.model.pairs import Pairs
from seawall_jobs.summary import Axis, tidy
from simcore.arrays import Floats
from simcore.covar import MEASURES
from simcore.covar.bootstrap import rank_intervals

# The summary leaves out a pair's first measure, the source's VaR, and has it for each series.
_SUMMARY_MEASURES = {"measure": MEASURES[1:]}


def covar_rows(design: Design, pairs: Pairs, intervals: Floats) -> pd.DataFrame:
    """The summary's rows for some pairs' CoVaR, from `intervals`, (pairs, models, measures, 4)."""
    models = {"model": list(design.models.labels(pairs))}
    return tidy(intervals[:, :, 1:], [pairs.labels(), models, _SUMMARY_MEASURES])


def latest_rows(design: Design, latest: Floats) -> pd.DataFrame:
    """The summary's rows for `Estimates.latest`, for the pairs that reach the end of the data."""
    is_current = design.is_current
    axes: list[Axis] = [design.pairs.select(is_current).labels(), _SUMMARY_MEASURES]
    return tidy(latest[is_current, 1:], axes).assign(model=LATEST)


def _contributions_and_exposures(ties: Floats) -> Floats:
    """Takes the system's column and row out of (..., nodes, nodes), as (..., 2, banks)."""
    return np.stack((ties[..., :-1, -1], ties[..., -1, :-1]), axis=-2)


def rank_rows(design: Design, estimates: Estimates) -> pd.DataFrame:
    """The summary's rows for the banks' ranks by Delta-CoVaR on the system, and from it."""
    original = _contributions_and_exposures(estimates.ties)
    replicates = _contributions_and_exposures(estimates.replicate_ties).swapaxes(0, 1)
    ranks = rank_intervals(np.r_[original[None], replicates])
    axes: list[Axis] = [
        {"model": design.models.names},
        {"measure": ["contribution_rank", "exposure_rank"]},
        {"entity": design.market.banks},
    ]
    return tidy(ranks, axes).dropna(subset="value")


def pairs_table(design: Design, estimates: Estimates) -> pd.DataFrame:
    """The table `pairs`: each pair's overlap, and the leaf sizes of its target's forests."""
    spans, times = design.spans, pd.array(design.times, "str")
    overlaps = {
        "observations": spans.sizes,
        "first": times[spans.first_periods],
        "last": times[spans.last_periods],
    }
    table = pd.DataFrame(design.all_pairs.labels() | overlaps)
    table.loc[spans.sizes == 0, ["first", "last"]] = None
    if "forest" not in design.models.names:
        return table
    for pairs, sizes in zip(design.forest_pairs, estimates.leaf_sizes, strict=True):
        name = "leaf_size_states" if len(pairs.states) else "leaf_size"
        column = tidy(sizes[:, 1], [pairs.labels()], [name]).astype({name: "Int64"})
        table = table.merge(column, how="left", on=["entity", "counterparty"])
    return table


def through_time_table(design: Design, estimates: Estimates) -> pd.DataFrame:
    """The table `through_time`: the detailed pairs' CoVaR in each period."""
    axes: list[Axis] = [
        design.detailed.labels(),
        {"model": list(estimates.through_time)},
        {"time": design.times},
        {"measure": MEASURES},
    ]
    intervals = np.stack(list(estimates.through_time.values()), axis=1)
    return tidy(intervals, axes).dropna(subset="value", ignore_index=True)


def coefficients_table(design: Design, estimates: Estimates) -> pd.DataFrame:
    """The table `coefficients`: the detailed pairs' quantile regressions."""
    parts = []
    for label, (model, pairs) in design.regressions.items():
        states = [f"state: {name}" for name in design.market.state_names[: len(pairs.states)]]
        axes: list[Axis] = [
            pairs.labels(),
            {"model": [label]},
            {"level": design.levels},
            {"term": [*TERMS[model], *states]},
        ]
        parts.append(tidy(estimates.coefficients[label], axes))
    return pd.concat(parts, ignore_index=True)
