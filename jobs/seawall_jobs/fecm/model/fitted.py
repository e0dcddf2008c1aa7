"""The factors and each model's form, from the data up to one origin."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.errors import InputError
from seawall_jobs.fecm.inputs.history import FEWEST_PERIODS, History, Target
from seawall_jobs.fecm.spec import FecmSpec
from seawall_jobs.fecm.spec.names import FACTORS
from simcore.fecm import constant, factors, panel, trace
from simcore.fecm.factors import Basis
from simcore.fecm.priors import Model, Priors, Varying, make_model
from simcore.fecm.sample import Sample, make_sample

LEAST_COVERAGE = 0.9
_FEWEST_SERIES = 3
_SPARE_ROWS = 10


class UnfitError(Exception):
    """A series that cannot be modelled. The message completes a sentence about it."""


@dataclass(frozen=True)
class Rules:
    """What the config says about the models."""

    seasonal_adjustment: tuple[str, ...]
    factors: int | str
    max_factors: int
    factors_from: Basis
    lags: int | str
    min_lags: int
    max_lags: int
    rank: int | str
    constant: bool
    varying: tuple[Varying, ...]
    priors: Priors

    @classmethod
    def of(cls, spec: FecmSpec) -> Self:
        given = {field.name: getattr(spec, field.name) for field in fields(cls)}
        given["priors"] = spec.priors.values
        return cls(**given)

    @property
    def critical_value(self) -> trace.CriticalValue:
        """Where the trace test takes its critical values from."""
        return trace.tabulated_value if self.rank == "thesis" else trace.critical_value

    @property
    def by_bic(self) -> Self:
        """For the rivals, whose lags no prior holds back."""
        return replace(self, lags="bic", min_lags=0)


def _moves(values: NDArray[np.float64], usable: NDArray[np.bool_]) -> bool:
    changes = np.diff(values)[usable[1:]]
    changes = changes[~np.isnan(changes)]
    return len(changes) > 1 and bool(changes.std() > 1e-12 * np.nanmax(np.abs(values)))


def seasons(
    history: History, rules: Rules, table: str, values: NDArray[np.float64]
) -> NDArray[np.float64]:
    """A series' seasonal part, or zeros if its table is not adjusted."""
    found, year = np.zeros(len(values)), history.periods_in_a_year or 1
    if table in rules.seasonal_adjustment and np.sum(~np.isnan(values)) >= 3 * year:
        whole = panel.bridge(values)
        found[~np.isnan(whole)] = panel.seasonal_part(whole[~np.isnan(whole)], year)
    return found


@dataclass(frozen=True)
class Economy:
    """The panel up to an origin, and its factors."""

    usable: NDArray[np.bool_]
    adjusted: NDArray[np.float64]
    """Every series, with NaN for missing."""
    kept: NDArray[np.bool_]
    """Which of them give the factors."""
    criteria: dict[str, NDArray[np.float64]]
    factors: factors.Factors


