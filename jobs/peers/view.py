"""A finished run, as its report looks at it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from jobs.groups import OUTLIERS
from jobs.peers.grouping import group_name
from jobs.peers.spec import PeersSpec
from jobs.protocol import Tables
from jobs.summary import SYSTEM, figure, matching

DISTANCE_NAMES = {
    "euclidean": "Euclidean",
    "euclidean_differences": "Euclidean with differences",
    "cort": "CORT",
    "cid": "CID",
    "acf": "ACF",
    "dtw": "DTW",
    "hausdorff": "Hausdorff",
    "basis": "basis",
    "derivative": "derivative",
    "fpca": "FPCA",
    "hoelder": "Hölder",
    "sup": "SUP",
}
MODEL_NAMES = {
    "top_down": "top-down ARX",
    "bottom_up": "bottom-up ARX",
    "functional": "functional regression",
    "no_change": "no change",
}


@dataclass(frozen=True)
class View:
    spec: PeersSpec
    tables: Tables

    @cached_property
    def chosen(self) -> Any:
        """The validity grid's row for the groups."""
        return figure(self.tables["validity"], chosen=True)

    @cached_property
    def groups(self) -> list[str]:
        return [group_name(label) for label in range(self.chosen.groups)]

    @cached_property
    def members(self) -> dict[str, pd.DataFrame]:
        """Of each group and of the outliers, the deepest first."""
        table = self.tables["members"]
        table = table.sort_values(["typical", f"{self.spec.depth}_depth"], ascending=False)
        return {name: matching(table, group=name) for name in (*self.groups, OUTLIERS)}

    @cached_property
    def ratios(self) -> list[str]:
        """Those that are forecast come first."""
        return list(dict.fromkeys([*self.forecast, *self.tables["smoothing"].ratio]))

    @cached_property
    def forecast(self) -> list[str]:
        return list(self.tables["forecasts"].ratio.unique()) if "forecasts" in self.tables else []

    @cached_property
    def times(self) -> list[str]:
        return list(self.tables["mean_curves"].time.unique())

    @cached_property
    def levels(self) -> pd.DataFrame:
        """The mean of each ratio over time, with a row for each group and for the system."""
        return self.tables["mean_curves"].pivot_table("value", "group", "ratio")

    def of_group(self, measure: str, group: str = SYSTEM) -> Any:
        """A row of the summary, or None."""
        rows = matching(self.tables["summary"], measure=measure, entity=group, horizon=None)
        return next(rows.itertuples(), None)

    def errors(self, ratio: str) -> pd.Series:
        """Each model's RMSE over all groups. It is empty if there was no test."""
        if "forecast_scores" not in self.tables:
            return pd.Series(dtype=float)
        rows = matching(self.tables["forecast_scores"], ratio=ratio, group=SYSTEM)
        return rows.set_index("model").rmse

    def leading_model(self, ratio: str) -> str:
        """That with the least error in the test, apart from no change."""
        errors = self.errors(ratio).drop("no_change", errors="ignore")
        return str(errors.idxmin()) if len(errors) else "bottom_up"
