"""The banks that get charts, and the history that their charts show."""

import numpy as np
import pandas as pd

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.model.cases import Cases
from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.summary import SYSTEM
from simcore.arrays import Floats

_BANKS_OF_A_KIND = 4
_YEARS_SHOWN, _HORIZONS_SHOWN = 2, 2


def choose_focus(spec: DepositsSpec, cases: Cases, stable_shares: Floats) -> dict[str | None, str]:
    """Each entity in focus, with the reason: `named`, `largest`, `weakest` or `system`.

    `stable_shares` has each case's at the last horizon. The first model's choose the weakest.
    """
    names, banks = cases.labels["entity"], len(cases.banks)
    system: dict[str | None, str] = {SYSTEM: "system"} if cases.systems else {}
    if named := [name for name in spec.focus or () if name != SYSTEM]:
        return dict.fromkeys(named, "named") | system
    by_size = [names[case] for case in np.argsort(-cases.balances[:banks], kind="stable")]
    # A model of one bank is there to be compared, so its bank comes before the largest.
    alone = [x.bank for x in spec.settings.values() if x.bank and x.bank in by_size]
    first = list(dict.fromkeys([*alone, *by_size]))[:_BANKS_OF_A_KIND]
    focus = {bank: "named" if bank in alone else "largest" for bank in first}
    weakest = [
        names[case]
        for case in np.argsort(stable_shares[:banks], kind="stable")
        if cases.labels["model"][case] == cases.models[0].name and names[case] not in focus
    ]
    return focus | dict.fromkeys(weakest[:_BANKS_OF_A_KIND], "weakest") | system


def _chained_total(past: History, total: float) -> pd.Series:
    """Goes back from the total by the growth of the banks that report in both of two periods."""
    rows = np.flatnonzero(past.earlier_in_spell)
    sums = pd.DataFrame({"after": past.value[rows], "before": past.value[rows - 1]})
    sums = sums.groupby(past.step[rows]).sum()
    growth = (sums.after / sums.before).reindex(np.unique(past.step), fill_value=1.0).cumprod()
    return total * growth / growth.iloc[-1]


def recent_balances(cases: Cases, focus: tuple[int, ...], history: History) -> pd.DataFrame:
    """The last balances of each entity in focus. `horizon` is 0 at its start, and negative before.

    A bank that starts from a given balance has none.
    """
    shown = max(_YEARS_SHOWN * history.periods_per_year, _HORIZONS_SHOWN * cases.horizons[-1])
    parts = {}
    for case in focus:
        system = cases.system(case)
        starts = system.starts if system else [cases.banks[case][1]]
        if starts[0].time is None:
            continue
        is_shown = np.isin(history.bank, [start.number or 0 for start in starts])
        is_shown &= history.time <= min(start.time or 0 for start in starts)
        end = history.step[is_shown].max()
        past = history.take(is_shown & (history.step >= end - shown))
        balances = pd.Series(past.value, past.step)
        if system:
            balances = _chained_total(past, cases.balances[case])
        steps = balances.index.to_numpy()
        labels = {"time": past.labels(past.times_of(steps)), "horizon": steps - end}
        parts[cases.labels["entity"][case]] = pd.DataFrame(labels).assign(
            balance=balances.to_numpy()
        )
    if not parts:
        columns = {"entity": "str", "time": "str", "horizon": "int64", "balance": "float64"}
        return pd.DataFrame(columns=list(columns)).astype(columns)
    return pd.concat(parts, names=["entity"]).reset_index(0).reset_index(drop=True)