def find_economy(history: History, rules: Rules, periods: int) -> Economy:
    """From the first so many periods."""
    usable, until = history.usable[:periods], history.labels([periods - 1])[0]
    adjusted = np.column_stack(
        [x - seasons(history, rules, "macro", x) for x in history.panel[:periods].T]
    )
    kept = np.array([_moves(series, usable) for series in history.panel[:periods].T])
    kept &= np.mean(~np.isnan(adjusted), axis=0) >= LEAST_COVERAGE
    if kept.sum() < _FEWEST_SERIES:
        raise InputError(
            f"Up to {until}, only {kept.sum()} series of macro move and have {LEAST_COVERAGE:.0%} "
            f"of their values, and factors need {_FEWEST_SERIES}. Add series, or set "
            "`first_period` and `last_period` to a span that more of them cover."
        )
    whole = panel.fill(adjusted[:, kept], usable)
    most = max(1, min(rules.max_factors, int(kept.sum()) // 2, int(usable.sum()) // 6))
    criteria, count = factors.criteria(whole, usable, most), rules.factors
    if isinstance(count, str):
        count = max(1, factors.choice(count, criteria[count]))
    try:
        found = factors.principal_components(whole, usable, count, rules.factors_from)
    except ValueError as error:
        raise InputError(f"macro cannot give {count} factors: {error}. Lower `factors`.") from None
    return Economy(usable, adjusted, kept, criteria, found)


@dataclass(frozen=True)
class Series:
    """Some series side by side, whole and adjusted, from the period `start` to the origin."""

    start: int
    values: NDArray[np.float64]
    usable: NDArray[np.bool_]
    factors: int
    season: NDArray[np.float64]
    """What was taken from the last series."""

    def sample(self, lags: int, has_constant: bool) -> Sample:
        return make_sample(self.values, self.usable, lags, has_constant, self.factors)

    def lags(self, rules: Rules, with_levels: bool = True) -> int:
        """As given, or by BIC among those that leave the sample two rows for each coefficient."""
        rows, n = int(self.usable[1:].sum()), self.values.shape[1]
        least = rules.lags if isinstance(rules.lags, int) else rules.min_lags
        if rows < (needed := least + n * (least + 2) + _SPARE_ROWS):
            raise UnfitError(
                f"has {rows} usable changes, and {self.factors} factors with {least} lags need "
                f"{needed}"
            )
        if isinstance(rules.lags, int):
            return rules.lags
        longest = int(np.clip((rows - _SPARE_ROWS) // (2 * n + 1) - 1, least, rules.max_lags))
        return constant.lags_by_bic(self.sample(longest, rules.constant), with_levels, least)

    def season_ahead(self, year: int, horizon: int) -> NDArray[np.float64]:
        return np.resize(self.season[-year:], horizon)


def with_factors(
    history: History, rules: Rules, economy: Economy, values: NDArray[np.float64]
) -> Series:
    """A target beside the factors. A change into or out of a gap is not usable."""
    values = values[: len(economy.usable)]
    known = ~np.isnan(values)
    if not known[-1]:
        raise UnfitError(
            f"has no value for {history.labels([len(values) - 1])[0]}, the last period"
        )
    if known.sum() < FEWEST_PERIODS:
        raise UnfitError(f"has {known.sum()} values, and needs {FEWEST_PERIODS}")
    if not _moves(values, economy.usable):
        raise UnfitError("does not move, or only by the same step")
    start, season = int(np.argmax(known)), seasons(history, rules, "data", values)
    usable = economy.usable & known & np.append(True, known[:-1])
    usable[start] = economy.usable[start]
    both = np.column_stack((economy.factors.values, panel.bridge(values) - season))
    return Series(start, both[start:], usable[start:], both.shape[1] - 1, season[start:])


@dataclass(frozen=True)
class Fitted:
    """One model: a target with the factors, or the factors alone."""

    target: Target | None
    series: Series
    model: Model

    @property
    def name(self) -> str:
        return self.target.name if self.target else FACTORS

    @property
    def labels(self) -> dict[str, list[str | None]]:
        target = self.target
        return {
            "entity": [target.entity if target else None],
            "measure": [target.series if target else FACTORS],
        }


def form(series: Series, rules: Rules) -> tuple[Sample, int]:
    """The sample, with its lags, and the rank. One of a given rank's relations ties the target."""
    sample = series.sample(series.lags(rules), rules.constant)
    changes = sample.changes[sample.used]
    if np.linalg.svd(changes - changes.mean(axis=0), compute_uv=False)[-1] < 1e-6:
        raise UnfitError("moves exactly with the factors")
    if isinstance(rules.rank, str):
        return sample, trace.chosen_rank(sample, rules.critical_value)
    return sample, int(np.clip(rules.rank - (series.factors == sample.size), 0, sample.size))


def fit_target(history: History, rules: Rules, economy: Economy, target: Target) -> Fitted:
    series = with_factors(history, rules, economy, target.values)
    return Fitted(target, series, make_model(*form(series, rules), rules.priors, rules.varying))


def fit_factors(history: History, rules: Rules, economy: Economy) -> Fitted:
    values = economy.factors.values
    series = Series(0, values, economy.usable, values.shape[1], np.zeros(len(values)))
    try:
        return Fitted(None, series, make_model(*form(series, rules), rules.priors, rules.varying))
    except UnfitError as error:
        raise InputError(
            f"Up to {history.labels([len(values) - 1])[0]}, macro {error}. Lower `factors` or "
            "`lags`, or use a longer sample."
        ) from None
