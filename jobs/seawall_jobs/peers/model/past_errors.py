"""How far each model would have erred from earlier dates, which sets the width of its intervals.

The groups are those of the sample at hand. Nothing after that sample's end is used, so the
backtest judges the intervals on outcomes that did not calibrate them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from seawall_jobs.peers.inputs.regressors import arx_design, functional_design
from seawall_jobs.peers.model.forecast_plan import ForecastPlan
from seawall_jobs.peers.model.grouping import Grouping
from simcore.arrays import Floats
from simcore.peers import arx, convolution
from simcore.peers.calibration import Calibration, calibrate
from simcore.peers.convolution import StepFunction
from simcore.peers.smoothing import smooth

_MOST_ORIGINS, _MOST_FITS = 100, 10

Calibrations = dict[str, Calibration | None]
"""Each model's calibration, or None if it has too few past errors."""


class Designs(NamedTuple):
    """The models' design matrices, with a row for each period of the history and the horizon."""

    arx: Floats
    functional: Floats | None
    """None if the run has no functional regression."""


def _group_means(is_member: NDArray[np.bool_], values: Floats) -> Floats:
    """Groups' means of `(banks, ...)` values, ignoring NaN. `is_member` is `(groups, banks)`."""
    weights = is_member.astype(np.float64)
    sums = np.tensordot(weights, np.nan_to_num(values), 1)
    counts = np.tensordot(weights, ~np.isnan(values), 1)
    return np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)


@dataclass(frozen=True)
class PastErrors:
    """Replays each model from the sample's earlier dates.

    An origin is the number of periods known. Errors and changes are `(series, origins, horizons)`.
    """

    grouping: Grouping
    plan: ForecastPlan
    designs: Designs

    @cached_property
    def _origins(self) -> range:
        periods = self.grouping.sample.history.periods
        return range(max(self.plan.min_periods["no_change"], periods - _MOST_ORIGINS), periods)

    def _model_origins(self, model: str) -> range:
        """The origins that have enough periods for the model."""
        return range(max(self.plan.min_periods[model], self._origins.start), self._origins.stop)

    @property
    def _horizon(self) -> int:
        return min(self.plan.horizon, len(self._origins))

    def _known_regressors(self, origin: int) -> list[StepFunction]:
        """The regressors, each known as far beyond this origin as it is beyond the sample's end.

        So under a scenario the errors take the regressors' future as known, and without one they
        hold the cost of not knowing it.
        """
        end = self._origins.stop - 1
        return [
            regressor.step_function(origin - 1 + max(regressor.ends[-1] - end, 0))
            for regressor in self.plan.regressors
        ]

    @cached_property
    def _future_arx_designs(self) -> dict[int, Floats]:
        """The ARX's design in the periods after each origin."""
        return {
            origin: arx_design(self._known_regressors(origin), origin + self._horizon, origin)
            for origin in self._model_origins("top_down")
        }

    @cached_property
    def _future_functional_changes(self) -> dict[int, Floats]:
        """How the functional regression's design changes in the periods after each origin."""
        spec, memory, changes = self.grouping.sample.spec, self.plan.kernel_memory, {}
        for origin in self._model_origins("functional"):
            regressors = self._known_regressors(origin)
            design = functional_design(spec, regressors, origin + self._horizon, memory, origin - 1)
            changes[origin] = design[1:] - design[0]
        return changes

    def _training_series(self, series: Floats, ratio: int) -> Floats:
        """What a model is fitted to: the series, or their curves under `forecast_from: smoothed`.

        The curves of an earlier history have the sample's penalty, and its knots' spacing.
        """
        sample, periods = self.grouping.sample, series.shape[1]
        if sample.spec.forecast_from == "observed":
            return series
        basis, penalty = sample.curves[ratio].basis, sample.curves[ratio].penalty
        size = max(basis.size * periods // basis.periods, 4)
        if basis.family == "fourier" and size % 2 == 0:
            size -= 1
        curves = smooth(series, basis.family, size=size, penalty=penalty)
        return curves.at(np.arange(periods, dtype=np.float64))

    def _refit_windows(self, model: str) -> Iterator[range]:
        """Runs of origins. A model is fitted at the first of each, and used for all of it."""
        origins = self._model_origins(model)
        length = max(math.ceil(len(origins) / _MOST_FITS), 1)
        return (origins[first : first + length] for first in range(0, len(origins), length))

    def _arx_changes(self, training: Floats, starts: Floats, origins: range) -> Floats:
        future = np.array([self._future_arx_designs[origin] for origin in origins])
        fit = arx.fit(training, self.designs.arx[: origins.start])
        return arx.expected_changes(fit, starts, future)

    def _functional_changes(self, training: Floats, origins: range) -> Floats:
        assert self.designs.functional is not None
        levels = self.grouping.sample.spec.kernel_fit == "levels"
        future = np.array([self._future_functional_changes[origin] for origin in origins])
        fits = (convolution.fit(row, self.designs.functional, levels=levels) for row in training)
        return np.array([future @ fit.coefficients for fit in fits])

    def _expected_changes(self, model: str, series: Floats, ratio: int) -> Floats:
        """The changes that a model forecasts from each origin, or NaN before it can be fitted."""
        changes = np.full((len(series), len(self._origins), self._horizon), np.nan)
        for origins in self._refit_windows(model):
            training = self._training_series(series[:, : origins.start], ratio)
            columns = np.array(origins) - self._origins.start
            if model == "functional":
                changes[:, columns] = self._functional_changes(training, origins)
            else:
                starts = series[:, origins.start - 1 : origins.stop - 1]
                changes[:, columns] = self._arx_changes(training, starts, origins)
        return changes

    def _actual_changes(self, observed: Floats) -> Floats:
        """The changes that followed each origin, or NaN where they were not observed."""
        padded = np.pad(observed, ((0, 0), (0, self._horizon - 1)), constant_values=np.nan)
        windows = sliding_window_view(padded[:, self._origins.start - 1 :], self._horizon + 1, 1)
        return windows[:, :, 1:] - windows[:, :, :1]

    def calibrations(self, ratio: int) -> tuple[Calibrations, Calibrations]:
        """Calibrates every model's intervals for one ratio.

        Args:
            ratio: The ratio's index in the history.

        Returns:
            The calibrations with a row for each group's mean, and those with a row for each bank
            of the sample's `with_outliers`.
        """
        grouping, horizon = self.grouping, self.plan.horizon
        all_banks = grouping.sample.with_outliers
        observed, filled = all_banks.observed[:, ratio], all_banks.filled[:, ratio]
        actual, changes = self._actual_changes(observed), np.diff(observed)
        bank_errors = {
            "bottom_up": actual - self._expected_changes("bottom_up", filled, ratio),
            "no_change": actual,
        }
        bank_calibrations = {
            model: calibrate(errors, changes, ~grouping.sample.is_set_apart, horizon)
            for model, errors in bank_errors.items()
        }

        is_member = grouping.labels_with_outliers == np.arange(grouping.count)[:, None]
        is_member &= ~np.isnan(observed[:, -1])
        means = np.nan_to_num(_group_means(is_member, filled))
        mean_errors = {model: _group_means(is_member, x) for model, x in bank_errors.items()}
        for model in self.plan.models:
            if model not in mean_errors:
                expected = self._expected_changes(model, means, ratio)
                mean_errors[model] = mean_errors["no_change"] - expected
        mean_changes = _group_means(is_member, changes)
        mean_calibrations = {
            model: calibrate(errors, mean_changes, is_member.any(axis=1), horizon)
            for model, errors in mean_errors.items()
        }
        return mean_calibrations, bank_calibrations
