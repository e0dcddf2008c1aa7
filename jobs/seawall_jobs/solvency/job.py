"""A solvency job: every cell without shocks, then with them, and the results in tables."""

import itertools
from collections import defaultdict
from collections.abc import Generator, Mapping, Sequence

import numpy as np
import pandas as pd

from seawall_jobs import limits, simulation
from seawall_jobs.equation import check_equations, read_equations, to_table
from seawall_jobs.errors import InputError, Notice, check_known, listing
from seawall_jobs.formatting import counted, percent, periods
from seawall_jobs.protocol import Arrays, Plan, Results, Stage, Tables
from seawall_jobs.replay import check_choice
from seawall_jobs.solvency.checks.accounts import idle_overlays, released_allowances
from seawall_jobs.solvency.checks.scenarios import idle_axes, review
from seawall_jobs.solvency.inputs import equations as fitted
from seawall_jobs.solvency.model import accounts
from seawall_jobs.solvency.model.build import read_cells
from seawall_jobs.solvency.model.measures import (
    CENTRAL_MEASURES,
    drivers,
    entity_labels,
    further_labels,
)
from seawall_jobs.solvency.model.risk_channel import Join
from seawall_jobs.solvency.model.scenario_sets import Cells
from seawall_jobs.solvency.results import pandemic as other_fits
from seawall_jobs.solvency.results import tables as results
from seawall_jobs.solvency.spec import SolvencySpec
from seawall_jobs.solvency.stages import reverse
from seawall_jobs.solvency.stages.simulation import Accounts, Central, Fans, Paths
from seawall_jobs.solvency.stages.tails import Tails
from seawall_jobs.summary import SYSTEM, figure, matching, summary_table
from seawall_jobs.tables import Inputs
from simcore.solvency.account import RWA_FLOOR

_STEPS_IN_A_SHARD = 600_000_000
# How many times as long a step takes with the further risks, roughly.
_COST_IN_FULL = 10
# With fewer, sending the sketches would cost more than filling them.
_FEWEST_PATHS_IN_A_SHARD = 50_000
# A path with revenue from a posterior costs as much as one of several hundred banks.
_MOST_JOINED_PATHS = 10_000
_BANKS_IN_FOCUS, _SCENARIOS_WITH_FANS = 5, 8
# As measured with the further risks on, in GB: a bank's sketches in one worker, a row of the
# results, and what either may take before a process with two workers passes 2 GB.
_GB_A_BANK, _GB_A_ROW, _MUCH_MEMORY = 2.5e-4, 3e-7, 1.5
_LOWEST_RATIO = CENTRAL_MEASURES.index("min_capital_ratio")


