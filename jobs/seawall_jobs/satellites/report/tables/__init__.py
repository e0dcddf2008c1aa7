"""The tables that a satellites report shows."""

from collections.abc import Iterator

from seawall_jobs.report import TextTable
from seawall_jobs.satellites.report.tables.equation import equation_tables
from seawall_jobs.satellites.report.tables.overview import overview_tables
from seawall_jobs.satellites.report.view import SatellitesView


def text_tables(view: SatellitesView) -> Iterator[TextTable]:
    """The tables of all the equations together, and then those of each."""
    yield from overview_tables(view)
    for equation in view.detailed:
        yield from equation_tables(equation)
