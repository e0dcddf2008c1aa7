"""What a coefficient multiplies, and its values over a span of periods."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from seawall_jobs.errors import InputError, under_key
from seawall_jobs.spec import Name
from seawall_jobs.strict import Strict
from seawall_jobs.tables import Calendar
from simcore.arrays import Floats
from simcore.satellites.dynamics import Transform, lagged, transformed

_OVER_PERIODS = {"difference", "growth", "log_growth", "mean"}


@dataclass(frozen=True)
class Span:
    """Variables over consecutive periods, such as a history joined to a scenario."""

    calendar: Calendar
    first: int
    """The ordinal of the first period."""
    length: int
    variables: Mapping[str, Floats]
    """Each is (..., length). Leading axes, such as banks or paths, broadcast."""

    @property
    def periods(self) -> np.ndarray:
        """(length,): the periods' ordinals."""
        return np.arange(self.first, self.first + self.length)


class Regressor(Strict):
    """A variable or a spread, transformed and then lagged; a dummy; or their product."""

    variable: Name | None = None
    """A column of the history and the scenarios. A dummy has none."""
    less: Name | None = None
    """Another variable, which is subtracted first to make a spread."""
    transform: Transform = "level"
    """Growth is a fraction. `mean` is a moving average."""
    periods: Annotated[int, Field(ge=1, le=120)] = 1
    """Over how many periods a difference, growth or mean is taken."""
    lag: Annotated[int, Field(ge=0, le=120)] = 0
    """The lag, in periods of the run."""
    since: Name | None = None
    """A break: the term is zero before this period."""
    until: Name | None = None
    """The term is zero after this period."""
    season: Annotated[int, Field(ge=1, le=12)] | None = None
    """The term is zero but in this quarter, or month, of each year."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"variable": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check_keys_apply(self) -> Self:
        if self.variable is None:
            if not self.has_dummy:
                raise ValueError("give a variable, or for a dummy `since`, `until` or `season`")
            if self.less or self.lag or self.transform != "level":
                raise ValueError("a dummy takes no `less`, `transform` or `lag`")
        elif self.variable == self.less:
            raise ValueError(f"{self.variable} less itself is zero")
        if self.periods > 1 and self.transform not in _OVER_PERIODS:
            raise ValueError(
                "`periods` goes with a `transform` of difference, growth, log_growth or mean"
            )
        return self

    @property
    def has_dummy(self) -> bool:
        """Whether the term is a dummy, or is multiplied by one."""
        return bool(self.since or self.until or self.season)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables that the term reads: none, one, or the two of a spread."""
        return tuple(name for name in (self.variable, self.less) if name)

    @property
    def offsets(self) -> tuple[int, ...]:
        """How many periods back each value lies that the term needs, rising."""
        if self.transform == "mean":
            return tuple(range(self.lag, self.lag + self.periods))
        if self.transform in _OVER_PERIODS:
            return (self.lag, self.lag + self.periods)
        return (self.lag,)

    @property
    def label(self) -> str:
        """The term's name, such as `log_growth(prices, 4)[t-1]`. It tells regressors apart."""
        text = " - ".join(self.variables)
        if self.transform != "level":
            arguments = f"{text}, {self.periods}" if self.periods > 1 else text
            text = f"{self.transform}({arguments})"
        elif self.less:
            text = f"({text})"
        if self.lag:
            text += f"[t-{self.lag}]"
        dummies = {"since": self.since, "until": self.until, "season": self.season}
        words = [text, *(f"{key} {value}" for key, value in dummies.items() if value)]
        return " ".join(filter(None, words))

    def values(self, span: Span) -> Floats:
        """(..., span.length): the term, or NaN where a value is missing or has no logarithm."""
        x = np.ones(span.length)
        if self.variable:
            x = span.variables[self.variable]
            x = x - span.variables[self.less] if self.less else x
            x = lagged(transformed(x, self.transform, self.periods), self.lag)
        if self.has_dummy:
            return np.where(self._is_on(span), x, 0.0)
        return x

    def _is_on(self, span: Span) -> np.ndarray:
        """(span.length,): whether the term's dummy is 1."""
        calendar, periods = span.calendar, span.periods
        with under_key(f"The term {self.label}"):
            first, last = calendar.between(self.since, self.until)
        if first > last:
            raise InputError(f"The term {self.label} ends before it starts.")
        is_on = (periods >= first) & (periods <= last)
        if not self.season:
            return is_on
        seasons = calendar.periods_in_a_year or 1
        if seasons == 1 or self.season > seasons:
            raise InputError(
                f"The term {self.label}: {calendar.frequency} periods have no such season."
            )
        return is_on & (periods % seasons == self.season - 1)


class Term(Regressor):
    """A coefficient times a variable, which may be transformed, or times a dummy."""

    coefficient: float
    fitted_range: tuple[float, float] | None = None
    """The lowest and highest value in the sample, after any transform. Far outside it warns."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.fitted_range and self.fitted_range[0] >= self.fitted_range[1]:
            raise ValueError("fitted_range takes the lowest value first")
        return self
