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
from simcore.satellites.autoregressive_errors import higher_partials
from simcore.satellites.nulls import SimulatedVerdict, simulated_verdict
from simcore.satellites.sample import Sample, inverse

Statistic: TypeAlias = Callable[[Floats], Floats]
"""A function from (rows, series) residuals to a (series,) statistic, which rejects when large."""

_VALUES_AT_ONCE = 2_000_000
_BISECTIONS = 9
# Residuals under this share of the series' standard deviation are rounding.
_EXACT_FIT = 1e-10


def standardised(values: Floats) -> Floats:
    """Each column less its mean, over its standard deviation.

    Args:
        values: (rows,) or (rows, columns).

    Returns:
        The same shape. A constant column becomes zero.
    """
    values = values - values[0]
    sd = values.std(axis=0)
    return (values - values.mean(axis=0)) / np.where(sd > 0, sd, 1.0)


def orthonormal(columns: Floats) -> Floats:
    """An orthonormal basis of the columns, in their order.

    Args:
        columns: (rows, columns).

    Returns:
        (rows, rank). A column that the earlier ones span adds nothing.
    """
    return np.linalg.qr(columns[:, inverse(columns.T @ columns)[1]])[0]


class Regression:
    """Least squares of one series on its used periods, free of units and origins.

    Attributes:
        y: (rows,) the series, standardised.
        x: (rows, 1 + columns) a column of ones, and the standardised regressors.
        periods: (rows,) the index of each row's period.
        basis: (rows, rank) an orthonormal basis of `x`.
        residuals: (rows, 1) the residuals of `y`.
    """

    def __init__(self, sample: Sample) -> None:
        y, self.x = sample.rows()
        self.y = standardised(y)
        self.x[:, 1:] = standardised(self.x[:, 1:])
        self.periods = np.flatnonzero(sample.used[0])
        self.basis = orthonormal(self.x)
        self.residuals = self.residuals_of(self.y[:, None])

    @property
    def is_exact(self) -> bool:
        """Whether the fit leaves nothing to test."""
        return bool(self.residuals.std() < _EXACT_FIT)

    def residuals_of(self, y: Floats) -> Floats:
        """The residuals of other (rows, series) values on the same regressors, in that shape."""
        return y - self.basis @ (self.basis.T @ y)

    def _persistence(self, y: Floats) -> Floats:
        """(series,): one less half the Durbin-Watson ratio of the residuals of (rows, series)."""
        e = self.residuals_of(y)
        changes = np.diff(e, axis=0)[np.diff(self.periods) == 1]
        return 1 - (changes**2).sum(axis=0) / max(len(changes), 1) / (e**2).mean(axis=0) / 2

    def _autoregressions(self, normals: Floats, first: Floats, later_partials: Floats) -> Floats:
        """(rows, series): stationary series with these partial autocorrelations, in used periods.

        `normals` is (periods, series), and `first` has each series' partial at lag 1. The
        coefficients follow by the Durbin-Levinson recursion.
        """
        partials = [first, *(np.full_like(first, partial) for partial in later_partials)]
        errors = normals.copy()
        weights = np.empty((0, len(first)))
        variance = np.ones(len(first))
        for t in range(1, len(errors)):
            if t <= len(partials):
                weights = np.vstack((partials[t - 1], weights - partials[t - 1] * weights[::-1]))
                variance = variance * (1 - partials[t - 1] ** 2)
                sd = np.sqrt(variance)
            errors[t] *= sd
            errors[t] += np.einsum("ks,ks->s", weights, errors[t - len(weights) : t])
        return errors[self.periods - self.periods[0]]

    def null_errors(
        self, random: np.random.Generator, draws: int, highest_root: float = 1.0
    ) -> Iterator[Floats]:
        """Draws of errors whose residuals persist as the sample's do.

        Args:
            random: The source of the draws.
            draws: How many series to draw.
            highest_root: A cap on each draw's first autocorrelation, which bisection finds.

        Yields:
            Batches of (rows, some of the draws).
        """
        measured = self._persistence(self.residuals)
        span = self.periods[-1] - self.periods[0] + 1
        batch = max(_VALUES_AT_ONCE // (span * self.x.shape[1]), 1)
        later_partials = higher_partials(self.periods, self.residuals[:, 0])
        for drawn in range(0, draws, batch):
            normals = random.standard_normal((min(batch, draws - drawn), span)).T.copy()
            roots = np.zeros(normals.shape[1])
            for step in 0.5 ** np.arange(1, _BISECTIONS + 1):
                is_low = (
                    self._persistence(self._autoregressions(normals, roots, later_partials))
                    < measured
                )
                roots += np.where(is_low, step, -step)
            yield self._autoregressions(normals, np.minimum(roots, highest_root), later_partials)

    def verdicts(
        self,
        statistics: Sequence[Statistic],
        random: np.random.Generator,
        draws: int,
        highest_root: float = 1.0,
    ) -> list[SimulatedVerdict]:
        """Each statistic's verdict, all on the same draws of the null.

        Args:
            statistics: The tests to make.
            random: The source of the draws.
            draws: How many series to draw.
            highest_root: A cap on each draw's first autocorrelation.

        Returns:
            A verdict for each statistic. All are NaN if the fit is exact.
        """
        if self.is_exact:
            return [SimulatedVerdict()] * len(statistics)
        batches = map(self.residuals_of, self.null_errors(random, draws, highest_root))
        nulls = np.hstack([[statistic(e) for statistic in statistics] for e in batches])
        return [
            simulated_verdict(statistic(self.residuals).item(), null, rejects_above=True)
            for statistic, null in zip(statistics, nulls, strict=True)
        ]


def untestable(residuals: Floats) -> Floats:
    """The `Statistic` of a test that the sample cannot support: NaN for each series."""
    return np.full(residuals.shape[1], np.nan)
