"""Verdicts from a simulated null, and the panels of random walks that several tests share."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import signal

from simcore.arrays import Flags, Floats

SHORTEST_SPELL = 12
# The bounds on the steps' first autocorrelation.
# At -0.5 a walk would be pure noise, and at 1 its steps would be a walk.
_STEPS_PERSISTENCE = (-0.45, 0.95)


class SimulatedVerdict(NamedTuple):
    """A test's outcome against a simulated null. A figure that cannot be computed is NaN."""

    statistic: float = np.nan
    p_value: float = np.nan
    critical_value: float = np.nan
    """The critical value at the 5% level."""
    standardised: float = np.nan
    """The statistic less the null's mean, over the null's standard deviation."""
    p_value_error: float = np.nan
    """The Monte Carlo standard error of the p-value."""


def simulated_verdict(statistic: float, null: Floats, rejects_above: bool) -> SimulatedVerdict:
    """A Monte Carlo test, with p = (1 + the draws at least as extreme) / (1 + all draws).

    The statistic counts as one more draw, which makes the test's size exact.

    Args:
        statistic: The value in the data.
        null: (draws,) its values under the null.
        rejects_above: Whether large values reject, rather than small ones.

    Returns:
        The verdict. It has the statistic alone if that is not finite, or with under two draws.
    """
    if len(null) < 2 or not np.isfinite(statistic):
        return SimulatedVerdict(float(statistic))
    beyond = null >= statistic if rejects_above else null <= statistic
    p = (1 + beyond.sum()) / (1 + len(null))
    critical = np.quantile(null, 0.95 if rejects_above else 0.05)
    standardised = (statistic - null.mean()) / null.std(ddof=1)
    figures = statistic, p, critical, standardised, np.sqrt(p * (1 - p) / len(null))
    return SimulatedVerdict(*map(float, figures))


def longest_spell(present: Flags) -> tuple[np.ndarray, np.ndarray]:
    """Each row's longest unbroken run of periods. A tie goes to the latest.

    Args:
        present: (..., periods) whether each period has a value.

    Returns:
        The runs' first indices and their lengths, both (...). An empty row has a length of zero.
    """
    periods = np.arange(present.shape[-1])
    runs = periods - np.maximum.accumulate(np.where(present, -1, periods), axis=-1)
    lengths = runs.max(axis=-1)
    return periods[-1] - runs[..., ::-1].argmax(axis=-1) - lengths + 1, lengths


class Spells(NamedTuple):
    """One unbroken run of periods for each bank that can be tested."""

    banks: np.ndarray
    """(spells,): the row of each spell's bank."""
    starts: np.ndarray
    """(spells,): the index of each spell's first period."""
    lengths: np.ndarray
    """(spells,): how many periods each spell has."""

    def groups(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The spells of each length, as indices into a (banks, periods) array.

        Yields:
            The banks as (spells, 1), and their periods as (spells, length).
        """
        for length in np.unique(self.lengths):
            chosen = self.lengths == length
            yield self.banks[chosen, None], self.starts[chosen, None] + np.arange(length)


def spells(values: Floats, present: Flags, shortest: int = SHORTEST_SPELL) -> Spells:
    """Each bank's longest unbroken run, if it is long enough and is not a straight line.

    Args:
        values: (banks, periods) the series.
        present: (banks, periods) the observations that may be used.
        shortest: The fewest periods that a run needs.
    """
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
    """Panels of random walks with normal steps, which correlate between banks and in time.

    Args:
        random: The source of the steps.
        draws: How many panels to draw.
        shape: (banks, periods).
        correlation: The correlation of any two banks' steps. A negative one or NaN counts as zero.
        persistence: The first autocorrelation of a bank's steps. If positive they are an AR(1),
            and if negative an MA(1), as those of a walk with noise are. Further lags would mimic
            the steps of a stationary series, and leave the tests no power.

    Returns:
        (draws, banks, periods)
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
