"""The null of a regression whose errors persist, by simulation on its own regressors.

A loss equation's errors last for years, and the tables of White's, Ramsey's and Chow's tests, among
others, hold for independent ones. Here each draw's errors are a normal autoregression. Their first
autocorrelation is set so that the draw's residuals persist exactly as the sample's do, which allows
for the bias and the error of that measure. Any further lags, as of seasons, are the residuals' own.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from simcore.arrays import Floats
from simcore.satellites.autoregressive_errors import further_lags
from simcore.satellites.nulls import SimulatedVerdict, simulated_verdict
from simcore.satellites.sample import Sample, inverse

Statistic: TypeAlias = Callable[[Floats], Floats]
"""From (rows, series) residuals to a figure for each series, which rejects when it is large."""

_CELLS_AT_ONCE = 2_000_000
_BISECTIONS = 9
# Residuals under this share of the series' deviation are rounding.
_EXACT_FIT = 1e-10


def standardised(values: Floats) -> Floats:
    """Each column less its mean, over its deviation. A constant column becomes zero."""
    values = values - values[0]
    deviations = values.std(axis=0)
    return (values - values.mean(axis=0)) / np.where(deviations > 0, deviations, 1.0)


def orthonormal(columns: Floats) -> Floats:
    """A basis of (rows, columns), in order, without those that the earlier ones span."""
    return np.linalg.qr(columns[:, inverse(columns.T @ columns)[1]])[0]


class Regression:
    """Least squares of one series on its used periods, free of units and origins."""

    def __init__(self, sample: Sample) -> None:
        y, self.x = sample.rows()
        self.y, self.x[:, 1:] = standardised(y), standardised(self.x[:, 1:])
        self.periods, self.basis = np.flatnonzero(sample.used[0]), orthonormal(self.x)
        self.residuals = self.unexplained(self.y[:, None])
        """(rows, 1)"""

    @property
    def is_exact(self) -> bool:
        """Whether the fit leaves nothing to test."""
        return bool(self.residuals.std() < _EXACT_FIT)

    def unexplained(self, y: Floats) -> Floats:
        """The residuals of (rows, series)."""
        return y - self.basis @ (self.basis.T @ y)

    def _persistence(self, y: Floats) -> Floats:
        """One less half of Durbin and Watson's ratio, of each series' residuals."""
        e = self.unexplained(y)
        changes = np.diff(e, axis=0)[np.diff(self.periods) == 1]
        return 1 - (changes**2).sum(axis=0) / max(len(changes), 1) / (e**2).mean(axis=0) / 2

    def _carried(self, normals: Floats, first: Floats, further: Floats) -> Floats:
        """The used periods of stationary series that have these partial autocorrelations.

        `first` has one for each series. The weights of the lags grow by Durbin and Levinson's rule.
        """
        partials = [first, *(np.full_like(first, partial) for partial in further)]
        errors, weights, variance = normals.copy(), np.empty((0, len(first))), np.ones(len(first))
        for t in range(1, len(errors)):
            if t <= len(partials):
                weights = np.vstack((partials[t - 1], weights - partials[t - 1] * weights[::-1]))
                variance = variance * (1 - partials[t - 1] ** 2)
            errors[t] *= np.sqrt(variance)
            errors[t] += np.einsum("ks,ks->s", weights, errors[t - len(weights) : t])
        return errors[self.periods - self.periods[0]]

    def errors(
        self, random: np.random.Generator, draws: int, highest_root: float = 1.0
    ) -> Iterator[Floats]:
        """Draws of the null's errors, in batches of (rows, some draws)."""
        measured, span = self._persistence(self.residuals), self.periods[-1] - self.periods[0] + 1
        batch = max(_CELLS_AT_ONCE // (span * self.x.shape[1]), 1)
        further = further_lags(self.periods, self.residuals[:, 0])
        for done in range(0, draws, batch):
            normals = random.standard_normal((min(batch, draws - done), span)).T.copy()
            roots = np.zeros(normals.shape[1])
            for step in 0.5 ** np.arange(1, _BISECTIONS + 1):
                is_low = self._persistence(self._carried(normals, roots, further)) < measured
                roots += np.where(is_low, step, -step)
            yield self._carried(normals, np.minimum(roots, highest_root), further)

    def verdicts(
        self,
        statistics: Sequence[Statistic],
        random: np.random.Generator,
        draws: int,
        highest_root: float = 1.0,
    ) -> list[SimulatedVerdict]:
        """Each statistic's verdict, all on the same draws."""
        if self.is_exact:
            return [SimulatedVerdict()] * len(statistics)
        batches = map(self.unexplained, self.errors(random, draws, highest_root))
        nulls = np.hstack([[statistic(e) for statistic in statistics] for e in batches])
        return [
            simulated_verdict(statistic(self.residuals).item(), null, rejects_above=True)
            for statistic, null in zip(statistics, nulls, strict=True)
        ]


def untestable(residuals: Floats) -> Floats:
    """The statistic of a test that the sample cannot support."""
    return np.full(residuals.shape[1], np.nan)
