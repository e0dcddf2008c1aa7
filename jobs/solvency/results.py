"""A solvency job's tables, from the outputs of its stages."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jobs import simulation
from jobs.protocol import Arrays
from jobs.solvency import accounts
from jobs.solvency.cells import Cells
from jobs.solvency.stages import (
    CENTRAL_MEASURES,
    DRIVERS,
    OUTCOMES,
    Label,
    entity_labels,
    system_labels,
)
from jobs.summary import SYSTEM, Axis, tidy

Part = tuple[str, pd.DataFrame]


def _all_cells(cells: Cells) -> Axis:
    return {"scenario": [cells.name(cell) for cell in range(len(cells.cells))]}


def _entities(cells: Cells) -> Axis:
    return {"entity": [*cells.banks, SYSTEM]}


def _periods(cells: Cells, first: int) -> Axis:
    steps = range(first, cells.rules.timeline.horizon + 1)
    return {"horizon": steps, "time": [cells.rules.timeline.label(step) for step in steps]}


def _measures(labels: Sequence[Label]) -> Axis:
    return {
        "measure": [measure for measure, _ in labels],
        "statistic": [name for _, name in labels],
    }


def account_table(
    cells: Cells, scenarios: Sequence[str], values: NDArray[np.float64]
) -> pd.DataFrame:
    return tidy(
        values, [{"scenario": scenarios}, _entities(cells), _periods(cells, 0)], accounts.COLUMNS
    )


def _descriptions(cells: Cells) -> Iterator[Part]:
    names, axes, timeline = _all_cells(cells)["scenario"], cells.rules.axes, cells.rules.timeline
    bases = [cells.scenario(cell).name for cell in range(len(names))]
    columns = {"scenario": names, "base": bases, "frequency": timeline.frequency}
    yield "scenarios", pd.DataFrame(columns | {"horizon": timeline.horizon})
    first = len(cells.scenarios)
    about_axes = {
        "axis": range(len(axes)),
        "name": [x.name for x in axes],
        "operation": [x.operation for x in axes],
    }
    amounts = np.array([cell.amounts for cell in cells.cells[first:]], np.float64)
    if len(amounts):
        yield (
            "grid",
            tidy(
                amounts,
                [{"scenario": names[first:], "base": bases[first:]}, about_axes],
                ["amount"],
            ),
        )
    own: Axis = {"scenario": names[:first]}
    opening = [
        np.column_stack([x.values[name] for name in ("capital", "rwa", "hurdle")])
        for x in cells.scenarios
    ]
    yield (
        "banks",
        tidy(np.array(opening), [own, {"bank": cells.banks}], ("capital", "rwa", "hurdle")),
    )
    if cells.rules.variables:
        values = np.array([scenario.values["variables"] for scenario in cells.scenarios])
        along: list[Axis] = [
            own,
            {"variable": cells.rules.variables},
            _periods(cells, 1 - timeline.lags),
        ]
        yield "variables", tidy(values, along, ["value"]).dropna(subset="value")


def central_tables(cells: Cells, central: Arrays, traced: Arrays, is_alone: bool) -> Iterator[Part]:
    """What the cells give without shocks. If that `is_alone`, a breach has probability 0 or 1."""
    yield from _descriptions(cells)
    axes, horizon = [_all_cells(cells), _entities(cells)], cells.rules.timeline.horizon

    def figures(values: NDArray[np.float64], along: list[Axis], **labels: object) -> Part:
        rows = tidy(values, along, ["value"]).dropna(subset="value")
        return "summary", rows.assign(**{"horizon": horizon, "statistic": "value"} | labels)

    yield figures(central["opening_ratio"], axes, measure="capital_ratio", horizon=0)
    yield figures(central["measures"], [*axes, {"measure": CENTRAL_MEASURES}])
    yield figures(central["banks_in_breach"], axes[:1], measure="banks_in_breach", entity=SYSTEM)
    if is_alone:
        breach = central["measures"][..., CENTRAL_MEASURES.index("breach")]
        yield figures(breach, axes, measure="breach", statistic="probability")
    drivers = np.pad(central["drivers"][..., None], [(0, 0)] * 3 + [(0, 3)], constant_values=np.nan)
    yield "ratio_drivers", tidy(drivers, [*axes, {"driver": DRIVERS}, {"statistic": ["value"]}])

    names = [scenario.name for scenario in cells.scenarios]
    yield "accounts", account_table(cells, names, traced["accounts"])
    if cells.rules.sectors:
        along: list[Axis] = [
            {"scenario": names},
            _periods(cells, 1),
            {"sector": list(cells.rules.sectors)},
        ]
        yield "rates", tidy(traced["rates"], along, ("rate", "period_rate"))


def path_tables(cells: Cells, paths: Arrays, statistics: simulation.Statistics) -> Iterator[Part]:
    scenarios, entities = _all_cells(cells), _entities(cells)
    system, horizon = {"entity": [SYSTEM]}, {"horizon": [cells.rules.timeline.horizon]}
    for values, who, labels in (
        (paths["figures"], entities, entity_labels(statistics)),
        (paths["system_figures"], system, system_labels(statistics)),
    ):
        yield (
            "summary",
            tidy(values, [scenarios, who, horizon, _measures(labels)]).dropna(subset="value"),
        )
    yield (
        "ratio_drivers",
        tidy(paths["drivers"], [scenarios, entities, {"driver": DRIVERS}, {"statistic": ["mean"]}]),
    )
    along: list[Axis] = [
        scenarios,
        system,
        {"measure": list(OUTCOMES)},
        horizon,
        {"bin": range(simulation.BINS)},
    ]
    yield "distributions", tidy(paths["bins"], along, ("left", "right", "probability"))
    ranks = {"rank": range(1, paths["worst"].shape[1] + 1)}
    yield (
        "worst_paths",
        tidy(paths["worst_scores"], [scenarios, ranks], ["loss"]).assign(
            path=paths["worst"].ravel()
        ),
    )


def fan_table(cells: Cells, cell: int, focus: Sequence[int], fans: Arrays) -> Part:
    entities = {"entity": [*(cells.banks[bank] for bank in focus), SYSTEM]}
    about = (
        {"measure": ["capital_ratio"]},
        _periods(cells, 1),
        {"statistic": simulation.FAN_STATISTICS},
    )
    return "fan", tidy(fans["fan"], [{"scenario": [cells.name(cell)]}, entities, *about])
