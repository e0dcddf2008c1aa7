"""A covar report's charts of pairs: the heat map, the network and its models' checks."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.covar.report.view import CovarView
from seawall_jobs.report import Chart, cut_note, drawing
from seawall_jobs.summary import matching

_NODES_WITH_FIGURES, _NODES_WITH_NAMES = 8, 110
MOST_EDGES = 60
CHECK_NAMES = {
    "sd_of_row_means": "Spread of row means",
    "sd_of_column_means": "Spread of column means",
    "dyadic_dependence": "Dyadic dependence",
    "triadic_dependence": "Triadic dependence",
}


def _name_size(nodes: float) -> float:
    return float(np.clip(560 / nodes, 5.5, 9.5))


def _heat_map(nodes: list[str], ties: pd.DataFrame, column: str, reach: float, figure: Any) -> None:
    square = ties.pivot(index="entity", columns="counterparty", values=column)
    square, axis = square.reindex(index=nodes, columns=nodes), figure.subplots()
    colours = {"cmap": "RdBu", "vmin": -reach, "vmax": reach}
    image = axis.imshow(square.to_numpy(float), interpolation="none", aspect="auto", **colours)
    axis.set(facecolor="#d9dde1", xticks=[], yticks=[])
    axis.grid(False)
    is_small = len(nodes) <= _NODES_WITH_FIGURES
    if len(nodes) <= _NODES_WITH_NAMES:
        names = [drawing.shorten(name, 14 if is_small else 18) for name in nodes]
        axis.set_xticks(range(len(nodes)), names, rotation=0 if is_small else 90)
        axis.set_yticks(range(len(nodes)), names)
    axis.tick_params(labeltop=True, labelbottom=False, length=0, labelsize=_name_size(len(nodes)))
    for row in ties.itertuples() if is_small else ():
        place = nodes.index(row.counterparty), nodes.index(row.entity)
        ink = "white" if abs(row.value) > 0.55 * reach else drawing.INK
        text = f"{show.percent(row.value)}\n{show.interval(row).replace('% to', ' to')}".strip()
        axis.text(*place, text, ha="center", va="center", color=ink, fontsize=8)
    bar = figure.colorbar(image, fraction=0.025, pad=0.01, aspect=40)
    bar.ax.set_ylim(-reach, float(np.clip(square.max().max(), 0, reach)))
    drawing.as_percent(bar.ax.yaxis)


def heat_maps(view: CovarView) -> Iterator[Chart]:
    model, nodes = view.network_model, view.nodes
    if not len(ties := view.ties(model)):
        return
    reach, is_small = (
        1.2 * ties.value.abs().quantile(0.99) or 1.0,
        len(nodes) <= _NODES_WITH_FIGURES,
    )
    has_intervals = ties.upper.notna().any()
    height = 0.7 + 0.5 * len(nodes) if is_small else min(2.6 + 0.16 * len(nodes), 9.0)
    basis = "scaled, at average volatility" if model == "scaled" else model
    caption = (
        f"The row is in distress, and acts on the column ({basis}). Grey is a pair with no figure."
        + " Under each figure is its 95% interval." * bool(is_small and has_intervals)
    )
    draw = partial(_heat_map, nodes, ties, "value", reach)
    yield Chart("ΔCoVaR between banks", caption, draw, height)
    if has_intervals and not is_small:
        caption = "The mild end of each 95% interval, on the same scale. White may be no tie."
        draw = partial(
            _heat_map, nodes, ties.assign(upper=ties.upper.clip(upper=0)), "upper", reach
        )
        yield Chart("How much of that is sure", caption, draw, height)


def drawn_edges(view: CovarView) -> pd.DataFrame:
    """The surest ties. Among many nodes, each source's surest comes before any one's second."""
    ties = view.ties(view.network_model)
    ties = ties.assign(sure=-ties.upper.fillna(ties.value), most=-ties.lower.fillna(ties.value))
    ties = ties[ties.sure > view.spec.network.threshold].sort_values(
        "sure", ascending=False, kind="stable"
    )
    turns = ties.groupby("entity").cumcount().sort_values(kind="stable")
    count = min(max(20, 2 * len(view.nodes)), max(MOST_EDGES, len(view.nodes)))
    return ties.loc[turns.index[:count]].sort_values("sure", ascending=False, kind="stable")


def _network(view: CovarView, figure: Any) -> None:
    from matplotlib.patches import FancyArrowPatch

    nodes, edges, axis = view.nodes, drawn_edges(view), figure.subplots()
    members = matching(view.tables["communities"], method="louvain").set_index("entity")
    community = members.community.loc[nodes].to_numpy()
    # A gap between communities, so that they show in grey print too.
    steps = np.arange(len(nodes)) + (community - 1) * (gap := max(0.4, len(nodes) / 50))
    angles = np.pi / 2 - 2 * np.pi * steps / (
        len(nodes) + gap * community.max() * (community.max() > 1)
    )
    points = dict(zip(nodes, np.c_[np.cos(angles), np.sin(angles)], strict=True))
    colours = {x: drawing.line_style(n - 1)["color"] for x, n in zip(nodes, community, strict=True)}
    size = float(np.clip(330 / len(nodes), 5, 15))
    scale = 0.42 * size / edges.most.quantile(0.9) if len(edges) else 0
    for edge in edges[::-1].itertuples():
        start, end = points[edge.entity], points[edge.counterparty]
        # Near neighbours bow inwards, clear of the nodes between them. The way back bows less.
        turn = np.sign(start[0] * end[1] - start[1] * end[0]) or 1
        bow = -turn * 0.55 * (1 - np.hypot(*(end - start)) / 2) ** 1.5 + 0.09
        shape: dict[str, Any] = {
            "connectionstyle": f"arc3,rad={bow}",
            "color": colours[edge.entity],
        }
        shape |= {"shrinkA": size * 0.6, "shrinkB": size * 0.7, "capstyle": "butt"}
        pale = {"arrowstyle": "-", "linewidth": min(scale * edge.most, size), "alpha": 0.16}
        dark = {"arrowstyle": "-|>", "linewidth": max(scale * edge.sure, 0.3), "alpha": 0.8}
        for stroke in (pale, dark):
            axis.add_patch(FancyArrowPatch(start, end, mutation_scale=size + 2, **shape, **stroke))
    for (name, point), angle in zip(points.items(), angles, strict=True):
        axis.plot(*point, "o", color=colours[name], markersize=size, markeredgecolor="white")
        on_left, is_level = point[0] < -1e-9, len(nodes) <= 12
        if len(nodes) <= 2 * _NODES_WITH_NAMES:
            axis.text(
                *point * (1.03 + size / 230),
                drawing.shorten(name, 18),
                rotation=0 if is_level else np.degrees(angle) + 180 * on_left,
                rotation_mode="anchor",
                ha="center" if is_level and abs(point[0]) < 0.2 else "right" if on_left else "left",
                va="center",
                fontsize=_name_size(len(nodes) / 1.4),
            )
    reach = 1.2 if len(nodes) <= 12 else 1.12 + 0.02 * min(max(map(len, nodes)), 18)
    axis.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axis.set_axis_off()


def _checks(table: pd.DataFrame, figure: Any) -> None:
    axes = drawing.panels(figure, list(CHECK_NAMES.values()), 4, sharey=True)
    for axis, check in zip(axes, CHECK_NAMES, strict=True):
        rows = matching(table, check=check)
        places = range(len(rows))
        axis.hlines(places, rows.lower, rows.upper, color=drawing.BLUE, linewidth=6, alpha=0.4)
        axis.axvline(rows.observed.iloc[0], color=drawing.RED)
        drawing.name_rows(axis, rows.model.str.upper())
        axis.locator_params(axis="x", nbins=3)


def network_chart(view: CovarView) -> Chart:
    edges, ties = drawn_edges(view), view.ties(view.network_model)
    widths = (
        "An arrow's dark core is as wide as the mild end of its 95% interval, and its pale band as "
        "the deep end; a tie that may be zero is not drawn."
        if ties.upper.notna().any()
        else "An arrow's width is its ΔCoVaR, which has no interval here."
    )
    caption = (
        f"Arrows run from the bank in distress. {widths} Colours and gaps mark Louvain's "
        f"communities.{cut_note(len(edges), len(ties), 'ties')}"
    )
    height = 5.0 if len(view.nodes) <= 12 else 7.0 if len(view.nodes) <= 40 else 9.0
    return Chart("The network", caption, partial(_network, view), height)


def checks_chart(table: pd.DataFrame) -> Chart:
    caption = "A bar holds 95% of the matrices that a model simulates. The red line is the data."
    height = 1.1 + 0.3 * table.model.nunique()
    return Chart("Do the network's models fit?", caption, partial(_checks, table), height)
