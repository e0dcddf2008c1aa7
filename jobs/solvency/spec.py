"""The config of a solvency job."""

import math
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, PositiveFloat, field_validator, model_validator

from jobs import limits
from jobs.equation import Equation, Per, RateKind
from jobs.errors import suggestion
from jobs.spec import Fraction, Name, Names, Periods, SimulationSpec
from jobs.strict import Strict
from jobs.tables import Source

Correlation = Annotated[float, Field(ge=-1, le=1)]
SectorAssumption = Literal[
    "lgd", "write_off_rate", "intercept", "shock_sd", "persistence", "loans", "npl"
]
Assumption = Literal[
    SectorAssumption,
    "correlation",
    "hurdle",
    "tax_rate",
    "npl_risk_weight",
    "capital",
    "rwa",
    "annual_income",
    "bonds",
    "duration",
    "repricing_gap",
]


class Shock(Strict):
    """A normal error in a sector's equation."""

    sd: Annotated[float, Field(ge=0, le=100)]
    """Its deviation in any one period, in log-odds or in the rate, as the equation has it."""
    persistence: Correlation = 0.0
    """Its correlation from one period to the next."""


class Sector(Strict):
    """A class of loans."""

    equation: Equation
    """What the scenario makes of the rate."""
    rate: RateKind = "default_rate"
    """What the equation gives: a flow of defaults, a flow of losses, or the stock of bad loans."""
    per: Per = "year"
    """The time that a default or loss rate refers to, whatever the run's frequency."""
    lgd: Fraction | None = None
    """Loss given default, for banks that have none in `exposures`."""
    write_off_rate: Fraction = 0.0
    """The share of non-performing loans that is written off in a year."""
    opening_ratio: Fraction | None = None
    """For an `npl_ratio`, the sector's ratio before the first period."""
    shock: Shock | None = None
    """The random part of the equation."""

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if self.rate == "loss_rate" and (self.lgd is not None or self.write_off_rate):
            raise ValueError("a loss rate is a loss already, so it takes no lgd or write_off_rate")
        if (self.rate == "npl_ratio") != (self.opening_ratio is not None):
            raise ValueError(
                "`rate: npl_ratio` and opening_ratio, its last observed value, go together"
            )
        return self

    @model_validator(mode="after")
    def _can_be_projected(self) -> Self:
        equation = self.equation
        if equation.role != "credit" or equation.banks or equation.link == "log":
            raise ValueError("a sector takes a credit equation for all banks, logit or linear")
        for key in ("rate", "per"):
            if getattr(equation, key) not in {None, getattr(self, key)}:
                raise ValueError(f"the equation has `{key}: {getattr(equation, key)}`: say so too")
        start = equation.plain().start
        if equation.link == "logit" and not all(0 < rate < 1 for rate in start):
            raise ValueError("`start` takes rates, as fractions above 0 and below 1")
        if self.shock and equation.memory and not equation.window:
            raise ValueError(
                "shocks cannot be carried through a rate's own lags. Leave out the lags, or the "
                "shock, which for a fitted sector takes `shock: false`"
            )
        return self


class FittedSector(Strict):
    """A class of loans whose equation is in `equations`, with its `rate` and `per`."""

    equation: Name | None = None
    """The equation's name. By default the sector's."""
    lgd: Fraction | None = None
    """Loss given default, for banks that have none in `exposures`."""
    write_off_rate: Fraction = 0.0
    """The share of non-performing loans that is written off in a year."""
    opening_ratio: Fraction | None = None
    """For an `npl_ratio`, the sector's ratio before the first period."""
    shock: bool | Shock = True
    """By default, the deviation and persistence of the residuals. `false` is none."""
    start: tuple[float, ...] = ()
    """The last rates before the first period, oldest first, in place of the fitted history's."""


class InterestRate(Strict):
    """The rate that revalues bonds and reprices the gap."""

    variable: Name
    """A column of the scenarios, with a rate a year."""
    unit: Literal["fraction", "percent"]
    """Whether five percent is written 0.05 or 5."""


class Currency(Strict):
    """A currency in which banks have open positions, in the column `position_NAME` of `data`."""

    variable: Name
    """A column of the scenarios, with the price of one foreign unit in home currency."""
    position_in: Literal["home", "foreign"]
    """The currency that the positions are counted in."""


