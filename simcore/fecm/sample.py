"""A system's regressors, free of units. The factors come first, and a target, if any, last.

    changes[t] = alpha beta' levels[t] + Phi others[t] + error[t]

`changes` are divided by their deviation. `levels` are those of the period before, standardised.
`others` are the lagged changes, the latest first, and then a one if there is a constant.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Sample(NamedTuple):
    """Row t describes the step from period t to t + 1."""

    changes: NDArray[np.float64]
    levels: NDArray[np.float64]
    others: NDArray[np.float64]
    used: NDArray[np.bool_]
    """The rows that enter the likelihood."""
    lags: int
    constant: bool
    factors: int
    scale: NDArray[np.float64]
    drift: NDArray[np.float64]
    """A change in the data's units is `scale * (change + drift)`."""
    reach: NDArray[np.float64]
    """How far a change of one moves `levels`."""
    last: NDArray[np.float64]
    """The last period's values, in the data's units."""
    next_levels: NDArray[np.float64]
    next_others: NDArray[np.float64]
    """The regressors of the first forecast."""

    @property
    def size(self) -> int:
        return self.changes.shape[1]


def make_sample(
    values: NDArray[np.float64],
    usable: NDArray[np.bool_],
    lags: int,
    constant: bool = True,
    factors: int = 0,
) -> Sample:
    """From whole series in levels, (periods, series), of which the first few are `factors`.

    A change that is not `usable` is not fitted, and counts as a usual one where it is a lag. With
    a constant the factors' mean change is taken out, so that a prior mean of zero says that they
    keep their drift and that a target has none.
    """
    steps, rows = np.diff(values, axis=0), usable[1:]
    scale, spread = steps[rows].std(axis=0), values[usable].std(axis=0)
    drifts = constant & (np.arange(len(scale)) < factors)
    drift = np.where(drifts, steps[rows].mean(axis=0) / scale, 0.0)
    changes = np.where(rows[:, None], steps / scale - drift, 0.0)
    levels = np.ascontiguousarray((values - values[usable].mean(axis=0)) / spread)
    padded = np.vstack((np.zeros((lags, len(scale))), changes))
    lagged = [padded[lags - lag :][: len(values)] for lag in range(1, lags + 1)]
    others = np.ascontiguousarray(np.hstack([*lagged, np.ones((len(values), int(constant)))]))
    return Sample(
        changes=np.ascontiguousarray(changes),
        levels=levels[:-1],
        others=others[:-1],
        used=rows & (np.arange(len(rows)) >= lags),
        lags=lags,
        constant=constant,
        factors=factors,
        scale=scale,
        drift=drift,
        reach=scale / spread,
        last=values[-1],
        next_levels=levels[-1],
        next_others=others[-1],
    )


class Position(NamedTuple):
    """The regressors of a forecast, as (..., rows, columns), where each column is moved alone.

    Only the first column has the start, the constant and the drift, so any further ones trace
    the effect of a shock.
    """

    levels: NDArray[np.float64]
    others: NDArray[np.float64]


def start(sample: Sample, batch: tuple[int, ...] = (), columns: int = 1) -> Position:
    first = np.ones((*batch, 1, 1)) * (np.arange(columns) == 0)
    return Position(sample.next_levels[:, None] * first, sample.next_others[:, None] * first)


def advance(sample: Sample, position: Position, change: NDArray[np.float64]) -> Position:
    """The regressors after a further period's change."""
    levels = position.levels + sample.reach[:, None] * change
    levels[..., 0] += sample.reach * sample.drift
    if not sample.lags:
        return Position(levels, position.others)
    lagged, others = sample.lags * sample.size, position.others
    parts = change, others[..., : lagged - sample.size, :], others[..., lagged:, :]
    return Position(levels, np.concatenate(parts, axis=-2))
