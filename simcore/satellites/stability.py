"""Tests of whether a regression's coefficients stay the same: Chow, QLR and CUSUM."""

from typing import NamedTuple

import numpy as np
from scipy import signal, stats

from simcore.arrays import Floats
from simcore.satellites.diagnostics import f_test
from simcore.satellites.nulls import SimulatedVerdict, simulated_verdict
from simcore.satellites.residuals import persistence
from simcore.satellites.sample import Sample, inverse
from simcore.verdicts import Verdict

TRIMMING = 0.15
CUSUM_BOUND = 0.948
"""The 5% level of Brown, Durbin and Evans (1975)."""
_CELLS_AT_ONCE = 2_000_000
_MOST_PERSISTENCE = 0.97


class _Splits:
    """A regression, with its rows split in two before each of some `rows`."""

    def __init__(self, sample: Sample, rows: np.ndarray) -> None:
        self.y, x = sample.rows()
        x[:, 1:] -= x[:, 1:].mean(axis=0)
        self.x, self.rows = x, rows
        self.basis = np.linalg.qr(x)[0]
        products = x[:, :, None] * x[:, None, :]
        self.before, early = inverse(np.cumsum(products, axis=0)[rows - 1])
        self.after, late = inverse(np.cumsum(products[::-1], axis=0)[::-1][rows])
        # A dummy may be constant on one side, where it adds no coefficient.
        ranks = early.sum(axis=1) + late.sum(axis=1)
        self.restrictions, self.freedom = ranks - x.shape[1], len(x) - ranks

    def residuals(self, y: Floats) -> Floats:
        return y - self.basis @ (self.basis.T @ y)

    def gains(self, e: Floats) -> Floats:
        """(splits, series): how far splitting lowers the squares of (rows, series) residuals."""
        sums = np.cumsum(self.x[:, :, None] * e[:, None, :], axis=0)[self.rows - 1]
        return ((self.before + self.after) @ sums * sums).sum(axis=1)

    def f_ratios(self, y: Floats) -> Floats:
        gains = self.gains(e := self.residuals(y))
        scale = self.freedom.clip(0) / np.where(self.restrictions > 0, self.restrictions, np.inf)
        total = (e**2).sum(axis=0)
        return gains / np.maximum(total - gains, 1e-14 * total) * scale[:, None]


def chow(sample: Sample, period: int) -> Verdict:
    """The F test that no coefficient changes from `period` on, for independent residuals."""
    if not 0 < (row := int(sample.used[0, :period].sum())) < sample.used.sum():
        return Verdict()
    splits = _Splits(sample, np.array([row]))
    e = splits.residuals(splits.y)
    gain = splits.gains(e[:, None]).item()
    return f_test(gain, splits.restrictions[0], float(e @ e) - gain, splits.freedom[0])


class Break(NamedTuple):
    verdict: SimulatedVerdict
    periods: np.ndarray
    """The first periods of the later parts that were tried."""
    f_ratios: Floats


def qlr(sample: Sample, random: np.random.Generator, draws: int, rho: float | None = None) -> Break:
    """The largest of Chow's F ratios over the middle 70% of the sample.

    Its null is simulated on the sample's own regressors, with normal AR(1) errors of persistence
    `rho`: by default the residuals', corrected for its bias. With `rho` of 0 and a long sample, the
    critical values are those of Andrews (1993), which persistent residuals exceed far too often.
    """
    periods = np.flatnonzero(sample.used[0])
    n, places = len(periods), periods - periods[0]
    edge = max(int(np.ceil(TRIMMING * n)), sample.x.shape[-1] + 2)
    if n < 2 * edge + 2:
        return Break(SimulatedVerdict(), periods[:0], np.empty(0))
    splits = _Splits(sample, np.arange(edge, n - edge + 1))

    def errors(rho: float, count: int) -> Floats:
        normals = random.standard_normal((count, places[-1] + 1))
        normals[:, 0] /= np.sqrt(1 - rho**2)
        return signal.lfilter([1.0], [1.0, -rho], normals)[:, places].T

    def measured(y: Floats) -> float:
        spaced = np.full((y.shape[1], places[-1] + 1), np.nan)
        spaced[:, places] = splits.residuals(y).T
        return persistence(spaced)

    if rho is None:
        rho = found = measured(splits.y[:, None])
        for _ in range(2):
            rho = float(np.clip(rho, -_MOST_PERSISTENCE, _MOST_PERSISTENCE))
            rho += found - measured(errors(rho, 100))
        rho = float(np.clip(rho, -_MOST_PERSISTENCE, _MOST_PERSISTENCE))
    step = max(_CELLS_AT_ONCE // splits.x.size, 1)
    null = [
        splits.f_ratios(errors(rho, min(step, draws - done))).max(axis=0)
        for done in range(0, draws, step)
    ]
    ratios = splits.f_ratios(splits.y[:, None])[:, 0]
    verdict = simulated_verdict(ratios.max(), np.concatenate([[], *null]), rejects_above=True)
    return Break(verdict, periods[splits.rows], ratios)


class Cusum(NamedTuple):
    verdict: Verdict
    periods: np.ndarray
    sums: Floats
    """Of the recursive residuals, over their deviation."""
    bounds: Floats


def cusum(sample: Sample) -> Cusum:
    """Brown, Durbin and Evans's test. A period that first identifies a coefficient has no error."""
    y, x = sample.rows()
    y, x[:, 1:] = y - y.mean(), x[:, 1:] - x[0, 1:]
    bread, known = inverse(np.cumsum(x[:, :, None] * x[:, None, :], axis=0))
    rows = np.flatnonzero(np.diff(known.sum(axis=1)) == 0) + 1
    weights = (bread[rows - 1] @ x[rows, :, None])[..., 0]
    forecasts = (weights * np.cumsum(x * y[:, None], axis=0)[rows - 1]).sum(axis=1)
    errors = (y[rows] - forecasts) / np.sqrt(1 + (weights * x[rows]).sum(axis=1))
    if len(errors) < 3 or not errors.std():
        return Cusum(Verdict(), rows[:0], np.empty(0), np.empty(0))
    sums = np.cumsum(errors) / errors.std(ddof=1)
    shape = np.sqrt(len(sums)) * (1 + 2 * np.arange(1, len(sums) + 1) / len(sums))
    a = float(np.max(np.abs(sums) / shape))
    p_value = min(2 * (stats.norm.sf(3 * a) + np.exp(-4 * a * a) * stats.norm.cdf(a)), 1.0)
    periods = np.flatnonzero(sample.used[0])[rows]
    return Cusum(Verdict(a, float(p_value)), periods, sums, CUSUM_BOUND * shape)
