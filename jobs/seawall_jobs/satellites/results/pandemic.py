"""The tables `pandemic` and `pandemic_coefficients`: the fits with the pandemic and without."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from seawall_jobs import pandemic
from seawall_jobs.equation import RateKind, over_periods
from seawall_jobs.satellites.model.design import Design
from seawall_jobs.satellites.model.fitted import Fitted
from seawall_jobs.satellites.model.pandemic import PandemicComparison
from seawall_jobs.satellites.results import TablePart
from simcore.satellites.dynamics import unlinked
from simcore.satellites.sample import Estimate

_YEARS_REPLAYED = 2
_UNDATED_PERIODS_REPLAYED = 8
_TYPES = {
    **dict.fromkeys(("periods", "treatment", "replayed", "measure"), "str"),
    **dict.fromkeys(("actual", "without_pandemic", "with_pandemic"), "float64"),
}


def _worst_stretch(design: Design) -> slice:
    """The two years of the highest rates that both fits have, or else their longest run."""
    in_a_year = design.span.calendar.periods_in_a_year
    is_shared = (design.sample.used & ~design.pandemic)[0]
    rates = np.where(is_shared, design.dependent.values[0], np.nan)
    length = _YEARS_REPLAYED * in_a_year if in_a_year else _UNDATED_PERIODS_REPLAYED
    length = min(length, len(rates))
    while np.isnan(sums := sliding_window_view(rates, length).sum(axis=1)).all():
        length -= 1
    first = int(np.nanargmax(sums))
    return slice(first, first + length)


def _replay(design: Design, rate: RateKind, estimates: Mapping[str, Estimate]) -> dict[str, Any]:
    """A sector's worst stretch, as it was and as each fit gives it from the true terms."""
    dependent, calendar = design.dependent, design.span.calendar
    stretch = _worst_stretch(design)
    paths = {"actual": dependent.values[0, stretch]}
    for name, estimate in estimates.items():
        forecasts = design.estimator.forecast(
            estimate.bank_coefficients,
            design.sample.x,
            design.level,
            origin=stretch.start - 1,
            horizon=stretch.stop - stretch.start,
        )
        paths[name] = unlinked(forecasts[0], dependent.link)
    row: dict[str, Any] = {"replayed": pandemic.in_words(calendar, design.span.periods[stretch])}
    period_years = 1 / calendar.periods_in_a_year if calendar.periods_in_a_year else None
    for name, rates in paths.items():
        row["measure"], row[name] = over_periods(rates, rate, dependent.per, period_years)
    return row


def pandemic_tables(fitted: Fitted, comparison: PandemicComparison) -> Iterator[TablePart]:
    """An equation's rows of both tables. Only a sector with both fits has a replay."""
    row = comparison.record.model_dump(include={"periods", "treatment"})
    if comparison.estimates and (rate := fitted.design.dependent.rate):
        row |= _replay(fitted.design, rate, comparison.estimates)
    yield "pandemic", pd.DataFrame([row], columns=list(_TYPES)).astype(_TYPES)
    if comparison.estimates:
        columns = {name: estimate.coefficients for name, estimate in comparison.estimates.items()}
        yield "pandemic_coefficients", pd.DataFrame({"term": fitted.labels} | columns)
