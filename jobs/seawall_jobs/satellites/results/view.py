"""One equation of a finished run, as its checks and its report look things up in it."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from seawall_jobs.protocol import Tables
from seawall_jobs.run_view import RunView
from seawall_jobs.satellites.spec import SatellitesSpec

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class EquationView(RunView[SatellitesSpec]):
    """A view whose tables hold only one equation's rows. A table with none of them is absent."""

    name: str

    @cached_property
    def fit(self) -> Any:
        """The equation's row of `fits`."""
        return self.row("fits")

    @cached_property
    def backtest(self) -> Any:
        """The row of `backtests` at the longest horizon, or None without a backtest."""
        return next(self.rows("backtests").tail(1).itertuples(index=False), None)

    @cached_property
    def _diagnostics(self) -> list[Any]:
        return list(self.rows("diagnostics").itertuples(index=False))

    def tests(self, *names: str) -> list[Any]:
        """The rows of `diagnostics` for the tests with these names."""
        return [row for row in self._diagnostics if row.test in names]

    def rejections(self, *names: str) -> list[Any]:
        """The rows of these tests that reject their null at 5%."""
        return [row for row in self.tests(*names) if row.p_value <= SIGNIFICANCE]


def equation_views(spec: SatellitesSpec, tables: Tables) -> list[EquationView]:
    """A view of each equation, in the order of the table `fits`."""
    by_equation: dict[str, dict[str, pd.DataFrame]] = defaultdict(dict)
    for name in tables.keys() - {"summary", "equations"}:
        for equation, rows in tables[name].groupby("equation"):
            by_equation[equation][name] = rows
    return [EquationView(spec, by_equation[name], name) for name in tables["fits"].equation]
