"""The one representation of an equation, whether typed or fitted, for all kinds of job.

terms    what a coefficient multiplies, and its values over a span of periods
model    the equation, its banks' own parts, and what fitting adds
table    equations to and from the result table `equations`
"""

from jobs.equation.model import (
    IMPLIED_LOSS_RATE,
    BankEquation,
    Equation,
    EquationFit,
    Per,
    RateKind,
    Role,
)
from jobs.equation.table import from_table, read_equations, to_table
from jobs.equation.terms import Regressor, Span, Term

__all__ = [
    "IMPLIED_LOSS_RATE",
    "BankEquation",
    "Equation",
    "EquationFit",
    "Per",
    "RateKind",
    "Regressor",
    "Role",
    "Span",
    "Term",
    "from_table",
    "read_equations",
    "to_table",
]
