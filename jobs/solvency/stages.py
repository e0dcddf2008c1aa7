"""The work of a solvency job: each cell without shocks, its paths, and the fan charts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jobs.protocol import Arrays, Stage
from jobs.simulation import PathStage, Statistics, bins, fan
from jobs.solvency.accounts import trace, with_system
from jobs.solvency.cells import Cells
from simcore import solvency
from simcore.solvency import paths as outcome
from simcore.solvency.account import CAPITAL, RWA
from simcore.summaries import FLOOR, Summary, Worst
from simcore.summaries.summary import HIGHEST

Floats = NDArray[np.float64]
Label = tuple[str, str]

OUTCOMES = {
    "loss": outcome.LOSS,
    "capital_ratio": outcome.CAPITAL_RATIO,
    "min_capital_ratio": outcome.MIN_CAPITAL_RATIO,
    "capital_shortfall": outcome.SHORTFALL,
}
CENTRAL_MEASURES = (*OUTCOMES, "breach", "loss_rate", "capital_shortfall_to_gdp")
DRIVERS = (
    "income",
    "repricing_income",
    "credit_loss",
    "bond_loss",
    "currency_loss",
    "other_market_loss",
    "tax",
    "rwa",
)
_FAN_BLOCK = 1024
# A bank's sketches, and the copies made as they are trimmed and sent.
_SKETCH_BYTES = 256 * 2**10


def _scaled(figures: Floats, factor: Floats | float, shift: Floats | float = 0.0) -> Floats:
    """The value, error and interval of `factor * (x - shift)`, from those of x."""
    value, error, lower, upper = np.moveaxis(figures, -1, 0)
    ends = (lower - shift) * factor, (upper - shift) * factor
    parts = (value - shift) * factor, error * np.abs(factor), np.minimum(*ends), np.maximum(*ends)
    return np.stack(parts, axis=-1) + 0.0


def _exact(values: Floats) -> Floats:
    return np.stack((values, np.zeros_like(values), values, values), axis=-1)


class _Bases:
    """What one cell's outcomes are measured against. Arrays hold the banks, then the system."""

    def __init__(self, cells: Cells, cell: int) -> None:
        values = cells.values(cell)
        self.totals = {
            name: with_system(x.sum(axis=1)) for name, x in cells.fixed_lines(cell).items()
        }
        self.market_loss = sum(x for name, x in self.totals.items() if name.endswith("loss"))
        self.rwa, loans = with_system(values["rwa"]), with_system(values["loans"].sum(axis=1))
        self.opening_ratio = with_system(values["capital"]) / self.rwa
        self.per_loan = 1 / np.where(loans > 0, loans, np.nan)
        # The system's rate would set the losses of more banks against the loans of fewer.
        given = cells.scenario(cell).given.get("credit_loss", np.zeros((len(loans) - 1, 1)))
        if np.nan_to_num(given[loans[:-1] == 0]).any():
            self.per_loan[-1] = np.nan
        self.per_gdp = 1 / (cells.scenario(cell).gdp or np.nan)

    def drivers(self, loss: Floats, tax: Floats, rwa_effect: Floats) -> Floats:
        """What each of `DRIVERS` adds to the ratio: (entities, drivers, 4)."""
        effects = {
            name: _exact(total / self.rwa * (-1 if name.endswith("loss") else 1) + 0.0)
            for name, total in self.totals.items()
        }
        effects["credit_loss"] = _scaled(loss, -1 / self.rwa, self.market_loss)
        effects |= {"tax": _scaled(tax, -1 / self.rwa), "rwa": rwa_effect}
        return np.stack([effects[name] for name in DRIVERS], axis=1)


@dataclass(frozen=True)
class Central(Stage):
    """Every cell without shocks."""

    name = "scenarios without shocks"

    cells: Cells

    def shape(self) -> tuple[int, int]:
        return len(self.cells.cells), 1

    def run(self, group: int, shard: int) -> Arrays:
        outcomes = solvency.simulate(self.cells.economy(group, with_shocks=False), 0, 1)
        found, system, bases = (
            outcomes.entities[..., 0].T,
            outcomes.system[:, 0],
            _Bases(self.cells, group),
        )
        if not np.isfinite(found).all():
            raise FloatingPointError(f"the scenario {self.cells.name(group)!r} overflows")
        shortfall, credit_loss = found[outcome.SHORTFALL], found[outcome.LOSS] - bases.market_loss
        measures = [found[row] for row in OUTCOMES.values()]
        measures += [shortfall > 0, credit_loss * bases.per_loan, shortfall * bases.per_gdp]
        drivers = bases.drivers(
            *map(_exact, found[[outcome.LOSS, outcome.TOTAL_TAX, outcome.RWA_EFFECT]])
        )
        return {
            "measures": np.column_stack(measures),
            "opening_ratio": bases.opening_ratio,
            "drivers": drivers[..., 0],
            "banks_in_breach": system[outcome.BANKS_IN_BREACH],
            "at_rwa_floor": system[outcome.BANKS_AT_RWA_FLOOR],
        }


