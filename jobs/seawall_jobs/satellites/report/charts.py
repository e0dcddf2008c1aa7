"""The charts of a satellites report."""

import textwrap
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from seawall_jobs.formatting import periods
from seawall_jobs.report import Chart, cut_note, drawing
from seawall_jobs.report.drawing import BLUE, GREY, INK, RED
from seawall_jobs.satellites.results.view import EquationView
from seawall_jobs.summary import matching
from seawall_jobs.tables import Calendar

_MOST_TERMS, _MOST_BANKS = 6, 40


class _Clock:
    """Puts rows at their periods, and breaks a line where one is missing."""

    def __init__(self, view: EquationView) -> None:
        self._calendar = Calendar(view.fit.frequency)
        self._has_gaps = view.fit.frequency != "daily"

    def spaced(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.set_axis([self._calendar.ordinal(x) for x in rows.time]).sort_index()
        if rows.empty or not self._has_gaps:
            return rows
        return rows.reindex(range(rows.index[0], rows.index[-1] + 1))

    def label(self, axis: Any, ticks: int) -> None:
        axis.xaxis.get_major_locator().set_params(nbins=ticks, integer=True, steps=[1, 2, 4, 8, 10])
        axis.xaxis.set_major_formatter(lambda x, _: self._calendar.label(round(x)))


def _scale(view: EquationView, axis: Any) -> None:
    is_rate = view.fit.role in {"credit", "risk_appetite"} or isinstance(view.fit.share_of, str)
    (drawing.as_percent if is_rate else drawing.as_amount)(axis.yaxis)


def _over_banks(view: EquationView) -> pd.DataFrame:
    rows, names = view.rows("residuals"), ["actual", "fitted"]
    is_log = view.fit.link == "log"
    rows = rows.assign(**{name: np.log(rows[name]) for name in names if is_log})
    groups = rows.groupby("time")
    means = groups[[*names, "residual"]].mean()
    means["low"], means["high"] = (groups.residual.quantile(q) for q in (0.1, 0.9))
    return means.assign(**{name: np.exp(means[name]) for name in names if is_log}).reset_index()


def _fit(view: EquationView, figure: Any) -> None:
    clock, last = _Clock(view), view.backtest
    ahead = [f"Forecast {periods(last.horizon, view.fit.frequency)} before"] if last else []
    axes = drawing.panels(figure, ["Fit", "Residuals", *ahead], 3)
    rows = clock.spaced(_over_banks(view))
    handles = [
        axes[0].plot(rows.actual, color=INK, linewidth=1)[0],
        *axes[0].plot(rows.fitted, color=BLUE),
    ]
    if view.fit.banks:
        axes[1].fill_between(rows.index, rows.low, rows.high, color=BLUE, alpha=0.2, linewidth=0)
    axes[1].plot(rows.residual, color=BLUE, linewidth=1)
    axes[1].axhline(0, color=GREY, linewidth=0.8)
    if view.fit.link == "linear":
        _scale(view, axes[1])
    if last:
        rows = clock.spaced(matching(view.rows("forecasts"), horizon=last.horizon))
        dots = {"marker": ".", "markersize": 2}
        axes[2].plot(rows.actual, color=INK, linewidth=1, **dots)
        axes[2].plot(rows.forecast, color=BLUE, **dots)
        handles += axes[2].plot(rows.naive, color=GREY, linestyle=":", **dots)
    for axis in axes[::2]:
        _scale(view, axis)
    for axis in axes:
        clock.label(axis, 3)
    drawing.legend(axes[0], handles, ["Actual", "Equation", "Naive forecast"][: len(handles)])


def _columns(panels: int) -> int:
    return 2 if panels == 4 else 3


def _stability(view: EquationView, terms: Sequence[str], tests: Sequence[str], figure: Any) -> None:
    clock, titles = _Clock(view), [*terms]
    titles += [test.upper() for test in tests]
    axes = drawing.panels(figure, titles, _columns(len(titles)))
    for axis, title in zip(axes, titles, strict=True):
        axis.set_title(
            textwrap.fill(
                title, 84 // min(_columns(len(titles)), len(titles)), max_lines=3, placeholder="…"
            ),
            fontsize=9,
        )
    for axis, term in zip(axes, terms, strict=False):
        rows = clock.spaced(matching(view.rows("stability"), term=term).reset_index()).dropna(
            subset="value"
        )
        edges = rows.value - 2 * rows.std_error, rows.value + 2 * rows.std_error
        axis.fill_between(rows.index, *edges, color=BLUE, alpha=0.2, linewidth=0)
        axis.plot(rows.value, color=BLUE)
        axis.axhline(
            matching(view.rows("coefficients"), term=term).value.iloc[0],
            color=INK,
            linestyle=":",
            linewidth=1,
        )
    for axis, test in zip(axes[len(terms) :], tests, strict=True):
        rows = clock.spaced(matching(view.rows("stability_tests"), test=test))
        axis.plot(rows.value, color=BLUE)
        for side in (1, -1)[: 1 + (test == "cusum")]:
            axis.plot(side * rows.bound, color=RED, linestyle="--", linewidth=1)
    for axis in axes:
        clock.label(axis, 3)


def _banks(rows: pd.DataFrame, mark: float, figure: Any) -> None:
    axis, places = figure.subplots(), range(len(rows))
    axis.hlines(places, rows.lower, rows.upper, color=BLUE, linewidth=4, alpha=0.35)
    axis.plot(rows.value, places, "o", color=BLUE, markersize=4)
    axis.axvline(mark, color=RED, linestyle="--", linewidth=1)
    drawing.name_rows(axis, rows.entity)


def _bank_chart(view: EquationView) -> Iterator[Chart]:
    rows, is_appetite = view.rows("bank_coefficients"), view.fit.role == "risk_appetite"
    if rows.empty:
        return
    rows = rows[rows.term != "intercept"] if is_appetite else matching(rows, term="speed")
    rows, total = rows.sort_values("value", ascending=False, kind="stable"), len(rows)
    if total:
        rows = rows.iloc[np.linspace(0, total - 1, min(total, _MOST_BANKS)).round().astype(int)]
        what, meaning = (
            ("each bank's slope", "Above 1, its losses rise faster than its loans imply.")
            if is_appetite
            else ("each bank's speed", "At -0.25 it closes a quarter of its gap in each period.")
        )
        caption = f"With 95% intervals. {meaning}{cut_note(len(rows), total, 'banks')}"
        draw = partial(_banks, rows, float(is_appetite))
        yield Chart(f"{view.name}: {what}", caption, draw, 0.7 + 0.19 * len(rows))


def charts(view: EquationView) -> Iterator[Chart]:
    fit = view.fit
    if len(view.rows("residuals")):
        caption = {
            "logit": "Residuals are in log-odds. ",
            "log": "Residuals are in logarithms. ",
        }.get(fit.link, "")
        caption += "Lines are means over the banks, and the band holds 80% of them. " * bool(
            fit.banks
        )
        caption += "Each forecast was fitted on earlier data alone." * bool(view.backtest)
        yield Chart(f"{view.name}: fit and backtest", caption.strip(), partial(_fit, view), 2.7)
    paths, tests = view.rows("stability"), view.rows("stability_tests")
    terms = [term for term in (paths.term.unique() if len(paths) else ()) if term != "intercept"]
    if len(terms) > _MOST_TERMS:
        clearness = view.rows("coefficients").set_index("term").p_value
        terms = list(clearness[terms].sort_values(kind="stable").index)
    names = list(tests.test.unique()) if len(tests) else []
    if shown := len(terms[:_MOST_TERMS]) + len(names):
        caption = (
            "Each coefficient as fitted up to that period, with two standard errors; the dotted "
            "line is the final one. "
        ) * bool(terms)
        caption += "A test that crosses its dashed line rejects stability at 5%." * bool(names)
        caption += cut_note(min(len(terms), _MOST_TERMS), len(terms), "coefficients")
        draw = partial(_stability, view, terms[:_MOST_TERMS], names)
        yield Chart(
            f"{view.name}: stability",
            caption.strip(),
            draw,
            1.9 * drawing.row_count(shown, _columns(shown)),
        )
    yield from _bank_chart(view)
