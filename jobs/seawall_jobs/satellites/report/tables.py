"""The tables that a satellites report shows."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.protocol import Tables
from seawall_jobs.report import MOST_ROWS, TextTable, cut_note
from seawall_jobs.satellites.results.view import SIGNIFICANCE, EquationView
from seawall_jobs.summary import matching

_MOST_CORRELATED, _MOST_MODELS = 10, 10
_UNIT_ROOT = "a unit root"
# Each test's name, and its null.
_TESTS = {
    "adf": ("ADF", _UNIT_ROOT),
    "kpss": ("KPSS", "stationary"),
    "variance_inflation": ("Variance inflation", ""),
    "jarque_bera": ("Jarque-Bera", "normal"),
    "white": ("White", "constant variance"),
    "breusch_godfrey": ("Breusch-Godfrey", "no autocorrelation"),
    "durbin_watson": ("Durbin-Watson", ""),
    "reset": ("RESET", "linear"),
    "cusum": ("CUSUM", "stable"),
    "chow": ("Chow", "no break"),
    "qlr": ("QLR", "no break"),
    "pesaran_cd": ("Pesaran's CD", "independent banks"),
    "first_stage_f": ("First-stage F", ""),
    "hausman": ("Hausman", "one long run"),
    "hausman_scaled": ("Hausman, scaled as in Stata", "one long run"),
    "im_pesaran_shin": ("Im-Pesaran-Shin", _UNIT_ROOT),
    "fisher_adf": ("Fisher ADF", _UNIT_ROOT),
    "fisher_pp": ("Fisher PP", _UNIT_ROOT),
}
_OF_TERMS = ("adf", "kpss", "variance_inflation")


def _words(name: str) -> str:
    return name.replace("_", " ")


def overview(every: Sequence[EquationView]) -> TextTable:
    rows = [
        [
            view.name,
            _words(view.fit.method),
            f"{view.fit.observations:,}",
            show.two_places(view.fit.r_squared),
            show.number(view.fit.sd, 3),
            show.two_places(view.fit.persistence),
            show.two_places(view.backtest.ratio if view.backtest else np.nan),
        ]
        for view in every[:MOST_ROWS]
    ]
    note = (
        "A panel's R² is within banks. The residuals' deviation is on the scale of the link. The "
        "backtest is the error at the longest horizon over a naive forecast's: below 1 is better."
    )
    heads = ["Equation", "Method", "Obs.", "R²", "Deviation", "Persistence", "Backtest"]
    note += cut_note(len(rows), len(every), "equations")
    return TextTable("The equations", note, heads, rows, labels=2, on_terminal=True)


def correlations(tables: Tables) -> Iterator[TextTable]:
    if "correlations" not in tables:
        return
    wide = tables["correlations"].pivot(index="equation", columns="other", values="value")
    names = [name for name in tables["fits"].equation if name in wide.index]
    shown = names[:_MOST_CORRELATED]
    rows = [
        [f"{n}. {x}", *map(show.two_places, wide.loc[x, shown])] for n, x in enumerate(shown, 1)
    ]
    note = "Over the periods that each pair shares." + cut_note(len(shown), len(names), "equations")
    heads = ["Equation", *(str(n + 1) for n in range(len(shown)))]
    yield TextTable("Correlation of the residuals", note, heads, rows)


def _p_value(row: Any) -> str:
    """A KPSS p-value without a critical value is from a table, which ends at 0.01 and 0.1."""
    if row.test == "kpss" and np.isnan(row.critical_value) and row.p_value in {0.01, 0.1}:
        return "<0.01" if row.p_value == 0.01 else ">0.1"
    return show.p_value(row.p_value)


def _coefficients(view: EquationView) -> TextTable:
    own, others, fit = view.rows("coefficients"), view.rows("alternatives"), view.fit
    methods = list(others.method.unique()) if len(others) else []
    tests = {(row.test, row.of): row for test in _OF_TERMS for row in view.tests(test)}
    kinds = [test for test in _OF_TERMS if view.tests(test)]
    rows = []
    for place, row in enumerate(own.head(MOST_ROWS).itertuples()):
        cells = [
            row.term,
            show.number(row.value),
            show.number(row.std_error, 3),
            show.p_value(row.p_value),
        ]
        for method in methods:
            other = matching(others, method=method).iloc[place]
            cells.append(f"{show.number(other.value)} ({show.number(other.std_error, 2)})")
        for test in kinds:
            found = tests.get((test, row.term.removeprefix("long run: ")))
            is_factor = test == "variance_inflation"
            cells.append(
                "" if not found else f"{found.statistic:.1f}" if is_factor else _p_value(found)
            )
        rows.append(cells)
    names = {"adf": "ADF p", "kpss": "KPSS p", "variance_inflation": "VIF"}
    heads = ["Term", "Estimate", "Std. error", "p", *(_words(x).capitalize() for x in methods)]
    scale = {"logit": "the log-odds of ", "log": "the logarithm of "}.get(fit.link, "")
    per = f", a {fit.per}" if isinstance(fit.per, str) else ""
    note = f"For {scale}{fit.series}{per}, by {_words(fit.method)}."
    note += " Where banks have coefficients of their own, these are the means." * bool(fit.banks)
    note += " ADF's null is a unit root in the term, and KPSS's is none." * ("adf" in kinds)
    note += cut_note(len(rows), len(own), "terms")
    return TextTable(
        f"{view.name}: coefficients", note, [*heads, *map(names.__getitem__, kinds)], rows
    )


def _tests(view: EquationView, table: pd.DataFrame) -> TextTable:
    rows = []
    for row in table[~table.test.isin(_OF_TERMS) | (table.of == "series")].itertuples():
        pedroni = _words(row.test).capitalize().replace(" pp", " PP").replace(" adf", " ADF")
        name, null = _TESTS.get(row.test, (pedroni, "no cointegration"))
        verdict = (
            "" if np.isnan(row.p_value) else "rejected" if row.p_value <= SIGNIFICANCE else "stands"
        )
        figures = show.number(row.statistic), show.number(row.critical_value, 3), _p_value(row)
        rows.append([name, row.of, null, *figures, verdict])
    note = "Where a critical value is shown, it and the p-value are simulated for this sample."
    if any(row.p_value >= 0 and np.isnan(row.critical_value) for row in view.tests("chow")):
        note += (
            " White, RESET, Chow and CUSUM reject too often if the residuals persist; "
            "QLR allows for that."
        )
    heads = ["Test", "Of", "Null", "Statistic", "Critical, 5%", "p", "The null"]
    return TextTable(f"{view.name}: tests", note, heads, rows[:MOST_ROWS], labels=3)


def _search(view: EquationView, table: pd.DataFrame) -> TextTable:
    search = view.spec.models[view.name].search
    criterion = search.criterion if search else ""
    rows = [
        [str(row.rank), row.terms or "none", show.number(row.score, 5), show.percent(row.weight, 0)]
        for row in table.head(_MOST_MODELS).itertuples()
    ]
    note = (
        f"Of {table.models.iloc[0]:,} models, {table.admitted.iloc[0]:,} have the allowed signs "
        "and can be estimated. The tests are of the first."
    )
    score = "Squared error" if criterion == "out_of_sample" else criterion.upper()
    return TextTable(
        f"{view.name}: best models", note, ["Rank", "Adds", score, "Weight"], rows, labels=2
    )


def _backtest(view: EquationView, table: pd.DataFrame) -> TextTable:
    is_quantile = view.fit.method == "quantile"
    places = np.unique(np.linspace(0, len(table) - 1, 4).round().astype(int))
    rows = [
        [
            show.periods(row.horizon, view.fit.frequency),
            f"{row.forecasts:,}",
            show.number(row.error, 3),
            show.number(row.naive_error, 3),
            show.two_places(row.ratio),
            show.number(row.bias, 2),
            show.percent(row.share_above, 0),
        ]
        for row in table.iloc[places].itertuples()
    ]
    note = "Mean pinball loss" if is_quantile else "Root mean squared error"
    note += ", in logarithms." if view.fit.link == "log" else ", in the series' own unit."
    note += " Bias is the forecast less the outcome."
    heads = ["Ahead", "Forecasts", "Error", "Naive error", "Ratio", "Bias", "Outcomes above"]
    return TextTable(f"{view.name}: backtest", note, heads, rows)


def details(view: EquationView) -> Iterator[TextTable]:
    if len(view.rows("coefficients")):
        yield _coefficients(view)
    for name, make in (("searches", _search), ("diagnostics", _tests), ("backtests", _backtest)):
        if len(table := view.rows(name)):
            yield make(view, table)