class SolvencyJob:
    """In a study it has `join`, and then splits the tail by channel as well."""

    def __init__(self, spec: SolvencySpec, inputs: Inputs, join: Join | None = None) -> None:
        self._by_channel = join is not None
        self._fitted: Tables = {}
        carried = list(check_equations(fitted.typed_equations(spec)))
        unused: list[Notice] = []
        if spec.equations is not None:
            equations = read_equations(inputs, "equations", spec.equations)
            used = fitted.used_equations(spec, equations)
            self._fitted = {"equations": to_table(used)}
            carried += check_equations(used)
            unused += fitted.about_fitted(spec, equations)
            spec = fitted.with_fitted(spec, equations)
        self._spec, self._statistics = spec, simulation.Statistics.of(spec)
        self._groups, notices = read_cells(spec, inputs, join)
        limits.check_result_rows(
            sum(map(self._result_rows, self._groups)),
            "Take fewer cells in the grid, or split the scenarios over several runs.",
        )
        self.notices = carried + unused + notices + review(spec, self._groups)
        if spec.is_stochastic:
            self.notices += simulation.thin_tails(spec)
        self.notices += self._memory_notices()
        self._paths(self._groups)

    def _memory_notices(self) -> list[Notice]:
        in_full = [cells for cells in self._groups if not cells.risks.is_plain]
        banks = max((len(cells.banks) for cells in in_full), default=0) * self._spec.is_stochastic
        worker, tables = banks * _GB_A_BANK, sum(map(self._result_rows, in_full)) * _GB_A_ROW
        message = (
            f"This run needs about {worker:.1f} GB for each worker's paths, and then {tables:.1f} "
            "GB for its tables, on top of 0.5 GB. If memory is short, lower `--workers`, or split "
            "the scenarios over several runs."
        )
        return [Notice("much_memory", message)] if max(2 * worker, tables) > _MUCH_MEMORY else []

    def _result_rows(self, cells: Cells) -> int:
        rows = len(CENTRAL_MEASURES) + len(drivers(cells)) + len(further_labels(cells, None))
        if self._spec.is_stochastic:
            rows += len(entity_labels(self._statistics)) + len(drivers(cells))
            rows += len(further_labels(cells, self._statistics))
        return len(cells.cells) * len(cells.entities) * rows

    def _paths(self, groups: Sequence[Cells]) -> list[Paths]:
        """Refuses a run of too many shards."""
        spec, stages = self._spec, []
        for cells in groups if spec.is_stochastic else ():
            # A sector's shock costs about as much as a bank's account.
            steps = (len(cells.banks) + len(spec.sectors)) * (cells.rules.timeline.horizon + 4)
            usual = max(_STEPS_IN_A_SHARD // steps, _FEWEST_PATHS_IN_A_SHARD)
            usual //= 1 if cells.risks.is_plain else _COST_IN_FULL
            usual = min(usual, _MOST_JOINED_PATHS) if cells.risks.joined else usual
            size = simulation.shard_paths(spec, usual, len(cells.cells))
            stages.append(Paths(spec.paths, size, cells, self._statistics))
        return stages

    def outline(self) -> list[str]:
        timeline = self._groups[0].rules.timeline
        span = periods(timeline.horizon, timeline.frequency)
        paths = (
            f"{self._spec.paths:,} paths in each scenario"
            if self._spec.is_stochastic
            else "no shocks, so one path"
        )
        lines = [
            f"{span}, {timeline.label(1)} to {timeline.label(timeline.horizon)}; "
            f"{counted(len(self._spec.sectors), 'sector')}; {paths}."
        ]
        for cells in self._groups:
            names, further = [x.name for x in cells.scenarios], len(cells.cells[cells.grid])
            grid = f", and {counted(further, 'cell')} of the grid" if further else ""
            lines.append(f"{counted(len(cells.banks), 'bank')} under {listing(names)}{grid}.")
        return lines

    def _search(self) -> Generator[Sequence[Stage], Sequence[Arrays], tuple[list[Cells], Results]]:
        """The cells with the reverse scenarios that were found, and what is to be said of those."""
        if not (stages := reverse.searches(self._spec, self._groups)):
            return self._groups, Results({})
        outputs = dict(zip(stages, (yield list(stages.values())), strict=True))
        found = {
            name: None if np.isnan(x["distance"][0]) else x["variables"][0]
            for name, x in outputs.items()
        }
        groups, table = (
            reverse.with_found(self._groups, found),
            reverse.reverse_table(self._spec, outputs),
        )
        doubts = [x for x in review(self._spec, groups) if x not in self.notices]
        return groups, Results({"reverse": table}, [*reverse.about_searches(table), *doubts])

    def plan(self) -> Plan:
        groups, searched = yield from self._search()
        count, simulations = len(groups), self._paths(groups)
        outputs = yield [*map(Central, groups), *map(Accounts, groups), *simulations]
        central, traced, paths = outputs[:count], outputs[count : 2 * count], outputs[2 * count :]
        parts: list[results.Part] = []
        if paths:
            fans, level = self._fans(groups, central), self._spec.confidence
            splits = (
                self._by_channel if self._spec.contributions is None else self._spec.contributions
            )
            pairs = zip(simulations, paths, strict=True) if splits else ()
            tails = [Tails.after(*pair, level, self._by_channel) for pair in pairs]
            later = iter((yield [*fans, *tails]))
            parts += [results.fan_table(x.cells, x.cell, x.focus, next(later)) for x in fans]
            parts += [part for stage in tails for part in stage.tables(next(later))]

        named = defaultdict(list)
        for name, part in itertools.chain(
            *(
                results.central_tables(*x, not paths)
                for x in zip(groups, central, traced, strict=True)
            ),
            *(results.path_tables(*x, self._statistics) for x in zip(groups, paths, strict=False)),
            parts,
        ):
            named[name].append(part)
        tables = {x: summary_table(named.pop(x)) for x in ("summary", "groups") if x in named}
        tables |= {name: pd.concat(named.pop(name), ignore_index=True) for name in list(named)}
        if macro := groups[0].rules.macro:
            tables["macro_model"] = results.macro_table(macro)
        if len(compared := other_fits.pandemic_table(self._spec, groups)):
            tables["pandemic"] = compared
        figures = [x["figures"][..., 0] for x in paths] or [x["measures"] for x in central]
        notices = [*self._floor_notices(groups, central, paths), *idle_axes(groups, figures)]
        booked = [(cells, x["accounts"]) for cells, x in zip(groups, traced, strict=True)]
        notices += [*released_allowances(booked), *idle_overlays(self._spec, booked)]
        return Results({**tables, **self._fitted, **searched.tables}, [*searched.notices, *notices])

    def _fans(self, groups: Sequence[Cells], central: Sequence[Arrays]) -> list[Fans]:
        """For the most severe of the scenarios, each with its weakest banks or the named ones."""
        stages = []
        for cells, output in zip(groups, central, strict=True):
            for cell, scenario in enumerate(cells.scenarios):
                lowest = output["measures"][cell, :, _LOWEST_RATIO]
                weakest = np.argsort(
                    lowest[: len(cells.banks)] - scenario.values["hurdle"], kind="stable"
                )
                focus = weakest[:_BANKS_IN_FOCUS].tolist()
                if self._spec.focus:
                    focus = [n for n, bank in enumerate(cells.banks) if bank in self._spec.focus]
                count = min(self._spec.paths, simulation.FAN_PATHS)
                order = scenario.name in self._spec.reverse, lowest[-1]
                stages.append((order, Fans(cells, cell, tuple(focus), count)))
        return [stage for _, stage in sorted(stages, key=lambda x: x[0])[:_SCENARIOS_WITH_FANS]]

    def _floor_notices(self, groups: Sequence[Cells], *stages: Sequence[Arrays]) -> list[Notice]:
        names = {
            cells.name(cell): None
            for outputs in stages
            for cells, output in zip(groups, outputs, strict=False)
            for cell in np.flatnonzero(output["at_rwa_floor"]).tolist()
        }
        message = (
            "On some paths `rwa_rule` takes a bank's risk-weighted assets to nothing. They are "
            f"held at {percent(RWA_FLOOR, 0)} of their opening level, and that bank's ratio means "
            f"little. Scenarios: {listing(list(names), 3)}."
        )
        return [Notice("rwa_floor", message)] if names else []

    def replay(self, tables: Tables, path: int | None, choice: Mapping[str, str]) -> pd.DataFrame:
        groups = self._groups
        if self._spec.reverse:
            groups = reverse.with_found(groups, reverse.stored(self._spec, groups[0].rules, tables))
        places = {cells.name(n): (cells, n) for cells in groups for n in range(len(cells.cells))}
        lowest = matching(
            tables["summary"], entity=SYSTEM, measure="min_capital_ratio", statistic="value"
        )
        lowest = lowest[lowest.scenario.isin(tables["scenarios"].base)]
        lowest = lowest[~lowest.scenario.isin(self._spec.reverse)]
        banks = {SYSTEM, *(bank for cells in groups for bank in cells.banks)}
        check_choice(choice, {"scenario": places, "bank": banks})
        name = choice.get("scenario", lowest.scenario[lowest.value.idxmin()])
        if not self._spec.is_stochastic:
            if path:
                raise InputError(f"There is no path {path}: without shocks, a run has only path 0.")
            path = None
        elif path is None:
            path = int(figure(tables["worst_paths"], scenario=name, rank=1).path)
        else:
            simulation.replayed_path(self._spec, path)
        cells, cell = places[name]
        table = results.account_table(cells, [name], accounts.trace(cells, cell, path)[0][None])
        table.insert(1, "path", path or 0)
        if path is not None and cells.rules.macro and cells.rules.macro.draws:
            variables = results.macro_path(cells, cell, path)
            table = table.merge(variables, "left", "horizon", suffixes=("", "_variable"))
        if (bank := choice.get("bank")) is None:
            return table
        check_known([bank], [*cells.banks, SYSTEM], "The scenario has no bank")
        return matching(table, entity=bank).reset_index(drop=True)
