"""A finished run, as its report looks at it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from seawall_jobs.formatting import BLANK, amount, percent
from seawall_jobs.groups import OUTLIERS
from seawall_jobs.peers.model.grouping import group_name
from seawall_jobs.peers.spec import PeersSpec
from seawall_jobs.protocol import Tables
from seawall_jobs.report import MOST_ROWS, TextTable, cut_note
from seawall_jobs.summary import SYSTEM, figure, matching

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


def level(value: float) -> str:
    """A ratio, in whatever unit it was given."""
    return amount(0.0 if abs(value) < 1e-12 else value)


def span(times: list[str]) -> str:
    return times[0] if len(times) == 1 else f"{times[0]} to {times[-1]}"


def coverage(scores: pd.DataFrame) -> str:
    """The share of outcomes that fell inside their intervals, over some rows of scores."""
    count = scores.observations.sum()
    return percent(scores.covered.sum() / count, 0) if count else BLANK


def cut_table(
    title: str, note: str, heads: list[str], rows: list[list[str]], labels: int = 1
) -> list[TextTable]:
    """No table if there are no rows, and never a long one."""
    note += cut_note(min(len(rows), MOST_ROWS), len(rows), "rows")
    return [TextTable(title, note, heads, rows[:MOST_ROWS], labels)] if rows else []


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
        """The model whose forecasts of the groups' means are shown first."""
        if "leading" in (forecasts := self.tables["forecasts"]):
            return str(matching(forecasts, ratio=ratio, leading=True).model.iloc[0])
        # A run of Seawall 0.1 names no leader, and its test has one origin.
        return str(errors.idxmin()) if len(errors := self.errors(ratio)) else "no_change"

    @cached_property
    def origins(self) -> list[str]:
        """The last period that each forecast of the backtest knew."""
        if (backtest := self.tables.get("backtest")) is None:
            return []
        firsts = matching(backtest, horizon=1).time.unique()
        return [self.times[self.times.index(time) - 1] for time in firsts]

    @cached_property
    def is_calibrated(self) -> bool:
        """Whether the intervals of the leading forecasts come from past errors."""
        forecasts = self.tables["forecasts"]
        return "calibrated" in forecasts and bool(forecasts.calibrated[forecasts.leading].all())

    @cached_property
    def leading_scores(self) -> pd.DataFrame:
        """The rows of `horizon_scores` for the models that lead."""
        return self.tables["horizon_scores"].merge(self.tables["leading_models"])

    @cached_property
    def extremes(self) -> pd.DataFrame:
        """Each bank's most extreme value, the furthest out first, and its `count` of them."""
        table = self.tables.get("extremes", pd.DataFrame({"bank": []}))
        return table.assign(count=table.groupby("bank").bank.transform("size")).drop_duplicates(
            "bank"
        )

    @cached_property
    def incomplete(self) -> pd.DataFrame:
        """The rows of `dropped` for the banks that lack too many values."""
        return matching(self.tables["dropped"], reason="missing")
