"""The banks that can be grouped, with their gaps filled, their ratios normalised, and as curves."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.formatting import number
from seawall_jobs.peers.inputs.history import FEWEST_BANKS, History
from seawall_jobs.peers.spec import PeersSpec
from simcore.arrays import Floats
from simcore.peers.distances import ON_CURVES, Distance, Features, extract_features
from simcore.peers.screening import centres_and_scales, excess, fences, fill_gaps
from simcore.peers.smoothing import Curves, smooth
from simcore.peers.tree import default_min_size


class Flag(NamedTuple):
    """Why a bank is dropped or set apart, or its values capped."""

    bank: str
    reason: str
    """Either `missing` or `extreme`."""
    ratio: str
    detail: str
    """The rest of a sentence that starts with the ratio's name."""


class Screening(NamedTuple):
    """What the rules for missing and extreme values make of a history."""

    included: NDArray[np.intp]
    """The indices, among the history's banks, of those that make up the sample."""
    set_apart: NDArray[np.intp]
    """The indices of the banks that an extreme value makes outliers."""
    values: Floats
    """The history's values, capped under `extremes: clip`: `(all banks, ratios, periods)`."""
    is_extreme: NDArray[np.bool_]
    """Which of the history's values are extreme, in the same shape."""
    fences: tuple[Floats, Floats]
    """The bounds below and above which a value is extreme, each `(ratios, 1)`."""
    flags: list[Flag]

    @property
    def can_be_grouped(self) -> bool:
        """Whether enough banks are left. Those set apart count, as long as two others remain."""
        return len(self.included) >= 2 and len(self.included) + len(self.set_apart) >= FEWEST_BANKS


def _flag_missing(history: History, bank: np.intp) -> Flag:
    """Names the ratio in which the bank has the most missing values."""
    is_missing = np.isnan(history.values[bank])
    ratio = is_missing.sum(axis=1).argmax()
    detail = f"lacks {is_missing[ratio].sum()} of {history.periods} periods"
    reported = np.flatnonzero(~is_missing[ratio])
    if len(reported) and reported[-1] < history.periods - 1:
        detail += f", and ends in {history.time(reported[-1])}"
    return Flag(history.banks[bank], "missing", history.ratios[ratio], detail)


def _flag_extreme(history: History, bank: np.intp, low: Floats, high: Floats) -> Flag:
    """Names the bank's value that lies furthest outside its fences."""
    values = history.values[bank]
    ratio, period = divmod(int(np.nanargmax(excess(values, low, high))), history.periods)
    detail = (
        f"is {number(values[ratio, period])} in {history.time(period)}, outside "
        f"{number(low[ratio, 0])} to {number(high[ratio, 0])}"
    )
    return Flag(history.banks[bank], "extreme", history.ratios[ratio], detail)


def screen(spec: PeersSpec, history: History) -> Screening:
    """Applies `max_missing`, `extreme_limit` and `extremes` to a history."""
    values = history.values
    most_missing = np.isnan(values).sum(axis=2).max(axis=1)
    is_incomplete = most_missing > spec.max_missing * history.periods + 1e-9
    low, high = fences(values[~is_incomplete], spec.extreme_limit)
    is_extreme = ((values < low) | (values > high)) & (spec.extremes != "keep")
    has_extreme = is_extreme.any(axis=(1, 2)) & ~is_incomplete
    flags = [_flag_missing(history, bank) for bank in np.flatnonzero(is_incomplete)]
    flags += [_flag_extreme(history, bank, low, high) for bank in np.flatnonzero(has_extreme)]
    is_excluded = is_incomplete | (has_extreme & (spec.extremes in ("drop", "outlier")))
    return Screening(
        included=np.flatnonzero(~is_excluded),
        set_apart=np.flatnonzero(has_extreme & (spec.extremes == "outlier")),
        values=np.clip(values, low, high) if spec.extremes == "clip" else values,
        is_extreme=is_extreme,
        fences=(low, high),
        flags=flags,
    )


@dataclass(frozen=True)
class Sample:
    """The banks that pass screening. Its arrays of values are `(banks, ratios, periods)`.

    Everything derives from `history`, so the sample of a truncated history knows nothing later.
    """

    spec: PeersSpec
    history: History
    screening: Screening
    reference: "Sample | None" = None
    """A sample whose scales and smoothing this one takes, in place of choosing its own."""

    @cached_property
    def with_outliers(self) -> "Sample":
        """The sample plus the banks that were set apart, on this sample's scales and smoothing."""
        included, set_apart = self.screening.included, self.screening.set_apart
        if not len(set_apart):
            return self
        screening = self.screening._replace(included=np.union1d(included, set_apart))
        return replace(self, screening=screening, reference=self)

    @cached_property
    def is_set_apart(self) -> NDArray[np.bool_]:
        """Which banks of `with_outliers` were set apart."""
        return np.isin(self.with_outliers.screening.included, self.screening.set_apart)

    @cached_property
    def banks(self) -> list[str]:
        """The banks' names."""
        return [self.history.banks[bank] for bank in self.screening.included]

    @cached_property
    def observed(self) -> Floats:
        """The screened values, with NaN where one is missing."""
        return self.screening.values[self.screening.included]

    @cached_property
    def filled(self) -> Floats:
        """The screened values, with their gaps filled."""
        return fill_gaps(self.observed)

    @cached_property
    def _centres_and_scales(self) -> tuple[Floats, Floats]:
        return centres_and_scales((self.reference or self).filled)

    @property
    def scales(self) -> Floats:
        """Each ratio's standard deviation over all banks and periods, `(ratios,)`."""
        return self._centres_and_scales[1][:, 0]

    @cached_property
    def normalised(self) -> Floats:
        """The filled values, with each ratio centred and divided by its standard deviation."""
        centres, scales = self._centres_and_scales
        return (self.filled - centres) / scales

    @cached_property
    def curves(self) -> tuple[Curves, ...]:
        """The smoothed curves of each normalised ratio."""
        smoothing, ratios = self.spec.smoothing, self.normalised.swapaxes(0, 1)
        if self.reference:
            choices = [(curves.basis.size, curves.penalty) for curves in self.reference.curves]
            return tuple(
                smooth(values, smoothing.basis, smoothing.criterion, size, penalty)
                for values, (size, penalty) in zip(ratios, choices, strict=True)
            )
        return tuple(
            smooth(values, smoothing.basis, smoothing.criterion, smoothing.size, smoothing.penalty)
            for values in ratios
        )

    def evaluate_curves(self, times: Floats, derivative: int = 0) -> Floats:
        """The normalised curves, or a derivative of them, as `(banks, ratios, times)`."""
        return np.stack([curves.at(times, derivative) for curves in self.curves], axis=1)

    @cached_property
    def smoothed(self) -> Floats:
        """The curves in each period, in the ratios' own units."""
        periods = np.arange(self.history.periods, dtype=np.float64)
        centres, scales = self._centres_and_scales
        curves = self.evaluate_curves(periods) * scales + centres
        # Rounding must not set a ratio moving that never moved.
        return np.where(np.ptp(self.filled, axis=2, keepdims=True) > 0, curves, self.filled)

    @property
    def min_size(self) -> int:
        """The fewest banks that make a group."""
        return self.spec.min_size or default_min_size(len(self.banks))

    def features(self, distance: Distance) -> Features:
        """What a distance needs to know of the banks. They are smoothed only if it uses curves."""
        curves = self.curves if distance in ON_CURVES else ()
        return extract_features(distance, self.normalised, curves, self.spec.tuning)
