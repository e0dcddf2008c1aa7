"""A finished peers run as its report looks things up in it, and the report's names and formats."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from seawall_jobs.bank_groups import OUTLIERS
from seawall_jobs.formatting import BLANK, amount, counted, percent
from seawall_jobs.peers.model.grouping import group_name
from seawall_jobs.peers.spec import PeersSpec
from seawall_jobs.run_view import RunView
from seawall_jobs.summary import SYSTEM, matching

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
EXTREME_TREATMENTS = {
    "outlier": (
        "the bank is an outlier, and plays no part in the others' scales, curves or groups, or in "
        "the means of all banks"
    ),
    "drop": "the bank is dropped",
    "clip": "the bank stays, and the value is capped",
    "keep": "it is kept",
}
"""What becomes of an extreme value under each setting of `extremes`, to end a sentence."""


def show_ratio(value: float) -> str:
    """A ratio, in whatever unit the data has it."""
    return amount(0.0 if abs(value) < 1e-12 else value)


def show_span(times: Sequence[str]) -> str:
    """The first and the last of some periods, such as `2006 to 2025`."""
    return times[0] if len(times) == 1 else f"{times[0]} to {times[-1]}"


def show_coverage(scores: pd.DataFrame) -> str:
    """The share of outcomes that fell inside their intervals, over some rows of scores."""
    count = scores.observations.sum()
    return percent(scores.covered.sum() / count, 0) if count else BLANK


class PeersView(RunView[PeersSpec]):
    """A run's groups, ratios and leading models, in the order that the report shows them."""

    @cached_property
    def chosen_cut(self) -> Any:
        """The row of `validity` for the run's groups."""
        return self.row("validity", chosen=True)

    @cached_property
    def groups(self) -> list[str]:
        """The groups' names, without the outliers."""
        return [group_name(label) for label in range(self.chosen_cut.groups)]

    @cached_property
    def members(self) -> dict[str, pd.DataFrame]:
        """The rows of `members` for each group and for the outliers, the most typical first."""
        table = self.tables["members"]
        table = table.sort_values(["typical", f"{self.spec.depth}_depth"], ascending=False)
        return {name: matching(table, group=name) for name in (*self.groups, OUTLIERS)}

    def typical_bank(self, group: str) -> str:
        """The deepest bank of a group."""
        return self.members[group].bank.iloc[0]

    @cached_property
    def bank_groups(self) -> pd.Series:
        """The group of each bank that was not dropped, by the bank's name."""
        return self.tables["groups"].set_index("bank").group

    @cached_property
    def ratios(self) -> list[str]:
        """All the run's ratios. Those that are forecast come first."""
        return list(dict.fromkeys([*self.forecast_ratios, *self.tables["smoothing"].ratio]))

    @cached_property
    def forecast_ratios(self) -> list[str]:
        """The ratios that are forecast, if any are."""
        return list(self.tables["forecasts"].ratio.unique()) if "forecasts" in self.tables else []

    @cached_property
    def times(self) -> list[str]:
        """The labels of the history's periods."""
        return list(self.tables["mean_curves"].time.unique())

    @cached_property
    def mean_ratios(self) -> dict[str, dict[str, float]]:
        """For each group and for the system, the mean of each ratio over time."""
        means = self.tables["mean_curves"].groupby(["ratio", "group"]).value.mean()
        return means.unstack().to_dict()

    @cached_property
    def stability(self) -> dict[str, Any]:
        """The summary's row of stability for each group and the system. Empty without resamples."""
        return self.rows_by("entity", measure="stability", horizon=None)

    def rmse_by_model(self, ratio: str) -> pd.Series:
        """Each model's RMSE over all groups. It is empty if there was no backtest."""
        if "forecast_scores" not in self.tables:
            return pd.Series(dtype=float)
        return self.rows("forecast_scores", ratio=ratio, group=SYSTEM).set_index("model").rmse

    @cached_property
    def leading_models(self) -> dict[str, str]:
        """For each ratio, the model whose forecasts of the groups' means are shown first."""
        if "leading" in self.tables["forecasts"]:
            leading = self.rows("forecasts", leading=True)
            return dict(zip(leading.ratio, leading.model, strict=True))
        # A run of Seawall 0.1 names no leader, and its backtest has one origin.
        errors = {ratio: self.rmse_by_model(ratio) for ratio in self.forecast_ratios}
        return {
            ratio: str(rmse.idxmin()) if len(rmse) else "no_change"
            for ratio, rmse in errors.items()
        }

    @cached_property
    def origins(self) -> list[str]:
        """The last period that each forecast of the backtest knew."""
        if "backtest" not in self.tables:
            return []
        first_times = self.rows("backtest", horizon=1).time.unique()
        return [self.times[self.times.index(time) - 1] for time in first_times]

    @property
    def origins_in_words(self) -> str:
        """The backtest's origins, such as `12 origins, 2011 to 2022`."""
        return f"{counted(len(self.origins), 'origin')}, {show_span(self.origins)}"

    @cached_property
    def is_calibrated(self) -> bool:
        """Whether the intervals of the leading forecasts come from past errors."""
        forecasts = self.tables["forecasts"]
        return "calibrated" in forecasts and bool(forecasts.calibrated[forecasts.leading].all())

    @cached_property
    def extremes(self) -> pd.DataFrame:
        """Each bank's most extreme value, the furthest out first, and its `count` of them."""
        table = self.tables.get("extremes", pd.DataFrame({"bank": []}))
        counts = table.groupby("bank").bank.transform("size")
        return table.assign(count=counts).drop_duplicates("bank")
