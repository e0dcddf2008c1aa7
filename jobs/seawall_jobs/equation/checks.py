"""The warnings that an equation brings into a run that uses it."""

from collections.abc import Iterator, Mapping

import numpy as np

from seawall_jobs import pandemic
from seawall_jobs.equation.model import Equation, FailedCheck
from seawall_jobs.errors import InputError, Notice
from seawall_jobs.tables import Calendar


def _has_unrecorded_lockdown(equation: Equation) -> bool:
    """Whether a loss equation has no `fit.pandemic`, and yet has residuals in the lockdown."""
    fit = equation.fit
    if not fit or fit.pandemic or equation.role != "credit" or not equation.frequency:
        return False
    calendar = Calendar(equation.frequency)
    try:
        periods = np.array([calendar.ordinal(label) for label in fit.residuals], np.int64)
    except InputError:
        return False
    return bool(pandemic.touched(pandemic.LOCKDOWN, calendar, periods).any())


def check_equations(equations: Mapping[str, Equation]) -> Iterator[Notice]:
    """A warning for each check that one of these named equations failed, under the check's code."""
    for name, equation in equations.items():
        checks = list(equation.fit.checks) if equation.fit else []
        if _has_unrecorded_lockdown(equation):
            message = (
                "it is fitted on 2020, when unemployment soared and public support held losses "
                "down. That can halve its loss in a recession, so fit it again."
            )
            checks.append(FailedCheck(code="pandemic_fitted", message=message))
        for check in checks:
            if not check.others or equations.keys() & set(check.others):
                yield Notice(check.code, f"From the fit of the equation {name}: {check.message}")
