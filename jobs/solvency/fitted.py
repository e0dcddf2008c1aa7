"""Fitted equations, put among a solvency config's sectors as if they had been typed."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from jobs.equation import Equation
from jobs.errors import InputError, Notice, listing, suggestion
from jobs.solvency.spec import FittedSector, Sector, Shock, SolvencySpec


def _choices(spec: SolvencySpec, equations: Mapping[str, Equation]) -> dict[str, FittedSector]:
    """By sector, each with its equation's name."""
    if spec.fitted_sectors is None:
        names = (x for x in equations if equations[x].role == "credit" and x not in spec.sectors)
        return {name: FittedSector(equation=name) for name in names}
    pairs = spec.fitted_sectors.items()
    return {name: x.model_copy(update={"equation": x.equation or name}) for name, x in pairs}


def used_equations(spec: SolvencySpec, equations: Mapping[str, Equation]) -> dict[str, Equation]:
    names = {choice.equation for choice in _choices(spec, equations).values()}
    return {name: equation for name, equation in equations.items() if name in names}


def _sector(choice: FittedSector, equation: Equation) -> Sector:
    fit, shock = equation.fit, choice.shock if isinstance(choice.shock, Shock) else None
    if choice.shock is True and fit and fit.sd is not None and fit.quantile is None:
        shock = Shock(sd=fit.sd, persistence=fit.persistence)
    if equation.rate is None or (equation.per is None and equation.rate != "npl_ratio"):
        raise ValueError("the equation does not say its `rate` and `per`")
    if choice.start:
        equation = equation.model_copy(update={"start": choice.start, "as_of": None})
    return Sector(
        equation=equation,
        rate=equation.rate,
        per=equation.per or "year",
        shock=shock,
        **choice.model_dump(include={"lgd", "write_off_rate", "opening_ratio"}),
    )


def _correlation(spec: SolvencySpec, sources: Mapping[str, str], fits: Mapping[str, Any]) -> Any:
    """The config's where it speaks, and elsewhere that of the residuals."""
    if isinstance(spec.correlation, float):
        return spec.correlation
    given = spec.correlation or {}
    pairs = {name: dict(others) for name, others in given.items()}
    for first, source in sources.items():
        fitted = {**(fits[source].correlation if fits[source] else {}), source: 1.0}
        for second, other in sources.items():
            if first < second and other in fitted and first not in given.get(second, {}):
                pairs.setdefault(first, {}).setdefault(second, fitted[other])
    return pairs or None


def _reason(error: ValueError) -> str:
    if not isinstance(error, ValidationError):
        return str(error)
    return error.errors()[0]["msg"].removeprefix("Value error, ").rstrip(".")


def with_fitted(spec: SolvencySpec, equations: Mapping[str, Equation]) -> SolvencySpec:
    """The config with every sector in `sectors`, and nothing left to look up."""
    sectors, sources = dict(spec.sectors), {}
    for name, choice in _choices(spec, equations).items():
        sources[name] = source = choice.equation or name
        if source not in equations:
            raise InputError(
                f"fitted_sectors.{name}: `equations` has no equation {source!r}. "
                f"{suggestion(source, equations)}"
            )
        try:
            sectors[name] = _sector(choice, equations[source])
        except ValueError as error:
            raise InputError(f"fitted_sectors.{name}: {_reason(error)}.") from None
    correlation = _correlation(spec, sources, {name: x.fit for name, x in equations.items()})
    changes = {"sectors": sectors, "correlation": correlation}
    try:
        return SolvencySpec(**dict(spec) | changes | {"equations": None, "fitted_sectors": None})
    except ValidationError as error:
        raise InputError(f"With the sectors in `equations`, {_reason(error)}.") from None


def about_fitted(spec: SolvencySpec, equations: Mapping[str, Equation]) -> Iterator[Notice]:
    """What the table holds and the run does not use."""
    used = used_equations(spec, equations)
    if others := [name for name, x in equations.items() if x.role != "credit"]:
        yield Notice(
            "unused_input",
            f"Only credit equations are projected, so these are not used: {listing(others)}.",
        )
    if spec.fitted_sectors is None and (typed := sorted(equations.keys() & spec.sectors.keys())):
        yield Notice("unused_input", f"`sectors` takes the place of the fitted {listing(typed)}.")
    if tails := [name for name, x in used.items() if x.fit and x.fit.quantile]:
        yield Notice(
            "quantile_equation",
            f"The equation of {listing(tails)} gives a quantile in every period, and not the "
            "centre. Its residuals are not drawn on top of that.",
        )
