"""One path's accounts, line by line and period by period."""

import numpy as np

from seawall_jobs.solvency.model.conditions import ConditionBuilder
from seawall_jobs.solvency.model.line_items import BRIDGE_LINE_ITEMS
from seawall_jobs.solvency.model.scenario_sets import ScenarioSet
from simcore import solvency
from simcore.arrays import Floats
from simcore.lanes import WIDTH
from simcore.solvency import account
from simcore.solvency.full import LIQUIDITY_AMOUNTS, FullPaths

LineItems = dict[str, Floats]

CONTAGION_LINE_ITEMS = ("first_round_loss", "later_round_loss")
_SIGNS = {"income": 1.0, "expense": -1.0, "loss": -1.0, "deduction": 0.0}


def account_columns(scenario_set: ScenarioSet) -> tuple[str, ...]:
    risks = scenario_set.risks
    columns = [*risks.line_items, "credit_loss"]
    if risks.is_plain:
        columns += ["tax", "net_profit"]
    else:
        columns += ["allowance_build", "provisions", "tax", "net_profit", "payouts"]
    if risks.network:
        columns += CONTAGION_LINE_ITEMS
    if risks.has_outflows:
        columns += LIQUIDITY_AMOUNTS
    columns += ["write_offs", "npl_inflow"]
    if risks.foresight:
        columns.append("allowance")
    return *columns, "capital", "rwa", "capital_ratio", *risks.ratios, "capital_shortfall"


def _trace_plain_engine(
    scenario_set: ScenarioSet, variant: int, path: int | None
) -> tuple[LineItems, Floats]:
    economy = scenario_set.economy(variant, with_shocks=path is not None)
    banks = economy.banks
    outcomes = solvency.simulate(economy, path or 0, 1, trace=range(len(scenario_set.banks)))
    traced, rates = outcomes.accounts[:-1, :, :, 0], np.moveaxis(outcomes.rates[..., 0], 0, -1)
    line_items = scenario_set.fixed_line_items(variant)
    line_items |= {
        name: traced[..., row]
        for name, row in BRIDGE_LINE_ITEMS.items()
        if row < account.LINE_ITEMS
    }
    line_items["capital"] = traced[..., account.CAPITAL]
    line_items["write_offs"] = account.write_offs(banks, economy.sectors, rates[..., 1])
    line_items["net_profit"] = (
        banks.income - banks.market_loss - line_items["credit_loss"] - line_items["tax"]
    )
    return line_items, rates


def _trace_full_engine(
    scenario_set: ScenarioSet, variant: int, path: int | None
) -> tuple[LineItems, Floats]:
    builder, size, horizon = (
        ConditionBuilder(scenario_set, variant),
        len(scenario_set.banks),
        scenario_set.rules.timeline.horizon,
    )
    test, conditions = (
        builder.test,
        (builder.deterministic if path is None else builder.drawn)(path or 0, WIDTH),
    )
    block = FullPaths(test, lambda *_: conditions, 1, is_traced=True).block(path or 0, 1)
    rates = np.moveaxis(block.rates[:, :horizon, :, 0], 0, -1)
    line_items = {name: line[..., 0] for name, line in conditions.line_items.items()}
    earned = sum(_SIGNS[role] * line_items[name] for name, role in test.line_items.items())
    line_items |= {name: block.accounts[:, :, row, 0] for name, row in BRIDGE_LINE_ITEMS.items()}
    line_items["provisions"] = line_items["credit_loss"] + line_items["allowance_build"]
    line_items["net_profit"] = earned - line_items["provisions"] - line_items["tax"]
    so_far = block.contagion[:, :size, :, 0]
    line_items |= dict(
        zip(CONTAGION_LINE_ITEMS, np.diff(so_far, axis=-1, prepend=0.0), strict=True)
    )
    if conditions.outflows:
        line_items |= {
            name: x[..., 0] for name, x in zip(LIQUIDITY_AMOUNTS, conditions.outflows, strict=False)
        }
    pools = test.banks._replace(loans=test.credit.pooled)
    line_items["write_offs"] = account.write_offs(pools, test.sectors, rates[..., 1])
    line_items["capital"] = block.capital[:size, :, 0]
    return line_items, rates


def trace(scenario_set: ScenarioSet, variant: int, path: int | None) -> tuple[Floats, Floats]:
    """The accounts and the sectors' rates on a path, or without shocks if there is none.

    The accounts are (entities, periods + 1, columns), and start with the opening position. The
    rates are (periods, sectors, 2): as the equation gives them, and for one period.
    """
    risks, values = scenario_set.risks, scenario_set.values(variant)
    flows, rates = (_trace_plain_engine if risks.is_plain else _trace_full_engine)(
        scenario_set, variant, path
    )
    line_items = {name: np.insert(flow, 0, np.nan, axis=1) for name, flow in flows.items()}
    line_items["capital"][:, 0], line_items["rwa"][:, 0] = values["capital"], values["rwa"]
    if risks.foresight:
        built = np.nan_to_num(line_items["allowance_build"]).cumsum(axis=1)
        line_items["allowance"] = risks.by_bank["allowance"][:, None] + built
    parts = {"capital_ratio": (line_items["capital"], line_items["rwa"], values["hurdle"])}
    for name, (extra, exposure, hurdle) in risks.ratios.items():
        base = np.where(exposure[:, None] > 0, exposure[:, None], line_items["rwa"])
        parts[name] = line_items["capital"] + extra[:, None], base, hurdle
    shortfall = np.fmax.reduce(
        [hurdle[:, None] * base - capital for capital, base, hurdle in parts.values()]
    )
    is_short = shortfall > account.ROUNDING * values["rwa"][:, None]
    line_items["capital_shortfall"] = np.where(is_short, shortfall, 0.0)
    line_items = {name: scenario_set.with_sums(line) for name, line in line_items.items()}
    line_items |= {
        name: scenario_set.with_sums(x[0]) / scenario_set.with_sums(x[1])
        for name, x in parts.items()
    }
    return np.stack(
        [line_items[name] for name in account_columns(scenario_set)], axis=-1
    ) + 0.0, rates
