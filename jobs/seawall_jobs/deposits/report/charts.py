"""The charts of the leading bank's distributions, and of its model's fit."""

from functools import partial
from typing import Any

import pandas as pd

from seawall_jobs.protocol import Tables
from seawall_jobs.report import Chart, drawing
from seawall_jobs.summary import matching

_MOST_MODELS = 6


def _distributions(bins: pd.DataFrame, measure: str, titles: dict[int, str], figure: Any) -> None:
    models, is_balance = list(bins.model.unique())[:_MOST_MODELS], measure == "balance"
    axes = drawing.panels(figure, list(titles.values()), 3, sharey=not is_balance)
    draw = drawing.density if is_balance else drawing.exceedance
    for axis, horizon in zip(axes, titles, strict=True):
        handles = [
            draw(
                axis,
                matching(bins, model=model, measure=measure, horizon=horizon),
                **drawing.line_style(n),
            )
            for n, model in enumerate(models)
        ]
        if is_balance:
            drawing.as_amount(axis.xaxis)
        else:
            drawing.as_percent(axis.xaxis)
    drawing.legend(axes[0], handles, models)


def _estimation(intervals: pd.DataFrame, titles: dict[tuple[str, str], str], figure: Any) -> None:
    axes = drawing.panels(figure, list(titles.values()), 3, sharey=True)
    for axis, (measure, statistic) in zip(axes, titles, strict=True):
        rows = matching(intervals, measure=measure, statistic=statistic).head(_MOST_MODELS)
        places = range(len(rows))
        axis.hlines(places, rows.lower, rows.upper, color=drawing.BLUE, linewidth=5, alpha=0.35)
        axis.plot(rows.value, places, "o", color=drawing.BLUE)
        drawing.name_rows(axis, rows.model, 22)
        drawing.as_percent(axis.xaxis)


def _correlations(rows: pd.DataFrame, figure: Any) -> None:
    shown = {
        "Deposits: ACF": ("deposits", "acf"),
        "Deposits: PACF": ("deposits", "pacf"),
        "Residuals: ACF": ("residuals", "acf"),
    }
    axes = drawing.panels(figure, list(shown), 3, sharey=True)
    for axis, (series, column) in zip(axes, shown.values(), strict=True):
        part = matching(rows, series=series)
        axis.axhspan(
            -part.bound.iloc[0], part.bound.iloc[0], color=drawing.GREY, alpha=0.2, linewidth=0
        )
        axis.bar(part.lag, part[column], 0.5, color=drawing.BLUE)
        axis.set_xlabel("lag")
        drawing.whole_numbers(axis.xaxis)


def bank_charts(
    tables: Tables, bank: str | None, horizons: dict[int, str], figures: dict[tuple[str, str], str]
) -> list[Chart]:
    """`horizons` and `figures` give the panels' titles. The last horizon is the run's."""
    bins, intervals = (
        matching(tables[name], entity=bank) for name in ("distributions", "estimation_error")
    )
    of, last = f": {bank}" if bank else "", max(horizons)
    models = min(bins.model.nunique(), _MOST_MODELS)
    some = {
        h: f"After {horizons[h]}"
        for h in sorted({min(horizons), sorted(horizons)[len(horizons) // 2], last})
    }
    charts = [
        Chart(
            f"The balance{of}",
            "Its density, without the outer 0.1% at each end or the paths that are depleted.",
            partial(_distributions, bins, "balance", some),
        ),
        Chart(
            f"The maximum drawdown{of}",
            "The chance, on a log scale, that deposits fall from a peak by more than each share.",
            partial(_distributions, bins, "max_drawdown", some),
        ),
    ]
    if len(intervals):
        chart = Chart(
            f"How far the answer moves with the model and its estimation{of}",
            f"Over {horizons[last]}. A dot is a model's figure; its bar holds 95% of the figures "
            "from refits to redrawn data.",
            partial(_estimation, matching(intervals, horizon=last), figures),
            1.1 + 0.32 * models,
        )
        charts.insert(0, chart)
    return charts


def correlation_chart(tables: Tables, fit: dict[str, str | None]) -> Chart:
    return Chart(
        f"Autocorrelations under the model {', '.join(filter(None, fit.values()))}",
        "Within banks, each centred on its own mean. White noise stays in the grey band 95% of "
        "the time.",
        partial(_correlations, matching(tables["autocorrelations"], **fit)),
        2.3,
    )
