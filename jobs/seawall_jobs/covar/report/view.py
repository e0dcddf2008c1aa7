"""A finished covar run, as its report looks at it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.covar.model.lead import GIVEN, leading_model
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.run_view import RunView
from seawall_jobs.summary import SYSTEM

_DEFAULT_BANKS_IN_FOCUS, _MOST_BANKS_IN_FOCUS = 4, 12
_MOST_DRAWN_TIES = 60
CHECK_NAMES = {
    "sd_of_row_means": "SD of row means",
    "sd_of_column_means": "SD of column means",
    "dyadic_dependence": "Dyadic dependence",
    "triadic_dependence": "Triadic dependence",
}
"""The headings of the posterior predictive checks."""


class Direction(NamedTuple):
    """One of the two ways in which a bank is paired with the system."""

    bank_column: str
    system_column: str
    rank_measure: str


CONTRIBUTION = Direction("entity", "counterparty", "contribution_rank")
"""The bank is in distress, and acts on the system."""
EXPOSURE = Direction("counterparty", "entity", "exposure_rank")
"""The system is in distress, and acts on the bank."""


@dataclass(frozen=True)
class CovarView(RunView[CovarSpec]):
    """A covar run, with the choices of model, banks and ties that its report makes."""

    @property
    def is_given(self) -> bool:
        """Whether the matrix of Delta-CoVaR was given, and not estimated."""
        return self.spec.holds == "delta_covar"

    @property
    def has_network(self) -> bool:
        """Whether the run had enough banks to study their network."""
        return "communities" in self.tables

    @cached_property
    def lead(self) -> str:
        """The model that gives the headlines, the ranks and the charts."""
        return GIVEN if self.is_given else leading_model(self.spec, self.tables)

    @property
    def other_models(self) -> list[str]:
        """The models that are shown beside the leading one, for comparison."""
        return [] if self.is_given else [x for x in self.spec.models if x != self.lead]

    @property
    def backtest_chose(self) -> bool:
        """Whether the backtest chose the leading model, and not the config."""
        is_marked = "leads" in self.rows("backtest_summary")
        return is_marked and bool(self.other_models) and not self.spec.lead

    @property
    def network_model(self) -> str:
        """The model whose Delta-CoVaR the network has."""
        return GIVEN if self.is_given else self.spec.network.model or self.lead

    @property
    def community_methods(self) -> list[str]:
        """The methods that found the network's communities."""
        return list(self.rows("partitions").method)

    @property
    def is_scaled(self) -> bool:
        """Whether the leading figures are means over time, with the latest beside them."""
        return self.lead == "scaled"

    @property
    def basis(self) -> str:
        """A phrase for the leading model, with the volatility at which its figures are stated."""
        return f"the {self.lead} model{', at average volatility' if self.is_scaled else ''}"

    @property
    def lead_through_time(self) -> str:
        """The leading model's label in the table `through_time`."""
        return f"{self.lead}_states" if self.spec.states and not self.is_scaled else self.lead

    @cached_property
    def frequency(self) -> str:
        """The frequency of the returns, such as `weekly`."""
        return self.first_row("statistics").frequency

    @property
    def period(self) -> str:
        """The length of a return, such as `week`."""
        return show.periods(1, self.frequency).removeprefix("1 ")

    @property
    def srisk_date(self) -> str:
        """The period of the summary's SRISK, in a run that has one."""
        return self.first_row("srisk", is_headline=True).time

    @cached_property
    def _rankings(self) -> dict[Direction, pd.DataFrame]:
        """The `ranking` in each direction, with all the models' rows together."""
        rankings = {}
        for direction in (CONTRIBUTION, EXPOSURE):
            rows = self.rows(measure="delta_covar", **{direction.system_column: SYSTEM})
            rows = rows.assign(entity=rows[direction.bank_column])
            rankings[direction] = rows.sort_values("value", kind="stable")
        return rankings

    def ranking(self, direction: Direction, model: str) -> pd.DataFrame:
        """Each bank's Delta-CoVaR with the system, the deepest first. The bank is the `entity`."""
        rows = self._rankings[direction]
        return rows[rows.model == model]

    def contributions(self, model: str) -> pd.DataFrame:
        """Each bank's Delta-CoVaR on the system, the deepest first."""
        return self.ranking(CONTRIBUTION, model)

    def by_bank(
        self, direction: Direction, model: str, measure: str = "delta_covar"
    ) -> dict[str, Any]:
        """The summary's row for each bank's pair with the system, by the bank's name."""
        system = {direction.system_column: SYSTEM}
        return self.rows_by(direction.bank_column, measure=measure, model=model, **system)

    @cached_property
    def contributions_through_time(self) -> pd.DataFrame:
        """Each bank's Delta-CoVaR on the system in each period, by the leading model, if any."""
        model = self.lead_through_time
        return self.rows("through_time", model=model, counterparty=SYSTEM, measure="delta_covar")

    @cached_property
    def focus(self) -> list[str]:
        """The banks that get charts through time."""
        ranked = self.contributions(self.lead).entity
        if len(self.contributions_through_time):
            # A bank with under a window of returns would get empty charts.
            ranked = ranked[ranked.isin(self.contributions_through_time.entity)]
        banks = self.spec.focus or ranked[:_DEFAULT_BANKS_IN_FOCUS]
        return list(dict.fromkeys(banks))[:_MOST_BANKS_IN_FOCUS]

    @cached_property
    def nodes(self) -> list[str]:
        """The nodes by community, the strongest source first; or the banks, without a network."""
        if not self.has_network:
            return list(self.contributions(self.lead).entity)
        row_effects = self.rows(measure="row_effect").set_index("entity").value
        members = self.rows("communities", method="louvain")
        members = members.assign(effect=members.entity.map(row_effects))
        return list(members.sort_values(["community", "effect"], kind="stable").entity)

    def strongest(self, effect: str) -> pd.Series:
        """The summary's row for the node with the deepest `row_effect` or `column_effect`."""
        return self.rows(measure=effect).nsmallest(1, "value").iloc[0]

    @cached_property
    def _ties_of_all_models(self) -> pd.DataFrame:
        rows = self.rows(measure="delta_covar")
        rows = rows[rows.entity.isin(self.nodes) & rows.counterparty.isin(self.nodes)]
        return rows.sort_values("value", kind="stable")

    def ties(self, model: str) -> pd.DataFrame:
        """Delta-CoVaR between the nodes, the deepest first."""
        rows = self._ties_of_all_models
        return rows[rows.model == model]

    @cached_property
    def drawn_ties(self) -> pd.DataFrame:
        """The ties in the network's chart, with each interval's `least_depth` and `most_depth`.

        They are those of the greatest least depth. Among many nodes, each source's best tie is
        chosen before any source's second.
        """
        ties = self.ties(self.network_model)
        ties = ties.assign(
            least_depth=-ties.upper.fillna(ties.value), most_depth=-ties.lower.fillna(ties.value)
        )
        ties = ties[ties.least_depth > self.spec.network.threshold]
        ties = ties.sort_values("least_depth", ascending=False, kind="stable")
        rank_in_source = ties.groupby("entity").cumcount().sort_values(kind="stable")
        count = min(max(20, 2 * len(self.nodes)), max(_MOST_DRAWN_TIES, len(self.nodes)))
        chosen = ties.loc[rank_in_source.index[:count]]
        return chosen.sort_values("least_depth", ascending=False, kind="stable")
