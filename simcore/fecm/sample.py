"""A system's changes and regressors, free of units. The factors come first, and any target last.

changes[t] = alpha beta' levels[t] + Phi short_run[t] + error[t]
"""

from typing import NamedTuple

import numpy as np

from simcore.arrays import Flags, Floats


class Sample(NamedTuple):
    """The data of an error correction model. Row t describes the step from period t to t + 1."""

    changes: Floats
    """(rows, series), divided by their standard deviation."""
    levels: Floats
    """(rows, series): the standardised levels before each change."""
    short_run: Floats
    """(rows, regressors): the lagged changes, the latest first, and a one for any constant."""
    used: Flags
    """(rows,): the rows that enter the likelihood."""
    lags: int
    constant: bool
    factors: int
    """How many of the first series are factors."""
    scale: Floats
    drift: Floats
    """(series,): a change in the data's units is `scale * (change + drift)`."""
    level_per_change: Floats
    """(series,): how far a change of one moves `levels`."""
    last_values: Floats
    """(series,): the last period's values, in the data's units."""
    next_levels: Floats
    """The row of `levels` for the first forecast."""
    next_short_run: Floats
    """The row of `short_run` for the first forecast."""

    @property
    def size(self) -> int:
        """The number of series."""
        return self.changes.shape[1]


def make_sample(
    values: Floats, usable: Flags, lags: int, constant: bool = True, factors: int = 0
) -> Sample:
    """Standardises a system's series, and lays out their changes and regressors.

    Args:
        values: (periods, series), in levels and with no gap.
        usable: (periods,). The change into a period that is not usable is not fitted, and is zero
            where it is a lag.
        lags: The number of lagged changes.
        constant: Whether each equation has one. The factors' mean change is then taken out, so
            that a prior mean of zero says that they keep their drift and that a target has none.
        factors: How many of the first series are factors.
    """
    steps, rows = np.diff(values, axis=0), usable[1:]
    scale, level_sd = steps[rows].std(axis=0), values[usable].std(axis=0)
    has_drift = constant & (np.arange(len(scale)) < factors)
    drift = np.where(has_drift, steps[rows].mean(axis=0) / scale, 0.0)
    changes = np.where(rows[:, None], steps / scale - drift, 0.0)
    levels = np.ascontiguousarray((values - values[usable].mean(axis=0)) / level_sd)
    padded = np.vstack((np.zeros((lags, len(scale))), changes))
    lagged = [padded[lags - lag :][: len(values)] for lag in range(1, lags + 1)]
    short_run = np.ascontiguousarray(np.hstack([*lagged, np.ones((len(values), int(constant)))]))
    return Sample(
        changes=np.ascontiguousarray(changes),
        levels=levels[:-1],
        short_run=short_run[:-1],
        used=rows & (np.arange(len(rows)) >= lags),
        lags=lags,
        constant=constant,
        factors=factors,
        scale=scale,
        drift=drift,
        level_per_change=scale / level_sd,
        last_values=values[-1],
        next_levels=levels[-1],
        next_short_run=short_run[-1],
    )


class Regressors(NamedTuple):
    """One period's regressors in a forecast, as (..., regressors, columns).

    Each column moves on its own. Only the first has the starting values, the constant and the
    drift, so each later one traces the effect of a shock.
    """

    levels: Floats
    short_run: Floats


def first_regressors(sample: Sample, batch: tuple[int, ...] = (), columns: int = 1) -> Regressors:
    """The regressors of the first period after the sample, as (*batch, regressors, columns)."""
    is_first = np.ones((*batch, 1, 1)) * (np.arange(columns) == 0)
    return Regressors(
        sample.next_levels[:, None] * is_first, sample.next_short_run[:, None] * is_first
    )


def next_regressors(sample: Sample, regressors: Regressors, change: Floats) -> Regressors:
    """The regressors one period later, after a `change` of shape (..., series, columns)."""
    levels = regressors.levels + sample.level_per_change[:, None] * change
    levels[..., 0] += sample.level_per_change * sample.drift
    if not sample.lags:
        return Regressors(levels, regressors.short_run)
    lagged, short_run = sample.lags * sample.size, regressors.short_run
    parts = change, short_run[..., : lagged - sample.size, :], short_run[..., lagged:, :]
    return Regressors(levels, np.concatenate(parts, axis=-2))
