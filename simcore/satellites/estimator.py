"""One interface to every method of estimation: it fits a sample, and forecasts from the fit."""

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
MEAN_GROUPS: tuple[Method, ...] = ("pooled_mean_group", "mean_group")
POOLED_SLOPES: tuple[Method, ...] = (
    "fixed_effects",
    "instrumental_variables",
    "dynamic_fixed_effects",
)
"""The panel methods under which only the intercept differs between banks."""


class Selection(NamedTuple):
    """The models that a search chose, best first."""

    models: tuple[tuple[int, ...], ...]
    """The columns of the sample that each model takes."""
    weights: Floats
    """(models,): their weights in the average, which sum to 1."""

    @property
    def columns(self) -> list[int]:
        """The columns that any of the models takes, sorted."""
        return sorted({column for model in self.models for column in model})


class Estimator(NamedTuple):
    """A method and its settings.

    A sample's columns must be the lags of y, then the terms, and under error correction y[t-1]
    and the terms of the long run.
    """

    method: Method
    lags: int = 0
    """How many lags of y are regressors. Under error correction they are lags of its changes."""
    long_run_size: int = 0
    """How many terms the long run has."""
    window: int = 0
    """The periods in a moving average, or zero for any other method."""
    quantile_level: float = 0.5
    """The probability of a quantile regression's quantile."""
    errors: panel.Errors = "driscoll_kraay"
    """The standard errors of pooled slopes."""
    newey_west_lags: int | None = None
    """The lags of Newey-West or Driscoll-Kraay errors. None takes the method's default."""
    instrument: panel.Instrument = "from_first"
    """The instrument of Anderson and Hsiao's estimator."""

    @property
    def has_autoregressive_errors(self) -> bool:
        """Whether the standard errors take the residuals as an autoregression.

        Lags of y take up the persistence themselves, so such an equation keeps Newey and West's.
        """
        is_static = self.method in {"least_squares", "bank_by_bank"} and not self.lags
        return is_static and self.newey_west_lags is None

    def fit(
        self, sample: Sample, selection: Selection | None = None, quick: bool = False
    ) -> Estimate:
        """Estimates the coefficients. A quantile regression gets no covariance here.

        Args:
            sample: The data.
            selection: For least squares, the models to average in place of one with all columns.
            quick: Takes Newey-West errors in place of autoregressive ones, which are slow. The
                coefficients are the same.
        """
        size = self.long_run_size
        lags = self.newey_west_lags
        errors: regression.Lags = lags
        if self.has_autoregressive_errors and not quick:
            errors = "autoregressive"
        match self.method:
            case "least_squares" if selection:
                return regression.averaged(sample, *selection, errors)
            case "least_squares":
                return regression.least_squares(sample, errors)
            case "quantile":
                return regression.quantile(sample, self.quantile_level)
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
        errors = sample.y - lagged(transformed(sample.y, "mean", self.window), 1)
        zeros = np.zeros((len(errors), 1))
        residuals = np.where(sample.used, errors, np.nan)
        return Estimate(np.zeros(1), np.zeros((1, 1)), zeros, zeros, residuals)

    def level_lags(self, coefficients: Floats) -> Floats:
        """The coefficients of y[t-1], y[t-2], ... when each bank's equation is written in levels.

        Args:
            coefficients: (banks, k), as in `Estimate.bank_coefficients`.

        Returns:
            (banks, lags), or under error correction (banks, lags + 1).
        """
        lags = coefficients[:, 1 : 1 + self.lags]
        if not self.long_run_size:
            return lags
        return lags_in_levels(coefficients[:, -self.long_run_size - 1], lags)

    def forecast(
        self, coefficients: Floats, x: Floats, y: Floats, origin: int, horizon: int
    ) -> Floats:
        """Forecasts from the true terms, but from no value of y after `origin`.

        Args:
            coefficients: (banks, k), as in `Estimate.bank_coefficients`.
            x: (banks, periods, k - 1) the sample's columns.
            y: (banks, periods) the series in levels, also under error correction.
            origin: The index of the last period whose y is known.
            horizon: How many periods to forecast.

        Returns:
            (banks, horizon). It is NaN where a start or a term is missing, as beyond the data.
        """
        forecasts = np.full((len(y), horizon), np.nan)
        order = self.window or self.lags + bool(self.long_run_size)
        if origin + 1 < order:
            return forecasts
        start = y[:, origin + 1 - order : origin + 1]
        if self.window:
            return np.repeat(start.mean(axis=1, keepdims=True), horizon, axis=1)
        slopes = coefficients[:, 1:]
        exogenous = np.arange(self.lags, x.shape[-1])
        if self.long_run_size:
            slopes = error_correction.in_linear_form(slopes, self.long_run_size)
            exogenous = np.delete(exogenous, -self.long_run_size - 1)
        ahead = x[:, origin + 1 :][:, :horizon]
        drive = coefficients[:, :1] + (ahead[..., exogenous] @ slopes[:, exogenous, None])[..., 0]
        forecasts[:, : drive.shape[1]] = recursion(drive, self.level_lags(coefficients), start)
        return forecasts
