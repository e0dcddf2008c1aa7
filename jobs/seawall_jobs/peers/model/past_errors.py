"""How far each model would have erred from earlier dates, which sets the width of its intervals.

The groups are those of the sample at hand. Nothing after that sample's end is used, so the
backtest judges the intervals on outcomes that did not calibrate them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from seawall_jobs.peers.inputs.regressors import kernel_terms, period_means
from seawall_jobs.peers.model.grouping import Grouping
from seawall_jobs.peers.model.outlook import Outlook
from simcore.arrays import Floats
from simcore.peers import arx, convolution
from simcore.peers.calibration import Calibration, calibrate
from simcore.peers.convolution import Steps
from simcore.peers.smoothing import smooth

_MOST_ORIGINS, _MOST_FITS = 100, 10

Calibrations = dict[str, Calibration | None]


def _group_means(members: NDArray[np.bool_], values: Floats) -> Floats:
    """The mean over each row of `members`, of the values that are not NaN. Banks come first."""
    weights = members.astype(np.float64)
    sums, counts = (np.tensordot(weights, x, 1) for x in (np.nan_to_num(values), ~np.isnan(values)))
    return np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)


@dataclass(frozen=True)
class PastErrors:
    """Errors are series by origins by horizons. An origin is the number of periods known."""

    grouping: Grouping
    outlook: Outlook
    means: Floats
    """The ARX's regressors, with a row for each period."""
    terms: Floats | None
    """The functional regression's design."""

    @cached_property
    def _origins(self) -> range:
        periods = self.grouping.sample.history.periods
        return range(max(self.outlook.fewest["no_change"], periods - _MOST_ORIGINS), periods)

    @property
    def _horizon(self) -> int:
        return min(self.outlook.horizon, len(self._origins))

    def _regressors_at(self, origin: int) -> list[Steps]:
        """Each regressor is given as far beyond this origin as it is beyond the sample's end.

        So under a scenario the errors take the regressors' future as known, and without one they
        hold the cost of not knowing it.
        """
        end = self._origins.stop - 1
        return [x.known_at(origin - 1 + max(x.ends[-1] - end, 0)) for x in self.outlook.regressors]

    @cached_property
    def _future_means(self) -> dict[int, Floats]:
        return {
            origin: period_means(self._regressors_at(origin), origin + self._horizon, origin)
            for origin in self._origins
            if origin >= self.outlook.fewest["top_down"]
        }

    @cached_property
    def _future_terms(self) -> dict[int, Floats]:
        """How the design changes from each origin."""
        spec, memory, changes = self.grouping.sample.spec, self.outlook.memory, {}
        for origin in self._origins:
            if origin >= self.outlook.fewest["functional"]:
                steps = self._regressors_at(origin)
                terms = kernel_terms(spec, steps, origin + self._horizon, memory, origin - 1)
                changes[origin] = terms[1:] - terms[0]
        return changes

    def _fitted_to(self, series: Floats, ratio: int) -> Floats:
        """Curves of an earlier history have the sample's penalty, and its knots' spacing."""
        sample, periods = self.grouping.sample, series.shape[1]
        if sample.spec.forecast_from == "observed":
            return series
        basis, penalty = sample.curves[ratio].basis, sample.curves[ratio].penalty
        size = max(basis.size * periods // basis.periods, 4)
        size -= basis.family == "fourier" and size % 2 == 0
        curves = smooth(series, basis.family, size=size, penalty=penalty)
        return curves.at(np.arange(periods, dtype=np.float64))

    def _refits(self, model: str) -> Iterator[range]:
        """Runs of origins. A model is fitted at the first of each, and used for all of it."""
        origins = range(max(self.outlook.fewest[model], self._origins.start), self._origins.stop)
        length = max(-(-len(origins) // _MOST_FITS), 1)
        return (origins[n : n + length] for n in range(0, len(origins), length))

    def _by_arx(self, past: Floats, starts: Floats, origins: range) -> Floats:
        future = np.array([self._future_means[origin] for origin in origins])
        return arx.expected_changes(arx.fit(past, self.means[: origins.start]), starts, future)

    def _by_kernels(self, past: Floats, starts: Floats, origins: range) -> Floats:
        assert self.terms is not None
        levels = self.grouping.sample.spec.kernel_fit == "levels"
        future = np.array([self._future_terms[origin] for origin in origins])
        fits = (convolution.fit(row, self.terms, levels=levels) for row in past)
        return np.array([future @ fit.coefficients for fit in fits])

    def _expected_changes(self, model: str, series: Floats, ratio: int) -> Floats:
        forecast: Callable[[Floats, Floats, range], Floats]
        forecast = self._by_kernels if model == "functional" else self._by_arx
        changes = np.full((len(series), len(self._origins), self._horizon), np.nan)
        for origins in self._refits(model):
            past = self._fitted_to(series[:, : origins.start], ratio)
            starts = series[:, origins.start - 1 : origins.stop - 1]
            changes[:, np.array(origins) - self._origins.start] = forecast(past, starts, origins)
        return changes

    def calibrations(self, ratio: int) -> tuple[Calibrations, Calibrations]:
        """By model: those of the groups' means, and those of all banks, outliers too."""
        sample, horizon = self.grouping.sample, self.outlook.horizon
        everyone = sample.with_outliers
        observed, filled = everyone.observed[:, ratio], everyone.filled[:, ratio]
        members = self.grouping.labels_with_outliers == np.arange(self.grouping.count)[:, None]
        members &= ~np.isnan(observed[:, -1])
        present, changes = members.any(axis=1), np.diff(observed)
        padded = np.pad(observed, ((0, 0), (0, self._horizon - 1)), constant_values=np.nan)
        windows = sliding_window_view(padded[:, self._origins.start - 1 :], self._horizon + 1, 1)
        moves = windows[:, :, 1:] - windows[:, :, :1]
        errors = {
            "bottom_up": moves - self._expected_changes("bottom_up", filled, ratio),
            "no_change": moves,
        }
        of_banks = {x: calibrate(errors[x], changes, ~sample.is_apart, horizon) for x in errors}

        errors = {model: _group_means(members, x) for model, x in errors.items()}
        means, changes = (
            np.nan_to_num(_group_means(members, filled)),
            _group_means(members, changes),
        )
        for model in self.outlook.models:
            if model not in errors:
                errors[model] = errors["no_change"] - self._expected_changes(model, means, ratio)
        return {x: calibrate(errors[x], changes, present, horizon) for x in errors}, of_banks
