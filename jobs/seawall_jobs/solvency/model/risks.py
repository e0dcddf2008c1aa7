"""All that a set of banks has beyond credit, markets and one capital ratio."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs.equation import Equation
from seawall_jobs.errors import InputError
from seawall_jobs.solvency.inputs.bank_groups import group_members
from seawall_jobs.solvency.inputs.borrowers import named_borrowers
from seawall_jobs.solvency.inputs.interbank import interbank_network
from seawall_jobs.solvency.inputs.investments import investment_income
from seawall_jobs.solvency.inputs.positions import TIERS, Values, required_amounts
from seawall_jobs.solvency.inputs.tables import SolvencyTables
from seawall_jobs.solvency.inputs.timeline import Timeline
from seawall_jobs.solvency.model.line_items import (
    STANDARD_LINE_ITEMS,
    Change,
    line_items_in_use,
    overlay_changes,
)
from seawall_jobs.solvency.model.projections import (
    EarningsModel,
    ProjectedEquation,
    earnings_model,
    in_a_period,
    projected_equation,
)
from seawall_jobs.solvency.model.risk_channel import RiskChannel
from seawall_jobs.solvency.spec import SolvencySpec
from seawall_jobs.tables import Table
from seawall_jobs.tables.refusals import refuse
from simcore.arrays import Floats
from simcore.contagion import Network
from simcore.solvency.losses import Borrowers


class TierRatio(NamedTuple):
    """For each bank."""

    extra_capital: Floats
    exposure: Floats
    """Zero for risk-weighted assets."""
    hurdle: Floats


@dataclass(frozen=True)
class Risks:
    is_plain: bool
    """Whether none of it is in use, so that the one-pass kernel will do."""
    line_items: dict[str, str]
    sectors: dict[str, ProjectedEquation]
    earnings: dict[str, EarningsModel]
    investment_income: dict[str, Floats]
    """Under each of its two rules."""
    baselines: tuple[str, ...]
    """The scenarios that take the milder of those."""
    appetite: Floats
    irb_share: Floats
    borrowers: Borrowers | None
    draws_defaults: bool
    foresight: int
    by_bank: Values
    """allowance, least_allowance, payout_ratio, annual_payout, buffer and total_assets."""
    ratios: dict[str, TierRatio]
    overlays: tuple[Change, ...]
    network: Network | None
    bank_groups: dict[str, NDArray[np.int64]]
    channels: tuple[RiskChannel, ...] = ()

    @property
    def has_outflows(self) -> bool:
        return any(channel.has_outflows for channel in self.channels)

    @property
    def batches(self) -> int:
        return max((channel.batches for channel in self.channels), default=0)


def _column(rows: pd.DataFrame, name: str, default: float) -> Floats:
    return rows.reindex(columns=[name])[name].fillna(default).to_numpy(np.float64, copy=True)


def _ratios(spec: SolvencySpec, rows: pd.DataFrame, banks: Table) -> dict[str, TierRatio]:
    by_tier, hurdles, frame = {}, {str(k): x for k, x in spec.hurdles.items()}, banks.frame
    for tier in (*TIERS, "leverage"):
        column = "leverage_exposure" if tier == "leverage" else tier
        if column not in rows:
            if tier in hurdles or f"{tier}_hurdle" in rows:
                raise InputError(
                    f"{tier} has a hurdle, but {banks.where()} has no column {column}."
                )
            continue
        refuse(banks, column, frame[column].isna(), "Give it for every bank, or for none.")
        capital, exposure = rows[column], np.zeros(len(rows))
        if tier == "leverage":
            refuse(banks, column, frame[column] <= 0, "The exposure must be positive.")
            capital, exposure = rows.get("tier1", rows.capital), _column(rows, column, 0.0)
        hurdle = _column(rows, f"{tier}_hurdle", hurdles.get(tier, np.nan))
        by_tier[f"{tier}_ratio"] = TierRatio((capital - rows.capital).to_numpy(), exposure, hurdle)
    present = [tier for tier in TIERS if tier in rows]
    for lower, upper in pairwise(present):
        too_small = frame[upper] < frame[lower] - 1e-9 * frame.rwa
        refuse(banks, upper, too_small, f"It is an amount that includes {lower}.")
    return by_tier


def _appetite(spec: SolvencySpec, banks: list[str], timeline: Timeline) -> Floats:
    coefficients = np.tile([0.0, 1.0], (len(banks), 1))
    if isinstance(equation := spec.risk_appetite, Equation):
        for row, bank in enumerate(banks):
            if bank in equation.banks or not equation.banks:
                coefficients[row] = equation.plain(bank).coefficients
        coefficients[:, 0] *= in_a_period(equation, timeline)
    return coefficients


def _irb_share(spec: SolvencySpec, banks: list[str], exposures: Table | None) -> Floats:
    if exposures is None or "irb_share" not in exposures.frame:
        return np.ones((len(banks), len(spec.sectors)))
    wide = exposures.frame.pivot(index="bank", columns="sector", values="irb_share")
    return wide.reindex(index=banks, columns=sorted(spec.sectors)).fillna(1.0).to_numpy(np.float64)


def _by_bank(spec: SolvencySpec, rows: pd.DataFrame, banks: Table) -> Values:
    columns = {
        name: _column(rows, name, getattr(spec, name)) for name in ("payout_ratio", "buffer")
    }
    columns |= {name: np.zeros(len(rows)) for name in ("annual_payout", "allowance")}
    if "annual_payout" in rows:
        columns["annual_payout"] = required_amounts(rows, banks, "annual_payout", "a payout")
    if spec.allowance:
        columns["allowance"] = required_amounts(rows, banks, "allowance", "`allowance`")
    columns["least_allowance"] = columns["allowance"] * (
        spec.allowance.at_least if spec.allowance else 0
    )
    return columns | {"total_assets": _column(rows, "total_assets", np.nan)}


def read_risks(
    spec: SolvencySpec, rows: pd.DataFrame, tables: SolvencyTables, timeline: Timeline
) -> Risks:
    """For the banks in these rows of `data`."""
    names, given = rows.bank.tolist(), list(tables.amounts.frame) if tables.amounts else []
    in_use, by_bank = line_items_in_use(spec, given), _by_bank(spec, rows, tables.banks)
    ratios, investments = _ratios(spec, rows, tables.banks), {}
    if spec.investment_income and tables.investments:
        investments = investment_income(spec.investment_income, tables.investments, names, timeline)
    axes = [x for x in (spec.grid.axes if spec.grid else ()) if x.assumption == "shock_sd"]
    shocked = (
        x
        for name, x in spec.sectors.items()
        if x.shock or any(y.sector in {None, name} for y in axes)
    )
    needs_full_engine = (
        in_use != STANDARD_LINE_ITEMS,
        {"allowance_build", "payouts"} & set(given),
        ratios,
        any(by_bank[name].any() for name in ("payout_ratio", "annual_payout", "buffer")),
        any(x.lgd_rise or x.irb for x in spec.sectors.values()),
        # The one-pass kernel adds shocks after the lags, which then would not carry them on.
        any(x.equation.plain().lags for x in shocked),
        spec.macro and spec.macro.paths,
        *(spec.draws_coefficients, spec.risk_appetite, spec.largest_borrowers),
        *(spec.allowance, spec.overlays, spec.interbank, spec.groups),
    )
    return Risks(
        is_plain=not any(needs_full_engine),
        line_items=in_use,
        sectors={
            name: projected_equation(spec, name, names, timeline) for name in sorted(spec.sectors)
        },
        earnings={
            name: earnings_model(spec, name, rows, timeline) for name in sorted(spec.earnings)
        },
        investment_income=investments,
        baselines=(spec.investment_income.baseline or ()) if spec.investment_income else (),
        appetite=_appetite(spec, names, timeline),
        irb_share=_irb_share(spec, names, tables.exposures),
        borrowers=named_borrowers(spec, tables.borrowers, names) if tables.borrowers else None,
        draws_defaults=bool(spec.largest_borrowers and spec.largest_borrowers.at_random),
        foresight=spec.allowance.periods if spec.allowance else 0,
        by_bank=by_bank,
        ratios=ratios,
        overlays=overlay_changes(spec.overlays, names, timeline),
        network=(
            interbank_network(spec.interbank, tables.claims, rows, tables.banks)
            if spec.interbank
            else None
        ),
        bank_groups=group_members(spec, rows, tables.bank_groups),
    )
