"""The arguments of the preparation steps in a config."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from seawall_jobs.strict import Strict

Frequency = Literal["annual", "semiannual", "quarterly", "monthly", "weekly", "daily"]
Summary = Literal["last", "mean", "sum"]


def as_text(value: Any) -> Any:
    """A date as ISO text, which JSON can hold, and any other value as it is."""
    return value.isoformat() if isinstance(value, date) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Text = Annotated[str, BeforeValidator(as_text)]
Names = Annotated[tuple[Text, ...], BeforeValidator(_as_list), Field(min_length=1)]


class Bounds(Strict):
    """A range of numbers."""

    above: float | None = None
    """Matches numbers greater than this."""
    at_least: float | None = None
    """Matches this number and greater ones."""
    below: float | None = None
    """Matches numbers less than this."""
    at_most: float | None = None
    """Matches this number and smaller ones."""

    @model_validator(mode="after")
    def _has_a_bound(self) -> Self:
        if all(bound is None for _, bound in self):
            raise ValueError("give `above`, `at_least`, `below` or `at_most`")
        return self


def _as_condition(value: Any) -> Any:
    if isinstance(value, dict | Bounds):
        return Bounds.model_validate(value)
    # YAML reads a bare NO as false; the comparison with the cells ignores case.
    return [str(item) if isinstance(item, bool) else item for item in _as_list(value)]


Condition = Annotated[Bounds | tuple[Text | None, ...], BeforeValidator(_as_condition)]
Conditions = Annotated[dict[Text, Condition], Field(min_length=1)]


class Dates(Strict):
    """A span of time, with both ends included."""

    start: Text | None = Field(default=None, alias="from")
    """The first period kept. A year stands for its first period."""
    end: Text | None = Field(default=None, alias="to")
    """The last period kept. A year stands for its last period."""


class Change(Strict):
    """A change to columns of numbers. A name or a list of names stands for `columns`."""

    columns: Names | None = None
    """The columns to change; by default, every column of numbers."""
    into: Text | None = None
    """A new column for the result, which leaves the one column in `columns` as it is."""

    @model_validator(mode="before")
    @classmethod
    def _from_names(cls, value: Any) -> Any:
        return {"columns": value} if isinstance(value, str | list | tuple) else value

    @model_validator(mode="after")
    def _one_result(self) -> Self:
        if self.into is not None and len(self.columns or ()) != 1:
            raise ValueError("`into` needs exactly one name in `columns`")
        return self


class Scale(Change):
    """A change of units."""

    by: float
    """The factor: 0.01 turns percent into fractions, and 1000 thousands into units."""


class Shift(Change):
    """A change that looks back in each bank's own history."""

    periods: int = Field(default=1, ge=1, le=100_000)
    """How far to look back. Daily data counts the dates that the table holds."""


class YearToDate(Change):
    """Amounts that add up through the year."""

    first_month: int = Field(default=1, ge=1, le=12)
    """The month in which the financial year starts."""
    average: bool = False
    """Whether the values are the year's mean so far, as an annualised margin is, not its sum."""


class Resample(Strict):
    """A change to a lower frequency."""

    to: Frequency
    """The new frequency."""
    how: Summary | dict[Text, Summary]
    """`last`, `mean` or `sum` for every column of numbers, or one of them for each column kept."""


class Sum(Strict):
    """A sum of columns, which is missing where any of them is."""

    of: Names
    """The columns to add."""
    less: Names | None = None
    """The columns to subtract."""
    into: Text
    """The column for the result."""


class Product(Strict):
    """A product of columns."""

    of: Names
    """The columns to multiply."""
    into: Text
    """The column for the result."""


class Ratio(Strict):
    """One column divided by another."""

    of: Text
    """The numerator."""
    over: Text
    """The denominator. Where it is zero the ratio is missing, with a warning."""
    into: Text
    """The column for the result."""
