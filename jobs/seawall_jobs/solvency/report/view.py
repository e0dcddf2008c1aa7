"""A finished solvency run, as its report looks things up in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.errors import listing
from seawall_jobs.protocol import Tables
from seawall_jobs.simulation import quantile_name, shortfall_name
from seawall_jobs.solvency.model.scenario_sets import before_overlays
from seawall_jobs.solvency.spec import SolvencySpec
from seawall_jobs.summary import SYSTEM, matching

# A measure, a statistic, and how to show it.
Column = tuple[str, str, Callable[[float], str]]
RATIO_NAMES = {
    "cet1": "CET1",
    "tier1": "Tier 1",
    "total_capital": "Total capital",
    "leverage": "Leverage",
}
_MOST_SCENARIOS = 8
_LINE_NAMES = {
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
    "npl_inflow": "net inflow of bad loans",
}


def in_words(names: Sequence[str], most: int = 6) -> str:
    """Such as `A, B and C`."""
    if 1 < len(names) <= most:
        return f"{listing(names[:-1], most)} and {names[-1]}"
    return listing(names, most)


@dataclass(frozen=True)
class View:
    spec: SolvencySpec
    tables: Tables

    @cached_property
    def horizon(self) -> int:
        return int(self.tables["scenarios"].horizon.iloc[0])

    @cached_property
    def span(self) -> str:
        return show.periods(self.horizon, self.tables["scenarios"].frequency.iloc[0])

    @property
    def centre(self) -> str:
        """The statistic that stands for a measure."""
        return "mean" if self.spec.is_stochastic else "value"

    @property
    def mean(self) -> str:
        """The word that goes before such a figure's name."""
        return "mean " if self.spec.is_stochastic else ""

    @property
    def macro_centre(self) -> str:
        """What distances are measured from."""
        return (self.spec.macro and self.spec.macro.centre) or "the macro model's forecast"

    @property
    def tails(self) -> tuple[str, str, str]:
        """The statistics at the confidence: low quantile, high quantile, expected shortfall."""
        level = self.spec.confidence
        return quantile_name(1 - level), quantile_name(level), shortfall_name(level)

    @cached_property
    def system(self) -> pd.DataFrame:
        """The system's rows at the horizon, for every cell."""
        return matching(self.tables["summary"], entity=SYSTEM, horizon=self.horizon)

    @cached_property
    def scenarios(self) -> list[str]:
        """The scenarios themselves, the system's lowest ratio first, and the reverse ones last."""
        lowest = matching(self.system, measure="min_capital_ratio", statistic="value")
        lowest = lowest[lowest.scenario.isin(self.tables["scenarios"].base)]
        names = lowest.sort_values("value", kind="stable").scenario
        return sorted(names, key=lambda name: name in self.spec.reverse)

    @property
    def told(self) -> list[str]:
        """The scenarios that get words and charts of their own."""
        return [name for name in self.shown if name not in self.spec.reverse][:4] or self.shown[:1]

    @cached_property
    def tiers(self) -> list[str]:
        """The further ratios."""
        return [name for name in RATIO_NAMES if f"{name}_hurdle" in self.tables["banks"]]

    def rows(self, table: str, **labels: Any) -> pd.DataFrame:
        """Empty if the run has no such table."""
        return matching(self.tables[table], **labels) if table in self.tables else pd.DataFrame()

    @property
    def shown(self) -> list[str]:
        return self.scenarios[:_MOST_SCENARIOS]

    @cached_property
    def _figures(self) -> pd.DataFrame:
        summary = self.tables["summary"]
        names = [*self.shown, *map(before_overlays, self.shown), *self.spec.reverse]
        rows = summary[summary.scenario.isin(names)]
        opening = "opening_" + rows.measure.str.replace("^capital_", "", regex=True)
        keys = [
            rows.scenario,
            rows.measure.where(rows.horizon > 0, opening),
            rows.statistic,
            rows.entity,
        ]
        return rows[["value", "std_error"]].set_index(keys).sort_index()

    def across(self, scenario: str, measure: str, statistic: str) -> pd.DataFrame:
        """For each bank and the system. `opening_ratio` and its like are at horizon 0."""
        return self._figures.loc[scenario, measure, statistic]

    def figure(self, scenario: str, measure: str, statistic: str, entity: str = SYSTEM) -> Any:
        """None if the run has no such figure."""
        key = scenario, measure, statistic, entity
        return self._figures.loc[key] if key in self._figures.index else None

    def text(
        self,
        scenario: str,
        measure: str,
        statistic: str,
        how: Callable[[float], str],
        entity: str = SYSTEM,
    ) -> str:
        found = self.figure(scenario, measure, statistic, entity)
        return show.BLANK if found is None else how(found.value)

    def cells(self, scenario: str, entity: str, columns: dict[str, Column]) -> list[str]:
        """A row of a table."""
        found = (
            (self.figure(scenario, measure, statistic, entity), how)
            for measure, statistic, how in columns.values()
        )
        return [show.BLANK if row is None else show.with_error(row, how) for row, how in found]

    def hurdles(self, scenario: str) -> pd.Series:
        return matching(self.tables["banks"], scenario=scenario).set_index("bank").hurdle

    def weakest(self, scenario: str) -> list[str]:
        """The banks, from the furthest under their hurdle to the furthest above."""
        banks = matching(self.tables["banks"], scenario=scenario).set_index("bank")
        hurdles = {"capital": banks.hurdle} | {x: banks[f"{x}_hurdle"] for x in self.tiers}
        margins = {
            name: self.across(scenario, f"min_{name}_ratio", self.centre).value.drop(SYSTEM)
            - hurdle
            for name, hurdle in hurdles.items()
        }
        if "leverage" in margins:
            # As capital over risk-weighted assets, like the others: a point of leverage is more.
            held = "opening_tier1_ratio" if "tier1" in margins else "opening_ratio"
            over_rwa, over_assets = (
                self.across(scenario, x, "value").value.drop(SYSTEM)
                for x in (held, "opening_leverage_ratio")
            )
            margins["leverage"] *= (over_rwa / over_assets).fillna(1.0)
        return list(pd.DataFrame(margins).min(axis=1).sort_values(kind="stable").index)

    def drivers(self, scenario: str, statistic: str) -> pd.Series:
        """What moved the system's ratio, leaving out what did not."""
        rows = matching(
            self.tables["ratio_drivers"], scenario=scenario, entity=SYSTEM, statistic=statistic
        )
        effects = rows.set_index("driver").value
        return effects[effects.abs() > 1e-12].rename(line_name)


def line_name(line: str) -> str:
    return _LINE_NAMES.get(line, line.replace("_", " "))
