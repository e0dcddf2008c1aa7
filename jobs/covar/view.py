"""A finished covar run, as its report looks at it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from jobs.covar.spec import CovarSpec
from jobs.protocol import Tables
from jobs.report import numbers as show
from jobs.summary import SYSTEM, matching

_BANKS_IN_FOCUS, _MOST_IN_FOCUS = 4, 12


def by_name(rows: pd.DataFrame, column: str = "entity") -> dict[str, Any]:
    return {getattr(row, column): row for row in rows.itertuples()}


@dataclass(frozen=True)
class View:
    spec: CovarSpec
    tables: Tables

    @cached_property
    def _parts(self) -> dict[str, pd.DataFrame]:
        return dict(iter(self.tables["summary"].groupby("measure")))

    def rows(self, measure: str, **labels: Any) -> pd.DataFrame:
        return matching(self._parts.get(measure, self.tables["summary"].head(0)), **labels)

    @property
    def is_given(self) -> bool:
        return self.spec.holds == "delta_covar"

    @property
    def lead(self) -> str:
        return self.spec.models[0]

    @cached_property
    def frequency(self) -> str:
        return self.tables["statistics"].frequency.iloc[0]

    @property
    def period(self) -> str:
        """Such as `week`."""
        return show.periods(1, self.frequency).removeprefix("1 ")

    def contributions(self, model: str) -> pd.DataFrame:
        """Each bank's Delta-CoVaR on the system, the deepest first."""
        rows = self.rows("delta_covar", model=model, counterparty=SYSTEM)
        return rows.sort_values("value", kind="stable")

    def exposures(self, model: str) -> pd.DataFrame:
        """The system's on each bank, which is the `entity` here."""
        rows = self.rows("delta_covar", model=model, entity=SYSTEM)
        return rows.assign(entity=rows.counterparty).sort_values("value", kind="stable")

    @cached_property
    def focus(self) -> list[str]:
        usual = self.contributions(self.lead).entity
        if self.on_system is not None:
            # A bank with under a window of returns would get empty charts.
            usual = usual[usual.isin(self.on_system.entity)]
        return list(dict.fromkeys(self.spec.focus or usual[:_BANKS_IN_FOCUS]))[:_MOST_IN_FOCUS]

    @cached_property
    def nodes(self) -> list[str]:
        """Of the network, or else the banks: by community, and then the strongest source first."""
        if "communities" not in self.tables:
            return list(self.contributions(self.lead).entity)
        ranked = self.rows("row_effect").set_index("entity").value
        members = matching(self.tables["communities"], method="louvain")
        members = members.assign(effect=members.entity.map(ranked))
        return list(members.sort_values(["community", "effect"], kind="stable").entity)

    def ties(self, model: str) -> pd.DataFrame:
        """Delta-CoVaR between the nodes, the deepest first."""
        rows = self.rows("delta_covar", model=model)
        rows = rows[rows.entity.isin(self.nodes) & rows.counterparty.isin(self.nodes)]
        return rows.sort_values("value", kind="stable")

    @cached_property
    def on_system(self) -> pd.DataFrame | None:
        """Each bank's Delta-CoVaR on the system, through time."""
        if "through_time" not in self.tables:
            return None
        rows = matching(self.tables["through_time"], counterparty=SYSTEM, measure="delta_covar")
        return rows if len(rows) else None
