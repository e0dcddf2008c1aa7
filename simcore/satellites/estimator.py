"""Every method behind one face, which fits a sample and forecasts from the fit."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from simcore.arrays import Floats
from simcore.satellites import error_correction, panel, regression
from simcore.satellites.dynamics import lagged, lags_in_levels, recursion, transformed
from simcore.satellites.sample import Estimate, Sample

Method: TypeAlias = Literal[
    "least_squares",
    "quantile",
    "moving_average",
    "bank_by_bank",
    "fixed_effects",
    "instrumental_variables",
    "pooled_mean_group",
    "mean_group",
    "dynamic_fixed_effects",
]
ERROR_CORRECTION: tuple[Method, ...] = ("pooled_mean_group", "mean_group", "dynamic_fixed_effects")


class Choice(NamedTuple):
    """The models that a search chose, best first, each as its columns."""

    models: tuple[tuple[int, ...], ...]
    weights: Floats

    @property
    def columns(self) -> list[int]:
        return sorted({column for model in self.models for column in model})


class Estimator(NamedTuple):
    """A sample's columns are the own lags, the terms, and with a long run y[t-1] and its terms."""

    method: Method
    lags: int = 0
    long_run: int = 0
    """How many terms the long run has."""
    window: int = 0
    level: float = 0.5
    """Of a quantile."""
    errors: panel.Errors = "driscoll_kraay"
    newey_west_lags: int | None = None
    instrument: panel.Instrument = "from_first"

    @property
    def has_autoregressive_errors(self) -> bool:
        """Own lags take up the persistence themselves, and keep Newey and West's errors."""
        is_static = self.method in {"least_squares", "bank_by_bank"} and not self.lags
        return is_static and self.newey_west_lags is None

    def fit(self, sample: Sample, choice: Choice | None = None, quick: bool = False) -> Estimate:
        """`quick` has the same coefficients, with Newey-West errors for autoregressive ones."""
        size, lags = self.long_run, self.newey_west_lags
        errors: regression.Lags = lags
        if self.has_autoregressive_errors and not quick:
            errors = "autoregressive"
        match self.method:
            case "least_squares" if choice:
                return regression.averaged(sample, *choice, errors)
            case "least_squares":
                return regression.least_squares(sample, errors)
            case "quantile":
                return regression.quantile(sample, self.level)
            case "moving_average":
                return self._moving_average(sample)
            case "bank_by_bank":
                return panel.bank_by_bank(sample, errors)
            case "fixed_effects":
                return panel.fixed_effects(sample, self.errors, lags)
            case "instrumental_variables":
                return panel.anderson_hsiao(sample, self.errors, lags, self.instrument)
            case "pooled_mean_group":
                return error_correction.pooled_mean_group(sample, size)
            case "mean_group":
                return error_correction.mean_group(sample, size)
            case "dynamic_fixed_effects":
                return error_correction.dynamic_fixed_effects(sample, size, self.errors, lags)

    def _moving_average(self, sample: Sample) -> Estimate:
        misses = sample.y - lagged(transformed(sample.y, "mean", self.window), 1)
        own = np.zeros((len(misses), 1))
        residuals = np.where(sample.used, misses, np.nan)
        return Estimate(np.zeros(1), np.zeros((1, 1)), own, own, residuals)

    def own_lags(self, own: Floats) -> Floats:
        """(banks, order): the weights of y[t-1], y[t-2], ... in each bank's equation."""
        lags = own[:, 1 : 1 + self.lags]
        return lags_in_levels(own[:, -self.long_run - 1], lags) if self.long_run else lags

    def forecast(self, own: Floats, x: Floats, y: Floats, origin: int, horizon: int) -> Floats:
        """(banks, horizon) after `origin`, given the true terms but no later value of y.

        `y` is the level, also under error correction. Beyond the data the forecasts are NaN.
        """
        found = np.full((len(y), horizon), np.nan)
        order = self.window or self.lags + bool(self.long_run)
        if origin + 1 < order:
            return found
        start, ahead = y[:, origin + 1 - order : origin + 1], x[:, origin + 1 :][:, :horizon]
        if self.window:
            return np.repeat(start.mean(axis=1, keepdims=True), horizon, axis=1)
        slopes, given = own[:, 1:], np.arange(self.lags, x.shape[-1])
        if self.long_run:
            slopes = error_correction.in_linear_form(slopes, self.long_run)
            given = np.delete(given, -self.long_run - 1)
        drive = own[:, :1] + (ahead[..., given] @ slopes[:, given, None])[..., 0]
        found[:, : drive.shape[1]] = recursion(drive, self.own_lags(own), start)
        return found
