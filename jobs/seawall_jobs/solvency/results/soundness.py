"""Financial soundness indicators before and after a scenario, without shocks."""

import numpy as np
import pandas as pd

from seawall_jobs.solvency.model.accounts import CONTAGION_LINE_ITEMS, account_columns
from seawall_jobs.solvency.model.scenario_sets import ScenarioSet
from seawall_jobs.solvency.results.frames import by_scenario
from simcore.arrays import Floats


def _over(amount: Floats, base: Floats) -> Floats:
    return amount / np.where(base > 0, base, np.nan)


def soundness_table(scenario_set: ScenarioSet, traced: Floats) -> pd.DataFrame:
    """From the scenarios' accounts. A return has no value before, and is for a year."""
    line_items = dict(zip(account_columns(scenario_set), np.moveaxis(traced, -1, 0), strict=True))
    ends = {name: line[..., [0, -1]] for name, line in line_items.items()}
    timeline, scenarios = scenario_set.rules.timeline, scenario_set.scenarios

    def opening(name: str) -> Floats:
        return np.array([scenario_set.with_sums(x.values[name].sum(axis=1)) for x in scenarios])[
            ..., None
        ]

    indicators = {name: ends[name] for name in ("capital_ratio", *scenario_set.risks.ratios)}
    if any(sector.rate != "loss_rate" for sector in scenario_set.rules.sectors.values()):
        npl = opening("npl") + line_items["npl_inflow"][..., 1:].sum(axis=-1, keepdims=True) * [
            0,
            1,
        ]
        indicators["npl_ratio"] = _over(npl, opening("loans"))
        indicators["npl_to_capital"] = _over(npl, ends["capital"])
        if scenario_set.risks.foresight:
            indicators["allowance_to_npl"] = _over(ends["allowance"], npl)
    profit = line_items["net_profit"] - sum(
        line_items.get(name, 0.0) for name in CONTAGION_LINE_ITEMS
    )
    yearly = profit[..., 1:].mean(axis=-1, keepdims=True) / timeline.years * [np.nan, 1]
    indicators["return_on_capital"] = _over(yearly, ends["capital"][..., :1])
    assets = scenario_set.with_sums(scenario_set.risks.by_bank["total_assets"])[:, None]
    if np.all(assets > 0):
        indicators["return_on_assets"] = yearly / assets
        indicators["asset_share"] = np.broadcast_to(assets / assets[-1], yearly.shape)
    else:
        indicators["rwa_share"] = ends["rwa"] / ends["rwa"][:, -1:]
    values = np.stack(list(indicators.values()), axis=2)[..., ::-1]
    along = [{"entity": scenario_set.entities}, {"indicator": list(indicators)}]
    names = [scenario.name for scenario in scenarios]
    table = by_scenario(values, names, along, ("after", "before"), needs_value=True)
    return table[["scenario", "entity", "indicator", "before", "after"]]
