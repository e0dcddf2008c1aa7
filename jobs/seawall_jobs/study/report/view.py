"""One scenario of a solvency step, as the first page looks things up in it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.solvency.model.attribution import CHANNELS, channel_of
from seawall_jobs.solvency.report.view import View
from seawall_jobs.study.spec import StudySpec
from seawall_jobs.study.spec.joint import JointSpec
from seawall_jobs.summary import SYSTEM, matching

CHANNEL_NAMES = {
    "credit": "credit losses",
    "market": "market losses",
    "liquidity": "dearer funding and forced sales",
    "contagion": "contagion",
    "other": "other losses",
    "revenue": "revenue",
    "tax_and_payouts": "tax and payouts",
    "rwa": "the change in risk-weighted assets",
    "opening_surplus": "the opening surplus",
}
# What those are called when they add to the shortfall.
NAMES_AS_COSTS = {"revenue": "negative revenue", "opening_surplus": "an opening deficit"}
# A channel with less than this share of the largest is neither named nor drawn.
NEGLIGIBLE = 0.005
_LEAST_CHANCE = 0.001


def chance(row: Any) -> str:
    """No path is no proof, so a chance that was hardly seen is shown by a bound."""
    if row is None:
        return show.BLANK
    if row.value < _LEAST_CHANCE / 2 and row.upper > 0:
        return f"<{show.percent(math.ceil(row.upper / _LEAST_CHANCE) * _LEAST_CHANCE)}"
    return show.percent(max(row.value, _LEAST_CHANCE) if row.value else 0.0)


@dataclass(frozen=True)
class Outcome:
    view: View
    scenario: str

    @classmethod
    def of(cls, study: StudySpec, step: str, view: View) -> Self:
        chosen = study.board.scenario if step == study.lead else None
        return cls(view, chosen or view.told[0])

    @property
    def spec(self) -> JointSpec:
        assert isinstance(self.view.spec, JointSpec)
        return self.view.spec

    @property
    def failure(self) -> str:
        """The measure of failing in any way."""
        return "breach_or_illiquid" if self.spec.liquidity else "breach"

    @property
    def loss(self) -> str:
        return "net_loss" if self.spec.channel_line_items else "loss"

    @property
    def loss_name(self) -> str:
        return "loss net of revenue" if self.spec.channel_line_items else "loss before revenue"

    @property
    def tail(self) -> str:
        """The statistic of the bad case."""
        return self.view.tails[2] if self.spec.is_stochastic else "value"

    @property
    def tail_share(self) -> str:
        return show.level(round(1 - self.spec.confidence, 12))

    @property
    def worst(self) -> str:
        return f"the worst {self.tail_share} of paths"

    @cached_property
    def buffers(self) -> pd.DataFrame:
        """By bank, with the `proceeds` of selling all that it can."""
        held = self.view.rows("liquidity", scenario=self.scenario).set_index("bank")
        return held.assign(proceeds=held.saleable_assets * (1 - held.haircut))

    @cached_property
    def _rows(self) -> dict[tuple[str, str], pd.DataFrame]:
        rows = matching(self.view.tables["summary"], scenario=self.scenario)
        rows = rows[rows.horizon > 0].set_index("entity")
        return dict(iter(rows.groupby(["measure", "statistic"])))

    def across(self, measure: str, statistic: str) -> pd.DataFrame:
        """For each bank and the system."""
        return self._rows[measure, statistic]

    def figure(self, measure: str, statistic: str, entity: str = SYSTEM) -> Any:
        return self.across(measure, statistic).loc[entity]

    @cached_property
    def parts(self) -> pd.DataFrame | None:
        """Each bank's part in the tail of the shortfall, if the tail was split."""
        rows = self.view.rows("contributions", scenario=self.scenario, measure="capital_shortfall")
        return rows.set_index("entity") if len(rows) else None

    @cached_property
    def banks(self) -> list[str]:
        """The likeliest to fail first, and then those with the lowest ratio."""
        order = {
            "chance": -self.across(self.failure, "probability").value,
            "ratio": self.across("min_capital_ratio", self.view.centre).value,
        }
        ranked = pd.DataFrame(order).drop(SYSTEM).sort_values(list(order), kind="stable")
        return list(ranked.index)

    def channels(self, measure: str, entity: str = SYSTEM) -> pd.DataFrame:
        """Those that count in the tail, if it was split."""
        rows = self.view.rows("channels", scenario=self.scenario, measure=measure, entity=entity)
        return rows[rows.value != 0].set_index("channel") if len(rows) else rows

    @cached_property
    def reasons(self) -> tuple[str, pd.Series]:
        """The tail's shortfall by channel; or else its loss; or else the fall in the ratio."""
        for measure in ("capital_shortfall", self.loss):
            if len(rows := self.channels(measure)):
                return measure, rows.value
        labels = {"scenario": self.scenario, "entity": SYSTEM, "statistic": self.view.centre}
        rows = self.view.rows("ratio_drivers", **labels)
        falls = -rows.value.groupby(rows.driver.map(channel_of)).sum().reindex(CHANNELS)
        return "capital_ratio", falls[falls.abs() > 1e-12]

    @property
    def main_reasons(self) -> pd.Series:
        parts = self.reasons[1]
        return parts[parts.abs() >= NEGLIGIBLE * parts.abs().max()]

    @property
    def runs_dry(self) -> bool:
        """Whether a bank fails on liquidity on enough paths to show in the tail."""
        if not self.spec.liquidity:
            return False
        return bool(self.figure("illiquid", "probability").value >= _LEAST_CHANCE / 2)
