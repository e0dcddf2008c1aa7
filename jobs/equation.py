"""An equation that links a rate to a scenario's variables."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from jobs.spec import Name
from jobs.strict import Strict


class Term(Strict):
    """A coefficient times a variable."""

    variable: Name
    """A column of the scenarios."""
    coefficient: float
    lag: Annotated[int, Field(ge=0, le=120)] = 0
    """In periods of the run."""
    fitted_range: tuple[float, float] | None = None
    """The variable's lowest and highest value in the sample. A scenario far outside it warns."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.fitted_range and self.fitted_range[0] >= self.fitted_range[1]:
            raise ValueError("fitted_range takes the lowest value first")
        return self


class Equation(Strict):
    """The intercept plus the terms gives the rate, or its log-odds."""

    link: Literal["logit", "linear"]
    """`logit` is Wilson's model. Either way the rate is a fraction."""
    intercept: float
    terms: tuple[Term, ...] = ()
