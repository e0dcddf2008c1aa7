"""The report's tables of the fits, and of the history that they rest on."""

from functools import partial
from typing import Any

from seawall_jobs import formatting as show
from seawall_jobs.deposits.report.view import DepositsView
from seawall_jobs.report import MOST_ROWS, TextTable
from seawall_jobs.report.figure_table import Column, field, figure_table

_TESTS = {
    "shapiro_wilk": "Shapiro-Wilk",
    "jarque_bera": "Jarque-Bera",
    "ljung_box": "Ljung-Box",
    "breusch_pagan": "Breusch-Pagan",
    "hausman": "Hausman",
}
_NOTES_ON_FORMS = {
    "momentum": " The momentum form is the same equation in the last level and changes.",
    "scaled": " A scaled model has the growth of the log balance in a period, and the "
    "persistence of shocks.",
}


def _fit_name(row: Any) -> str:
    """A row's model, and its group if it has one. Only a run with `groups` has that column."""
    group = getattr(row, "group", None)
    return f"{row.model}, {group}" if isinstance(group, str) else row.model


def coefficient_table(view: DepositsView) -> TextTable:
    """Every fit's coefficients, less those of the momentum form that repeat the lag form's."""
    coefficients, settings = view.tables["coefficients"], view.spec.settings
    rows = [
        row
        for row in coefficients.itertuples()
        if row.form != "momentum" or (row.term != "intercept" and settings[row.model].lags > 1)
    ]
    notes = [_NOTES_ON_FORMS.get(form, "") for form in coefficients.form.unique()]
    return figure_table(
        "Coefficients",
        "With 95% intervals." + "".join(notes),
        rows,
        labels=[Column("Model", _fit_name), field("Form", "form"), field("Term", "term")],
        figures=[
            field("Estimate", "value", show.number),
            field("Standard error", "std_error", show.number),
            field("From", "lower", show.number),
            field("To", "upper", show.number),
            field("p", "p_value", show.p_value),
        ],
        most_rows=len(rows),
    )


def diagnostic_table(view: DepositsView) -> TextTable:
    """Every fit's statistics, and the p-values of its tests."""
    p_values = {
        (_fit_name(row), row.test): row.p_value for row in view.tables["diagnostics"].itertuples()
    }

    def p_value(test: str, fit: Any) -> str:
        return show.p_value(p_values[_fit_name(fit), test])

    fits = view.tables["fits"]
    return figure_table(
        "Fit and diagnostics",
        "A root below 1 is stationary. The last five columns are p-values, for normal residuals "
        "(two tests), no autocorrelation, no bank or time effects, and random against fixed "
        "effects.",
        fits,
        labels=[Column("Model", _fit_name)],
        figures=[
            field("Rows", "observations", show.whole_number),
            field("R²", "r_squared", show.number),
            field("Largest root", "largest_root", show.number),
            field("Skewness", "skewness", show.number),
            field("Kurtosis", "kurtosis", show.number),
            *(Column(heading, partial(p_value, test)) for test, heading in _TESTS.items()),
        ],
        most_rows=len(fits),
    )


def past_drawdown_table(view: DepositsView) -> TextTable:
    """The banks with the deepest falls on record."""
    return figure_table(
        "Drawdowns on record",
        "Each bank's deepest fall from a peak.",
        view.past_drawdowns,
        labels=[field("Bank", "entity")],
        figures=[field("Drawdown", "value", partial(show.percent, digits=2))],
        things="banks",
        most_rows=MOST_ROWS // 3,
    )
