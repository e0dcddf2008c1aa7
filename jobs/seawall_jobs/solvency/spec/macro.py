"""The keys of the macro model, and of the scenarios that are made with it."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from seawall_jobs.spec import ONE_OR_MORE, Fraction, Name, Names, Periods
from seawall_jobs.strict import Strict
from seawall_jobs.summary import SYSTEM
from seawall_jobs.tables.steps import Dates

Form = Literal["level", "log", "difference", "log_growth"]
_WAYS = ("forecast", "replay", "worst", "shock", "dial", "conditional")


class MacroModel(Strict):
    """A vector autoregression, fitted on `history` before the first projected period."""

    variables: Annotated[dict[Name, Form], Field(min_length=1, max_length=50)]
    """Each variable, with the form in which it is stationary."""
    lags: Annotated[int, Field(ge=1, le=12)] = 1
    """In periods."""
    since: Name | None = None
    """The first period of the sample."""
    leave_out: Annotated[tuple[Name | Dates, ...], ONE_OR_MORE] | None = None
    """Periods not to fit besides 2020 and 2021, as `2008` or `from` and `to`. `[]` fits all."""
    keep_pandemic: bool = False
    """Fits 2020 and 2021 whatever `leave_out` names."""
    centre: Name | None = None
    """A scenario of the table that takes the place of the model's own forecast."""
    paths: Literal["normal", "bootstrap"] | None = None
    """Draws paths of the variables around each scenario, with such shocks."""
    held: Names | None = None
    """Variables that keep to the scenario on those paths. The others are conditional on them."""
    held_periods: Periods | None = None
    """For how many periods they are held. By default all."""

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if (self.held and not self.paths) or (self.held_periods and not self.held):
            raise ValueError("held goes with paths, and held_periods with held")
        for name in sorted(set(self.held or ()) - set(self.variables)):
            raise ValueError(f"held names {name!r}, which is not among the variables")
        return self


class MacroShock(Strict):
    """A shock to one variable's mean over the first periods, in the form that the model has."""

    variable: Name
    """One of the macro model's."""
    sd: Annotated[float, Field(ge=-40, le=40)]
    """How many standard deviations. A negative number is a fall."""
    periods: Periods = 1
    """With 4 quarters of `log_growth`, the shock is to a year's growth."""
    of: Literal["history", "forecast"] = "history"
    """Whose mean and standard deviation: the sample's, or the model's forecast's."""


class Dial(Strict):
    """A scenario on the line through two others."""

    first: Name = Field(alias="from")
    """The scenario at severity 0."""
    to: Name
    """The scenario at severity 1."""
    severity: Annotated[float, Field(ge=-10, le=10)]
    """Over 1, it goes beyond."""


class GeneratedScenario(Strict):
    """One way to make a scenario. The bare word `forecast` stands for the first."""

    forecast: bool = False
    """The macro model's own."""
    replay: Name | None = None
    """History again, from this period on."""
    worst: Annotated[dict[Name, Literal["up", "down"]], Field(min_length=1)] | None = None
    """These variables repeat their largest rise or fall on record, each from its own time."""
    shock: MacroShock | None = None
    """So many standard deviations in one variable."""
    dial: Dial | None = None
    """Between two scenarios, or beyond."""
    conditional: (
        Annotated[dict[Name, Name | tuple[float | None, ...]], Field(min_length=1)] | None
    ) = None
    """Variables' paths: the values from the first period on, or a scenario to take them from."""
    periods: Periods | None = None
    """How long a replay or worst move lasts, before the model takes over. By default all."""

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, value: Any) -> Any:
        return {"forecast": True} if value == "forecast" else value

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(bool(getattr(self, way)) for way in _WAYS) != 1:
            raise ValueError(f"give one of {', '.join(_WAYS)}")
        if self.periods and not (self.replay or self.worst):
            raise ValueError("periods goes with replay or worst")
        return self

    @property
    def sources(self) -> set[str]:
        """The scenarios that it is made from."""
        named = {x for x in (self.conditional or {}).values() if isinstance(x, str)}
        return {self.dial.first, self.dial.to} if self.dial else named


class ReverseStress(Strict):
    """A scenario that is searched for, without random shocks."""

    bank: Name = SYSTEM
    """The bank whose ratio counts, or `system`."""
    hurdle: Fraction | None = None
    """A capital ratio to aim at, in place of the hurdles."""
    distance: Annotated[float, Field(gt=0, le=40)] | None = None
    """Finds the worst scenario within this distance, and not the nearest at the hurdle."""
