"""Fan charts: the recent history of a balance, and the bands of its forecast."""

from functools import partial
from typing import Any

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.deposits.report.view import View
from seawall_jobs.protocol import Tables
from seawall_jobs.report import Chart, drawing
from seawall_jobs.summary import matching

_MOST_BANKS, _MOST_MODELS = 8, 6
_TITLES = {
    "system": "Deposits through time: the system",
    "largest": "Deposits through time: the largest banks",
    "weakest": "Deposits through time: the weakest banks",
    "named": "Deposits through time",
}
# An axis is logarithmic once its ends are so many times apart.
_WIDE_RANGE = 4


def _set_range(axis: Any, past: pd.Series, bands: pd.DataFrame, is_positive: bool) -> None:
    """Keeps the history and the whole downside in view, and lets the upper bands run off."""
    ends = bands.groupby("statistic").value
    low = min(1.0, ends.min()["q0.01"], *past)
    high = max(1.0, ends.max()["q0.5"], *past)
    high = max(high, min(ends.max()["q0.99"], 2 - low))
    if is_positive and low > 0 and high > _WIDE_RANGE * low:
        axis.set_yscale("log")
        axis.set_ylim(low / 1.15, high * 1.15)
        axis.yaxis.get_major_locator().set_params(subs=(1, 2, 5) if high < 300 * low else (1,))
        axis.minorticks_off()
    elif high > low:
        axis.set_ylim(low - (high - low) / 12, high + (high - low) / 20)
    drawing.as_percent(axis.yaxis)


def _draw(
    tables: Tables, cases: list[tuple[str, Any]], named: bool, unit: str, figure: Any
) -> None:
    worst = [matching(tables["paths"], model=model, entity=bank) for model, bank in cases]
    titles = [
        ", ".join(filter(None, (bank, model if named or not bank else None)))
        + f" ({show.amount(paths.balance.iloc[0])})"
        for (model, bank), paths in zip(cases, worst, strict=True)
    ]
    for axis, (model, bank), paths in zip(
        drawing.panels(figure, titles, 2), cases, worst, strict=True
    ):
        start, bands = paths.balance.iloc[0], matching(tables["fan"], model=model, entity=bank)
        bands = bands.assign(value=bands.value / start)
        drawing.fan(axis, bands, 1.0)
        deepest = matching(paths, path=paths.path.iloc[0])
        axis.plot(deepest.horizon, deepest.balance / start, color=drawing.RED, linewidth=0.8)
        past = pd.Series(dtype=float)
        if "recent_balances" in tables:
            past = (
                matching(tables["recent_balances"], entity=bank).set_index("horizon").balance
                / start
            )
        if len(past):
            # A gap in the data stays a gap in the line.
            axis.plot(past.reindex(range(past.index[0], 1)), color=drawing.INK, linewidth=1.2)
            axis.axvline(0, color=drawing.GREY, linewidth=0.6)
        _set_range(axis, past, bands, bool((past > 0).all()))
        drawing.whole_numbers(axis.xaxis)
        axis.set_xlabel(unit)


def fan_charts(view: View) -> list[Chart]:
    """One chart for each reason to be in focus, with a panel for each bank and model."""
    tables, simulated = view.tables, view.tables["fan"][["model", "entity"]].drop_duplicates()
    focus = tables.get("focus", simulated[["entity"]].drop_duplicates().assign(reason="named"))
    unit = view.span(2).partition(" ")[2] + " from the start"
    several_models = simulated.model.nunique() > 1
    charts = []
    for reason, title in _TITLES.items():
        cases = [
            (model, None if pd.isna(bank) else bank)
            for bank in matching(focus, reason=reason).entity.head(_MOST_BANKS)
            for model in matching(simulated, entity=bank).model.head(_MOST_MODELS)
        ]
        if not cases:
            continue
        caption = (
            "As a share of the start, whose amount is in brackets. Black is history. Blue is the "
            "median, with bands that hold 50%, 90% and 98% of paths, and red the path with the "
            "deepest drawdown. The axis fits the history and the lower bands, and may cut the rest."
        )
        if reason == "system":
            caption += " The history goes back by the growth of the banks that were there."
        draw = partial(_draw, tables, cases, several_models, unit)
        title = title if cases[0][1] else _TITLES["named"]
        charts.append(Chart(title, caption, draw, 2.6 * drawing.row_count(len(cases), 2)))
    return charts
