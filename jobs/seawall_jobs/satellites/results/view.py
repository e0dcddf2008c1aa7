"""One equation of a finished run, as its warnings and its report look things up in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from seawall_jobs.protocol import Tables
from seawall_jobs.satellites.spec import SatellitesSpec

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class EquationView:
    spec: SatellitesSpec
    tables: Tables
    name: str

    def rows(self, table: str) -> pd.DataFrame:
        """Empty if the table has none for this equation, or does not exist."""
        if table not in self.tables:
            return pd.DataFrame()
        whole = self.tables[table]
        return whole[whole.equation == self.name]

    @cached_property
    def fit(self) -> Any:
        return next(self.rows("fits").itertuples())

    @cached_property
    def _tests(self) -> list[Any]:
        return list(self.rows("diagnostics").itertuples())

    def tests(self, name: str) -> list[Any]:
        """The rows of one test, or for `pedroni` of his seven."""
        is_family = name == "pedroni"
        return [x for x in self._tests if x.test == name or (is_family and x.test.startswith(name))]

    def rejections(self, name: str) -> list[Any]:
        return [row for row in self.tests(name) if row.p_value <= SIGNIFICANCE]

    @cached_property
    def backtest(self) -> Any:
        """The row of the longest horizon, or None."""
        return next(self.rows("backtests").tail(1).itertuples(), None)


def views(spec: SatellitesSpec, tables: Tables) -> list[EquationView]:
    return [EquationView(spec, tables, name) for name in tables["fits"].equation]
