"""Checks how large a solvency run will be, before it starts."""

from collections.abc import Iterator, Sequence

from seawall_jobs import limits, simulation
from seawall_jobs.errors import Notice
from seawall_jobs.solvency.model.measures import (
    CENTRAL_MEASURES,
    drivers,
    entity_labels,
    optional_labels,
)
from seawall_jobs.solvency.model.scenario_sets import ScenarioSet
from seawall_jobs.solvency.spec import SolvencySpec

# As measured with the further risks on, in GB: a bank's sketches in one worker, a row of the
# results, and what either may take before a process with two workers passes 2 GB.
_GB_A_BANK, _GB_A_ROW, _MUCH_MEMORY = 2.5e-4, 3e-7, 1.5


def _result_rows(spec: SolvencySpec, scenario_set: ScenarioSet) -> int:
    rows = len(CENTRAL_MEASURES) + len(drivers(scenario_set))
    rows += len(optional_labels(scenario_set, None))
    if spec.is_stochastic:
        statistics = simulation.Statistics.of(spec)
        rows += len(entity_labels(statistics)) + len(drivers(scenario_set))
        rows += len(optional_labels(scenario_set, statistics))
    return len(scenario_set.variants) * len(scenario_set.entities) * rows


def refuse_too_many_rows(spec: SolvencySpec, scenario_sets: Sequence[ScenarioSet]) -> None:
    """Refuses a run whose result tables would pass the limit on rows."""
    limits.check_result_rows(
        sum(_result_rows(spec, scenario_set) for scenario_set in scenario_sets),
        "Take fewer cells in the grid, or split the scenarios over several runs.",
    )


def check_memory(spec: SolvencySpec, scenario_sets: Sequence[ScenarioSet]) -> Iterator[Notice]:
    """Warns if the full engine's sketches, or its result tables, will need much memory."""
    on_full_engine = [x for x in scenario_sets if not x.risks.is_plain]
    banks = max((len(x.banks) for x in on_full_engine), default=0) if spec.is_stochastic else 0
    worker = banks * _GB_A_BANK
    tables = sum(_result_rows(spec, x) for x in on_full_engine) * _GB_A_ROW
    if max(2 * worker, tables) > _MUCH_MEMORY:
        yield Notice(
            "much_memory",
            f"This run needs about {worker:.1f} GB for each worker's paths, and then {tables:.1f} "
            "GB for its tables, on top of 0.5 GB. If memory is short, lower `--workers`, or split "
            "the scenarios over several runs.",
        )
