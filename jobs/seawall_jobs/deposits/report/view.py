"""A finished deposits run, with the bank and the model that lead its report."""

from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.run_view import RunView
from seawall_jobs.simulation import quantile_name
from seawall_jobs.summary import SYSTEM


class Key(NamedTuple):
    """The labels that name a figure in `summary` and in `estimation_error`."""

    measure: str
    statistic: str


MOST_MODELS = 6
"""The most models that a chart sets side by side."""
DEPLETION = Key("depleted", "probability")
MEAN_DRAWDOWN = Key("max_drawdown", "mean")


def subsample_name(score: Any) -> str:
    """The label of a row of `backtest_summary`, in tables and charts."""
    if score.split == "all":
        return "All forecasts"
    return f"{score.split.capitalize()}: {score.third}"


class DepositsView(RunView[DepositsSpec]):
    """The choices that a deposits report makes. The average bank's name is None."""

    @cached_property
    def focus_banks(self) -> list[str | None]:
        """The banks in focus, without the system."""
        entities = self.tables["fan"].entity.unique()
        return [None if pd.isna(bank) else bank for bank in entities if bank != SYSTEM]

    @property
    def lead_bank(self) -> str | None:
        return self.focus_banks[0]

    @cached_property
    def models(self) -> list[str]:
        """The models that simulate the lead bank."""
        return list(self.rows("starts", entity=self.lead_bank).model)

    @property
    def lead_model(self) -> str:
        return self.models[0]

    @cached_property
    def lead_start(self) -> Any:
        """The lead bank's row of `starts`, under the lead model."""
        return self.row("starts", model=self.lead_model, entity=self.lead_bank)

    @cached_property
    def system(self) -> Any:
        """The lead model's row of `systems`, or None if it has no system."""
        return self.first_row("systems", model=self.lead_model)

    @property
    def horizon(self) -> int:
        """The run's last horizon."""
        return self.spec.reported_horizons[-1]

    @property
    def confidence(self) -> str:
        """The confidence level as text, such as `95%`."""
        return show.level(self.spec.confidence)

    @property
    def stable_share(self) -> Key:
        return Key("stable_share", quantile_name(1 - self.spec.confidence))

    @property
    def drawdown(self) -> Key:
        """The maximum drawdown at the confidence level."""
        return Key("max_drawdown", quantile_name(self.spec.confidence))

    @cached_property
    def headline_titles(self) -> dict[Key, str]:
        """The headline figures, with their titles. Only a model in levels can be depleted."""
        titles = {
            self.stable_share: f"Stable share at {self.confidence}",
            self.drawdown: f"Drawdown at {self.confidence}",
        }
        settings = self.spec.settings
        if any(settings[model].scale == "level" for model in self.models):
            titles[DEPLETION] = "Probability of depletion"
        return titles

    @cached_property
    def stable_shares(self) -> pd.DataFrame:
        """The banks' stable shares at the last horizon, under the lead model, from the lowest."""
        rows = self.rows(measure="stable_share", model=self.lead_model, horizon=self.horizon)
        return rows[rows.entity != SYSTEM].sort_values("value", kind="stable")

    @cached_property
    def past_drawdowns(self) -> pd.DataFrame:
        """The summary's rows of each bank's deepest fall on record, from the deepest."""
        rows = self.rows(measure="historical_drawdown")
        return rows.sort_values("value", ascending=False, kind="stable")

    def span(self, periods: int) -> str:
        """A number of the data's periods as text, such as `9 quarters`."""
        return show.periods(periods, self.tables["fits"].frequency.iloc[0])

    def lead_figure(
        self, key: Key, entity: str | None, table: str = "summary", horizon: int | None = None
    ) -> Any:
        """An entity's row under the lead model, or None. The horizon is by default the last."""
        labels = {"entity": entity, "model": self.lead_model, "horizon": horizon or self.horizon}
        return self.first_row(table, **key._asdict(), **labels)

    def title_with_bank(self, title: str) -> str:
        """A chart's or a table's title, followed by the lead bank's name if it has one."""
        return f"{title}: {self.lead_bank}" if self.lead_bank else title
