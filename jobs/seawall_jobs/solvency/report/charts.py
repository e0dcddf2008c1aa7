"""The charts of a solvency report."""

import textwrap
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.errors import listing
from seawall_jobs.report import Chart, cut_note, drawing
from seawall_jobs.solvency.report.indicator_charts import bubble_charts, variable_charts
from seawall_jobs.solvency.report.view import View
from seawall_jobs.solvency.spec import Axis
from seawall_jobs.summary import SYSTEM, matching

_MOST_BANKS, _MOST_PANELS, _MOST_LABELLED_CELLS = 25, 12, 144
_MOST_BARS = 8


def _bank_ratios(view: View, scenario: str, figure: Any) -> None:
    banks, axis = view.weakest(scenario)[:_MOST_BANKS], figure.subplots()
    places = range(len(banks))

    def ratios(measure: str, statistic: str) -> pd.Series:
        return view.across(scenario, measure, statistic).value[banks]

    marks = {
        "opening": axis.plot(
            ratios("opening_ratio", "value"), places, "o", color=drawing.GREY, fillstyle="none"
        )[0],
        "lowest": axis.plot(
            ratios("min_capital_ratio", view.centre), places, "o", color=drawing.BLUE
        )[0],
        "hurdle": axis.plot(
            view.hurdles(scenario)[banks],
            places,
            "|",
            color=drawing.RED,
            markersize=17,
            markeredgewidth=2,
        )[0],
    }
    if view.spec.is_stochastic:
        low, high = (ratios("min_capital_ratio", name) for name in view.tails[:2])
        name = (
            f"{show.level(round(1 - view.spec.confidence, 12))} to "
            f"{show.level(view.spec.confidence)} of paths"
        )
        marks[name] = axis.hlines(places, low, high, color=drawing.BLUE, alpha=0.35, linewidth=6)
    drawing.name_rows(axis, banks)
    drawing.as_percent(axis.xaxis)
    drawing.legend(axis, list(marks.values()), list(marks))


def _waterfall(view: View, scenario: str, figure: Any) -> None:
    axis, effects = figure.subplots(), view.drivers(scenario, view.centre)
    if len(effects) > _MOST_BARS:
        is_large = effects.abs().rank(method="first", ascending=False) < _MOST_BARS
        effects = pd.concat([effects[is_large], pd.Series({"the rest": effects[~is_large].sum()})])
    opening = view.figure(scenario, "opening_ratio", "value").value
    levels = opening + np.append(0, effects.cumsum())
    heights = [opening, *effects, levels[-1]]
    colours = [
        drawing.GREY,
        *(drawing.BLUE if x > 0 else drawing.RED for x in effects),
        drawing.GREY,
    ]
    bars = axis.bar(range(len(heights)), heights, 0.6, [0, *levels[:-1], 0], color=colours)
    axis.bar_label(
        bars,
        [show.ratio(opening), *map(show.points, effects), show.ratio(levels[-1])],
        padding=2,
    )
    names = [textwrap.fill(name, 12) for name in ("opening", *effects.index, "final")]
    axis.set_xticks(range(len(names)), names)
    axis.use_sticky_edges = False
    axis.set_ylim(
        min(levels.min() * 1.15, 0), max(levels.max(), 0) + 0.12 * np.ptp([*levels, 0]) + 1e-9
    )
    axis.grid(False, axis="x")
    drawing.as_percent(axis.yaxis)


