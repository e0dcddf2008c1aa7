"""A finished run as its report looks at it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.fecm.checks.forecasts import muted_effects
from seawall_jobs.fecm.spec import FecmSpec, names
from seawall_jobs.protocol import Tables
from seawall_jobs.simulation import quantile_name
from seawall_jobs.summary import figure, matching

_IN_FOCUS, MOST_MEASURES, MOST_SCENARIOS = 3, 9, 4
MODEL_NAMES = {
    names.MODEL: "TVC-FECM",
    names.GIVEN_MACRO: "TVC-FECM given macro",
    "random_walk": "Random walk",
    "ar": "AR",
    "favar": "FAVAR",
    "fecm": "Constant FECM",
}


def words(measure: str) -> str:
    """A measure's name within a sentence."""
    known = {names.PPNR: "PPNR", names.AVERAGE_PPNR: "average PPNR"}
    return known.get(measure, measure.replace("_", " ") if measure in names.COMPONENTS else measure)


def heading(text: str) -> str:
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class View:
    spec: FecmSpec
    tables: Tables

    @cached_property
    def opening(self) -> pd.DataFrame:
        return matching(self.tables["summary"], horizon=0)

    @cached_property
    def last(self) -> pd.DataFrame:
        """The summary at the horizon."""
        return matching(self.tables["summary"], horizon=self.spec.horizon)

    @cached_property
    def entities(self) -> list[str]:
        return list(self.opening.entity.unique())

    @cached_property
    def focus(self) -> list[str]:
        return list(dict.fromkeys(self.spec.focus or self.entities[:_IN_FOCUS]))

    @cached_property
    def fit(self) -> Any:
        """Of the factors alone, whose sample is the whole one."""
        return figure(self.tables["fits"], entity=None)

    @cached_property
    def span(self) -> str:
        return show.periods(self.spec.horizon, self.fit.frequency)

    @cached_property
    def is_percent(self) -> bool:
        if self.spec.percent is not None:
            return self.spec.percent
        seen = self.tables["observations"]
        is_revenue = self.spec.ppnr or seen.measure.isin(names.COMPONENTS).any()
        return bool(is_revenue and seen.value.abs().max() < 1)

    def number(self, value: float) -> str:
        return show.ratio(value) if self.is_percent else show.amount(value)

    def change(self, value: float) -> str:
        """Such as `0.45 points lower`."""
        size = f"{100 * abs(value):.2f} points" if self.is_percent else show.amount(abs(value))
        if size in {"0.00 points", "0"}:
            return "no different"
        return f"{size} {'lower' if value < 0 else 'higher'}"

    def has_total(self, entity: str) -> bool:
        return not matching(self.last, entity=entity, measure=names.AVERAGE_PPNR).empty

    def measures(self, entity: str) -> list[str]:
        """The leading one first."""
        found = list(matching(self.opening, entity=entity).measure)
        return [found[-1], *found[:-1]] if self.has_total(entity) else found

    def headline(self, entity: str) -> str:
        return names.AVERAGE_PPNR if self.has_total(entity) else self.measures(entity)[0]

    @cached_property
    def scenarios(self) -> list[str]:
        """The forecast without one, and then the scenarios from the lowest by either model up."""
        entity = self.focus[0]
        rows = matching(self.last, entity=entity, measure=self.headline(entity), statistic="q0.5")
        rising = rows.sort_values("value", kind="stable").scenario
        return list(dict.fromkeys([names.UNCONDITIONAL, *rising]))

    @cached_property
    def band(self) -> list[str]:
        """The statistics that are the median and the band's ends."""
        return ["q0.5", *map(quantile_name, self.spec.band)]

    def at_horizon(
        self, entity: str, measure: str, scenario: str, model: str = names.MODEL
    ) -> list[Any]:
        """The summary's rows for the `band`."""
        rows = matching(self.last, entity=entity, measure=measure, scenario=scenario, model=model)
        return [figure(rows, statistic=name) for name in self.band]

    def spread(self, entity: str, measure: str, scenario: str, model: str = names.MODEL) -> str:
        """Such as `1.72% (0.99% to 2.49%)`."""
        rows = self.at_horizon(entity, measure, scenario, model)
        return "{} ({} to {})".format(*(self.number(row.value) for row in rows))

    def effect(self, entity: str, measure: str, scenario: str, model: str) -> float:
        """The mean change that a scenario makes at the horizon."""
        rows = matching(self.tables["scenario_effects"], entity=entity, scenario=scenario)
        return figure(rows, model=model, measure=measure, horizon=self.spec.horizon).value

    @cached_property
    def muted(self) -> list[str]:
        """The scenarios whose effect on the headline the constant FECM finds far greater."""
        if len(self.scenarios) == 1:
            return []
        entity = self.focus[0]
        cases = muted_effects(self.spec, self.tables)
        found = set(matching(cases, entity=entity, measure=self.measures(entity)[0]).scenario)
        return [scenario for scenario in self.scenarios if scenario in found]

    def past(self, entity: str, measure: str) -> pd.Series:
        """A measure's history, by period."""
        rows = matching(self.tables["observations"], entity=entity)
        wide = rows.pivot(index="time", columns="measure", values="value").reindex(self.times)
        if measure in wide:
            return wide[measure]
        of, less = self.spec.revenue_parts.of, self.spec.revenue_parts.less
        return wide[list(of)].sum(axis=1, skipna=False) - wide[list(less)].sum(axis=1, skipna=False)

    @cached_property
    def times(self) -> list[str]:
        return list(self.tables["factors"].time.unique())
