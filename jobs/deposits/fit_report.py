"""The tables of a deposits report that describe the fits and the history."""

from typing import Any

from jobs.deposits.spec import DepositsSpec
from jobs.protocol import Tables
from jobs.report import MOST_ROWS, TextTable, cut_note
from jobs.report import numbers as show
from jobs.summary import matching

_TESTS = {
    "shapiro_wilk": "Shapiro-Wilk",
    "jarque_bera": "Jarque-Bera",
    "ljung_box": "Ljung-Box",
    "breusch_pagan": "Breusch-Pagan",
    "hausman": "Hausman",
}


def _fit_name(row: Any) -> str:
    group = getattr(row, "group", None)
    return f"{row.model}, {group}" if isinstance(group, str) else row.model


def about_fits(spec: DepositsSpec, tables: Tables) -> list[TextTable]:
    coefficients = [
        [
            _fit_name(x),
            x.form,
            x.term,
            *map(show.number, (x.value, x.std_error, x.lower, x.upper)),
            show.p_value(x.p_value),
        ]
        for x in tables["coefficients"].itertuples()
        if x.form == "lags" or (x.term != "intercept" and spec.settings[x.model].lags > 1)
    ]
    tests = {(_fit_name(x), x.test): x.p_value for x in tables["diagnostics"].itertuples()}
    fits = [
        [
            _fit_name(x),
            f"{x.observations:,}",
            *map(show.number, (x.r_squared, x.largest_root, x.skewness, x.kurtosis)),
        ]
        + [show.p_value(tests[_fit_name(x), test]) for test in _TESTS]
        for x in tables["fits"].itertuples()
    ]
    past = matching(tables["summary"], measure="historical_drawdown")
    deepest = past.sort_values("value", ascending=False, kind="stable").head(MOST_ROWS // 3)
    return [
        TextTable(
            "Coefficients",
            "With 95% intervals. The momentum form is the same equation in the last level and "
            "changes.",
            ["Model", "Form", "Term", "Estimate", "Standard error", "From", "To", "p"],
            coefficients,
            labels=3,
        ),
        TextTable(
            "Fit and diagnostics",
            "A root below 1 is stationary. The last five columns are p-values, for normal "
            "residuals (two tests), no autocorrelation, no bank or time effects, and random "
            "against fixed effects.",
            ["Model", "Rows", "R²", "Largest root", "Skewness", "Kurtosis", *_TESTS.values()],
            fits,
        ),
        TextTable(
            "Drawdowns on record",
            "Each bank's deepest fall from a peak." + cut_note(len(deepest), len(past), "banks"),
            ["Bank", "Drawdown"],
            [[x.entity, show.percent(x.value, 2)] for x in deepest.itertuples()],
        ),
    ]
