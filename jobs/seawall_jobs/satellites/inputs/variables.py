"""Tells the economy's variables, which scenarios move, from a bank's, which stay constant."""

from collections.abc import Sequence

import numpy as np

from seawall_jobs.equation import Span
from seawall_jobs.errors import InputError
from seawall_jobs.satellites.inputs.history import History, find_column
from seawall_jobs.satellites.inputs.series import Dependent
from seawall_jobs.satellites.spec import SignedTerm
from simcore.arrays import Floats

_VALUES_OF_A_DUMMY = 2


def _variable(name: str, dependent: Dependent, history: History) -> Floats:
    """A variable as (periods,) if it is the economy's, or as (banks, periods) if it is a bank's.

    A variable that is the same for all banks is the economy's, whichever table has it.
    """
    key = dependent.key
    panel = history.panel(dependent.name)
    values = find_column(name, key, history.economy, panel)
    is_from_economy = values.ndim == 1
    if not panel or name not in panel.values or (is_from_economy and not dependent.banks):
        return values

    by_bank = panel.values[name]
    lowest = np.fmin.reduce(by_bank)
    has_several_banks = np.isfinite(by_bank).sum(axis=0) > 1
    banks_differ = np.any(by_bank > lowest, axis=0)
    if not banks_differ.any():
        if not is_from_economy and (has_several_banks.any() or not dependent.banks):
            return lowest
        return values

    first = history.label(int(banks_differ.argmax()))
    if not dependent.banks:
        raise InputError(
            f"{key} is one series for all banks, and {name} differs between banks, first in "
            f"{first}. Give the system's {name} in a `data` without banks."
        )
    common = lowest[has_several_banks & ~banks_differ]
    is_mostly_common = (
        len(common) > banks_differ.sum() and len(np.unique(common)) > _VALUES_OF_A_DUMMY
    )
    if is_from_economy and not is_mostly_common:
        raise InputError(
            f"{key}: {name} is in both `data` and {panel.where}, where each bank has its own. "
            "Give the one that is not meant another name, with `rename`."
        )
    if not is_from_economy and is_mostly_common:
        raise InputError(
            f"{key}: {name} is the same for all banks in most periods, but not in {first}. As a "
            f"bank's own, no scenario would move it. Mend {panel.where}, or give it in a `data` "
            "without banks."
        )
    return values


def read_variables(dependent: Dependent, terms: Sequence[SignedTerm], history: History) -> Span:
    """The variables of the terms, and the amount of which a panel's series is a share."""
    variables = {}
    for name in sorted({name for term in terms for name in term.variables}):
        if name == dependent.series:
            raise InputError(
                f"{dependent.key}: {name} is the series itself. For its lags, set `lags`."
            )
        variables[name] = _variable(name, dependent, history)
    panel = history.panel(dependent.name)
    if panel and dependent.banks and dependent.share_of and dependent.share_of in panel.values:
        variables.setdefault(dependent.share_of, panel.values[dependent.share_of])
    return Span(history.calendar, history.first, history.length, variables)
