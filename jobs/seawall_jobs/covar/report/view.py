"""A finished covar run, as its report looks at it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.covar.model.lead import leading_model
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.run_view import RunView
from seawall_jobs.summary import SYSTEM, matching

_BANKS_IN_FOCUS, _MOST_IN_FOCUS = 4, 12


def by_name(rows: pd.DataFrame, column: str = "entity") -> dict[str, Any]:
    return {getattr(row, column): row for row in rows.itertuples()}


@dataclass(frozen=True)
class CovarView(RunView[CovarSpec]):
    @property
    def is_given(self) -> bool:
        return self.spec.holds == "delta_covar"

    @cached_property
    def lead(self) -> str:
        return "given" if self.is_given else leading_model(self.spec, self.tables)

    @property
    def other_models(self) -> list[str]:
        """Those that are shown beside the leading one, for comparison."""
        return [] if self.is_given else [x for x in self.spec.models if x != self.lead]

    @property
    def backtest_chose(self) -> bool:
        """Whether the backtest chose the leading model, and not the config."""
        is_marked = "leads" in self.tables.get("backtest_summary", ())
        return is_marked and bool(self.other_models) and not self.spec.lead

    @property
    def network_model(self) -> str:
        return "given" if self.is_given else self.spec.network.model or self.lead

    @property
    def is_scaled(self) -> bool:
        """Whether the leading figures are means over time, with the latest beside them."""
        return self.lead == "scaled"

    @property
    def basis(self) -> str:
        """Whose the leading figures are, and at what volatility."""
        return f"the {self.lead} model{', at average volatility' if self.is_scaled else ''}"

    @property
    def lead_through_time(self) -> str:
        return f"{self.lead}_states" if self.spec.states and not self.is_scaled else self.lead

    @cached_property
    def frequency(self) -> str:
        return self.tables["statistics"].frequency.iloc[0]

    @property
    def period(self) -> str:
        """Such as `week`."""
        return show.periods(1, self.frequency).removeprefix("1 ")

    def contributions(self, model: str) -> pd.DataFrame:
        """Each bank's Delta-CoVaR on the system, the deepest first."""
        rows = self.rows(measure="delta_covar", model=model, counterparty=SYSTEM)
        return rows.sort_values("value", kind="stable")

    def exposures(self, model: str) -> pd.DataFrame:
        """The system's on each bank, which is the `entity` here."""
        rows = self.rows(measure="delta_covar", model=model, entity=SYSTEM)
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
        ranked = self.rows(measure="row_effect").set_index("entity").value
        members = matching(self.tables["communities"], method="louvain")
        members = members.assign(effect=members.entity.map(ranked))
        return list(members.sort_values(["community", "effect"], kind="stable").entity)

    def ties(self, model: str) -> pd.DataFrame:
        """Delta-CoVaR between the nodes, the deepest first."""
        rows = self.rows(measure="delta_covar", model=model)
        rows = rows[rows.entity.isin(self.nodes) & rows.counterparty.isin(self.nodes)]
        return rows.sort_values("value", kind="stable")

    @cached_property
    def on_system(self) -> pd.DataFrame | None:
        """Each bank's Delta-CoVaR on the system through time, by the leading model."""
        if "through_time" not in self.tables:
            return None
        labels = {"model": self.lead_through_time, "counterparty": SYSTEM, "measure": "delta_covar"}
        rows = matching(self.tables["through_time"], **labels)
        return rows if len(rows) else None
