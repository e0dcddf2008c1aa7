"""A finished solvency run, as its report looks things up in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from jobs.errors import listing
from jobs.protocol import Tables
from jobs.report import numbers as show
from jobs.simulation import quantile_name, shortfall_name
from jobs.solvency.spec import SolvencySpec
from jobs.summary import SYSTEM, matching

_MOST_SCENARIOS = 8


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
        """The scenarios themselves, the one with the system's lowest ratio first."""
        lowest = matching(self.system, measure="min_capital_ratio", statistic="value")
        lowest = lowest[lowest.scenario.isin(self.tables["scenarios"].base)]
        return list(lowest.sort_values("value", kind="stable").scenario)

    @property
    def shown(self) -> list[str]:
        return self.scenarios[:_MOST_SCENARIOS]

    @cached_property
    def _figures(self) -> pd.DataFrame:
        summary = self.tables["summary"]
        rows = summary[summary.scenario.isin(self.shown)]
        keys = [
            rows.scenario,
            rows.measure.where(rows.horizon > 0, "opening_ratio"),
            rows.statistic,
            rows.entity,
        ]
        return rows[["value", "std_error"]].set_index(keys).sort_index()

    def across(self, scenario: str, measure: str, statistic: str) -> pd.DataFrame:
        """A figure for each bank and the system. The measure `opening_ratio` is at horizon 0."""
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

    def hurdles(self, scenario: str) -> pd.Series:
        return matching(self.tables["banks"], scenario=scenario).set_index("bank").hurdle

    def weakest(self, scenario: str) -> list[str]:
        """The banks, from the furthest under their hurdle to the furthest above."""
        lowest = self.across(scenario, "min_capital_ratio", self.centre).value.drop(SYSTEM)
        return list((lowest - self.hurdles(scenario)).sort_values(kind="stable").index)

    def drivers(self, scenario: str, statistic: str) -> pd.Series:
        """What moved the system's ratio, leaving out what did not."""
        rows = matching(
            self.tables["ratio_drivers"], scenario=scenario, entity=SYSTEM, statistic=statistic
        )
        effects = rows.set_index("driver").value
        return effects[effects.abs() > 1e-12].rename(_DRIVERS)


_DRIVERS = {
    "income": "income",
    "repricing_income": "repricing",
    "credit_loss": "credit losses",
    "bond_loss": "bonds",
    "currency_loss": "currencies",
    "other_market_loss": "market losses",
    "tax": "tax",
    "rwa": "risk-weighted assets",
}
