"""How residuals persist and move together. They are (series, periods), with NaN for none."""

import numpy as np
from scipy import stats

from simcore.arrays import Flags, Floats
from simcore.verdicts import Verdict

_FEWEST_IN_COMMON = 8
_LOWEST_EIGENVALUE = 1e-6


def persistence(residuals: Floats) -> float:
    """The correlation of neighbouring periods, over all series. No pair spans a gap."""
    later, earlier = residuals[..., 1:], residuals[..., :-1]
    both = np.isfinite(later + earlier)
    later, earlier = later[both], earlier[both]
    size = np.sqrt((later @ later) * (earlier @ earlier))
    return float(np.clip(later @ earlier / size, -1, 1)) if size else 0.0


def _scores(residuals: Floats) -> tuple[Floats, Flags]:
    """Each series standardised, and which cells count. The others are zero."""
    present = np.isfinite(residuals)
    counts = np.maximum(present.sum(axis=1, keepdims=True), 1)
    centred = np.nan_to_num(residuals - np.nansum(residuals, axis=1, keepdims=True) / counts)
    deviations = np.sqrt((centred**2).sum(axis=1, keepdims=True) / counts)
    return centred / np.where(deviations > 0, deviations, np.inf), present & (deviations > 0)


def _autocorrelations(residuals: Floats, lags: int) -> Floats:
    """At lags 1 to `lags`, over all series, each of which counts alike whatever its size."""
    z, present = _scores(residuals)
    products = [np.sum(z[:, lag:] * z[:, :-lag]) for lag in range(1, lags + 1)]
    return np.array(products) / max(present.sum(), 1)


def first_autocorrelation(residuals: Floats) -> float:
    """Over all series, less the bias that comes of taking out each one's mean."""
    present = _scores(residuals)[1]
    periods = max(present.sum() / max(present.any(axis=1).sum(), 1), 2)
    measured = _autocorrelations(residuals, 1).item()
    return float(measured + (1 + 3 * measured) / periods)


def pesaran_cd(residuals: Floats) -> Verdict:
    """The null is that the banks' residuals are independent of each other.

    Series that persist correlate more by chance, so the statistic is divided by the deviation
    that Bartlett's formula gives it.
    """
    correlations = _autocorrelations(residuals, residuals.shape[1] // 4)
    statistic = between_banks(residuals)[1] / np.sqrt(1 + 2 * correlations @ correlations)
    return Verdict(float(statistic), float(2 * stats.norm.sf(abs(statistic))))


def between_banks(residuals: Floats) -> tuple[float, float]:
    """The mean correlation of two banks' residuals, and Pesaran's plain CD statistic for it."""
    z, present = _scores(residuals)
    banks = present.sum(axis=0)
    if not (pairs := banks @ (banks - 1)):
        return np.nan, np.nan
    products = (z.sum(axis=0) ** 2).sum() - (z**2).sum()
    return float(np.clip(products / pairs, -1, 1)), float(products / np.sqrt(2 * pairs))


def correlations(residuals: Floats) -> tuple[Floats, np.ndarray]:
    """Of each pair over the periods that it shares, and their number. With too few it is NaN."""
    present = np.isfinite(residuals).astype(float)
    values, counts = np.nan_to_num(residuals), present @ present.T
    with np.errstate(all="ignore"):
        sums = values @ present.T
        squares = values**2 @ present.T - sums**2 / counts
        found = (values @ values.T - sums * sums.T / counts) / np.sqrt(squares * squares.T)
    found = np.where((counts >= _FEWEST_IN_COMMON) & np.isfinite(found), found, np.nan)
    return np.clip((found + found.T) / 2, -1, 1), counts.astype(np.int64)


def _nearest(matrix: Floats, kept: Flags) -> Floats:
    """A positive definite matrix near this one, and equal to it in the cells that are `kept`."""
    found = matrix
    for _ in range(200):
        sizes, directions = np.linalg.eigh(found)
        if sizes[0] >= _LOWEST_EIGENVALUE:
            return found
        found = directions * np.maximum(sizes, 1e3 * _LOWEST_EIGENVALUE) @ directions.T
        found = np.where(kept, matrix, (found + found.T) / 2)
    while np.linalg.eigvalsh(found)[0] < 0:
        found = np.where(kept, found, 0.99 * found)
    return found


def feasible(correlation: Floats, persistences: Floats, first: Flags) -> Floats:
    """Correlations near these that AR(1) shocks of these persistences can have together.

    Pairs measured over different periods may contradict each other, and series that differ in
    persistence cannot move quite alike. Those that are `first` are settled among themselves.
    """
    shared = 1 - np.outer(*[np.clip(persistences, -1 + 1e-9, 1 - 1e-9)] * 2)
    shared /= np.sqrt(np.outer(np.diag(shared), np.diag(shared)))
    diagonal = np.eye(len(first), dtype=bool)
    given = np.where(diagonal, 1.0, np.nan_to_num(correlation))
    innovations, block = given * shared, np.ix_(first, first)
    if first.any():
        innovations[block] = _nearest(innovations[block], diagonal[block])
    innovations = _nearest(innovations, diagonal | np.outer(first, first))
    return np.where(innovations == given * shared, given, innovations / shared)
