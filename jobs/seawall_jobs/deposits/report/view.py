"""A finished deposits run, as its report looks at it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.protocol import Tables
from seawall_jobs.simulation import quantile_name
from seawall_jobs.summary import SYSTEM, figure, matching

Key = tuple[str, str]


@dataclass(frozen=True)
class View:
    """The run, with the bank and the model that lead its report."""

    spec: DepositsSpec
    tables: Tables

    @cached_property
    def banks(self) -> list[str | None]:
        """Those in focus."""
        entities = self.tables["fan"].entity.unique()
        return [None if pd.isna(bank) else bank for bank in entities if bank != SYSTEM]

    @cached_property
    def system(self) -> Any:
        """The leading model's row of `systems`, or None if it has no system."""
        if "systems" not in self.tables:
            return None
        return next(matching(self.tables["systems"], model=self.models[0]).itertuples(), None)

    @cached_property
    def stable_shares(self) -> pd.DataFrame:
        """Each bank's at the last horizon, under the leading model, from the lowest."""
        labels = {"model": self.models[0], "measure": "stable_share", "horizon": max(self.horizons)}
        rows = matching(self.tables["summary"], **labels)
        return rows[rows.entity != SYSTEM].sort_values("value", kind="stable")

    def span(self, periods: int) -> str:
        return show.periods(periods, self.tables["fits"].frequency.iloc[0])

    @cached_property
    def models(self) -> list[str]:
        """Those that simulate the leading bank."""
        return list(matching(self.tables["starts"], entity=self.banks[0]).model)

    @cached_property
    def horizons(self) -> dict[int, str]:
        return {h: self.span(h) for h in self.spec.reported_horizons}

    @cached_property
    def keys(self) -> tuple[Key, Key, Key]:
        """Of the stable share, the drawdown at the confidence, and depletion."""
        return (
            ("stable_share", quantile_name(1 - self.spec.confidence)),
            ("max_drawdown", quantile_name(self.spec.confidence)),
            ("depleted", "probability"),
        )

    @cached_property
    def pool(self) -> dict[str, str | None]:
        """The labels of the fit that the leading bank has under the leading model."""
        start = figure(self.tables["starts"], model=self.models[0], entity=self.banks[0])
        group = {"group": None if pd.isna(start.group) else start.group} if self.spec.groups else {}
        return {"model": self.models[0]} | group

    def lead(self, table: str, key: Key, horizon: int) -> pd.DataFrame:
        """The leading bank's rows, one for each model."""
        labels = {"entity": self.banks[0], "measure": key[0], "statistic": key[1]}
        return matching(self.tables[table], **labels, horizon=horizon)

    def of_system(self, table: str, key: Key) -> pd.DataFrame:
        """The system's row at the last horizon, under the leading model."""
        labels = {"model": self.models[0], "entity": SYSTEM, "measure": key[0], "statistic": key[1]}
        return matching(self.tables[table], **labels, horizon=max(self.horizons))
