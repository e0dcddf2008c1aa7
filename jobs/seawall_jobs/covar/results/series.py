"""The tables about single series: their statistics, their VaR and their SRISK."""

import numpy as np
import pandas as pd

from seawall_jobs.covar.model.design import Design
from seawall_jobs.covar.model.estimates import Estimates
from seawall_jobs.covar.model.srisk import MEASURES, Srisk
from seawall_jobs.covar.stages.series import DESCRIPTIONS
from seawall_jobs.summary import Axis, tidy
from simcore.covar import METHODS
from simcore.covar.value_at_risk import rolling_value_at_risk


def value_at_risk_rows(design: Design, estimates: Estimates) -> pd.DataFrame:
    """The summary's rows for each series' VaR and expected shortfall."""
    axes: list[Axis] = [
        {"entity": design.pairs.names},
        {"model": METHODS},
        {"measure": ["var", "es"]},
    ]
    return tidy(estimates.value_at_risk, axes)


def mes_rows(design: Design, estimates: Estimates) -> pd.DataFrame:
    """The summary's rows for each bank's marginal expected shortfall."""
    banks = design.exposures.labels()["counterparty"]
    return tidy(estimates.mes, [{"entity": banks}, {"measure": ["mes"]}])


def statistics_table(design: Design, estimates: Estimates) -> pd.DataFrame:
    """The table `statistics`: each series' span, moments and tests."""
    rows, frequency = [], design.market.timeline.frequency
    for name, returns in zip(design.pairs.names, design.series, strict=True):
        periods = np.flatnonzero(~np.isnan(returns))
        first, last = design.times[periods[0]], design.times[periods[-1]]
        rows.append([name, frequency, len(periods), first, last])
    table = pd.DataFrame(rows, columns=["entity", "frequency", "observations", "first", "last"])
    return table.join(pd.DataFrame(estimates.descriptions, columns=DESCRIPTIONS))


def rolling_table(design: Design) -> pd.DataFrame:
    """The table `rolling`: each series' VaR and expected shortfall in each full window."""
    parts, times, full = [], np.array(design.times, object), slice(design.window - 1, None)
    for name, returns in zip(design.pairs.names, design.series, strict=True):
        known = ~np.isnan(returns)
        figures = rolling_value_at_risk(returns[known], design.spec.level, design.window)
        axes: list[Axis] = [{"entity": [name]}, {"time": times[known][full]}, {"model": METHODS}]
        parts.append(tidy(figures[full], axes, ("var", "es")))
    return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)


def srisk_table(design: Design, srisk: Srisk) -> pd.DataFrame:
    """The table `srisk`: each bank's figures in each period, and the system's total SRISK."""
    system = np.full_like(srisk.figures[:1], np.nan)
    periods, measure = srisk.is_known.any(axis=0), MEASURES.index("srisk")
    system[0, periods, measure] = np.nansum(srisk.figures[:, periods, measure], axis=0)
    axes: list[Axis] = [
        {"entity": design.pairs.names},
        {"time": design.times},
        {"measure": MEASURES},
    ]
    table = tidy(np.r_[srisk.figures, system], axes, ("value", "lower", "upper"))
    table = table.dropna(subset="value", ignore_index=True)
    return table.assign(is_headline=table.time == design.times[srisk.headline_periods[-1]])
