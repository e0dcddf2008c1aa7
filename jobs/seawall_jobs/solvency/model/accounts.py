"""One path's accounts, line by line and period by period."""

import numpy as np

from seawall_jobs.solvency.model.drivers import DriverBuilder
from seawall_jobs.solvency.model.scenario_sets import ScenarioSet
from simcore.arrays import Floats
from simcore.lanes import SPAN
from simcore.solvency.engine import Engine
from simcore.solvency.line_items import BOOKED
from simcore.solvency.ratios import ROUNDING, Position, ratio_terms
from simcore.solvency.series import LIQUIDITY_AMOUNTS


def account_columns(scenario_set: ScenarioSet) -> tuple[str, ...]:
    """The columns of the table `accounts`."""
    risks = scenario_set.risks
    columns = [*risks.line_items, *risks.booked_items]
    columns.insert(columns.index("allowance_build") + 1, "provisions")
    columns.insert(columns.index("tax") + 1, "net_profit")
    if risks.liquidity:
        columns += LIQUIDITY_AMOUNTS
    columns += ["write_offs", "npl_inflow"]
    if risks.allowance:
        columns.append("allowance")
    columns.append("capital")
    if not risks.is_leverage_only:
        columns.append("rwa")
    if "leverage_ratio" in risks.ratio_names:
        columns.append("leverage_exposure")
    return *columns, *risks.ratio_names, "capital_shortfall"


def _with_opening(opening: Floats | float, later: Floats) -> Floats:
    return np.insert(later, 0, opening, axis=1)


def trace(scenario_set: ScenarioSet, variant: int, path: int | None) -> tuple[Floats, Floats]:
    """The accounts and the sectors' rates on a path, or without shocks if there is none.

    Returns:
        The accounts, (entities, periods + 1, columns), which start with the opening position; and
        the rates, (periods, sectors, 2): as the equation gives them, and for one period.
    """
    builder = DriverBuilder(scenario_set, variant)
    model, ratios = builder.model, scenario_set.ratios(variant)
    drivers = builder.deterministic if path is None else builder.drawn(path, SPAN)
    block = Engine(model, 1, range(model.entities), is_traced=True).run(drivers, 1)

    flows = {name: amounts[..., 0] for name, amounts in block.accounts.items()}
    flows["provisions"] = flows["credit_loss"] + flows["allowance_build"]
    items = [*model.line_items.values(), *BOOKED.values()]
    profit = sum(
        x.sign * flows[x.name] for x in items if x.is_in_profit and x.channel != "contagion"
    )
    flows["net_profit"] = profit - flows["tax"]
    columns = {name: _with_opening(np.nan, flow) for name, flow in flows.items()}
    if model.allowance:
        columns["allowance"][:, 0] = model.allowance.opening

    opening = model.with_sums(model.capital), model.with_sums(model.rwa), np.zeros(1)
    position = Position(
        *(_with_opening(x, y[..., 0]) for x, y in zip(opening, block.position, strict=True))
    )
    held, base = (
        x[..., 0]
        for x in ratio_terms(ratios, slice(None), Position(*(x[..., None] for x in position)))
    )
    shortfall = np.fmax.reduce((ratios.hurdle * base - held)[: model.banks, 0], axis=1)
    columns["capital_shortfall"][:, 0] = np.where(shortfall > ROUNDING * model.rwa, shortfall, 0.0)

    columns = {name: model.with_sums(amounts) for name, amounts in columns.items()}
    columns |= {"capital": position.capital, "rwa": position.rwa}
    columns |= {"leverage_exposure": ratios.exposure.max(axis=-1)}
    columns |= dict(zip(model.ratio_names, np.moveaxis(held / base, -1, 0), strict=True))
    accounts = np.stack([columns[name] for name in account_columns(scenario_set)], axis=-1)
    # Adding zero turns -0.0 into 0.0.
    return accounts + 0.0, np.moveaxis(block.rates[:, : model.periods, :, 0], 0, -1)
