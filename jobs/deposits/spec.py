"""The config of a deposits job."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from jobs.spec import ONE_OR_MORE, Confidence, Name, Names, Periods, SimulationSpec
from jobs.strict import Strict
from jobs.tables import Source
from simcore.deposits.panel import Estimator

Scale = Literal["log", "level"]
Shocks = Literal["bootstrap", "blocks", "normal"]
Pool = Literal["group", "all"]
Lags = Annotated[int, Field(ge=1, le=36)]
_DEFAULT_HORIZON = 10


Balances = Annotated[
    tuple[PositiveFloat, ...],
    ONE_OR_MORE,
    Field(min_length=1),
]


class Model(Strict):
    """One model. A key that it leaves out takes the value of the top-level key of that name."""

    bank: Name | None = None
    """Fits this bank's history alone."""
    pool: Pool | None = None
    """With `groups`, `all` fits this model on all banks, for comparison. By default `group`."""
    estimator: Estimator | None = None
    lags: Lags | None = None
    scale: Scale | None = None
    shocks: Shocks | None = None
    block_length: Periods | None = None
    parameter_uncertainty: bool | None = None
    absorbing: bool | None = None


class Jump(Strict):
    """A change in a bank's deposits that is no flow of deposits, such as a merger."""

    bank: Name | None = None
    """By default every bank, as when the reporting rules changed."""
    time: Name
    """The first period at the new level."""


class DepositsSpec(SimulationSpec):
    """Deposit paths from an autoregression. `data` holds balances by bank and period."""

    estimator: Estimator = "pooled"
    """How the banks' histories are combined."""
    groups: Source | None = None
    """A table with the columns bank and group. Each bank is then fitted on its own group."""
    lags: Lags = 2
    """The order of the autoregression."""
    scale: Scale = "log"
    """Logs or levels. In levels, a large bank's shock hits a small one in full."""
    shocks: Shocks = "bootstrap"
    """Residuals drawn singly, residuals drawn in blocks within a bank, or normal shocks."""
    block_length: Periods = 4
    """The periods in a block."""
    parameter_uncertainty: bool = False
    """Each path draws its own coefficients."""
    absorbing: bool = True
    """A balance that reaches zero stays there."""
    models: Annotated[dict[Name, Model], Field(min_length=1, max_length=100)] | None = None
    """Models to run side by side, by name; the first leads the report. By default there is one."""
    start: Balances | None = None
    """The balance to start from, or the last few, oldest first. By default each bank's own."""
    banks: Names | None = None
    """The banks to simulate. By default all; or, with `start`, one bank like the average."""
    leave_out: tuple[Jump, ...] = ()
    """Jumps to keep out of the fits. No lag reaches across one."""
    horizon: Periods | None = None
    """The periods to simulate. By default the last of `horizons`, or 10."""
    horizons: Annotated[tuple[Periods, ...], ONE_OR_MORE] = ()
    """Earlier periods at which to report as well."""
    confidence: Confidence = 0.95
    """The level of the stable share and of the headline drawdown."""
    refits: Annotated[int, Field(ge=0, le=10_000)] = 200
    """How often each model is refitted to redrawn data, for the error of estimation. 0 for none."""
    focus: Names | None = None
    """The banks that get charts, and figures for every period. By default the four largest."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.horizon and self.horizons and max(self.horizons) > self.horizon:
            raise ValueError(
                f"horizons has {max(self.horizons)}, beyond the horizon of {self.horizon}. "
                "Change one of them"
            )
        if self.start and not 1e-30 <= min(self.start) <= max(self.start) <= 1e30:
            raise ValueError("start is too large or too small to be meant")
        if 0 < self.refits < 40:
            raise ValueError(
                f"refits is {self.refits}, too few for a 95% interval. Give 40 or more, or 0"
            )
        for name, model in (self.models or {}).items():
            if model.pool == "group" and self.groups is None:
                raise ValueError(f"models.{name} pools by group, so the config needs `groups`")
            if model.pool and model.bank is not None:
                raise ValueError(f"models.{name} fits one bank, so it cannot have a `pool`")
            if model.bank is not None and model.estimator not in {None, "pooled"}:
                raise ValueError(
                    f"models.{name} fits one bank, so it cannot have {model.estimator}"
                )
        for name, settings in self.settings.items():
            if settings.by_group and self.start and not self.banks:
                raise ValueError(
                    "with `start` and no `banks`, the bank that is simulated is in none of the "
                    "`groups`. Name `banks` too"
                )
            if self.start and 1 < len(self.start) < settings.lags:
                raise ValueError(
                    f"start has {len(self.start)} balances, and the model {name!r} has "
                    f"{settings.lags} lags. Give one balance, or {settings.lags}"
                )
        return self

    @property
    def reported_horizons(self) -> tuple[int, ...]:
        last = self.horizon or max(self.horizons, default=_DEFAULT_HORIZON)
        return tuple(sorted({*self.horizons, last}))

    @property
    def settings(self) -> dict[str, "Settings"]:
        """Each model with the top-level keys filled in."""
        shared = {
            key: getattr(self, key) for key in Settings.model_fields.keys() - {"bank", "pool"}
        }
        shared["pool"] = "all" if self.groups is None else "group"
        return {
            name: Settings(
                **shared
                | ({} if model.bank is None else {"estimator": "pooled"})
                | model.model_dump(exclude_none=True)
            )
            for name, model in (self.models or {self.estimator: Model()}).items()
        }


class Settings(Strict):
    """A model with nothing left open."""

    bank: str | None = None
    pool: Pool = "all"
    estimator: Estimator
    lags: int
    scale: Scale
    shocks: Shocks
    block_length: int
    parameter_uncertainty: bool
    absorbing: bool

    @property
    def by_group(self) -> bool:
        return self.pool == "group" and self.bank is None

    @property
    def block(self) -> int:
        """How many consecutive residuals are drawn together."""
        return self.block_length if self.shocks == "blocks" else 1
