"""A finished satellites run, as its report looks things up in it."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from seawall_jobs.run_view import RunView
from seawall_jobs.satellites.results.view import EquationView, equation_views
from seawall_jobs.satellites.spec import SatellitesSpec

LONG_RUN = "long run: "
"""What stands before the label of a term of the long run."""

_MOST_IN_DETAIL = 16


@dataclass(frozen=True)
class SatellitesView(RunView[SatellitesSpec]):
    """The whole run, with a view of each of its equations."""

    @cached_property
    def equations(self) -> list[EquationView]:
        return equation_views(self.spec, self.tables)

    @property
    def detailed(self) -> list[EquationView]:
        """The equations that get a finding, charts and tables of their own."""
        return self.equations[:_MOST_IN_DETAIL]

    @cached_property
    def replays(self) -> pd.DataFrame:
        """The rows of `pandemic` in which both fits replay a sector's worst stretch."""
        rows = self.rows("pandemic")
        return rows.dropna(subset="actual") if len(rows) else rows
