"""The report's tables of the fits without the pandemic and with it."""

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.report import MOST_ROWS, TextTable, cut_note
from seawall_jobs.report.figure_table import Column, field, figure_table
from seawall_jobs.solvency.report.view import SolvencyView

_FIT_USED = {"left_out": "without", "fitted": "with"}


def sector_table(view: SolvencyView) -> TextTable:
    table = view.tables["pandemic"]
    rows = table[table.scenario.isin(view.tabulated_scenarios)].head(MOST_ROWS)
    note = f"Over {view.span}, without shocks, from each equation's two fits."
    return figure_table(
        "The sectors, fitted without the pandemic and with it",
        note + cut_note(len(rows), len(table), "rows"),
        rows,
        labels=[
            field("Sector", "sector"),
            field("Scenario", "scenario"),
            field("Figure", "measure"),
            Column("Fit used", lambda row: _FIT_USED[row.treatment]),
        ],
        figures=[
            field("Without", "without_pandemic", show.ratio),
            field("With", "with_pandemic", show.ratio),
        ],
    )


def macro_table(macro_model: pd.DataFrame) -> TextTable:
    """Each variable's shock and persistence in the two fits of the table `macro_model`."""
    terms, variables = macro_model.term, macro_model.variable
    variances = macro_model[terms == "covariance with " + variables].set_index("variable")
    own_lags = macro_model[terms.str.rpartition("[")[0] == variables].groupby("variable")
    treatment = macro_model.treatment.iloc[0]
    without_pandemic, with_pandemic = (
        ("value", "other_value") if treatment == "left_out" else ("other_value", "value")
    )

    def shock(heading: str, fit: str) -> Column:
        return Column(heading, lambda name: show.number(variances[fit][name] ** 0.5, 3))

    def persistence(heading: str, fit: str) -> Column:
        return Column(heading, lambda name: show.two_places(own_lags.get_group(name)[fit].sum()))

    note = (
        f"The run uses the fit {_FIT_USED[treatment]} {macro_model.pandemic.iloc[0]}. A shock is "
        "the standard deviation of one period's surprise, in the variable's modelled form. Own "
        "lags are the sum of the coefficients on its own past."
    )
    return figure_table(
        "The macro model, fitted without the pandemic and with it",
        note,
        list(own_lags.groups),
        labels=[Column("Variable", str)],
        figures=[
            shock("Shock, without", without_pandemic),
            shock("Shock, with", with_pandemic),
            persistence("Own lags, without", without_pandemic),
            persistence("Own lags, with", with_pandemic),
        ],
        things="variables",
    )
