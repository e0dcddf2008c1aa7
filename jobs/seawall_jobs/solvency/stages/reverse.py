"""Reverse stress: searches for scenarios, which are then run like any other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from seawall_jobs.protocol import Arrays, Stage
from seawall_jobs.solvency.model.conditions import ConditionBuilder
from seawall_jobs.solvency.model.scenario_sets import ScenarioSet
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

    scenario_set: ScenarioSet
    """With the one scenario that is searched for, at the macro model's centre."""
    target: ReverseStress

    def shape(self) -> tuple[int, int]:
        return 1, 1

    def _margins(self, builder: ConditionBuilder) -> Callable[[ratios.Ratios, int, Floats], Floats]:
        """An entity's margins over some hurdles, under shocks."""
        macro, moves = self.scenario_set.rules.macro, np.empty((0, 0))
        assert macro is not None

        def conditions(first: int, count: int) -> Conditions:
            taken = moves.take(np.arange(first, first + count), axis=1, mode="clip")
            return builder.under(macro.moved(macro.centre, taken))

        size = block_size(builder.test, 2 * macro.held.size + 1)
        paths = FullPaths(builder.test, conditions, size)

        def margins(tested: ratios.Ratios, entity: int, shocks: Floats) -> Floats:
            nonlocal moves
            moves = macro.distribution.responses @ shocks
            results = (paths.block(*block) for block in blocks(0, shocks.shape[1], size))
            return np.hstack(
                [ratios.margins(tested, entity, x.capital[entity], x.rwa[entity]) for x in results]
            )

        return margins

    def run(self, group: int, shard: int) -> Arrays:
        macro, builder = self.scenario_set.rules.macro, ConditionBuilder(self.scenario_set, 0)
        assert macro is not None
        test, size, margins_of = builder.test, macro.held.size, self._margins(builder)
        tested = _with_hurdle(test.ratios, self.target.hurdle)
        margins = partial(margins_of, tested, self.scenario_set.entities.index(self.target.bank))
        # The target's slopes show neither a loss that has not begun, nor another bank's failure.
        rises = macro.distribution.responses.reshape(*macro.held.shape, size).sum(axis=0)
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
            "variables": macro.moved(macro.centre, macro.distribution.responses @ shocks[:, None])[
                ..., 0
            ],
            "margin": margins(shocks[:, None]).min(),
            "distance": np.linalg.norm(shocks),
        }


def search_stages(spec: SolvencySpec, scenario_sets: Sequence[ScenarioSet]) -> dict[str, Search]:
    return {
        scenario.name: Search(scenario_set.of([scenario]), spec.reverse[scenario.name])
        for scenario_set in scenario_sets
        for scenario in scenario_set.scenarios
        if scenario.name in spec.reverse
    }