@dataclass(frozen=True)
class Accounts(Stage):
    """The accounts of the scenarios themselves, without shocks."""

    name = "accounts"

    cells: Cells

    def shape(self) -> tuple[int, int]:
        return len(self.cells.scenarios), 1

    def run(self, group: int, shard: int) -> Arrays:
        return dict(zip(("accounts", "rates"), trace(self.cells, group, None), strict=True))


def entity_labels(statistics: Statistics) -> list[Label]:
    """The measure and statistic of each figure that banks and the system have."""
    tails = {"loss", "capital_shortfall"}
    return [
        *(
            (measure, name)
            for measure in OUTCOMES
            for name in (statistics.spread_and_tail if measure in tails else statistics.spread)
        ),
        ("breach", "probability"),
        ("loss_rate", "mean"),
        ("capital_shortfall_to_gdp", "mean"),
    ]


def system_labels(statistics: Statistics) -> list[Label]:
    """And of each further figure that the system has."""
    names = statistics.spread_and_tail[1:]
    scaled = [
        (measure, name) for measure in ("loss_rate", "capital_shortfall_to_gdp") for name in names
    ]
    return [*scaled, ("banks_in_breach", "mean")]


@dataclass(frozen=True)
class Paths(PathStage):
    name = "solvency paths"

    cells: Cells
    statistics: Statistics

    @property
    def memory(self) -> int:
        return super().memory + _SKETCH_BYTES * len(self.cells.banks)

    def groups(self) -> int:
        return len(self.cells.cells)

    def summarise(self, group: int, first: int, count: int) -> tuple[Summary, Worst]:
        return solvency.summarise(self.cells.economy(group, with_shocks=True), first, count)

    def describe(self, group: int, summary: Summary) -> Arrays:
        bases, size = _Bases(self.cells, group), len(self.cells.banks) + 1
        table = self.statistics.read(summary)
        entities = table[: -outcome.SYSTEM_OUTCOMES].reshape(size, outcome.OUTCOMES, -1, 4)
        system, column = table[-outcome.SYSTEM_OUTCOMES :], self.statistics.names.index
        means, tail = entities[:, :, column("mean")], slice(1, len(self.statistics.spread_and_tail))

        derived = {
            "breach": entities[:, outcome.SHORTFALL, column("probability")],
            "loss_rate": _scaled(means[:, outcome.LOSS], bases.per_loan, bases.market_loss),
            "capital_shortfall_to_gdp": _scaled(means[:, outcome.SHORTFALL], bases.per_gdp),
        }
        figures = [
            derived[measure] if measure in derived else entities[:, OUTCOMES[measure], column(name)]
            for measure, name in entity_labels(self.statistics)
        ]
        further = (
            _scaled(system[outcome.SYSTEM_CREDIT_LOSS, tail], bases.per_loan[-1]),
            _scaled(entities[-1, outcome.SHORTFALL, tail], bases.per_gdp),
            system[[outcome.BANKS_IN_BREACH], column("mean")],
        )
        first_of_system = (size - 1) * outcome.OUTCOMES
        return {
            "figures": np.stack(figures, axis=1),
            "system_figures": np.concatenate(further),
            "drivers": bases.drivers(
                *(means[:, x] for x in (outcome.LOSS, outcome.TOTAL_TAX, outcome.RWA_EFFECT))
            ),
            "bins": bins(summary, [first_of_system + row for row in OUTCOMES.values()]),
            "at_rwa_floor": summary.moments[
                outcome.BANKS_AT_RWA_FLOOR - outcome.SYSTEM_OUTCOMES, HIGHEST
            ],
        }


@dataclass(frozen=True)
class Fans(Stage):
    """The capital ratio in every period, for the system and the banks in focus, in one scenario."""

    name = "fan charts"

    cells: Cells
    cell: int
    focus: tuple[int, ...]
    count: int

    def shape(self) -> tuple[int, int]:
        return 1, 1

    def _ratios(self, paths: outcome.SolvencyPaths, first: int) -> Floats:
        accounts = paths.block(first, min(_FAN_BLOCK, self.count - first)).accounts
        return (accounts[:, :, CAPITAL] / accounts[:, :, RWA]).reshape(-1, accounts.shape[-1])

    def run(self, group: int, shard: int) -> Arrays:
        economy = self.cells.economy(self.cell, with_shocks=True)
        paths = outcome.SolvencyPaths(economy, _FAN_BLOCK, self.focus)
        blocks = (self._ratios(paths, first) for first in range(0, self.count, _FAN_BLOCK))
        return {
            "fan": fan(
                blocks, np.full((len(self.focus) + 1) * len(economy.sectors.predictor), FLOOR)
            )
        }
