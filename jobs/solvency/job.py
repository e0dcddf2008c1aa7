"""A solvency job: every cell without shocks, then with them, and the results in tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from jobs import limits, simulation
from jobs.equation import read_equations, to_table
from jobs.errors import InputError, Notice, listing, suggestion
from jobs.protocol import Arrays, Plan, Results, Stage, Tables
from jobs.report.numbers import counted, percent, periods
from jobs.solvency import accounts, fitted, results
from jobs.solvency.doubts import idle_axes, review
from jobs.solvency.setup import read_cells
from jobs.solvency.spec import SolvencySpec
from jobs.solvency.stages import (
    CENTRAL_MEASURES,
    DRIVERS,
    Accounts,
    Central,
    Fans,
    Paths,
    entity_labels,
)
from jobs.summary import SYSTEM, figure, matching, summary_table
from jobs.tables import Inputs
from simcore.solvency.account import RWA_FLOOR

_STEPS_IN_A_SHARD = 600_000_000
# With fewer, sending the sketches would cost more than filling them.
_FEWEST_PATHS_IN_A_SHARD = 50_000
_BANKS_IN_FOCUS, _SCENARIOS_WITH_FANS = 5, 8
_LOWEST_RATIO = CENTRAL_MEASURES.index("min_capital_ratio")


class SolvencyJob:
    def __init__(self, spec: SolvencySpec, inputs: Inputs) -> None:
        self._fitted: Tables = {}
        unused: list[Notice] = []
        if spec.equations is not None:
            equations = read_equations(inputs, "equations", spec.equations)
            self._fitted = {"equations": to_table(fitted.used_equations(spec, equations))}
            unused += fitted.about_fitted(spec, equations)
            spec = fitted.with_fitted(spec, equations)
        self._spec, self._statistics = spec, simulation.Statistics.of(spec)
        self._groups, notices = read_cells(spec, inputs)
        banks = {bank for cells in self._groups for bank in cells.banks}
        for bank in sorted(set(spec.focus or ()) - banks):
            raise InputError(f"focus: there is no bank {bank!r}. {suggestion(bank, banks)}")
        rows = len(CENTRAL_MEASURES) + len(DRIVERS)
        if spec.is_stochastic:
            rows += len(entity_labels(self._statistics)) + len(DRIVERS)
        limits.check_result_rows(
            sum(len(cells.cells) * (len(cells.banks) + 1) * rows for cells in self._groups),
            "Take fewer cells in the grid, or split the scenarios over several runs.",
        )
        self.notices = unused + notices + review(spec, self._groups)
        self._paths: list[Stage] = []
        if spec.is_stochastic:
            self.notices += simulation.thin_tails(spec)
            for cells in self._groups:
                # A sector's shock costs about as much as a bank's account.
                steps = (len(cells.banks) + len(spec.sectors)) * (cells.rules.timeline.horizon + 4)
                usual = max(_STEPS_IN_A_SHARD // steps, _FEWEST_PATHS_IN_A_SHARD)
                size = simulation.shard_paths(spec, usual, len(cells.cells))
                self._paths.append(Paths(spec.paths, size, cells, self._statistics))

    def outline(self) -> list[str]:
        timeline = self._groups[0].rules.timeline
        span = periods(timeline.horizon, timeline.frequency)
        paths = (
            f"{self._spec.paths:,} paths in each scenario"
            if self._paths
            else "no shocks, so one path"
        )
        lines = [
            f"{span}, {timeline.label(1)} to {timeline.label(timeline.horizon)}; "
            f"{counted(len(self._spec.sectors), 'sector')}; {paths}."
        ]
        for cells in self._groups:
            names, further = (
                [x.name for x in cells.scenarios],
                len(cells.cells) - len(cells.scenarios),
            )
            grid = f", and {counted(further, 'cell')} of the grid" if further else ""
            lines.append(f"{counted(len(cells.banks), 'bank')} under {listing(names)}{grid}.")
        return lines

    def plan(self) -> Plan:
        groups, count = self._groups, len(self._groups)
        outputs = yield [*map(Central, groups), *map(Accounts, groups), *self._paths]
        central, traced, paths = outputs[:count], outputs[count : 2 * count], outputs[2 * count :]
        parts = [
            part
            for each in zip(groups, central, traced, strict=True)
            for part in results.central_tables(*each, is_alone=not paths)
        ]
        if paths:
            for cells, output in zip(groups, paths, strict=True):
                parts += results.path_tables(cells, output, self._statistics)
            stages = self._fans(central)
            fans = yield stages
            parts += [
                results.fan_table(x.cells, x.cell, x.focus, fan)
                for x, fan in zip(stages, fans, strict=True)
            ]

        named = defaultdict(list)
        for name, part in parts:
            named[name].append(part)
        tables = {"summary": summary_table(named.pop("summary"))}
        tables |= {name: pd.concat(each, ignore_index=True) for name, each in named.items()}
        tables |= self._fitted
        figures = [x["figures"][..., 0] for x in paths] or [x["measures"] for x in central]
        return Results(tables, [*self._floor_notices(central, paths), *idle_axes(groups, figures)])

    def _fans(self, central: Sequence[Arrays]) -> list[Fans]:
        """For the most severe of the scenarios, each with its weakest banks or the named ones."""
        stages = []
        for cells, output in zip(self._groups, central, strict=True):
            for cell, scenario in enumerate(cells.scenarios):
                lowest = output["measures"][cell, :, _LOWEST_RATIO]
                weakest = np.argsort(lowest[:-1] - scenario.values["hurdle"], kind="stable")
                focus = weakest[:_BANKS_IN_FOCUS].tolist()
                if self._spec.focus:
                    focus = [n for n, bank in enumerate(cells.banks) if bank in self._spec.focus]
                count = min(self._spec.paths, simulation.FAN_PATHS)
                stages.append((lowest[-1], Fans(cells, cell, tuple(focus), count)))
        return [stage for _, stage in sorted(stages, key=lambda x: x[0])[:_SCENARIOS_WITH_FANS]]

    def _floor_notices(self, *stages: Sequence[Arrays]) -> list[Notice]:
        names = {
            cells.name(cell): None
            for outputs in stages
            for cells, output in zip(self._groups, outputs, strict=False)
            for cell in np.flatnonzero(output["at_rwa_floor"]).tolist()
        }
        message = (
            "On some paths `rwa_rule` takes a bank's risk-weighted assets to nothing. They are "
            f"held at {percent(RWA_FLOOR, 0)} of their opening level, and that bank's ratio means "
            f"little. Scenarios: {listing(list(names), 3)}."
        )
        return [Notice("rwa_floor", message)] if names else []

    def replay(self, tables: Tables, path: int | None, choice: Mapping[str, str]) -> pd.DataFrame:
        if "model" in choice:
            raise InputError(
                "A solvency run has no models to choose from. Use --scenario and --bank."
            )
        places = {
            cells.name(n): (cells, n) for cells in self._groups for n in range(len(cells.cells))
        }
        lowest = matching(
            tables["summary"], entity=SYSTEM, measure="min_capital_ratio", statistic="value"
        )
        lowest = lowest[lowest.scenario.isin(tables["scenarios"].base)]
        name = choice.get("scenario", lowest.scenario[lowest.value.idxmin()])
        if name not in places:
            raise InputError(f"The run has no scenario {name!r}. {suggestion(name, places)}")
        if not self._spec.is_stochastic:
            if path:
                raise InputError(f"There is no path {path}: without shocks, a run has only path 0.")
            path = None
        elif path is None:
            path = int(figure(tables["worst_paths"], scenario=name, rank=1).path)
        else:
            simulation.replayed_path(self._spec, path)
        cells, cell = places[name]
        table = results.account_table(cells, [name], accounts.trace(cells, cell, path)[0])
        table.insert(1, "path", path or 0)
        if (bank := choice.get("bank")) is None:
            return table
        if bank not in {*cells.banks, SYSTEM}:
            raise InputError(f"The scenario has no bank {bank!r}. {suggestion(bank, cells.banks)}")
        return matching(table, entity=bank).reset_index(drop=True)
