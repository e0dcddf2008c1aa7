"""Warnings about the fitted equations that a solvency job is given."""

from collections.abc import Iterator, Mapping

from seawall_jobs.equation import Equation
from seawall_jobs.errors import Notice, listing
from seawall_jobs.solvency.inputs.equations import used_equations
from seawall_jobs.solvency.spec import SolvencySpec


def check_unused_equations(
    spec: SolvencySpec, equations: Mapping[str, Equation]
) -> Iterator[Notice]:
    """What the table holds and the run does not use."""
    used = used_equations(spec, equations)
    asked = {"risk_appetite"} if spec.risk_appetite else set()
    asked |= {"income", "expense"} if spec.earnings else set()
    if others := [name for name, x in equations.items() if x.role not in {"credit", *asked}]:
        yield Notice(
            "unused_input",
            f"These equations are not used: {listing(others)}. Name them in `earnings` or "
            "`risk_appetite`.",
        )
    if spec.fitted_sectors is None and (typed := sorted(equations.keys() & spec.sectors.keys())):
        yield Notice("unused_input", f"`sectors` takes the place of the fitted {listing(typed)}.")
    if tails := [name for name, x in used.items() if x.fit and x.fit.quantile]:
        yield Notice(
            "quantile_equation",
            f"The equation of {listing(tails)} gives a quantile in every period, and not the "
            "centre. Its residuals are not drawn on top of that.",
        )
