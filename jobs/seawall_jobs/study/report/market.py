"""What share prices say of the same banks: SRISK and Delta-CoVaR, from a covar step."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from seawall_jobs.covar.report.view import CovarView
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.protocol import Tables
from seawall_jobs.study.spec import StudySpec
from seawall_jobs.summary import matching


class Market(NamedTuple):
    step: str
    spec: CovarSpec
    srisk: pd.Series
    """By bank, for those of the first page that have one; and likewise the next."""
    delta_covar: pd.Series
    date: str | None
    """Of SRISK."""
    period: str
    """The length of a return."""
    basis: str
    """Whose Delta-CoVaR it is, such as `the linear model`."""


def market_of(spec: StudySpec, tables: Mapping[str, Tables], banks: Sequence[str]) -> Market | None:
    if (name := spec.market) is None:
        return None
    step = spec.steps[name]
    assert isinstance(step, CovarSpec)
    if (view := CovarView(step, tables[name])).is_given:
        return None
    found = (
        x.set_index("entity").value
        for x in (view.rows(measure="srisk"), view.contributions(view.lead))
    )
    srisk, delta_covar = (values[values.index.isin(banks)].dropna() for values in found)
    date = matching(view.tables["srisk"], is_headline=True).time.iloc[0] if step.has_srisk else None
    return Market(name, step, srisk, delta_covar, date, view.period, view.basis)
