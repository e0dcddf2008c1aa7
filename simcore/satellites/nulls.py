"""Verdicts from a simulated null, and the panels of random walks that several tests share."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import signal

from simcore.arrays import Flags, Floats

SHORTEST_SPELL = 12
# At -0.5 a walk would be pure noise, and at 1 its steps would be a walk.
_STEPS_PERSISTENCE = (-0.45, 0.95)


class SimulatedVerdict(NamedTuple):
    statistic: float = np.nan
    p_value: float = np.nan
    critical_value: float = np.nan
    """At the 5% level."""
    standardised: float = np.nan
    """The statistic less the null's mean, over its deviation."""
    p_value_error: float = np.nan
    """The Monte Carlo standard error."""


def simulated_verdict(statistic: float, null: Floats, rejects_above: bool) -> SimulatedVerdict:
    """The statistic counts as one more draw, which makes the test's size exact."""
    if len(null) < 2 or not np.isfinite(statistic):
        return SimulatedVerdict(float(statistic))
    beyond = null >= statistic if rejects_above else null <= statistic
    p = (1 + beyond.sum()) / (1 + len(null))
    critical = np.quantile(null, 0.95 if rejects_above else 0.05)
    standardised = (statistic - null.mean()) / null.std(ddof=1)
    figures = statistic, p, critical, standardised, np.sqrt(p * (1 - p) / len(null))
    return SimulatedVerdict(*map(float, figures))


def longest_spell(present: Flags) -> tuple[np.ndarray, np.ndarray]:
    """The start and length of each row's longest unbroken run, or of the latest such."""
    periods = np.arange(present.shape[-1])
    runs = periods - np.maximum.accumulate(np.where(present, -1, periods), axis=-1)
    lengths = runs.max(axis=-1)
    return periods[-1] - runs[..., ::-1].argmax(axis=-1) - lengths + 1, lengths


class Spells(NamedTuple):
    """One unbroken run of periods for each bank that can be tested."""

    banks: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray

    def groups(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each length, the banks as a column and their periods as rows, to index with."""
        for length in np.unique(self.lengths):
            chosen = self.lengths == length
            yield self.banks[chosen, None], self.starts[chosen, None] + np.arange(length)


def spells(values: Floats, present: Flags, shortest: int = SHORTEST_SPELL) -> Spells:
    """Of the banks whose longest run is long enough, and changes by varying amounts."""
    starts, lengths = longest_spell(present)
    banks = np.flatnonzero(lengths >= shortest)
    runs = (values[b, starts[b] : starts[b] + lengths[b]] for b in banks)
    banks = banks[np.array([np.ptp(np.diff(x)) > 1e-12 * np.abs(x).max() for x in runs], bool)]
    return Spells(banks, starts[banks], lengths[banks])


def random_walks(
    random: np.random.Generator,
    draws: int,
    shape: tuple[int, ...],
    correlation: float,
    persistence: float = 0.0,
) -> Floats:
    """(draws, banks, periods), in which any two banks' steps have this correlation.

    `persistence` is the first autocorrelation of a bank's steps. If positive they are an AR(1), and
    if negative an MA(1), as those of a walk with noise are. Further lags would mimic the steps of
    a stationary series, and leave the tests no power.
    """
    share = float(np.clip(np.nan_to_num(correlation), 0, 0.999))
    steps = random.standard_normal((draws, *shape)) * np.sqrt(1 - share)
    steps += random.standard_normal((draws, 1, shape[-1])) * np.sqrt(share)
    first = float(np.clip(persistence, *_STEPS_PERSISTENCE))
    if first < 0:
        steps = signal.lfilter([1.0, 2 * first / (1 + np.sqrt(1 - 4 * first**2))], [1.0], steps)
    else:
        steps = signal.lfilter([1.0], [1.0, -first], steps)
    return np.cumsum(steps, axis=-1, out=steps)
