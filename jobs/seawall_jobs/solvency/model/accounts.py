"""One path's accounts, line by line and period by period."""

import numpy as np

from seawall_jobs.solvency.model.conditions import Channels
from seawall_jobs.solvency.model.line_items import BRIDGE_LINES
from seawall_jobs.solvency.model.scenario_sets import Cells
from simcore import solvency
from simcore.arrays import Floats
from simcore.lanes import WIDTH
from simcore.solvency import account
from simcore.solvency.full import LIQUIDITY_AMOUNTS, FullPaths

Lines = dict[str, Floats]

CONTAGION_LINES = ("first_round_loss", "later_round_loss")
_SIGNS = {"income": 1.0, "expense": -1.0, "loss": -1.0, "deduction": 0.0}


def columns(cells: Cells) -> tuple[str, ...]:
    risks, in_full = cells.risks, not cells.risks.is_plain
    return (
        *risks.lines,
        "credit_loss",
        *("allowance_build", "provisions") * in_full,
        "tax",
        "net_profit",
        *("payouts",) * in_full,
        *CONTAGION_LINES * bool(risks.network),
        *LIQUIDITY_AMOUNTS * risks.has_outflows,
        "write_offs",
        "npl_inflow",
        *("allowance",) * bool(risks.foresight),
        "capital",
        "rwa",
        "capital_ratio",
        *risks.ratios,
        "capital_shortfall",
    )


def _plain(cells: Cells, cell: int, path: int | None) -> tuple[Lines, Floats]:
    economy = cells.economy(cell, with_shocks=path is not None)
    banks = economy.banks
    outcomes = solvency.simulate(economy, path or 0, 1, trace=range(len(cells.banks)))
    traced, rates = outcomes.accounts[:-1, :, :, 0], np.moveaxis(outcomes.rates[..., 0], 0, -1)
    lines = cells.fixed_lines(cell)
    lines |= {name: traced[..., row] for name, row in BRIDGE_LINES.items() if row < account.LINES}
    lines["capital"] = traced[..., account.CAPITAL]
    lines["write_offs"] = account.write_offs(banks, economy.sectors, rates[..., 1])
    lines["net_profit"] = banks.income - banks.market_loss - lines["credit_loss"] - lines["tax"]
    return lines, rates


def _in_full(cells: Cells, cell: int, path: int | None) -> tuple[Lines, Floats]:
    channels, size, horizon = Channels(cells, cell), len(cells.banks), cells.rules.timeline.horizon
    test, found = (
        channels.test,
        (channels.calm if path is None else channels.drawn)(path or 0, WIDTH),
    )
    block = FullPaths(test, lambda *_: found, 1, is_traced=True).block(path or 0, 1)
    rates = np.moveaxis(block.rates[:, :horizon, :, 0], 0, -1)
    lines = {name: line[..., 0] for name, line in found.lines.items()}
    earned = sum(_SIGNS[role] * lines[name] for name, role in test.lines.items())
    lines |= {name: block.accounts[:, :, row, 0] for name, row in BRIDGE_LINES.items()}
    lines["provisions"] = lines["credit_loss"] + lines["allowance_build"]
    lines["net_profit"] = earned - lines["provisions"] - lines["tax"]
    so_far = block.contagion[:, :size, :, 0]
    lines |= dict(zip(CONTAGION_LINES, np.diff(so_far, axis=-1, prepend=0.0), strict=True))
    if found.outflows:
        lines |= {
            name: x[..., 0] for name, x in zip(LIQUIDITY_AMOUNTS, found.outflows, strict=False)
        }
    pools = test.banks._replace(loans=test.credit.pooled)
    lines["write_offs"] = account.write_offs(pools, test.sectors, rates[..., 1])
    lines["capital"] = block.capital[:size, :, 0]
    return lines, rates


def trace(cells: Cells, cell: int, path: int | None) -> tuple[Floats, Floats]:
    """The accounts and the sectors' rates on a path, or without shocks if there is none.

    The accounts are (entities, periods + 1, columns), and start with the opening position. The
    rates are (periods, sectors, 2): as the equation gives them, and for one period.
    """
    risks, values = cells.risks, cells.values(cell)
    flows, rates = (_plain if risks.is_plain else _in_full)(cells, cell, path)
    lines = {name: np.insert(flow, 0, np.nan, axis=1) for name, flow in flows.items()}
    lines["capital"][:, 0], lines["rwa"][:, 0] = values["capital"], values["rwa"]
    if risks.foresight:
        built = np.nan_to_num(lines["allowance_build"]).cumsum(axis=1)
        lines["allowance"] = risks.by_bank["allowance"][:, None] + built
    parts = {"capital_ratio": (lines["capital"], lines["rwa"], values["hurdle"])}
    for name, (extra, exposure, hurdle) in risks.ratios.items():
        base = np.where(exposure[:, None] > 0, exposure[:, None], lines["rwa"])
        parts[name] = lines["capital"] + extra[:, None], base, hurdle
    lacking = np.fmax.reduce(
        [hurdle[:, None] * base - held for held, base, hurdle in parts.values()]
    )
    is_short = lacking > account.ROUNDING * values["rwa"][:, None]
    lines["capital_shortfall"] = np.where(is_short, lacking, 0.0)
    lines = {name: cells.with_sums(line) for name, line in lines.items()}
    lines |= {name: cells.with_sums(x[0]) / cells.with_sums(x[1]) for name, x in parts.items()}
    return np.stack([lines[name] for name in columns(cells)], axis=-1) + 0.0, rates
