"""Whose each variable is: the economy's, which scenarios move, or a bank's own, which is held."""

from collections.abc import Sequence

import numpy as np

from seawall_jobs.equation import Span
from seawall_jobs.errors import InputError
from seawall_jobs.satellites.inputs.history import Columns, History, column
from seawall_jobs.satellites.model.design import Subject
from seawall_jobs.satellites.spec import SignedTerm
from simcore.arrays import Floats

_VALUES_OF_A_DUMMY = 2


def _variable(name: str, subject: Subject, history: History, table: Columns | None) -> Floats:
    """One that is the same for all banks is the economy's, whichever table has it."""
    key, values = subject.key, column(name, subject.key, history.economy, table)
    if not table or name not in table.values or (values.ndim == 1 and not subject.banks):
        return values
    own = table.values[name]
    lowest, is_compared = np.fmin.reduce(own), np.isfinite(own).sum(axis=0) > 1
    differs = np.any(own > lowest, axis=0)
    if not differs.any():
        return lowest if values.ndim == 2 and (is_compared.any() or not subject.banks) else values
    first = history.label(int(differs.argmax()))
    if not subject.banks:
        raise InputError(
            f"{key} is one series for all banks, and {name} differs between banks, first in "
            f"{first}. Give the system's {name} in a `data` without banks."
        )
    agreed = lowest[is_compared & ~differs]
    is_the_economys = len(agreed) > differs.sum() and len(np.unique(agreed)) > _VALUES_OF_A_DUMMY
    if values.ndim == 1 and not is_the_economys:
        raise InputError(
            f"{key}: {name} is in both `data` and {table.where}, where each bank has its own. "
            "Give the one that is not meant another name, with `rename`."
        )
    if values.ndim == 2 and is_the_economys:
        raise InputError(
            f"{key}: {name} is the same for all banks in most periods, but not in {first}. As a "
            f"bank's own, no scenario would move it. Mend {table.where}, or give it in a `data` "
            "without banks."
        )
    return values


def span_of(subject: Subject, terms: Sequence[SignedTerm], history: History) -> Span:
    """The variables of the terms, and the amount of which a panel's series is a share."""
    table = history.panels.get(subject.name) or history.panels.get(None)
    variables = {}
    for name in sorted({name for term in terms for name in term.variables}):
        if name == subject.series:
            raise InputError(
                f"{subject.key}: {name} is the series itself. For its lags, set `lags`."
            )
        variables[name] = _variable(name, subject, history, table)
    if table and subject.banks and subject.share_of and subject.share_of in table.values:
        variables.setdefault(subject.share_of, table.values[subject.share_of])
    return Span(history.calendar, history.first, history.length, variables)
