"""Chooses the sizes of the shards, and which scenarios and banks get fan charts."""

from collections.abc import Sequence

import numpy as np

from seawall_jobs import simulation
from seawall_jobs.protocol import Arrays
from seawall_jobs.solvency.model.measures import (
    CENTRAL_MEASURES,
)
from seawall_jobs.solvency.model.scenario_sets import ScenarioSet
from seawall_jobs.solvency.spec import SolvencySpec
from seawall_jobs.solvency.stages.simulation import Fans, Paths

_STEPS_IN_A_SHARD = 600_000_000
# How many times as long a step takes with the further risks, roughly.
_FULL_ENGINE_COST = 10
# With fewer, sending the sketches would cost more than filling them.
_FEWEST_PATHS_IN_A_SHARD = 50_000
# A path with revenue from a posterior costs as much as one of several hundred banks.
_MOST_PATHS_WITH_CHANNELS = 10_000
_BANKS_IN_FOCUS, _SCENARIOS_WITH_FANS = 5, 8
_LOWEST_RATIO = CENTRAL_MEASURES.index("min_capital_ratio")


def path_stages(spec: SolvencySpec, scenario_sets: Sequence[ScenarioSet]) -> list[Paths]:
    """A stage for each set, or none if nothing is random. Refuses a run of too many shards."""
    if not spec.is_stochastic:
        return []
    stages = []
    for scenario_set in scenario_sets:
        # A sector's shock costs about as much as a bank's account.
        accounts = len(scenario_set.banks) + len(spec.sectors)
        steps = accounts * (scenario_set.rules.timeline.horizon + 4)
        default_size = max(_STEPS_IN_A_SHARD // steps, _FEWEST_PATHS_IN_A_SHARD)
        if not scenario_set.risks.is_plain:
            default_size //= _FULL_ENGINE_COST
        if scenario_set.risks.channels:
            default_size = min(default_size, _MOST_PATHS_WITH_CHANNELS)
        size = simulation.shard_paths(spec, default_size, len(scenario_set.variants))
        stages.append(Paths(spec.paths, size, scenario_set, simulation.Statistics.of(spec)))
    return stages


def fan_stages(
    spec: SolvencySpec, scenario_sets: Sequence[ScenarioSet], central: Sequence[Arrays]
) -> list[Fans]:
    """A stage for each of the most severe scenarios, with its weakest banks or the named ones.

    `central` holds the output of each set's `Central` stage.
    """
    stages = []
    for scenario_set, output in zip(scenario_sets, central, strict=True):
        banks = scenario_set.banks
        for variant, scenario in enumerate(scenario_set.scenarios):
            lowest = output["measures"][variant, :, _LOWEST_RATIO]
            weakest = np.argsort(lowest[: len(banks)] - scenario.values["hurdle"], kind="stable")
            focus = weakest[:_BANKS_IN_FOCUS].tolist()
            if spec.focus:
                focus = [n for n, bank in enumerate(banks) if bank in spec.focus]
            count = min(spec.paths, simulation.FAN_PATHS)
            order = scenario.name in spec.reverse, lowest[-1]
            stages.append((order, Fans(scenario_set, variant, tuple(focus), count)))
    return [stage for _, stage in sorted(stages, key=lambda x: x[0])[:_SCENARIOS_WITH_FANS]]
