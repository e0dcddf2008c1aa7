"""The lines of the account that do not depend on credit losses, and overlays on any line.

A line is (banks, periods, paths), with one path where all paths are the same.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.errors import InputError, check_known
from seawall_jobs.solvency.inputs.positions import Values
from seawall_jobs.solvency.inputs.timeline import Timeline
from seawall_jobs.solvency.spec import Overlay, SolvencySpec
from simcore.arrays import Floats
from simcore.solvency import account, bridge

# Every run has these. The last is a market loss that was given as one amount.
STANDARD_LINE_ITEMS = {
    "income": "income",
    "repricing_income": "income",
    "bond_loss": "loss",
    "currency_loss": "loss",
    "other_market_loss": "loss",
}
OPTIONAL_LINE_ITEMS = {
    "investment_income": "income",
    "trading_loss": "loss",
    "counterparty_loss": "loss",
    "operational_loss": "loss",
    "unrealised_loss": "deduction",
    "deductions": "deduction",
}
# Those that the kernel works out along each path.
BRIDGE_LINE_ITEMS = {
    "credit_loss": account.CREDIT_LOSS,
    "npl_inflow": account.NPL_INFLOW,
    "allowance_build": bridge.ALLOWANCE_BUILD,
    "tax": account.TAX,
    "payouts": bridge.PAYOUTS,
    "rwa": account.RWA,
}


class Change(NamedTuple):
    """An overlay, for one set of banks."""

    line: str
    scenarios: tuple[str, ...] | None
    mask: NDArray[np.bool_]
    """(banks, periods)."""
    factor: float
    amount: float


def line_items_in_use(spec: SolvencySpec, given: Sequence[str]) -> dict[str, str]:
    """Each line with its role: income, expense, loss or deduction."""
    named = {*given, *(overlay.line for overlay in spec.overlays)}
    named |= {"investment_income"} if spec.investment_income else set()
    named |= {"unrealised_loss"} if spec.interest_rate and spec.interest_rate.unrealised else set()
    earnings: dict[str, str] = {name: line.model.role for name, line in spec.earnings.items()}
    optional = {name: role for name, role in OPTIONAL_LINE_ITEMS.items() if name in named}
    return dict(sorted(earnings.items())) | STANDARD_LINE_ITEMS | optional | spec.channel_line_items


def check_overlays(spec: SolvencySpec, banks: Sequence[str]) -> None:
    line_items = [
        *STANDARD_LINE_ITEMS,
        *OPTIONAL_LINE_ITEMS,
        *BRIDGE_LINE_ITEMS,
        *spec.earnings,
        *spec.channel_line_items,
    ]
    for place, overlay in enumerate(spec.overlays):
        check_known([overlay.line], line_items, f"overlays.{place}: there is no line")
        check_known(overlay.bank, banks, f"overlays.{place}: there is no bank")


def overlay_changes(
    overlays: Sequence[Overlay], banks: Sequence[str], timeline: Timeline
) -> tuple[Change, ...]:
    changes, periods = [], timeline.first + np.arange(timeline.horizon)
    for place, overlay in enumerate(overlays):
        first, last = timeline.between(overlay.since, overlay.until, f"overlays.{place}")
        if not (when := (periods >= first) & (periods <= last)).any():
            raise InputError(
                f"overlays.{place} has no period within {timeline.label(1)} to "
                f"{timeline.label(timeline.horizon)}. Check `since` and `until`."
            )
        mask = np.outer(np.isin(banks, overlay.bank or banks), when)
        changes.append(Change(overlay.line, overlay.scenario, mask, *overlay.factor_and_amount))
    return tuple(changes)


def with_given(line_items: Mapping[str, Floats], given: Values) -> dict[str, Floats]:
    """Given amounts in place of the modelled ones."""
    replaced = dict(line_items)
    for line in line_items.keys() & given.keys():
        amounts = given[line][..., None]
        replaced[line] = np.where(np.isnan(amounts), line_items[line], amounts)
    if "market_loss" in given:
        amounts = given["market_loss"][..., None]
        for part in ("bond_loss", "currency_loss"):
            replaced[part] = np.where(np.isnan(amounts), replaced[part], 0.0)
        replaced["other_market_loss"] = np.nan_to_num(amounts)
    return replaced


def with_changes(line_items: Mapping[str, Floats], overlays: Sequence[Change]) -> dict[str, Floats]:
    overlaid = dict(line_items)
    for change in overlays:
        if (line := overlaid.get(change.line)) is not None:
            changed = line * change.factor + change.amount
            overlaid[change.line] = np.where(change.mask[..., None], changed, line)
    return overlaid


def adjustments(
    given: Values, overlays: Sequence[Change], banks: int, timeline: Timeline
) -> Floats:
    """A factor and an amount for each of the `BRIDGE_LINES`, as the kernel takes them."""
    factors_and_amounts, horizon = (
        np.zeros((banks, timeline.length, bridge.ALL_LINE_ITEMS, 2)),
        timeline.horizon,
    )
    factors_and_amounts[..., 0] = 1.0
    for line in (BRIDGE_LINE_ITEMS.keys() & given.keys()) - {"rwa"}:
        # The last given loss goes on into the periods that the allowance looks at.
        amounts = np.pad(given[line], ((0, 0), (0, timeline.ahead)), "edge")
        factors_and_amounts[:, :, BRIDGE_LINE_ITEMS[line]] = np.stack(
            (np.isnan(amounts), np.nan_to_num(amounts)), -1
        )
    for change in overlays:
        if change.line in BRIDGE_LINE_ITEMS:
            of_line_item = factors_and_amounts[:, :horizon, BRIDGE_LINE_ITEMS[change.line]]
            of_line_item[change.mask] = of_line_item[change.mask] * change.factor + (
                0.0,
                change.amount,
            )
    return factors_and_amounts
