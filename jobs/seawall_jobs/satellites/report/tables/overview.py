"""The tables that set the equations side by side."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from seawall_jobs import formatting as show
from seawall_jobs.report import TextTable
from seawall_jobs.report.figure_table import Column, field, figure_table
from seawall_jobs.satellites.report.view import SatellitesView
from seawall_jobs.satellites.results.view import EquationView

_MOST_CORRELATED = 10
_FIT_USED = field("Fit used", "treatment", {"left_out": "without", "fitted": "with"}.__getitem__)


def _backtest_ratio(equation: EquationView) -> str:
    return show.two_places(equation.backtest.ratio if equation.backtest else np.nan)


def _equations_table(view: SatellitesView) -> TextTable:
    return figure_table(
        "The equations",
        "A panel's R² is within banks. The residuals' standard deviation is on the scale of the "
        "link. The backtest is the error at the longest horizon over a naive forecast's: below 1 "
        "is better.",
        view.equations,
        labels=[
            field("Equation", "name"),
            Column("Method", lambda equation: equation.fit.method.replace("_", " ")),
        ],
        figures=[
            Column("Obs.", lambda equation: show.whole_number(equation.fit.observations)),
            Column("R²", lambda equation: show.two_places(equation.fit.r_squared)),
            Column("Std. dev.", lambda equation: show.number(equation.fit.sd, 3)),
            Column("Persistence", lambda equation: show.two_places(equation.fit.persistence)),
            Column("Backtest", _backtest_ratio),
        ],
        things="equations",
        on_terminal=True,
    )


def _replays_table(view: SatellitesView) -> TextTable:
    return figure_table(
        "A past recession, without the pandemic and with it",
        "Each sector's worst stretch outside the pandemic, as the two fits give it from the true "
        "terms. Both were fitted on it, so this is no backtest, and a scenario may part them "
        "further.",
        view.replays,
        labels=[
            field("Equation", "equation"),
            field("Periods", "replayed"),
            field("Figure", "measure"),
            _FIT_USED,
        ],
        figures=[
            field("Without", "without_pandemic", show.ratio),
            field("With", "with_pandemic", show.ratio),
            field("Outcome", "actual", show.ratio),
        ],
        things="sectors",
    )


def _pandemic_coefficients_table(view: SatellitesView) -> TextTable:
    treatments = view.rows("pandemic")[["equation", "treatment"]]
    return figure_table(
        "Coefficients, without the pandemic and with it",
        "Both fits have the same terms: a search is not repeated.",
        view.rows("pandemic_coefficients").merge(treatments),
        labels=[field("Equation", "equation"), field("Term", "term"), _FIT_USED],
        figures=[
            field("Without", "without_pandemic", show.number),
            field("With", "with_pandemic", show.number),
        ],
        things="coefficients",
    )


def _correlations_table(view: SatellitesView) -> TextTable:
    """A matrix whose columns are headed by the numbers of its rows."""
    matrix = view.rows("correlations").pivot(index="equation", columns="other", values="value")
    names = [equation.name for equation in view.equations if equation.name in matrix.index]
    numbers = {name: number for number, name in enumerate(names[:_MOST_CORRELATED], 1)}

    def correlation(other: str, name: str) -> str:
        return show.two_places(matrix.loc[name, other])

    return figure_table(
        "Correlation of the residuals",
        "Over the periods that each pair shares.",
        names,
        labels=[Column("Equation", lambda name: f"{numbers[name]}. {name}")],
        figures=[Column(str(numbers[other]), partial(correlation, other)) for other in numbers],
        things="equations",
        most_rows=_MOST_CORRELATED,
    )


def overview_tables(view: SatellitesView) -> Iterator[TextTable]:
    """The equations' fits, the effect of the pandemic on them, and their correlations."""
    yield _equations_table(view)
    if len(view.replays):
        yield _replays_table(view)
    if "pandemic_coefficients" in view.tables:
        yield _pandemic_coefficients_table(view)
    if "correlations" in view.tables:
        yield _correlations_table(view)
