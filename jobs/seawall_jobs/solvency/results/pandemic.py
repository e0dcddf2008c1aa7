"""What each sector would lose had its equation been fitted with the pandemic, or without it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seawall_jobs.equation import over_periods
from seawall_jobs.solvency.model.scenario_sets import Cells
from seawall_jobs.solvency.spec import SolvencySpec
from simcore.arrays import Floats
from simcore.satellites.dynamics import unlinked
from simcore.solvency.projection import project


def _rates(cells: Cells, cell: int, sector: str, coefficients: Floats) -> Floats:
    """(horizon,) without shocks."""
    equation, timeline = cells.risks.sectors[sector], cells.rules.timeline
    span = cells.rules.span(cells.values(cell)["variables"])
    regressors = equation.regressors(span, slice(timeline.lags, timeline.lags + timeline.horizon))
    z = project(equation.projection, regressors, timeline.horizon, coefficients[None, :, None])
    return unlinked(z[0, :, 0], equation.link)


def pandemic_table(spec: SolvencySpec, groups: Sequence[Cells]) -> pd.DataFrame:
    """A row for each scenario, and each sector whose equation carries its other fit."""
    rows = []
    cases = [(cells, cell) for cells in groups for cell in range(len(cells.scenarios))]
    for name, sector in sorted(spec.sectors.items()):
        pandemic = sector.equation.fit.pandemic if sector.equation.fit else None
        if not (pandemic and pandemic.other_coefficients):
            continue
        fits = [sector.equation.coefficients, np.array(pandemic.other_coefficients)]
        if pandemic.treatment == "fitted":
            fits.reverse()
        for cells, cell in cases:
            row: dict[str, object] = {"scenario": cells.name(cell), "sector": name}
            row |= {"periods": pandemic.periods, "treatment": pandemic.treatment}
            for column, values in zip(("without_pandemic", "with_pandemic"), fits, strict=True):
                rates, years = _rates(cells, cell, name, values), cells.rules.timeline.years
                row["measure"], row[column] = over_periods(rates, sector.rate, sector.per, years)
            rows.append(row)
    return pd.DataFrame(rows)