def _fans(view: View, scenario: str, entities: list[str], figure: Any) -> None:
    accounts, hurdles = matching(view.tables["accounts"], scenario=scenario), view.hurdles(scenario)
    for axis, entity in zip(drawing.panels(figure, entities, 3), entities, strict=True):
        own = matching(accounts, entity=entity)
        if view.spec.is_stochastic:
            drawing.fan(
                axis,
                matching(view.tables["fan"], scenario=scenario, entity=entity),
                own.capital_ratio.iloc[0],
            )
        else:
            axis.plot(own.horizon, own.capital_ratio, color=drawing.BLUE)
        if entity != SYSTEM:
            axis.axhline(hurdles[entity], color=drawing.RED, linestyle="--", linewidth=1)
        ticks = own.iloc[:: -(-view.horizon // 3)]
        axis.set_xticks(ticks.horizon, ticks.time)
        drawing.as_percent(axis.yaxis)


def _distributions(view: View, figure: Any) -> None:
    losses, shortfalls = drawing.panels(
        figure, ["Loss: density", "Capital shortfall: the chance of more"], 2
    )
    handles = []
    for place, scenario in enumerate(view.shown):
        bins, style = (
            matching(view.tables["distributions"], scenario=scenario),
            drawing.line_style(place),
        )
        handles.append(drawing.density(losses, matching(bins, measure="loss"), **style))
        drawing.exceedance(shortfalls, matching(bins, measure="capital_shortfall"), **style)
    for axis in (losses, shortfalls):
        drawing.as_amount(axis.xaxis)
    drawing.legend(losses, handles, view.shown)


def _heat_map(cells: pd.DataFrame, axes: list[Axis], figure: Any) -> None:
    axis = figure.subplots()
    mesh = axis.pcolormesh(cells.to_numpy(), cmap="OrRd", vmin=0, vmax=cells.max(axis=None) or 1)
    for ruler, amounts, about in zip(
        (axis.xaxis, axis.yaxis), (cells.columns, cells.index), axes, strict=False
    ):
        places = range(0, len(amounts), -(-len(amounts) // 12))
        ruler.set_ticks(
            [place + 0.5 for place in places], [about.label(amounts[place]) for place in places]
        )
        ruler.set_label_text(drawing.shorten(about.name))
    if len(axes) == 1:
        axis.set_yticks([])
    if cells.size > _MOST_LABELLED_CELLS or len(cells.columns) > 12:
        drawing.as_amount(figure.colorbar(mesh).ax.yaxis)
        return
    for (row, column), value in np.ndenumerate(cells.to_numpy()):
        colour = "white" if mesh.norm(value) > 0.6 else drawing.INK
        axis.text(
            column + 0.5, row + 0.5, show.amount(value), ha="center", va="center", color=colour
        )


def grid_shortfalls(view: View) -> pd.DataFrame:
    """Each cell's `base`, its amount on each axis by number, and the system's `shortfall`."""
    cells = (
        view.tables["grid"]
        .pivot(index=["scenario", "base"], columns="axis", values="amount")
        .reset_index("base")
    )
    shortfalls = matching(view.system, measure="capital_shortfall", statistic=view.centre)
    return cells.assign(shortfall=shortfalls.set_index("scenario").value)


def _heat_maps(view: View) -> list[Chart]:
    if view.spec.grid is None or "grid" not in view.tables:
        return []
    cells, axes, charts = grid_shortfalls(view), list(view.spec.grid.axes), []
    further = listing([axis.name for axis in axes[2:]])
    rest = f" Each cell is the worst over {further}." if further else ""
    for base in [name for name in view.scenarios if name in set(cells.base)][:4]:
        own = cells[cells.base == base]
        rows = own[1] if len(axes) > 1 else own.base
        table = own.shortfall.groupby([rows, own[0]]).max().unstack()
        caption = f"The system's {view.mean}capital shortfall.{rest}"
        height = 0.9 + 0.36 * min(len(table), 12)
        charts.append(
            Chart(f"The grid around {base}", caption, partial(_heat_map, table, axes[:2]), height)
        )
    return charts


def _scenario_charts(view: View, scenario: str) -> list[Chart]:
    banks, mean = view.weakest(scenario), " on average" if view.spec.is_stochastic else ""
    charts = [
        Chart(
            f"Each bank's lowest capital ratio: {scenario}",
            "The weakest banks come first."
            + cut_note(min(len(banks), _MOST_BANKS), len(banks), "banks"),
            partial(_bank_ratios, view, scenario),
            1.0 + 0.26 * min(len(banks), _MOST_BANKS),
        ),
        Chart(
            f"What moved the system's ratio: {scenario}",
            f"In percentage points{mean}, over {view.span}.",
            partial(_waterfall, view, scenario),
            2.8,
        ),
    ]
    if view.spec.is_stochastic:
        traced = set(matching(view.tables["fan"], scenario=scenario).entity)
        caption = "The median, and bands that hold 50%, 90% and 98% of paths. "
    else:
        traced, caption = set(view.spec.focus or banks[:5]) if view.horizon > 1 else set(), ""
    if traced:
        entities = [SYSTEM, *(bank for bank in banks if bank in traced)][:_MOST_PANELS]
        draw, height = (
            partial(_fans, view, scenario, entities),
            2.2 * drawing.row_count(len(entities), 3),
        )
        charts.append(
            Chart(
                f"Capital ratios through time: {scenario}",
                f"{caption}The dashed line is the hurdle.",
                draw,
                height,
            )
        )
    return charts


def charts(view: View) -> list[Chart]:
    lead, *others = (_scenario_charts(view, scenario) for scenario in view.told)
    if view.spec.is_stochastic:
        caption = (
            "Summed over banks on each path. The outer 0.1% is not drawn; chances are on a log "
            "scale."
        )
        lead.append(
            Chart("The system's loss and shortfall", caption, partial(_distributions, view))
        )
    lead += bubble_charts(view, view.told[0]) + variable_charts(view)
    return lead + _heat_maps(view) + [chart for each in others for chart in each]
