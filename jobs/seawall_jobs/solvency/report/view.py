"""A finished solvency run, as its report looks things up in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.equation import from_table
from seawall_jobs.errors import listing
from seawall_jobs.protocol import Tables
from seawall_jobs.run_view import RunView
from seawall_jobs.simulation import quantile_name, shortfall_name
from seawall_jobs.solvency.inputs.equations import with_fitted
from seawall_jobs.solvency.model.scenario_sets import before_overlays
from seawall_jobs.solvency.spec import Sector, SolvencySpec
from seawall_jobs.summary import SYSTEM, matching

RATIO_NAMES = {
    "cet1": "CET1",
    "tier1": "Tier 1",
    "total_capital": "Total capital",
    "leverage": "Leverage",
}
_MOST_TABULATED, _MOST_DESCRIBED = 8, 4
_LINE_ITEM_NAMES = {
    "repricing_income": "repricing",
    "credit_loss": "credit losses",
    "bond_loss": "bonds",
    "currency_loss": "currencies",
    "other_market_loss": "market losses",
    "sale_loss": "forced sales",
    "allowance_build": "allowance",
    "first_round_loss": "contagion, first round",
    "later_round_loss": "contagion, later rounds",
    "rwa": "risk-weighted assets",
    "write_offs": "write-offs",
    "npl_inflow": "net inflow of non-performing loans",
}


def in_words(names: Sequence[str], most: int = 6) -> str:
    """Names as a sentence lists them, such as `A, B and C`."""
    if 1 < len(names) <= most:
        return f"{listing(names[:-1], most)} and {names[-1]}"
    return listing(names, most)


def line_item_name(line_item: str) -> str:
    return _LINE_ITEM_NAMES.get(line_item, line_item.replace("_", " "))


def rate_name(sector: Sector) -> str:
    """What a sector's equation gives, such as `default rate a year`."""
    if sector.rate == "npl_ratio":
        return "NPL ratio"
    return f"{sector.rate.replace('_', ' ')} a {sector.per}"


class TailStatistics(NamedTuple):
    """The names of the summary's statistics at the run's confidence."""

    low_quantile: str
    high_quantile: str
    expected_shortfall: str


