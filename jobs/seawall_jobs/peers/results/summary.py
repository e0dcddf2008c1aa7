"""The `summary` table of a peers job."""

import numpy as np
import pandas as pd

from seawall_jobs.bank_groups import OUTLIERS
from seawall_jobs.peers.model.grouping import Grouping
from seawall_jobs.protocol import Arrays, Tables
from seawall_jobs.summary import SYSTEM, summary_table
from simcore.intervals import Z


def _measure_rows(grouping: Grouping, measure: str, values: pd.Series) -> pd.DataFrame:
    """Rows for one measure, whose values are indexed by entity."""
    labels = {"measure": measure, "model": grouping.distance, "statistic": "value"}
    return pd.DataFrame(labels | {"entity": values.index, "value": values.to_numpy()})


def _stability_rows(grouping: Grouping, resamples: Arrays) -> pd.DataFrame:
    overlaps = pd.DataFrame(resamples["overlaps"][0], columns=grouping.names)
    overlaps.insert(0, SYSTEM, overlaps.mean(axis=1))
    rows = _measure_rows(grouping, "stability", overlaps.mean())
    mean, error = rows.value.to_numpy(), overlaps.sem().to_numpy()
    lower, upper = np.clip((mean - Z * error, mean + Z * error), 0, 1)
    return rows.assign(statistic="mean", std_error=error, lower=lower, upper=upper)


def summarise(grouping: Grouping, resamples: Arrays, tables: Tables) -> pd.DataFrame:
    """The groups' sizes, silhouettes and stability, and their forecasts with their starts."""
    members, names = tables["members"], [SYSTEM, *grouping.names]
    by_group = pd.concat([members.assign(group=SYSTEM), members]).groupby("group")
    parts = [
        _measure_rows(grouping, "groups", pd.Series({SYSTEM: grouping.count})),
        _measure_rows(grouping, "banks", by_group.size().reindex([*names, OUTLIERS], fill_value=0)),
        _measure_rows(grouping, "silhouette", by_group.silhouette.mean()[names].dropna()),
    ]
    if resamples:
        parts.append(_stability_rows(grouping, resamples))
    if "forecasts" in tables:
        columns = {"ratio": "measure", "group": "entity"}
        starts = tables["forecast_history"].groupby(["ratio", "group"], sort=False).tail(1)
        parts.append(starts.rename(columns=columns).assign(horizon=0, statistic="value"))
        parts.append(tables["forecasts"].rename(columns=columns).assign(statistic="mean"))
    return summary_table(parts)
