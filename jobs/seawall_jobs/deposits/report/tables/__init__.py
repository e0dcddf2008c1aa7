"""The tables of a deposits report."""

from seawall_jobs.deposits.report.tables.backtest import backtest_table
from seawall_jobs.deposits.report.tables.fits import (
    coefficient_table,
    diagnostic_table,
    past_drawdown_table,
)
from seawall_jobs.deposits.report.tables.simulated import (
    balance_table,
    drawdown_table,
    estimation_table,
    weakest_banks_table,
)
from seawall_jobs.deposits.report.view import DepositsView
from seawall_jobs.report import TextTable


def text_tables(view: DepositsView) -> list[TextTable]:
    """The tables that apply to this run, in the report's order."""
    tables = [
        weakest_banks_table(view),
        backtest_table(view),
        drawdown_table(view),
        balance_table(view),
        estimation_table(view),
        coefficient_table(view),
        diagnostic_table(view),
        past_drawdown_table(view),
    ]
    return [table for table in tables if table]
