"""The charts of the peer groups' forecasts and of their backtest."""

from functools import partial
from typing import Any

import numpy as np

from seawall_jobs.peers.report.chart_layout import (
    MOST_GROUPS,
    RATIOS_IN_FULL,
    columns_for,
    date_axis,
    height_for,
)
from seawall_jobs.peers.report.view import MODEL_NAMES, View
from seawall_jobs.report import Chart, cut_note, drawing
from seawall_jobs.report.drawing import GREY, INK
from seawall_jobs.summary import matching
from simcore.peers.calibration import COVERAGE


def _model_style(place: int, model: str) -> dict[str, str]:
    return drawing.line_style(place) | ({"color": GREY} if model == "no_change" else {})


def _forecast_groups(view: View, ratio: str) -> list[str]:
    return list(matching(view.tables["forecasts"], ratio=ratio).group.unique())[:MOST_GROUPS]


def _forecasts(view: View, ratio: str, figure: Any) -> None:
    groups, handles, leading = _forecast_groups(view, ratio), {}, view.leading_model(ratio)
    axes = drawing.panels(figure, groups, columns_for(len(groups)))
    for axis, group in zip(axes, groups, strict=True):
        past = matching(view.tables["forecast_history"], ratio=ratio, group=group).value.to_numpy()
        rows = matching(view.tables["forecasts"], ratio=ratio, group=group)
        axis.plot(past, color=INK)
        for place, (model, own) in enumerate(rows.groupby("model", sort=False)):
            times = len(past) - 1 + np.append(0, own.horizon)
            style = _model_style(place, str(model))
            (handles[model],) = axis.plot(times, np.append(past[-1], own.value), **style)
            if model == leading:
                edges = (np.append(past[-1], own[edge]) for edge in ("lower", "upper"))
                axis.fill_between(times, *edges, color=style["color"], alpha=0.15, linewidth=0)
        date_axis(axis, [*view.times, *rows.time.unique()])
    drawing.legend(axes[0], list(handles.values()), [MODEL_NAMES[model] for model in handles])


def _backtest(view: View, ratios: list[str], figure: Any) -> None:
    panels = [(ratio, column) for ratio in ratios for column in ("rmse", "coverage")]
    titles = [f"{ratio}: {'RMSE' if column == 'rmse' else column}" for ratio, column in panels]
    axes, handles = drawing.panels(figure, titles, 2), {}
    for axis, (ratio, column) in zip(axes, panels, strict=True):
        rows = matching(view.tables["horizon_scores"], ratio=ratio, level="groups")
        for place, (model, scores) in enumerate(rows.groupby("model", sort=False)):
            style = _model_style(place, str(model)) | {"marker": "."}
            (handles[str(model)],) = axis.plot(scores.horizon, scores[column], **style)
        if column == "coverage":
            axis.axhline(COVERAGE, color=INK, linewidth=0.6)
            axis.set_ylim(min(0.7, axis.get_ylim()[0]), 1.02)
            drawing.as_percent(axis.yaxis)
        else:
            axis.set_ylim(bottom=0)
        drawing.whole_numbers(axis.xaxis)
    for axis in axes[-2:]:
        axis.set_xlabel("periods ahead")
    drawing.legend(axes[0], list(handles.values()), [MODEL_NAMES[model] for model in handles])


def forecast_charts(view: View, cut: str) -> list[Chart]:
    """`cut` is the sentence that says how many groups are left out, if any are."""
    charts = [
        Chart(
            f"Forecasts of {ratio}",
            "Each group's mean, and each model's forecast. The band is the 95% interval of the "
            f"one that leads: {MODEL_NAMES[view.leading_model(ratio)]}.{cut}",
            partial(_forecasts, view, ratio),
            height_for(len(_forecast_groups(view, ratio)), 0.6),
        )
        for ratio in view.forecast[:RATIOS_IN_FULL]
    ]
    if "horizon_scores" in view.tables:
        tested = view.forecast[:RATIOS_IN_FULL]
        charts.append(
            Chart(
                "Backtest by horizon",
                "Each model's error in the groups' means, and the share of outcomes inside its "
                "95% interval." + cut_note(len(tested), len(view.forecast), "ratios"),
                partial(_backtest, view, tested),
                1.7 * len(tested) + 0.7,
            )
        )
    return charts
