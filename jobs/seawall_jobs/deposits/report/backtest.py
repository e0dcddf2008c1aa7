"""What a deposits report says of the backtest."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.deposits.report.view import View
from seawall_jobs.deposits.results.backtest import THIRDS
from seawall_jobs.deposits.stages.backtest import LEVELS
from seawall_jobs.report import MOST_ROWS, Chart, TextTable, drawing
from seawall_jobs.summary import figure, matching


def _scores(view: View) -> pd.DataFrame:
    """The leading model's rows of `backtest_summary`. There are none without a backtest."""
    scores = view.tables.get("backtest_summary", pd.DataFrame(columns=["model"]))
    return matching(scores, model=view.models[0])


def _part_name(row: Any) -> str:
    return "All forecasts" if row.split == "all" else f"{row.split.capitalize()}: {row.third}"


def backtest_findings(view: View) -> list[str]:
    if (scores := _scores(view)).empty:
        return []
    usual, far = (figure(scores, split="all", level=level) for level in LEVELS)
    forecasts, thirds = matching(view.tables["backtest"], model=view.models[0]), ""
    if len(rates := matching(scores[scores.split.isin(THIRDS)], level=LEVELS[0]).breach_rate):
        thirds = f" (from {show.percent(rates.min())} to {show.percent(rates.max())} by thirds)"
    text = (
        f"In {show.counted(usual.forecasts, 'past forecast')} of "
        f"{show.counted(forecasts.entity.nunique(), 'bank')} over "
        f"{view.span(forecasts.horizon.iloc[0])}, the real drawdown passed the 95% quantile in "
        f"{show.percent(usual.breach_rate)}{thirds}, and the 99% in "
        f"{show.percent(far.breach_rate)}."
    )
    if np.isfinite(usual.relative_loss) and usual.relative_loss != 1:
        text += f" The pinball loss is {usual.relative_loss:.2f} of the pooled autoregression's."
    for named in matching(scores, split="banks", level=LEVELS[0]).itertuples():
        text += (
            f" Of the named banks' own {named.forecasts:,}, "
            f"{round(named.breach_rate * named.forecasts):,} passed the 95% quantile."
        )
    return [text]


def backtest_assumptions(view: View) -> list[str]:
    if "backtest" not in view.tables:
        return ["These figures have no backtest."]
    text = "Each forecast of the backtest is fitted on the data up to its origin alone."
    if view.spec.groups is not None:
        text += " The groups, though, are those of the whole sample."
    return [text]


def backtest_text_tables(view: View) -> list[TextTable]:
    if "backtest" not in view.tables:
        return []
    scores, origins = view.tables["backtest_summary"], view.tables["backtest_origins"]
    usual, far = (matching(scores, level=level).itertuples() for level in LEVELS)
    rows = [
        [
            x.model,
            _part_name(x),
            f"{x.forecasts:,}",
            f"{show.percent(x.breach_rate)} ±{100 * x.std_error:.1f}",
            *map(show.percent, (y.breach_rate, x.pooled_breach_rate, y.pooled_breach_rate)),
            *(show.number(100 * loss, 3) for loss in (x.pinball_loss, x.pooled_pinball_loss)),
            show.two_places(x.relative_loss),
        ]
        for x, y in zip(usual, far, strict=True)
    ]
    note = (
        f"How often the real maximum drawdown over {view.span(origins.horizon.iloc[0])} passed "
        f"each quantile, from {show.counted(len(origins), 'origin')} between "
        f"{origins.origin.iloc[0]} and {origins.origin.iloc[-1]}: 5% and 1% are due. Pooled is "
        "one AR(2) in logs for all banks. The pinball loss is that of the 95% quantile, in "
        "percentage points, and lower is better. A bank whose data ends within the horizon, as at "
        f"a failure or a takeover, cannot be scored: that leaves out "
        f"{show.counted(int(origins.vanished.sum()), 'case')}, and flatters every model."
    )
    heads = ["Model", "Banks", "Forecasts", "Over 95%", "Over 99%"]
    heads += ["Pooled: over 95%", "Pooled: over 99%", "Loss", "Pooled: loss", "Ratio"]
    return [TextTable("The backtest", note, heads, rows[:MOST_ROWS], labels=2)]


def _draw_breaches(scores: pd.DataFrame, model: str, figure: Any) -> None:
    axes = drawing.panels(figure, [f"Over the {x:.0%} quantile" for x in LEVELS], 2, sharey=True)
    for axis, level in zip(axes, LEVELS, strict=True):
        rows = matching(scores, level=level)
        places = np.arange(len(rows))
        handles = [
            axis.barh(places - 0.18, rows.breach_rate, 0.34, color=drawing.BLUE),
            axis.barh(places + 0.18, rows.pooled_breach_rate, 0.34, color=drawing.GREY, alpha=0.5),
            axis.axvline(1 - level, color=drawing.INK, linestyle="--", linewidth=1),
        ]
        drawing.name_rows(axis, map(_part_name, rows.itertuples()))
        drawing.as_percent(axis.xaxis)
    drawing.legend(axes[0], handles, [model, "one AR(2) for all banks", "due"])


def backtest_charts(view: View) -> list[Chart]:
    if (scores := _scores(view)).empty or not scores.split.isin(THIRDS).any():
        return []
    caption = (
        "The share of past forecasts in which the real drawdown was deeper, by thirds of the "
        "banks' past volatility and of their size. A bar beyond the line understates the risk."
    )
    return [Chart("The backtest", caption, partial(_draw_breaches, scores, view.models[0]), 3.0)]
