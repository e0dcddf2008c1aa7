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
from simcore.peers import screening
from simcore.peers.distances import ON_CURVES, Distance, Features, describe
from simcore.peers.smoothing import Curves, smooth
from simcore.peers.tree import usual_min_size


class Flag(NamedTuple):
    """Why a bank is dropped or set apart, or its values capped."""

    bank: str
    reason: str
    ratio: str
    detail: str


class Screened(NamedTuple):
    kept: NDArray[np.intp]
    """The places, among the history's banks, of those that are grouped."""
    apart: NDArray[np.intp]
    """The places of those that an extreme value makes outliers."""
    values: Floats
    """Of all the history's banks, capped if that was asked for."""
    is_extreme: NDArray[np.bool_]
    fences: tuple[Floats, Floats]
    """The bounds beyond which a value is extreme, with a row for each ratio."""
    flags: list[Flag]

    @property
    def can_be_grouped(self) -> bool:
        """Whether enough banks are left. Those set apart count, as long as two others remain."""
        return len(self.kept) >= 2 and len(self.kept) + len(self.apart) >= FEWEST_BANKS


def screen(spec: PeersSpec, history: History) -> Screened:
    values, times = history.values, history.times()
    missing = np.isnan(values).sum(axis=2)
    sparse = missing.max(axis=1) > spec.max_missing * history.periods + 1e-9
    flags = []
    for bank in np.flatnonzero(sparse):
        ratio = missing[bank].argmax()
        detail = f"lacks {missing[bank, ratio]} of {history.periods} periods"
        if len(given := np.flatnonzero(~np.isnan(values[bank, ratio]))) and (
            given[-1] < history.periods - 1
        ):
            detail += f", and ends in {times[given[-1]]}"
        flags.append(Flag(history.banks[bank], "missing", history.ratios[ratio], detail))
    low, high = screening.fences(values[~sparse], spec.extreme_limit)
    is_extreme = ((values < low) | (values > high)) & (spec.extremes != "keep")
    wild = is_extreme.any(axis=(1, 2)) & ~sparse
    excess = screening.excess(values, low, high)
    for bank in np.flatnonzero(wild):
        ratio, time = divmod(int(np.nanargmax(excess[bank])), history.periods)
        detail = (
            f"is {number(values[bank, ratio, time])} in {times[time]}, outside "
            f"{number(low[ratio, 0])} to {number(high[ratio, 0])}"
        )
        flags.append(Flag(history.banks[bank], "extreme", history.ratios[ratio], detail))
    kept = np.flatnonzero(~sparse & ~(wild & (spec.extremes in ("drop", "outlier"))))
    apart = np.flatnonzero(wild & (spec.extremes == "outlier"))
    capped = np.clip(values, low, high) if spec.extremes == "clip" else values
    return Screened(kept, apart, capped, is_extreme, (low, high), flags)


@dataclass(frozen=True)
class Sample:
    """All of it comes from `history` alone, so that of a shorter history knows nothing later."""

    spec: PeersSpec
    history: History
    screened: Screened
    reference: "Sample | None" = None
    """A sample whose scales and smoothing this one takes, in place of choosing its own."""

    @cached_property
    def with_outliers(self) -> "Sample":
        """The sample together with the banks that were set apart, which change none of it."""
        kept, apart = self.screened.kept, self.screened.apart
        if not len(apart):
            return self
        screened = self.screened._replace(kept=np.union1d(kept, apart))
        return replace(self, screened=screened, reference=self)

    @cached_property
    def is_apart(self) -> NDArray[np.bool_]:
        """Which banks of `with_outliers` were set apart."""
        return np.isin(self.with_outliers.screened.kept, self.screened.apart)

    @cached_property
    def banks(self) -> list[str]:
        return [self.history.banks[place] for place in self.screened.kept]

    @cached_property
    def observed(self) -> Floats:
        return self.screened.values[self.screened.kept]

    @cached_property
    def filled(self) -> Floats:
        return screening.fill_gaps(self.observed)

    @cached_property
    def _units(self) -> tuple[Floats, Floats]:
        return screening.centres_and_scales((self.reference or self).filled)

    @property
    def scales(self) -> Floats:
        return self._units[1][:, 0]

    @cached_property
    def normalised(self) -> Floats:
        return (self.filled - self._units[0]) / self._units[1]

    @cached_property
    def curves(self) -> tuple[Curves, ...]:
        """Of each normalised ratio."""
        how, ratios = self.spec.smoothing, self.normalised.swapaxes(0, 1)
        choices = [(how.size, how.penalty)] * len(ratios)
        if self.reference:
            choices = [(x.basis.size, x.penalty) for x in self.reference.curves]
        return tuple(
            smooth(ratio, how.basis, how.criterion, *choice)
            for ratio, choice in zip(ratios, choices, strict=True)
        )

    def on_grid(self, times: Floats, derivative: int = 0) -> Floats:
        """The normalised curves, as banks by ratios by times."""
        return np.stack([each.at(times, derivative) for each in self.curves], axis=1)

    @cached_property
    def smoothed(self) -> Floats:
        """The curves in each period, in the ratios' own units."""
        periods = np.arange(self.history.periods, dtype=np.float64)
        curves = self.on_grid(periods) * self._units[1] + self._units[0]
        # Rounding must not set a ratio moving that never moved.
        return np.where(np.ptp(self.filled, axis=2, keepdims=True) > 0, curves, self.filled)

    @property
    def min_size(self) -> int:
        return self.spec.min_size or usual_min_size(len(self.banks))

    def features(self, distance: Distance) -> Features:
        curves = self.curves if distance in ON_CURVES else ()
        return describe(distance, self.normalised, curves, self.spec.tuning)
