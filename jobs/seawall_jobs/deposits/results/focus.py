"""The banks that get charts, and the history that their charts show."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.model.cases import Cases
from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.summary import SYSTEM, matching
from simcore.arrays import Floats

_BANKS_FOR_A_REASON = 4
# A chart's history spans the longer of so many years and so many horizons.
_YEARS_SHOWN, _HORIZONS_SHOWN = 2, 2


class Focus(NamedTuple):
    """The entities that get charts, in the order of the report."""

    reasons: dict[str | None, str]
    """Why each entity is in focus: `named`, `largest`, `weakest` or `system`."""
    cases: tuple[int, ...]
    """The numbers of their cases, under every model."""


def _default_banks(
    spec: DepositsSpec, cases: Cases, stable_shares: Floats
) -> dict[str | None, str]:
    """The largest banks, and the weakest by the first model's `stable_shares`: (cases,)."""
    entities, models = cases.labels["entity"], cases.labels["model"]
    banks = len(cases.banks)
    by_size = [entities[case] for case in np.argsort(-cases.balances[:banks], kind="stable")]
    # A model of one bank is there to be compared, so its bank comes before the largest.
    fitted_alone = [
        model.bank for model in spec.settings.values() if model.bank and model.bank in by_size
    ]
    leading = list(dict.fromkeys([*fitted_alone, *by_size]))[:_BANKS_FOR_A_REASON]
    reasons = {bank: "named" if bank in fitted_alone else "largest" for bank in leading}
    weakest = [
        entities[case]
        for case in np.argsort(stable_shares[:banks], kind="stable")
        if models[case] == cases.models[0].name and entities[case] not in reasons
    ]
    return reasons | dict.fromkeys(weakest[:_BANKS_FOR_A_REASON], "weakest")


def choose_focus(spec: DepositsSpec, cases: Cases, simulated: pd.DataFrame) -> Focus:
    """The banks that the config names, or else the largest and weakest; and then the system.

    `simulated` is the table of `simulated_figures`.
    """
    reasons: dict[str | None, str]
    if named := [name for name in spec.focus or () if name != SYSTEM]:
        reasons = dict.fromkeys(named, "named")
    else:
        shares = matching(simulated, measure="stable_share", horizon=cases.horizons[-1])
        reasons = _default_banks(spec, cases, shares.value.to_numpy())
    if cases.systems:
        reasons[SYSTEM] = "system"
    numbers = tuple(
        case
        for chosen in reasons
        for case, entity in enumerate(cases.labels["entity"])
        if entity == chosen
    )
    return Focus(reasons, numbers)


def _chained_total(past: History, total: float) -> pd.Series:
    """The system's balance at each step, chain-linked back from its last `total`.

    Each link is the growth of the banks that report in both of two periods.
    """
    rows = np.flatnonzero(past.earlier_in_spell)
    sums = pd.DataFrame({"after": past.value[rows], "before": past.value[rows - 1]})
    sums = sums.groupby(past.step[rows]).sum()
    growth = (sums.after / sums.before).reindex(np.unique(past.step), fill_value=1.0).cumprod()
    return total * growth / growth.iloc[-1]


def _case_history(cases: Cases, case: int, history: History) -> pd.DataFrame | None:
    """One case's last balances, or None if it starts from a balance that the config gives."""
    system = cases.system(case)
    starts = system.starts if system else [cases.banks[case][1]]
    if starts[0].time is None:
        return None
    periods = max(_YEARS_SHOWN * history.periods_per_year, _HORIZONS_SHOWN * cases.horizons[-1])
    is_shown = np.isin(history.bank, [start.number or 0 for start in starts])
    is_shown &= history.time <= min(start.time or 0 for start in starts)
    end = history.step[is_shown].max()
    past = history.take(is_shown & (history.step >= end - periods))
    if system:
        balances = _chained_total(past, cases.balances[case])
    else:
        balances = pd.Series(past.value, past.step)
    steps = balances.index.to_numpy()
    return pd.DataFrame(
        {
            "time": past.labels(past.times_of(steps)),
            "horizon": steps - end,
            "balance": balances.to_numpy(),
        }
    )


def _recent_balances(cases: Cases, focus: Focus, history: History) -> pd.DataFrame:
    """The last balances of each entity in focus. `horizon` is 0 at its start, negative before."""
    parts = {}
    for case in focus.cases:
        balances = _case_history(cases, case, history)
        if balances is not None:
            parts[cases.labels["entity"][case]] = balances
    if not parts:
        columns = {"entity": "str", "time": "str", "horizon": "int64", "balance": "float64"}
        return pd.DataFrame(columns=list(columns)).astype(columns)
    return pd.concat(parts, names=["entity"]).reset_index(0).reset_index(drop=True)


def focus_tables(cases: Cases, focus: Focus, history: History) -> dict[str, pd.DataFrame]:
    """The tables `focus` and `recent_balances`."""
    reasons = pd.DataFrame(list(focus.reasons.items()), columns=["entity", "reason"], dtype="str")
    return {"focus": reasons, "recent_balances": _recent_balances(cases, focus, history)}
