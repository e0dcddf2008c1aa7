"""Statistics of whether a regression's coefficients stay the same: Chow, QLR and CUSUM.

Their p-values come from `Regression.verdicts`.
"""

import numpy as np

from simcore.arrays import Floats
from simcore.satellites.diagnostics import f_ratio
from simcore.satellites.persistent import Regression, Statistic, untestable
from simcore.satellites.sample import inverse

TRIMMING = 0.15
"""The share of the sample, at each end, in which QLR looks for no break."""


class Splits:
    """Chow's tests of a regression, each of which splits its rows in two.

    Args:
        fit: The regression.
        rows: (splits,) the first row of each later part. A split that cannot be tested is dropped.
    """

    def __init__(self, fit: Regression, rows: np.ndarray) -> None:
        x = fit.x
        products = x[:, :, None] * x[:, None, :]
        before, identified_before = inverse(np.cumsum(products, axis=0)[rows - 1])
        after, identified_after = inverse(np.cumsum(products[::-1], axis=0)[::-1][rows])
        # A dummy may be constant on one side, where it adds no coefficient.
        ranks = identified_before.sum(axis=1) + identified_after.sum(axis=1)
        restrictions = ranks - fit.basis.shape[1]
        residual_df = len(x) - ranks
        is_testable = (restrictions > 0) & (residual_df > 0)
        self._x = x
        self._rows = rows[is_testable]
        self._breads = (before + after)[is_testable]
        self._scales = residual_df[is_testable] / restrictions[is_testable]
        self.periods = fit.periods[self._rows]
        """(splits,): the index of each later part's first period."""

    def f_ratios(self, e: Floats) -> Floats:
        """(splits, series): Chow's ratio at each split, for (rows, series) residuals."""
        sums = np.cumsum(self._x[:, :, None] * e[:, None, :], axis=0)[self._rows - 1]
        return f_ratio((self._breads @ sums * sums).sum(axis=1), e, self._scales[:, None])

    def statistic(self, e: Floats) -> Floats:
        """(series,): the largest ratio over the splits, for (rows, series) residuals."""
        return self.f_ratios(e).max(axis=0) if len(self.periods) else untestable(e)


def chow(fit: Regression, period: int) -> Statistic:
    """Chow's F ratio, whose null is that no coefficient changes.

    Args:
        fit: The regression.
        period: The index of the first period after the break. Outside the sample, the statistic is
            `untestable`.
    """
    row = int(np.sum(fit.periods < period))
    return Splits(fit, np.array([row])).statistic if 0 < row < len(fit.y) else untestable


def qlr(fit: Regression) -> Splits:
    """The splits in the middle 70% of the sample, whose largest ratio is Quandt's statistic.

    Each part has more rows than coefficients, so a short sample has fewer splits or none.
    """
    n, k = fit.x.shape
    edge = max(int(np.ceil(TRIMMING * n)), k + 1)
    return Splits(fit, np.arange(edge, n - edge + 1 if n >= 2 * edge + 2 else 0))


class Cusum:
    """Brown, Durbin and Evans's test, on the running sum of the recursive residuals.

    A period that first identifies a coefficient has no recursive residual.
    """

    def __init__(self, fit: Regression) -> None:
        self._x = x = np.column_stack((fit.x[:, 0], fit.x[:, 1:] - fit.x[0, 1:]))
        bread, identified = inverse(np.cumsum(x[:, :, None] * x[:, None, :], axis=0))
        rows = np.flatnonzero(np.diff(identified.sum(axis=1)) == 0) + 1
        if len(rows) < 3 or fit.is_exact:
            rows = rows[:0]
        self._rows = rows
        self._weights = bread[rows - 1] @ x[rows, :, None]
        self.periods = fit.periods[rows]
        """(steps,): the index of each period that has a recursive residual."""
        self.boundary = np.sqrt(len(rows)) * (1 + 2 * np.linspace(0, 1, len(rows) + 1)[1:])
        """(steps,): the bounds on the sums are this times the critical value."""

    def sums(self, e: Floats) -> Floats:
        """The running sums of the recursive residuals, over their standard deviation.

        Args:
            e: (rows, series) the residuals of least squares.

        Returns:
            (steps, series)
        """
        x = self._x[:, :, None]
        rows = self._rows
        if not len(rows):
            return e[:0]
        forecasts = (self._weights * np.cumsum(x * e[:, None, :], axis=0)[rows - 1]).sum(axis=1)
        errors = (e[rows] - forecasts) / np.sqrt(1 + (self._weights * x[rows]).sum(axis=1))
        return np.cumsum(errors, axis=0) / errors.std(axis=0, ddof=1)

    def statistic(self, e: Floats) -> Floats:
        """(series,): the farthest that the sums reach, as a multiple of `boundary`."""
        if not len(self.periods):
            return untestable(e)
        return np.max(np.abs(self.sums(e)) / self.boundary[:, None], axis=0)
