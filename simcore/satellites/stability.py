"""Statistics of whether a regression's coefficients stay the same: Chow, QLR and CUSUM.

Their p-values come from `Regression.verdicts`.
"""

import numpy as np

from simcore.arrays import Floats
from simcore.satellites.diagnostics import f_ratio
from simcore.satellites.persistent import Regression, Statistic, untestable
from simcore.satellites.sample import inverse

TRIMMING = 0.15


class Splits:
    """A regression, with its rows split in two before each of some `rows`."""

    def __init__(self, fit: Regression, rows: np.ndarray) -> None:
        x = fit.x
        products = x[:, :, None] * x[:, None, :]
        before, early = inverse(np.cumsum(products, axis=0)[rows - 1])
        after, late = inverse(np.cumsum(products[::-1], axis=0)[::-1][rows])
        # A dummy may be constant on one side, where it adds no coefficient.
        ranks = early.sum(axis=1) + late.sum(axis=1)
        restrictions, freedom = ranks - fit.basis.shape[1], len(x) - ranks
        is_testable = (restrictions > 0) & (freedom > 0)
        self._x, self._rows, self._breads = x, rows[is_testable], (before + after)[is_testable]
        self._scales = freedom[is_testable] / restrictions[is_testable]
        self.periods = fit.periods[self._rows]
        """The first periods of the later parts."""

    def f_ratios(self, e: Floats) -> Floats:
        """(splits, series): Chow's ratio at each split, for (rows, series) residuals."""
        sums = np.cumsum(self._x[:, :, None] * e[:, None, :], axis=0)[self._rows - 1]
        return f_ratio((self._breads @ sums * sums).sum(axis=1), e, self._scales[:, None])

    def statistic(self, e: Floats) -> Floats:
        """The largest of each series' ratios."""
        return self.f_ratios(e).max(axis=0) if len(self.periods) else untestable(e)


def chow(fit: Regression, period: int) -> Statistic:
    """The F ratio whose null is that no coefficient changes from `period` on."""
    row = int(np.sum(fit.periods < period))
    return Splits(fit, np.array([row])).statistic if 0 < row < len(fit.y) else untestable


def qlr(fit: Regression) -> Splits:
    """The splits in the middle 70% of the sample, whose largest ratio is Quandt's statistic."""
    n, k = fit.x.shape
    edge = max(int(np.ceil(TRIMMING * n)), k + 1)
    return Splits(fit, np.arange(edge, n - edge + 1 if n >= 2 * edge + 2 else 0))


class Cusum:
    """Brown, Durbin and Evans's test. A period that first identifies a coefficient has no error."""

    def __init__(self, fit: Regression) -> None:
        self._x = x = np.column_stack((fit.x[:, 0], fit.x[:, 1:] - fit.x[0, 1:]))
        bread, known = inverse(np.cumsum(x[:, :, None] * x[:, None, :], axis=0))
        rows = np.flatnonzero(np.diff(known.sum(axis=1)) == 0) + 1
        self._rows = rows = rows if len(rows) >= 3 and not fit.is_exact else rows[:0]
        self._weights = bread[rows - 1] @ x[rows, :, None]
        self.periods = fit.periods[rows]
        self.shape = np.sqrt(len(rows)) * (1 + 2 * np.linspace(0, 1, len(rows) + 1)[1:])
        """The bounds on the sums are this times the critical value."""

    def sums(self, e: Floats) -> Floats:
        """(periods, series): the running sums of the recursive residuals, over their deviation."""
        x, rows = self._x[:, :, None], self._rows
        if not len(rows):
            return e[:0]
        forecasts = (self._weights * np.cumsum(x * e[:, None, :], axis=0)[rows - 1]).sum(axis=1)
        errors = (e[rows] - forecasts) / np.sqrt(1 + (self._weights * x[rows]).sum(axis=1))
        return np.cumsum(errors, axis=0) / errors.std(axis=0, ddof=1)

    def statistic(self, e: Floats) -> Floats:
        """The farthest that each series' sums reach, as a multiple of `shape`."""
        if not len(self.periods):
            return untestable(e)
        return np.max(np.abs(self.sums(e)) / self.shape[:, None], axis=0)
