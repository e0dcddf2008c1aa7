"""One path's accounts, line by line and period by period."""

import numpy as np
from numpy.typing import NDArray

from jobs.solvency.cells import FIXED_LINES, Cells
from simcore import solvency
from simcore.solvency import account

COLUMNS = (
    *FIXED_LINES,
    "credit_loss",
    "tax",
    "net_profit",
    "write_offs",
    "npl_inflow",
    "capital",
    "rwa",
    "capital_ratio",
    "capital_shortfall",
)


def with_system(by_bank: NDArray[np.float64]) -> NDArray[np.float64]:
    """The array with the sum over banks as one more row."""
    return np.concatenate((by_bank, by_bank.sum(axis=0, keepdims=True)))


def trace(
    cells: Cells, cell: int, path: int | None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The accounts and the sectors' rates on a path, or without shocks if there is none.

    The accounts are (banks + 1, periods + 1, COLUMNS), and start with the opening position. The
    rates are (periods, sectors, 2): as the equation gives them, and for one period.
    """
    economy = cells.economy(cell, with_shocks=path is not None)
    banks = economy.banks
    outcomes = solvency.simulate(economy, path or 0, 1, trace=range(len(cells.banks)))
    traced, rates = outcomes.accounts[:-1, :, :, 0], np.moveaxis(outcomes.rates[..., 0], 0, -1)

    flows = cells.fixed_lines(cell) | {
        "credit_loss": traced[..., account.CREDIT_LOSS],
        "tax": traced[..., account.TAX],
        "npl_inflow": traced[..., account.NPL_INFLOW],
        "write_offs": account.write_offs(banks, economy.sectors, rates[..., 1]),
    }
    flows["net_profit"] = banks.income - banks.market_loss - flows["credit_loss"] - flows["tax"]
    lines = {name: np.insert(flow, 0, np.nan, axis=1) for name, flow in flows.items()}
    lines["capital"] = np.column_stack((banks.capital, traced[..., account.CAPITAL]))
    lines["rwa"] = np.column_stack((banks.rwa, traced[..., account.RWA]))
    lacking = banks.hurdle[:, None] * lines["rwa"] - lines["capital"]
    lines["capital_shortfall"] = np.where(
        lacking > account.ROUNDING * banks.rwa[:, None], lacking, 0.0
    )
    lines = {name: with_system(line) for name, line in lines.items()}
    lines["capital_ratio"] = lines["capital"] / lines["rwa"]
    return np.stack([lines[name] for name in COLUMNS], axis=-1) + 0.0, rates