class Range(Strict):
    """Evenly spaced values, with both ends."""

    first: float = Field(alias="from")
    to: float
    step: float

    @model_validator(mode="after")
    def _reaches_the_end(self) -> Self:
        steps = abs((self.to - self.first) / self.step) if self.step else math.inf
        if steps > limits.SCENARIOS:
            raise ValueError(f"this makes more than the limit of {limits.SCENARIOS:,} scenarios")
        if abs(steps - round(steps)) > 1e-6:
            raise ValueError(
                f"steps of {self.step:g} do not lead from {self.first:g} to {self.to:g}"
            )
        return self

    def values(self) -> tuple[float, ...]:
        step = math.copysign(self.step, self.to - self.first)
        count = round((self.to - self.first) / step) + 1
        digits = 9 - math.floor(math.log10(abs(step)))
        return tuple(round(self.first + n * step, digits) + 0.0 for n in range(count))


Amounts = Annotated[tuple[float, ...], Field(min_length=1)] | Range


class Axis(Strict):
    """One direction of the grid: a variable or an assumption, and what is done to it."""

    variable: Name | None = None
    """A column of the scenarios."""
    assumption: Assumption | None = None
    """Or one of these, for every bank."""
    sector: Name | None = None
    """Limits a sector's assumption to this sector."""
    add: Amounts | None = None
    """Amounts to add to it."""
    multiply: Amounts | None = None
    """Or factors to multiply it by."""
    set: Amounts | None = None
    """Or values to put in its place."""
    since: Name | None = None
    """The first period in which a variable is moved. By default the first projected one."""

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if (self.variable is None) == (self.assumption is None):
            raise ValueError("give either a variable or an assumption")
        if [self.add, self.multiply, self.set].count(None) != 2:
            raise ValueError("give one of add, multiply and set")
        if self.sector and self.assumption not in get_args(SectorAssumption):
            raise ValueError(f"{self.variable or self.assumption} does not differ by sector")
        if self.since and not self.variable:
            raise ValueError("an assumption holds throughout, so it takes no `since`")
        if len({f"{amount:.10g}" for amount in self.amounts}) < len(self.amounts):
            raise ValueError("a value is repeated")
        return self

    @property
    def operation(self) -> str:
        return "add" if self.add else "multiply" if self.multiply else "set"

    @property
    def amounts(self) -> tuple[float, ...]:
        given = getattr(self, self.operation)
        return given.values() if isinstance(given, Range) else given

    @property
    def name(self) -> str:
        return " ".join(filter(None, (self.sector, self.variable, self.assumption)))

    def label(self, amount: float) -> str:
        sign = {"add": "+" if amount >= 0 else "", "multiply": "x", "set": "="}[self.operation]
        return f"{sign}{amount:.10g}"


class Grid(Strict):
    """Further scenarios: every combination of the axes' values."""

    axes: Annotated[tuple[Axis, ...], Field(min_length=1)]
    scenarios: Names | None = None
    """The scenarios to build it around. By default all."""


