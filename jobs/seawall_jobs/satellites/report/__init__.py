"""The report of a satellites job: what was fitted, and whether it deserves trust."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.errors import listing
from seawall_jobs.protocol import Tables
from seawall_jobs.report import Headline, Report
from seawall_jobs.satellites.report import pandemic as pandemic_report
from seawall_jobs.satellites.report import tables as text_tables
from seawall_jobs.satellites.report.charts import charts as equation_charts
from seawall_jobs.satellites.results.view import SIGNIFICANCE, EquationView, views
from seawall_jobs.satellites.spec import SatellitesSpec
from seawall_jobs.summary import figure
from simcore.satellites.estimator import ERROR_CORRECTION

_MOST_IN_DETAIL = 16
_LONG_RUN = "long run: "
_ERRORS = {
    "bank_by_bank": "Each bank's risk appetite is its own least squares.",
    "autoregressive": (
        "The errors of least squares allow for residuals that persist, as an autoregression whose "
        "persistence is itself uncertain."
    ),
    "quantile": "A quantile's errors come from a block bootstrap.",
    "mean_group": "The errors of a mean over banks come from the spread between them.",
    "pooled_mean_group": "A pooled long run has the errors of maximum likelihood.",
    "driscoll_kraay": "Driscoll-Kraay errors let the banks share their shocks.",
    "clustered": "Errors clustered by bank take the banks' shocks as independent.",
}


def _against_naive(view: EquationView) -> str:
    if not (last := view.backtest) or not np.isfinite(last.ratio):
        return "It has no backtest."
    side = "below" if last.ratio <= 1 else "above"
    ahead = show.periods(last.horizon, view.fit.frequency)
    return (
        f"Out of sample, {ahead} ahead, its error is {show.percent(abs(1 - last.ratio), 0)} {side} "
        "a naive forecast's."
    )


def _directions(rows: pd.DataFrame) -> str:
    sides = ("rises", rows.term[rows.value > 0]), ("falls", rows.term[rows.value < 0])
    text = ", and ".join(
        f"{word} with {' and '.join(names)}" for word, names in sides if len(names)
    )
    return text.replace(_LONG_RUN, "")


def _strongest(view: EquationView) -> str:
    rows, search = view.rows("coefficients"), view.rows("searches")
    if len(search) and (averaged := int((search.weight > 0).sum())) > 1:
        return (
            f"It averages {averaged} of {search.models.iloc[0]:,} models, of which the best takes "
            f"{search.terms.iloc[0] or 'no candidate'}."
        )
    rows = rows[~rows.term.str.fullmatch(r"intercept|speed|(change_)?lag_\d+")]
    clear = rows[rows.p_value <= SIGNIFICANCE].sort_values("p_value", kind="stable")
    if len(lasting := clear[clear.term.str.startswith(_LONG_RUN)]):
        return f"In the long run it {_directions(lasting.head(3))}."
    if len(clear):
        return f"It {_directions(clear.head(3))}."
    return "No term is clearly different from zero." if len(rows) else "It has no terms."


def _finding(view: EquationView) -> str:
    fit, own = view.fit, view.rows("bank_coefficients")
    if fit.method == "moving_average":
        return f"{view.name} stays at its moving average. {_against_naive(view)}"
    if fit.role == "risk_appetite":
        slopes = own[own.term != "intercept"]
        top = slopes.loc[slopes.value.idxmax()]
        return (
            f"Of {show.counted(len(slopes), 'bank')}, {(slopes.lower > 1).sum()} clearly lose more "
            f"than their loans imply when losses rise, and {(slopes.upper < 1).sum()} less. The "
            f"steepest is {top.entity}, at {top.value:.2f} times (95%: {top.lower:.2f} to "
            f"{top.upper:.2f})."
        )
    whose = f" of {show.counted(fit.banks, 'bank')}" if fit.banks else ""
    span = f"{show.counted(fit.observations, 'observation')}{whose}, {fit.first} to {fit.last}"
    if fit.method == "quantile":
        level = show.level(view.spec.models[view.name].quantile or 0.5)
        text = f"{view.name} is the {level} quantile of {span}."
    elif fit.r_squared < 0:
        text = f"{view.name} fits {span} worse than each bank's own mean does."
    else:
        what = "changes" if fit.method in ERROR_CORRECTION else "variation"
        text = f"{view.name} explains {show.percent(fit.r_squared, 0)} of the {what} in {span}."
    if "speed" in set(view.rows("coefficients").term):
        speed = figure(view.rows("coefficients"), term="speed").value
        text += f" A bank closes {show.percent(-speed, 0)} of its gap to the long run in a period."
    return f"{text} {_strongest(view)} {_against_naive(view)}"


def _headlines(every: Sequence[EquationView]) -> Iterator[Headline]:
    yield Headline(f"{len(every):,}", "Equations", "in results/equations.parquet")
    if tested := [view.backtest.ratio for view in every if view.backtest]:
        wins = f"{sum(ratio < 1 for ratio in tested)} of {len(tested)}"
        yield Headline(wins, "Beat a naive forecast", "out of sample, at the longest horizon")
    if tested := [view for view in every if view.tests("qlr")]:
        stable = f"{sum(not view.rejections('qlr') for view in tested)} of {len(tested)}"
        yield Headline(stable, "Show no break", "by the QLR test, at 5%")
    if searches := [x.models.iloc[0] for view in every if len(x := view.rows("searches"))]:
        yield Headline(f"{sum(searches):,}", "Models searched")


def _spans(spans: Sequence[Any]) -> str:
    def words(span: Any) -> str:
        ends = " to ".join(dict.fromkeys((span.start or "the start", span.end or "the end")))
        return f"{ends} for {span.bank}" if span.bank else ends

    return ", ".join(map(words, spans))


def _assumptions(spec: SatellitesSpec, every: Sequence[EquationView]) -> Iterator[str]:
    yield (
        "A backtest fits each equation on the past alone, and gives it the true later values of "
        "its terms, as a scenario would. The naive forecast is the last value, or for a quantile "
        "the past's own quantile."
    )
    used = {word for view in every for word in (view.fit.method, view.fit.errors)}
    sentences = [sentence for word, sentence in _ERRORS.items() if word in used]
    squares = [view for view in every if view.fit.method in {"least_squares", "bank_by_bank"}]
    if names := [view.name for view in squares if pd.isna(view.fit.errors)]:
        sentences.append(f"Newey-West errors are used for {listing(names, 4)}.")
    if sentences:
        yield " ".join(sentences)
    if spec.leave_out:
        yield f"No equation is fitted on {_spans(spec.leave_out)}."
    for name, model in spec.models.items():
        if model.leave_out:
            yield f"{name} is not fitted on {_spans(model.leave_out)}."
        if model.floor:
            yield f"Values of {name} below {model.floor:g} are raised to it."
    if spec.appetite and spec.appetite.sector_rates == "observed":
        yield (
            "Risk appetite is measured against the sectors' observed rates, of which each bank's "
            "own losses are part. That flatters its fit and its backtest, most for the largest."
        )
    if any(model.search for model in spec.models.values()):
        yield (
            "A search is repeated at each step of its backtest. The errors and p-values of the "
            "chosen terms do not allow for their having been chosen, and so flatter them."
        )
    if any(view.fit.link != "linear" for view in every):
        yield "Without shocks, a logit or log equation gives the median, which is below the mean."


def report(spec: SatellitesSpec, tables: Tables) -> Report:
    every = views(spec, tables)
    shown = every[:_MOST_IN_DETAIL]
    findings = [*(_finding(view) for view in shown), *pandemic_report.findings(tables)]
    if len(every) > len(shown):
        findings.append(f"The result tables hold the details of {len(every) - len(shown)} more.")
    return Report(
        spec.title or "Satellite models",
        findings,
        [*_headlines(every)],
        [chart for view in shown for chart in equation_charts(view)],
        [
            text_tables.overview(every),
            *pandemic_report.text_tables(tables),
            *text_tables.correlations(tables),
            *(table for view in shown for table in text_tables.details(view)),
        ],
        [*_assumptions(spec, every), *pandemic_report.assumptions(tables)],
    )
