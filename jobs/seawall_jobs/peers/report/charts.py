"""The charts of a peers report. However many banks there are, each draws a bounded number."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy

from seawall_jobs.groups import OUTLIERS
from seawall_jobs.peers.report.chart_layout import (
    MOST_GROUPS,
    RATIOS_IN_FULL,
    columns_for,
    date_axis,
    height_for,
)
from seawall_jobs.peers.report.forecast_charts import forecast_charts
from seawall_jobs.peers.report.view import DISTANCE_NAMES, View
from seawall_jobs.report import Chart, cut_note, drawing
from seawall_jobs.report.drawing import BLUE, GREY, INK, RED
from seawall_jobs.summary import SYSTEM, matching

_MOST_RATIOS = 12
_CURVES_IN_A_PANEL, _DOTS_IN_A_GROUP = 25, 150
_NAMED_LEAVES, _LEAVES_WHEN_CUT = 120, 50
_MOST_EXTREMES = 6
_COLOURS = (BLUE, RED, "#2e7d5b", "#b07d12", "#6b4c9a", "#12838f", "#b0478a")
_MARKERS = "os^Dv"
_INDICES = {"silhouette": "Silhouette", "dunn": "Dunn", "calinski_harabasz": "Caliński-Harabasz"}


def _style(place: int) -> dict[str, str]:
    return drawing.line_style(place) | {"color": _COLOURS[place % len(_COLOURS)]}


def _spread(items: Any, most: int) -> Any:
    return items[:: max(-(-len(items) // most), 1)]


def _means(view: View, figure: Any) -> None:
    ratios, groups = view.ratios[:_MOST_RATIOS], view.groups[:MOST_GROUPS]
    axes = drawing.panels(figure, ratios, columns_for(len(ratios)))
    for axis, ratio in zip(axes, ratios, strict=True):
        handles: list[Any] = []
        for place, group in enumerate(groups):
            rows = matching(view.tables["mean_curves"], group=group, ratio=ratio)
            style = _style(place)
            band = range(len(rows)), rows.first_decile, rows.last_decile
            axis.fill_between(*band, color=style["color"], alpha=0.12, linewidth=0)
            handles += axis.plot(rows.value.to_numpy(), **style)
        date_axis(axis, view.times)
    drawing.legend(axes[0], handles, [f"{x} ({len(view.members[x]):,})" for x in groups])


def _panels_of_members(view: View) -> list[str]:
    return view.groups[:MOST_GROUPS] + [OUTLIERS] * bool(len(view.members[OUTLIERS]))


def _members(view: View, ratio: str, figure: Any) -> None:
    names, rows = _panels_of_members(view), matching(view.tables["curves"], ratio=ratio)
    curves = pd.DataFrame(rows.value.to_numpy().reshape(-1, len(view.times)), rows.bank.unique())
    axes = drawing.panels(figure, names, columns_for(len(names)))
    # An extreme value among the outliers would flatten every other panel.
    is_extreme = ratio in set(view.tables.get("extremes", {"ratio": ()})["ratio"])
    for axis in axes[1 : len(view.groups[:MOST_GROUPS]) if is_extreme else None]:
        axis.sharey(axes[0])
    for axis, name in zip(axes, names, strict=True):
        own = view.members[name]
        layers = (
            (_spread(own, _CURVES_IN_A_PANEL), GREY, 1.2 if name == OUTLIERS else 0.6),
            (matching(own, unusual_in=ratio).tail(5), RED, 1.0),
            (own[own.typical], BLUE, 2.2),
        )
        for some, colour, width in layers:
            axis.plot(curves.loc[some.bank].to_numpy().T, color=colour, linewidth=width)
        date_axis(axis, view.times)


def _dendrogram(view: View, figure: Any) -> None:
    merges, banks = view.tables["tree"].to_numpy(np.float64), view.tables["groups"]
    colours = {name: _style(place)["color"] for place, name in enumerate(view.groups)}
    groups = list(banks.group)
    for left, right in merges[:, :2].astype(int):
        groups.append(groups[left] if groups[left] == groups[right] else "Several groups")

    def label(node: int) -> str:
        if node < len(banks):
            return f"{drawing.shorten(banks.bank[node], 40)} · {groups[node]}"
        return f"{merges[node - len(banks), 3]:,.0f} banks · {groups[node]}"

    axis = figure.subplots()
    hierarchy.dendrogram(
        merges,
        _leaves(view),
        "lastp",
        orientation="right",
        link_color_func=lambda node: colours.get(groups[node], GREY),
        leaf_label_func=label,
        leaf_font_size=7,
        ax=axis,
    )
    for text in axis.get_yticklabels():
        text.set_color(colours.get(text.get_text().rpartition(" · ")[2], INK))
    axis.grid(axis="y", visible=False)
    axis.set_xlabel("distance at which clusters join")


def _leaves(view: View) -> int:
    banks = len(view.tables["groups"])
    return banks if banks <= _NAMED_LEAVES else _LEAVES_WHEN_CUT


def _validity(view: View, figure: Any) -> None:
    table = view.tables["validity"]
    table = table[(table.groups > 1) & ((table.groups <= 10) | table.chosen)]
    names = list(table.distance.unique())
    axes = drawing.panels(figure, list(_INDICES.values()), 3, sharey=True, width_ratios=(2, 1, 1))
    for axis, index in zip(axes, _INDICES, strict=True):
        cells = table.pivot(index="distance", columns="groups", values=index).loc[names]
        shades = cells if index == "silhouette" else cells.div(cells.max(axis=1), axis=0)
        axis.pcolor(shades.to_numpy(), cmap="Blues", vmin=0, vmax=1.6)
        axis.set_xticks(np.arange(cells.shape[1]) + 0.5, cells.columns)
        axis.set_yticks(np.arange(len(names)) + 0.5, [DISTANCE_NAMES[name] for name in names])
        axis.set(xlabel="groups", ylim=(len(names), 0))
        axis.grid(visible=False)
        for row in table.itertuples():
            x, y = cells.columns.get_loc(row.groups), names.index(row.distance)
            if index == "silhouette":
                look = {"weight": "bold" if row.preferred else "normal", "size": 7.5}
                text = f"{row.silhouette:.2f}" + "*" * row.lopsided
                axis.text(x + 0.5, y + 0.5, text, ha="center", va="center", **look)
            if row.chosen:
                corners = [x, x + 1, x + 1, x, x], [y, y, y + 1, y + 1, y]
                axis.plot(*corners, color=RED, clip_on=False)


def _components(view: View, ratio: str, figure: Any) -> None:
    labels = {"group": SYSTEM, "ratio": ratio, "rotation": "varimax"}
    shares = matching(view.tables["component_shares"], **labels).head(3)
    mean = matching(view.tables["mean_curves"], group=SYSTEM, ratio=ratio).value.to_numpy()
    titles = [f"Component {x.component}: {x.variance_share:.0%}" for x in shares.itertuples()]
    axes = drawing.panels(figure, [*titles, "Banks' scores"], 2)
    for axis, share in zip(axes, shares.itertuples(), strict=False):
        rows = matching(view.tables["components"], **labels, component=share.component)
        axis.plot(mean, color=INK)
        axis.plot(mean + share.score_sd * rows.value.to_numpy(), "--", color=BLUE)
        axis.plot(mean - share.score_sd * rows.value.to_numpy(), ":", color=RED)
        date_axis(axis, view.times)
    scores = matching(view.tables["component_scores"], ratio=ratio, rotation="none")
    scores = scores.pivot(index="bank", columns="component", values="value")
    scores, handles = scores.reindex(columns=[1, 2], fill_value=0.0), []
    names = [x for x in _panels_of_members(view) if view.members[x].bank.isin(scores.index).any()]
    for place, name in enumerate(names):
        own = scores.reindex(_spread(view.members[name].bank, _DOTS_IN_A_GROUP))
        mark, colour = (
            ("x", INK) if name == OUTLIERS else (_MARKERS[place % 5], _style(place)["color"])
        )
        handles += axes[-1].plot(own[1], own[2], mark, color=colour, markersize=3.5, alpha=0.8)
    axes[-1].set(xlabel="first, before rotation", ylabel="second")
    drawing.legend(axes[0], handles, names)


def _extremes(view: View, cases: pd.DataFrame, figure: Any) -> None:
    titles = [f"{x.bank}: {x.ratio}" for x in cases.itertuples()]
    axes = drawing.panels(figure, titles, columns_for(len(titles)))
    for axis, case in zip(axes, cases.itertuples(), strict=True):
        rest = matching(view.tables["mean_curves"], group=SYSTEM, ratio=case.ratio)
        band = range(len(rest)), rest.first_decile, rest.last_decile
        axis.fill_between(*band, color=BLUE, alpha=0.25, linewidth=0)
        rows = matching(view.tables["curves"], bank=case.bank, ratio=case.ratio)
        axis.plot(rows.observed.to_numpy(), color=INK)
        axis.plot(view.times.index(str(case.time)), case.value, "o", color=RED)
        date_axis(axis, view.times)


def charts(view: View) -> list[Chart]:
    ratios, leaves, grid = view.ratios, _leaves(view), view.tables["validity"]
    cut = cut_note(min(len(view.groups), MOST_GROUPS), len(view.groups), "groups")
    found = [
        Chart(
            "The groups' mean curves",
            "Each band holds the middle 80% of a group's banks."
            + cut
            + cut_note(min(len(ratios), _MOST_RATIOS), len(ratios), "ratios"),
            partial(_means, view),
            height_for(min(len(ratios), _MOST_RATIOS), 1.0),
        )
    ]
    staying = view.extremes[view.extremes.bank.isin(view.tables["groups"].bank)]
    if len(cases := staying.head(_MOST_EXTREMES)):
        found.append(
            Chart(
                "Banks with extreme values",
                "The values as they were given, with the most extreme in red. The band holds the "
                "middle 80% of banks." + cut_note(len(cases), len(staying), "banks"),
                partial(_extremes, view, cases),
                height_for(len(cases), 0.1),
            )
        )
    found += forecast_charts(view, cut)
    found += [
        Chart(
            f"Each group's curves of {ratio}",
            f"Up to {_CURVES_IN_A_PANEL} banks in grey, from the centre to the edge. The typical "
            f"bank is thick and blue, and those unusual in this ratio are red.{cut}",
            partial(_members, view, ratio),
            height_for(len(_panels_of_members(view)), 0.1),
        )
        for ratio in ratios[:RATIOS_IN_FULL]
    ]
    if view.tables["tree"].height.any():
        found.append(
            Chart(
                "Dendrogram",
                f"{view.spec.linkage.capitalize()} linkage on the "
                f"{DISTANCE_NAMES[view.chosen.distance]} distance. Each group has its colour."
                + " Only the top of the tree is drawn."
                * (leaves < len(view.tables["groups"])),
                partial(_dendrogram, view),
                0.115 * leaves + 1.0,
            )
        )
    if (grid.groups > 1).any():
        found.append(
            Chart(
                "Validity of other choices",
                "Darker is better. The last two indices are shaded within each row. The frame "
                "marks the groups of this report, bold each distance's own choice, and a star a "
                "cut that leaves nine banks in ten together.",
                partial(_validity, view),
                0.25 * grid.distance.nunique() + 1.0,
            )
        )
    shares = view.tables.get("component_shares")
    if shares is None:
        return found
    first = matching(shares, group=SYSTEM, rotation="none", component=1).set_index("ratio")
    return found + [
        Chart(
            f"Principal components of {ratio}",
            "The mean of all banks, plus (dashed) and minus (dotted) one deviation of each "
            "component after VARIMAX, with its share of the variance. Before rotation the first "
            f"explains {first.variance_share[ratio]:.0%}.",
            partial(_components, view, ratio),
            4.8,
        )
        for ratio in [name for name in ratios if name in first.index][:2]
    ]
