"""Reverse stress: searches for scenarios, which are then run like any other."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from seawall_jobs.errors import Notice
from seawall_jobs.protocol import Arrays, Stage, Tables
from seawall_jobs.solvency.model.conditions import Channels
from seawall_jobs.solvency.model.rules import Rules
from seawall_jobs.solvency.model.scenario_sets import Cells
from seawall_jobs.solvency.spec import ReverseStress, SolvencySpec
from simcore.arrays import Floats
from simcore.scenarios import reverse
from simcore.solvency import ratios
from simcore.solvency.full import Conditions, FullPaths
from simcore.solvency.reduce import block_size, blocks

_MOST_DEBTORS = 50


def _with_hurdle(tested: ratios.Ratios, hurdle: float | None) -> ratios.Ratios:
    """If one is given, it is for the capital ratio, and no other ratio counts."""
    if hurdle is not None:
        tested = tested._replace(hurdle=np.full_like(tested.hurdle, np.nan))
        tested.hurdle[:, 0] = hurdle
    return tested


@dataclass(frozen=True)
class Search(Stage):
    name = "reverse stress"

    cells: Cells
    """With the one scenario that is searched for, at the macro model's centre."""
    target: ReverseStress

    def shape(self) -> tuple[int, int]:
        return 1, 1

    def _margins(self, channels: Channels) -> Callable[[ratios.Ratios, int, Floats], Floats]:
        """An entity's margins over some hurdles, under shocks."""
        macro, moves = self.cells.rules.macro, np.empty((0, 0))
        assert macro is not None

        def conditions(first: int, count: int) -> Conditions:
            taken = moves.take(np.arange(first, first + count), axis=1, mode="clip")
            return channels.under(macro.moved(macro.centre, taken))

        size = block_size(channels.test, 2 * macro.held.size + 1)
        paths = FullPaths(channels.test, conditions, size)

        def margins(tested: ratios.Ratios, entity: int, shocks: Floats) -> Floats:
            nonlocal moves
            moves = macro.outlook.responses @ shocks
            found = (paths.block(*each) for each in blocks(0, shocks.shape[1], size))
            return np.hstack(
                [ratios.margins(tested, entity, x.capital[entity], x.rwa[entity]) for x in found]
            )

        return margins

    def run(self, group: int, shard: int) -> Arrays:
        macro, channels = self.cells.rules.macro, Channels(self.cells, 0)
        assert macro is not None
        test, size, margins_of = channels.test, macro.held.size, self._margins(channels)
        tested = _with_hurdle(test.ratios, self.target.hurdle)
        margins = partial(margins_of, tested, self.cells.entities.index(self.target.bank))
        # The target's slopes show neither a loss that has not begun, nor another bank's failure.
        rises = macro.outlook.responses.reshape(*macro.held.shape, size).sum(axis=0)
        leads = [*rises, *-rises]
        # Far out, an equation may overflow. Such a point has no margin, and is passed over.
        with np.errstate(all="ignore"):
            if test.network:
                failing = _with_hurdle(test.ratios, test.network.failure_ratio)
                debts = test.network.owed.sum(axis=1)
                for bank in np.argsort(-debts, kind="stable")[: min(_MOST_DEBTORS, sum(debts > 0))]:
                    leads.append(reverse.towards_breach(partial(margins_of, failing, bank), size))
            if self.target.distance is None:
                shocks = reverse.nearest_breach(margins, size, leads)
            else:
                shocks = reverse.worst_within(margins, size, self.target.distance, leads)
        if shocks is None:
            return {
                "variables": macro.centre,
                "margin": np.array(np.nan),
                "distance": np.array(np.nan),
            }
        return {
            "variables": macro.moved(macro.centre, macro.outlook.responses @ shocks[:, None])[
                ..., 0
            ],
            "margin": margins(shocks[:, None]).min(),
            "distance": np.linalg.norm(shocks),
        }


def searches(spec: SolvencySpec, groups: Sequence[Cells]) -> dict[str, Search]:
    return {
        scenario.name: Search(cells.of([scenario]), spec.reverse[scenario.name])
        for cells in groups
        for scenario in cells.scenarios
        if scenario.name in spec.reverse
    }


def with_found(groups: Sequence[Cells], found: dict[str, Floats | None]) -> list[Cells]:
    """The cells with these scenarios' variables, and without those that have none."""
    kept = [
        [
            x.with_variables(variables) if x.name in found else x
            for x in cells.scenarios
            if (variables := found.get(x.name, x.values["variables"])) is not None
        ]
        for cells in groups
    ]
    return [cells.of(own) for cells, own in zip(groups, kept, strict=True) if own]


def stored(spec: SolvencySpec, rules: Rules, tables: Tables) -> dict[str, Floats | None]:
    """The variables of the scenarios that a finished run found."""
    steps = range(1 - rules.timeline.lags, rules.timeline.length + 1)
    found: dict[str, Floats | None] = dict.fromkeys(spec.reverse)
    for name, rows in tables["variables"].groupby("scenario"):
        if name in found:
            wide = rows.pivot(index="variable", columns="horizon", values="value")
            found[name] = wide.reindex(index=rules.variables, columns=steps).to_numpy(np.float64)
    return found


def reverse_table(spec: SolvencySpec, outputs: dict[str, Arrays]) -> pd.DataFrame:
    rows = [
        {
            "scenario": name,
            "entity": spec.reverse[name].bank,
            "aim": "hurdle" if spec.reverse[name].distance is None else "worst",
            "distance": float(output["distance"][0]),
            "margin": float(output["margin"][0]),
        }
        for name, output in outputs.items()
    ]
    return pd.DataFrame(rows)


def about_searches(table: pd.DataFrame) -> Iterator[Notice]:
    for row in table.itertuples():
        if np.isnan(row.distance):
            yield Notice(
                "reverse_stress",
                f"No scenario within {reverse.FURTHEST:g} standard deviations was found that takes "
                f"{row.entity} to its hurdle, so the results have no scenario {row.scenario!r}.",
            )
        elif row.distance == 0:
            why = (
                f"{row.entity} is at or under its hurdle there already"
                if row.aim == "hurdle"
                else f"no move was found that lowers the ratio of {row.entity}"
            )
            yield Notice(
                "reverse_stress",
                f"The scenario {row.scenario!r} is the macro model's centre: {why}.",
            )
