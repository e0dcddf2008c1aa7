"""Scenarios, the grid's cells around them, and the economy that each stands for."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.solvency.inputs.positions import Values
from seawall_jobs.solvency.model.line_items import Change
from seawall_jobs.solvency.model.risks import Risks
from seawall_jobs.solvency.model.rules import Rules
from seawall_jobs.solvency.spec import Axis
from seawall_jobs.summary import SYSTEM
from simcore import solvency
from simcore.solvency.full import with_sums


def before_overlays(scenario: str) -> str:
    return f"{scenario} | before overlays"


@dataclass(frozen=True)
class Scenario:
    name: str
    values: Values
    """The banks' positions, the assumptions, and the `variables`: all that a grid can move."""
    given: Values
    gdp: float | None
    has_grid: bool

    def with_variables(self, variables: NDArray[np.float64]) -> Self:
        return replace(self, values=self.values | {"variables": variables})


class Cell(NamedTuple):
    """A scenario with one amount on each axis of the grid, or with none: the scenario itself."""

    scenario: int
    amounts: tuple[float, ...] = ()
    has_overlays: bool = True


@dataclass(frozen=True)
class Cells:
    """All the cells that have the same banks."""

    rules: Rules
    banks: tuple[str, ...]
    risks: Risks
    scenarios: tuple[Scenario, ...]

    def of(self, scenarios: Sequence[Scenario]) -> Self:
        return replace(self, scenarios=tuple(scenarios))

    @cached_property
    def cells(self) -> tuple[Cell, ...]:
        """The scenarios in their order, the grid, and then scenarios without their overlays."""
        places = range(len(self.scenarios))
        combinations = list(itertools.product(*(axis.amounts for axis in self.rules.axes)))
        return (
            *map(Cell, places),
            *(Cell(n, x) for n in places if self.scenarios[n].has_grid for x in combinations),
            *(Cell(n, has_overlays=False) for n in places if self._overlays(self.scenarios[n])),
        )

    @cached_property
    def grid(self) -> slice:
        """Where the grid's cells are."""
        first = len(self.scenarios)
        return slice(first, first + sum(bool(cell.amounts) for cell in self.cells))

    @property
    def entities(self) -> list[str]:
        return [*self.banks, *self.risks.groups, SYSTEM]

    def with_sums(self, by_bank: NDArray[np.float64]) -> NDArray[np.float64]:
        """The array with a row for each of the entities."""
        return with_sums(by_bank, list(self.risks.groups.values()))

    def _overlays(self, scenario: Scenario) -> list[Change]:
        changes = (change for change in self.risks.overlays if change.cells.any())
        return [x for x in changes if x.scenarios is None or scenario.name in x.scenarios]

    def overlays(self, cell: int) -> list[Change]:
        return self._overlays(self.scenario(cell)) if self.cells[cell].has_overlays else []

    def scenario(self, cell: int) -> Scenario:
        return self.scenarios[self.cells[cell].scenario]

    def _moves(self, cell: int) -> Iterator[tuple[Axis, float]]:
        return zip(self.rules.axes, self.cells[cell].amounts, strict=False)

    def name(self, cell: int) -> str:
        moves = (f"{axis.name} {axis.label(amount)}" for axis, amount in self._moves(cell))
        name = " | ".join((self.scenario(cell).name, *moves))
        return name if self.cells[cell].has_overlays else before_overlays(name)

    def values(self, cell: int) -> Values:
        values = self.scenario(cell).values
        for axis, amount in self._moves(cell):
            values = self.rules.moved(values, axis, amount)
        return values

    def economy(self, cell: int, with_shocks: bool) -> solvency.Economy:
        values = self.values(cell)
        economy = self.rules.economy(values, self.scenario(cell).given)
        return economy._replace(shocks=self.rules.shocks(values)) if with_shocks else economy

    def fixed_lines(self, cell: int) -> Values:
        return self.rules.fixed_lines(self.values(cell), self.scenario(cell).given)
