"""Which figures a run has, and how they follow from the outcomes of its paths."""

from collections.abc import Mapping

import numpy as np

from seawall_jobs.simulation import Statistics
from seawall_jobs.solvency.model.accounts import CONTAGION_LINE_ITEMS
from seawall_jobs.solvency.model.scenario_sets import ScenarioSet
from simcore.arrays import Floats
from simcore.solvency import paths as outcome
from simcore.solvency.full import LIQUIDITY_AMOUNTS, LIQUIDITY_EVENTS, NET_LOSS

Label = tuple[str, str]

OUTCOMES = {
    "loss": outcome.LOSS,
    "capital_ratio": outcome.CAPITAL_RATIO,
    "min_capital_ratio": outcome.MIN_CAPITAL_RATIO,
    "capital_shortfall": outcome.SHORTFALL,
}
CENTRAL_MEASURES = (*OUTCOMES, "breach", "loss_rate", "capital_shortfall_to_gdp")
_USUAL_DRIVERS = (
    "income",
    "repricing_income",
    "credit_loss",
    "bond_loss",
    "currency_loss",
    "other_market_loss",
    "tax",
    "rwa",
)
_FAILURES = ("failure", "failure_by_contagion")


def entity_labels(statistics: Statistics) -> list[Label]:
    """The measure and statistic of each figure that banks and the system have."""
    tails = {"loss", "capital_shortfall"}
    return [
        *(
            (measure, name)
            for measure in OUTCOMES
            for name in (statistics.spread_and_tail if measure in tails else statistics.spread)
        ),
        ("breach", "probability"),
        ("loss_rate", "mean"),
        ("capital_shortfall_to_gdp", "mean"),
    ]


def system_labels(statistics: Statistics) -> list[Label]:
    """And of each further figure that the system has."""
    names = statistics.spread_and_tail[1:]
    scaled = [
        (measure, name) for measure in ("loss_rate", "capital_shortfall_to_gdp") for name in names
    ]
    return [*scaled, ("banks_in_breach", "mean")]


def distributions(scenario_set: ScenarioSet) -> tuple[str, ...]:
    """The measures of which the system has a histogram."""
    return (*OUTCOMES, NET_LOSS) if scenario_set.risks.channels else tuple(OUTCOMES)


def drivers(scenario_set: ScenarioSet) -> tuple[str, ...]:
    """What moves the capital ratio."""
    risks = scenario_set.risks
    if risks.is_plain:
        return _USUAL_DRIVERS
    contagion = CONTAGION_LINE_ITEMS if risks.network else ()
    return *risks.line_items, "credit_loss", "allowance_build", *contagion, "tax", "payouts", "rwa"


def optional_labels(
    scenario_set: ScenarioSet, statistics: Statistics | None
) -> list[tuple[str, str, str]]:
    """Each figure of the further risks: its measure, its statistic, and the series that gives it.

    Without `statistics`, the figures without shocks.
    """
    risks, statistics_by_measure = scenario_set.risks, dict[str, list[str]]()
    spread, tail = (statistics.spread, statistics.spread_and_tail) if statistics else ([], [])
    if not risks.is_plain:
        statistics_by_measure = {
            name: ["mean"] for name in drivers(scenario_set) if name not in {"tax", "rwa"}
        }
    if risks.network:
        statistics_by_measure |= dict.fromkeys(CONTAGION_LINE_ITEMS, tail)
        statistics_by_measure |= {name: ["mean", "probability"] for name in _FAILURES}
    if risks.channels:
        statistics_by_measure[NET_LOSS] = tail
    if risks.has_outflows:
        statistics_by_measure |= dict.fromkeys(LIQUIDITY_AMOUNTS, tail)
        statistics_by_measure |= {name: ["mean", "probability"] for name in LIQUIDITY_EVENTS}
    if has_buffers := risks.by_bank["buffer"].any():
        statistics_by_measure["buffer_shortfall"] = tail
    statistics_by_measure |= {
        f"{least}{name}": spread for name in risks.ratios for least in ("", "min_")
    }
    if statistics is None:
        return [(name, "value", name) for name in statistics_by_measure]
    labels = [
        (name, statistic, name)
        for name, statistic_names in statistics_by_measure.items()
        for statistic in statistic_names
    ]
    return labels + [("buffer_breach", "probability", "buffer_shortfall")] * int(has_buffers)


def scaled(figures: Floats, factor: Floats | float, shift: Floats | float = 0.0) -> Floats:
    """The value, error and interval of `factor * (x - shift)`, from those of x."""
    value, error, lower, upper = np.moveaxis(figures, -1, 0)
    ends = (lower - shift) * factor, (upper - shift) * factor
    parts = (value - shift) * factor, error * np.abs(factor), np.minimum(*ends), np.maximum(*ends)
    return np.stack(parts, axis=-1) + 0.0


def exact(values: Floats) -> Floats:
    return np.stack((values, np.zeros_like(values), values, values), axis=-1)


class Bases:
    """What a scenario variant's outcomes are measured against, with a row for each entity."""

    def __init__(self, scenario_set: ScenarioSet, variant: int) -> None:
        self._scenario_set, values, sums = (
            scenario_set,
            scenario_set.values(variant),
            scenario_set.with_sums,
        )
        self._totals = {
            name: sums(x.sum(axis=1)) for name, x in scenario_set.fixed_line_items(variant).items()
        }
        self._market_loss = sum(x for name, x in self._totals.items() if name.endswith("loss"))
        self.rwa, loans = sums(values["rwa"]), values["loans"].sum(axis=1)
        capital = sums(values["capital"])
        optional_series = [
            (capital + sums(x.extra_capital)) / (sums(x.exposure) if x.exposure.any() else self.rwa)
            for x in scenario_set.risks.ratios.values()
        ]
        self.opening_ratios = np.column_stack((capital / self.rwa, *optional_series))
        # A sum's rate would set the losses of more banks against the loans of fewer.
        given = scenario_set.scenario(variant).given.get("credit_loss", np.zeros((len(loans), 1)))
        is_unmatched = sums(np.nan_to_num(given).any(axis=1) * (loans == 0) * 1.0) > 0
        self.per_loan = 1 / np.where((sums(loans) > 0) & ~is_unmatched, sums(loans), np.nan)
        self.per_gdp = 1 / (scenario_set.scenario(variant).gdp or np.nan)

    def credit(
        self, means: Floats, optional_series: Mapping[str, Floats], factor: Floats
    ) -> Floats:
        """The credit loss times a factor, from `means[entity, outcome]` or the further series."""
        if optional_series:
            return scaled(optional_series["credit_loss"], factor)
        return scaled(means[:, outcome.LOSS], factor, self._market_loss)

    def drivers(self, means: Floats, optional_series: Mapping[str, Floats]) -> Floats:
        """What each of the drivers adds to the ratio: (entities, drivers, 4)."""
        roles = self._scenario_set.risks.line_items
        effects = {
            name: exact(total / self.rwa * (-1 if name.endswith("loss") else 1) + 0.0)
            for name, total in self._totals.items()
        }
        for name, figures in optional_series.items():
            effects[name] = scaled(figures, (1 if roles.get(name) == "income" else -1) / self.rwa)
        effects["credit_loss"] = self.credit(means, optional_series, -1 / self.rwa)
        effects["tax"] = scaled(means[:, outcome.TOTAL_TAX], -1 / self.rwa)
        effects["rwa"] = means[:, outcome.RWA_EFFECT]
        return np.stack([effects[name] for name in drivers(self._scenario_set)], axis=1)