class SolvencySpec(SimulationSpec):
    """A top-down stress test. `data` has a row for each bank, with its `capital` and `rwa`."""

    exposures: Source | None = None
    """`loans` by `bank` and `sector`, with optional `npl` and `lgd`."""
    scenarios: Source | None = None
    """Variables by `scenario` and time."""
    history: Source | None = None
    """Earlier values of the variables, which all scenarios share."""
    amounts: Source | None = None
    """Lines given in place of their models, by `bank` and optionally `scenario` and time."""
    frequency: Literal["quarterly", "annual"] | None = None
    """The length of a period. By default that of the tables' dates."""
    first_period: Name | None = None
    """The first projected period. Earlier rows of the scenarios serve lags."""
    horizon: Periods | None = None
    """The periods to project. By default as far as the tables go."""
    sectors: dict[Name, Sector] = Field(default_factory=dict, max_length=200)
    """The credit model, by sector. Without any `shock`, the test is deterministic."""
    equations: Source | None = None
    """Fitted equations: the file `results/equations.parquet` of a satellites run."""
    fitted_sectors: Annotated[dict[Name, FittedSector], Field(max_length=200)] | None = None
    """The sectors that take those, or a list of their names. By default every credit equation."""
    correlation: Correlation | dict[Name, dict[Name, Correlation]] | None = None
    """Between shocks: one number, or `sector: {other: number}`. By default as fitted, or zero."""
    interest_rate: InterestRate | None = None
    """The scenario's rate that revalues bonds and reprices the gap."""
    currencies: dict[Name, Currency] = Field(default_factory=dict)
    """The currencies in which banks have open positions, by name."""
    income_basis: Literal["pre_provision", "net"] | None = None
    """Whether income is before credit losses and tax, or after. Needed if there is income."""
    tax_rate: Fraction = 0.0
    """On each period's profit, for banks that have none in `data`. Losses earn no credit."""
    hurdle: Fraction = 0.08
    """The capital ratio to be kept, for banks that have none in `data`."""
    rwa_rule: Literal["fixed", "less_npl_inflow", "less_credit_loss"] = "fixed"
    """How risk-weighted assets move."""
    npl_risk_weight: Annotated[float, Field(ge=0, le=12.5)] = 1.0
    """With `less_npl_inflow`, the weight that a loan had before it went bad."""
    gdp: PositiveFloat | dict[Name, PositiveFloat] | None = None
    """A year's GDP in the banks' unit, or one for each scenario, to set shortfalls against."""
    grid: Grid | None = None
    """Further scenarios, around those of the tables."""
    focus: Names | None = None
    """The banks that get figures for every period. By default the five weakest."""

    @field_validator("fitted_sectors", mode="before")
    @classmethod
    def _from_names(cls, value: Any) -> Any:
        if isinstance(value, str | list | tuple):
            return {str(name): {} for name in ([value] if isinstance(value, str) else value)}
        if isinstance(value, dict):
            return {name: {} if x is None else x for name, x in value.items()}
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fitted_sectors is not None and self.equations is None:
            raise ValueError("fitted_sectors goes with equations, which is missing")
        for name in sorted(self.sectors.keys() & (self.fitted_sectors or {}).keys()):
            raise ValueError(f"{name!r} is in both sectors and fitted_sectors")
        if self.equations is not None:
            return self  # The rest is checked once they have been read.
        if bool(self.sectors) != (self.exposures is not None):
            raise ValueError("sectors and exposures go together. Give both, or neither")
        if not (self.sectors or self.amounts or self.interest_rate or self.currencies):
            raise ValueError("nothing stresses the banks. Give sectors and exposures, or amounts")
        if self.variables and self.scenarios is None:
            raise ValueError(f"scenarios is missing. Give a table with {', '.join(self.variables)}")
        if self.history is not None and self.scenarios is None:
            raise ValueError("history goes with scenarios, which is missing")
        pairs = self.correlation.items() if isinstance(self.correlation, dict) else ()
        named = [("correlation", name) for first, others in pairs for name in (first, *others)]
        for place, axis in enumerate(self.grid.axes if self.grid else ()):
            if (
                axis.assumption in {"shock_sd", "persistence", "correlation"}
                and not self.is_stochastic
            ):
                raise ValueError(
                    f"grid.axes.{place} moves {axis.assumption}, but no sector has a `shock`"
                )
            named += [(f"grid.axes.{place}.sector", axis.sector)] if axis.sector else []
            if axis.variable and axis.variable not in self.variables:
                raise ValueError(
                    f"grid.axes.{place}.variable is {axis.variable!r}, which nothing in the config "
                    f"uses. {suggestion(axis.variable, self.variables)}"
                )
        for key, name in named:
            if name not in self.sectors:
                raise ValueError(
                    f"{key} names no sector {name!r}. {suggestion(name, self.sectors)}"
                )
        return self

    @property
    def market_variables(self) -> list[str]:
        prices = [currency.variable for currency in self.currencies.values()]
        return prices + ([self.interest_rate.variable] if self.interest_rate else [])

    @property
    def variables(self) -> list[str]:
        """The scenario variables that are used, sorted."""
        names = (name for sector in self.sectors.values() for name in sector.equation.variables)
        return sorted({*names, *self.market_variables})

    @property
    def is_stochastic(self) -> bool:
        return any(sector.shock is not None for sector in self.sectors.values())
