"""A solvency job's tables, from the outputs of its stages."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from seawall_jobs import simulation
from seawall_jobs.protocol import Arrays
from seawall_jobs.solvency.model import accounts
from seawall_jobs.solvency.model.conditions import Channels
from seawall_jobs.solvency.model.macro import Macro
from seawall_jobs.solvency.model.measures import (
    CENTRAL_MEASURES,
    Label,
    distributions,
    drivers,
    entity_labels,
    further_labels,
    system_labels,
)
from seawall_jobs.solvency.model.scenario_sets import Cells
from seawall_jobs.solvency.results.frames import by_scenario
from seawall_jobs.solvency.results.soundness import soundness_table
from seawall_jobs.summary import FIGURES, SYSTEM, Axis, tidy
from simcore.scenarios.var import Var

Part = tuple[str, pd.DataFrame]
_NOT_USED = ("step", "model", "counterparty")


def _names(cells: Cells) -> list[str]:
    return [cells.name(cell) for cell in range(len(cells.cells))]


def _periods(cells: Cells, first: int, ahead: int = 0) -> Axis:
    steps = range(first, cells.rules.timeline.horizon + ahead + 1)
    return {"horizon": steps, "time": [cells.rules.timeline.label(step) for step in steps]}


def _measures(labels: Sequence[Label]) -> Axis:
    return {
        "measure": [measure for measure, _ in labels],
        "statistic": [name for _, name in labels],
    }


def _of_banks(cells: Cells, values: NDArray[np.float64]) -> tuple[NDArray[np.float64], Axis]:
    """`values[scenario, entity]` without the groups, and the entities that are left."""
    if cells.risks.groups:
        values = values[:, [*range(len(cells.banks)), -1]]
    return values, {"entity": [*cells.banks, SYSTEM]}


def account_table(
    cells: Cells, scenarios: Sequence[str], values: NDArray[np.float64]
) -> pd.DataFrame:
    values, entities = _of_banks(cells, values)
    return by_scenario(values, scenarios, [entities, _periods(cells, 0)], accounts.columns(cells))


def _figures(
    cells: Cells, values: NDArray[np.float64], labels: Sequence[Label], horizon: int | None = None
) -> Iterator[Part]:
    """Rows of the summary, from `values[cell, entity, label, figure]` or the system's alone.

    Groups have a table of their own, so that the summary's banks add up to its system.
    """
    when = cells.rules.timeline.horizon if horizon is None else horizon
    about = _measures(labels), {"horizon": [when], **dict.fromkeys(_NOT_USED, (None,))}
    parts: dict[str, tuple[NDArray[np.float64], Axis]] = {"summary": (values, {"entity": [SYSTEM]})}
    if values.shape[1] > 1:
        parts["summary"] = _of_banks(cells, values)
        if groups := list(cells.risks.groups):
            parts["groups"] = values[:, len(cells.banks) : -1], {"entity": groups}
    for name, (own, entities) in parts.items():
        along, figures = [entities, *about], FIGURES[: own.shape[-1]]
        yield name, by_scenario(own, _names(cells), along, figures, needs_value=True)


def _macro_tables(cells: Cells) -> Iterator[Part]:
    if (macro := cells.rules.macro) is None:
        return
    places = range(cells.grid.stop)
    distances = np.array([macro.distance(cells.values(cell)["variables"]) for cell in places])
    columns = {"distance": distances, "probability": special.ndtr(-distances)}
    yield "plausibility", pd.DataFrame({"scenario": map(cells.name, places)} | columns)


def macro_path(cells: Cells, cell: int, path: int) -> pd.DataFrame:
    """The variables on one path, by period from 0."""
    timeline = cells.rules.timeline
    variables = Channels(cells, cell).macro_paths(path, 1)[:, timeline.lags - 1 :, 0]
    table = pd.DataFrame(variables.T, columns=cells.rules.variables)
    return table.assign(horizon=pd.array(table.index, "Int64"))


def _var_table(model: Var, names: Sequence[str]) -> pd.DataFrame:
    lags = [f"{name}[t-{lag + 1}]" for lag in range(len(model.lags)) for name in names]
    terms = ["intercept", *lags, *(f"covariance with {name}" for name in names)]
    values = np.column_stack((model.intercept, *model.lags, model.factor @ model.factor.T))
    return tidy(values, [{"variable": names}, {"term": terms}], ["value"])


def macro_table(macro: Macro) -> pd.DataFrame:
    """The coefficients and the residuals' covariances; and with a pandemic, the other fit's."""
    table = _var_table(macro.model, macro.names).assign(observations=len(macro.model.residuals))
    if not (treated := macro.pandemic):
        return table
    return table.assign(
        pandemic=treated.periods,
        treatment="left_out" if treated.is_left_out else "fitted",
        other_value=_var_table(treated.other, macro.names).value if treated.other else np.nan,
    )


def _claims(cells: Cells) -> Iterator[Part]:
    if network := cells.risks.network:
        lender, borrower = np.nonzero(network.owed.T)
        names = pd.array(cells.banks, dtype="str")
        columns = {"lender": names.take(lender), "borrower": names.take(borrower)}
        table = pd.DataFrame(columns | {"amount": network.owed[borrower, lender]})
        # The scenarios that run together have the same claims, so the first stands for them.
        table.insert(0, "scenario", cells.name(0))
        yield "interbank", table


def _descriptions(cells: Cells) -> Iterator[Part]:
    names, axes, timeline = _names(cells), cells.rules.axes, cells.rules.timeline
    bases = [cells.scenario(cell).name for cell in range(len(names))]
    columns = {"scenario": names, "base": bases, "frequency": timeline.frequency}
    yield "scenarios", pd.DataFrame(columns | {"horizon": timeline.horizon})
    first = len(cells.scenarios)
    about_axes = {
        "axis": range(len(axes)),
        "name": [x.name for x in axes],
        "operation": [x.operation for x in axes],
    }
    amounts = np.array([cell.amounts for cell in cells.cells[cells.grid]], np.float64)
    if len(amounts):
        yield (
            "grid",
            tidy(
                amounts,
                [{"scenario": names[cells.grid], "base": bases[cells.grid]}, about_axes],
                ["amount"],
            ),
        )
    own: Axis = {"scenario": names[:first]}
    opening = [
        np.column_stack([x.values[name] for name in ("capital", "rwa", "hurdle")])
        for x in cells.scenarios
    ]
    banks = tidy(np.array(opening), [own, {"bank": cells.banks}], ("capital", "rwa", "hurdle"))
    further = {
        f"{x.removesuffix('_ratio')}_hurdle": y.hurdle for x, y in cells.risks.ratios.items()
    }
    further |= {"buffer": buffers} if (buffers := cells.risks.by_bank["buffer"]).any() else {}
    yield "banks", banks.assign(**{name: np.tile(x, first) for name, x in further.items()})
    if cells.rules.variables:
        values = np.array([scenario.values["variables"] for scenario in cells.scenarios])
        along: list[Axis] = [
            own,
            {"variable": cells.rules.variables},
            _periods(cells, 1 - timeline.lags, timeline.ahead),
        ]
        yield "variables", tidy(values, along, ["value"]).dropna(subset="value")


def _driver_table(cells: Cells, effects: NDArray[np.float64], statistic: str) -> Part:
    effects, entities = _of_banks(cells, effects)
    along = [entities, {"driver": drivers(cells)}, {"statistic": [statistic]}]
    return "ratio_drivers", by_scenario(effects, _names(cells), along)


def central_tables(cells: Cells, central: Arrays, traced: Arrays, is_alone: bool) -> Iterator[Part]:
    """What the cells give without shocks. If that `is_alone`, a breach has probability 0 or 1."""
    yield from _descriptions(cells)
    yield from _macro_tables(cells)
    yield from _claims(cells)
    ratios = [(name, "value") for name in ("capital_ratio", *cells.risks.ratios)]
    measures = [*CENTRAL_MEASURES, *(name for name, *_ in further_labels(cells, None))]
    yield from _figures(cells, central["opening_ratios"][..., None], ratios, horizon=0)
    yield from _figures(cells, central["measures"][..., None], [(x, "value") for x in measures])
    in_breach = central["banks_in_breach"].reshape(-1, 1, 1, 1)
    yield from _figures(cells, in_breach, [("banks_in_breach", "value")])
    if is_alone:
        breach = central["measures"][..., CENTRAL_MEASURES.index("breach"), None, None]
        yield from _figures(cells, breach, [("breach", "probability")])
    effects = np.pad(central["drivers"][..., None], [(0, 0)] * 3 + [(0, 3)], constant_values=np.nan)
    yield _driver_table(cells, effects, "value")
    yield "soundness", soundness_table(cells, traced["accounts"])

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
    scenarios = {"scenario": _names(cells)}
    system, horizon = {"entity": [SYSTEM]}, {"horizon": [cells.rules.timeline.horizon]}
    further = [(measure, name) for measure, name, _ in further_labels(cells, statistics)]
    yield from _figures(cells, paths["figures"], entity_labels(statistics) + further)
    yield from _figures(cells, paths["system_figures"][:, None], system_labels(statistics))
    yield _driver_table(cells, paths["drivers"], "mean")
    along: list[Axis] = [
        scenarios,
        system,
        {"measure": distributions(cells)},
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