@dataclass(frozen=True)
class SolvencyView(RunView[SolvencySpec]):
    """A solvency run, with the order in which its report takes scenarios and banks."""

    @classmethod
    def of(cls, spec: SolvencySpec, tables: Tables) -> Self:
        """The view whose spec has the equations that the run read from a table."""
        if spec.equations is not None:
            spec = with_fitted(spec, from_table(tables["equations"]))
        return cls(spec, tables)

    @cached_property
    def horizon(self) -> int:
        return int(self.first_row("scenarios").horizon)

    @cached_property
    def frequency(self) -> str:
        return str(self.first_row("scenarios").frequency)

    @property
    def span(self) -> str:
        """The horizon in words, such as `9 quarters`."""
        return show.periods(self.horizon, self.frequency)

    @property
    def central_statistic(self) -> str:
        """The statistic that stands for a measure: its mean, or its value if nothing is random."""
        return "mean" if self.spec.is_stochastic else "value"

    @property
    def mean_prefix(self) -> str:
        """The word that goes before the name of a figure of the `central_statistic`."""
        return "mean " if self.spec.is_stochastic else ""

    @property
    def macro_centre(self) -> str:
        """The name of the path from which distances are measured."""
        return (self.spec.macro and self.spec.macro.centre) or "the macro model's forecast"

    @property
    def tails(self) -> TailStatistics:
        level = self.spec.confidence
        return TailStatistics(quantile_name(1 - level), quantile_name(level), shortfall_name(level))

    @cached_property
    def system(self) -> pd.DataFrame:
        """The system's rows of the summary at the horizon, for every scenario variant."""
        return self.rows(entity=SYSTEM, horizon=self.horizon)

    @cached_property
    def scenarios(self) -> list[str]:
        """The scenarios without the grid's: the most severe first, and the reverse ones last."""
        lowest = matching(self.system, measure="min_capital_ratio", statistic="value")
        lowest = lowest[lowest.scenario.isin(self.tables["scenarios"].base)]
        names = lowest.sort_values("value", kind="stable").scenario
        return sorted(names, key=lambda name: name in self.spec.reverse)

    @property
    def tabulated_scenarios(self) -> list[str]:
        """The scenarios that the report's tables have."""
        return self.scenarios[:_MOST_TABULATED]

    @property
    def described_scenarios(self) -> list[str]:
        """The scenarios that get words and charts of their own."""
        stated = [name for name in self.tabulated_scenarios if name not in self.spec.reverse]
        return stated[:_MOST_DESCRIBED] or [self.lead_scenario]

    @property
    def lead_scenario(self) -> str:
        """The most severe scenario, with which the report opens."""
        return self.scenarios[0]

    @cached_property
    def tiers(self) -> list[str]:
        """The ratios that the run has besides the capital ratio."""
        return [name for name in RATIO_NAMES if f"{name}_hurdle" in self.tables["banks"]]

    @cached_property
    def _figures(self) -> pd.DataFrame:
        """The tabulated scenarios' figures under an index, since tables read thousands of them."""
        summary, scenarios = self.tables["summary"], self.tabulated_scenarios
        names = [*scenarios, *map(before_overlays, scenarios), *self.spec.reverse]
        rows = summary[summary.scenario.isin(names)]
        opening = "opening_" + rows.measure.str.replace("^capital_", "", regex=True)
        measure = rows.measure.where(rows.horizon > 0, opening)
        keys = [rows.scenario, measure, rows.statistic, rows.entity]
        return rows[["value", "std_error"]].set_index(keys).sort_index()

    def by_entity(self, scenario: str, measure: str, statistic: str) -> pd.DataFrame:
        """A figure for each bank and the system. A measure `opening_...` is at horizon 0."""
        return self._figures.loc[scenario, measure, statistic]

    def figure(self, scenario: str, measure: str, statistic: str, entity: str = SYSTEM) -> Any:
        """One entity's row of `by_entity`, or None if the run has no such figure."""
        key = scenario, measure, statistic, entity
        return self._figures.loc[key] if key in self._figures.index else None

    def text(
        self,
        scenario: str,
        measure: str,
        statistic: str,
        formatter: Callable[[float], str],
        entity: str = SYSTEM,
    ) -> str:
        """A figure's value as text, without its error."""
        row = self.figure(scenario, measure, statistic, entity)
        return show.BLANK if row is None else formatter(row.value)

    def hurdles(self, scenario: str) -> pd.Series:
        return self.rows("banks", scenario=scenario).set_index("bank").hurdle

    @cached_property
    def weakest_banks(self) -> dict[str, list[str]]:
        """For each tabulated scenario, its banks from the furthest under a hurdle upwards."""
        return {scenario: self._rank_banks(scenario) for scenario in self.tabulated_scenarios}

    def _rank_banks(self, scenario: str) -> list[str]:
        def by_bank(measure: str, statistic: str) -> pd.Series:
            return self.by_entity(scenario, measure, statistic).value.drop(SYSTEM)

        banks = self.rows("banks", scenario=scenario).set_index("bank")
        hurdles = {"capital": banks.hurdle} | {x: banks[f"{x}_hurdle"] for x in self.tiers}
        margins = {
            name: by_bank(f"min_{name}_ratio", self.central_statistic) - hurdle
            for name, hurdle in hurdles.items()
        }
        if "leverage" in margins:
            # A point of leverage is more capital than a point of the others, so it is rescaled.
            weighted_ratio = "opening_tier1_ratio" if "tier1" in margins else "opening_ratio"
            scale = by_bank(weighted_ratio, "value") / by_bank("opening_leverage_ratio", "value")
            margins["leverage"] *= scale.fillna(1.0)
        return list(pd.DataFrame(margins).min(axis=1).sort_values(kind="stable").index)

    def drivers(self, scenario: str, statistic: str) -> pd.Series:
        """How far each line item moved the system's ratio, without those that did not."""
        rows = self.rows("ratio_drivers", scenario=scenario, entity=SYSTEM, statistic=statistic)
        effects = rows.set_index("driver").value
        return effects[effects.abs() > 1e-12].rename(line_item_name)

    @cached_property
    def grid_shortfalls(self) -> pd.DataFrame:
        """Each grid cell's `base`, its amount on each axis by number, and its `shortfall`."""
        cells = self.tables["grid"].pivot(
            index=["scenario", "base"], columns="axis", values="amount"
        )
        rows = matching(self.system, measure="capital_shortfall", statistic=self.central_statistic)
        return cells.reset_index("base").assign(shortfall=rows.set_index("scenario").value)
