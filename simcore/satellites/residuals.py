"""How residuals persist and move together. A missing residual is NaN."""

import numpy as np
from scipy import stats

from simcore.arrays import Flags, Floats
from simcore.verdicts import Verdict

_FEWEST_IN_COMMON = 8
_LOWEST_EIGENVALUE = 1e-6


def persistence(residuals: Floats) -> float:
    """The correlation, about zero, of neighbouring periods. No pair spans a gap.

    Args:
        residuals: (..., periods). The pairs of all the series are pooled.

    Returns:
        The correlation, or zero if there is no pair or all are zero.
    """
    later, earlier = residuals[..., 1:], residuals[..., :-1]
    both = np.isfinite(later + earlier)
    later, earlier = later[both], earlier[both]
    size = np.sqrt((later @ later) * (earlier @ earlier))
    return float(np.clip(later @ earlier / size, -1, 1)) if size else 0.0


def _standardised(residuals: Floats) -> tuple[Floats, Flags]:
    """Each series standardised, with zeros where it is missing or constant; and where it is not."""
    present = np.isfinite(residuals)
    counts = np.maximum(present.sum(axis=1, keepdims=True), 1)
    centred = np.nan_to_num(residuals - np.nansum(residuals, axis=1, keepdims=True) / counts)
    sd = np.sqrt((centred**2).sum(axis=1, keepdims=True) / counts)
    return centred / np.where(sd > 0, sd, np.inf), present & (sd > 0)


def _autocorrelations(residuals: Floats, lags: int) -> Floats:
    """(lags,): the autocorrelations from lag 1, pooled over series that each count alike."""
    z, present = _standardised(residuals)
    products = [np.sum(z[:, lag:] * z[:, :-lag]) for lag in range(1, lags + 1)]
    return np.array(products) / max(present.sum(), 1)


def first_autocorrelation(residuals: Floats) -> float:
    """The first autocorrelation r, pooled over the series, plus (1 + 3 r) / periods.

    That term removes the bias that comes of subtracting each series' mean.

    Args:
        residuals: (series, periods).
    """
    present = _standardised(residuals)[1]
    periods = max(present.sum() / max(present.any(axis=1).sum(), 1), 2)
    measured = _autocorrelations(residuals, 1).item()
    return float(measured + (1 + 3 * measured) / periods)


def pesaran_cd(residuals: Floats) -> Verdict:
    """Pesaran's CD test, whose null is that the banks' residuals are independent of each other.

    Series that persist correlate more by chance, so the statistic is divided by the standard
    deviation that Bartlett's formula gives it.

    Args:
        residuals: (banks, periods).

    Returns:
        The statistic and its two-sided normal p-value, or NaN if no two banks share a period.
    """
    correlations = _autocorrelations(residuals, residuals.shape[1] // 4)
    statistic = between_banks(residuals)[1] / np.sqrt(1 + 2 * correlations @ correlations)
    return Verdict(float(statistic), float(2 * stats.norm.sf(abs(statistic))))


def between_banks(residuals: Floats) -> tuple[float, float]:
    """The mean correlation of two banks' residuals, and Pesaran's plain CD statistic for it.

    Args:
        residuals: (banks, periods).

    Returns:
        The two figures, which are NaN if no two banks share a period.
    """
    z, present = _standardised(residuals)
    banks = present.sum(axis=0)
    pairs = banks @ (banks - 1)
    if not pairs:
        return np.nan, np.nan
    products = (z.sum(axis=0) ** 2).sum() - (z**2).sum()
    return float(np.clip(products / pairs, -1, 1)), float(products / np.sqrt(2 * pairs))


def correlations(residuals: Floats) -> tuple[Floats, np.ndarray]:
    """The correlation of each pair of series, over the periods that the pair shares.

    Args:
        residuals: (series, periods).

    Returns:
        The correlations and the numbers of shared periods, both (series, series). A correlation
        is NaN with under 8 shared periods, or if a series is constant in them.
    """
    present = np.isfinite(residuals).astype(float)
    values = np.nan_to_num(residuals)
    counts = present @ present.T
    with np.errstate(all="ignore"):
        sums = values @ present.T
        squares = values**2 @ present.T - sums**2 / counts
        matrix = (values @ values.T - sums * sums.T / counts) / np.sqrt(squares * squares.T)
    matrix = np.where((counts >= _FEWEST_IN_COMMON) & np.isfinite(matrix), matrix, np.nan)
    return np.clip((matrix + matrix.T) / 2, -1, 1), counts.astype(np.int64)


def _nearest_positive_definite(matrix: Floats, is_fixed: Flags) -> Floats:
    """A positive definite matrix near this one, and equal to it in the cells of `is_fixed`."""
    nearest = matrix
    for _ in range(200):
        eigenvalues, directions = np.linalg.eigh(nearest)
        if eigenvalues[0] >= _LOWEST_EIGENVALUE:
            return nearest
        nearest = directions * np.maximum(eigenvalues, 1e3 * _LOWEST_EIGENVALUE) @ directions.T
        nearest = np.where(is_fixed, matrix, (nearest + nearest.T) / 2)
    while np.linalg.eigvalsh(nearest)[0] < 0:
        nearest = np.where(is_fixed, nearest, 0.99 * nearest)
    return nearest


def feasible_correlations(correlation: Floats, persistences: Floats, has_priority: Flags) -> Floats:
    """The correlations near the given ones that AR(1) shocks can have together.

    Pairs measured over different periods may contradict each other, and series that differ in
    persistence cannot move quite alike. Shocks of persistence a and b have the correlation r if
    their innovations have r (1 - ab) / √((1 - a²)(1 - b²)), and that matrix must be positive
    definite.

    Args:
        correlation: (series, series) the measured correlations. NaN counts as zero.
        persistences: (series,) each series' first autocorrelation.
        has_priority: (series,) the series that are settled first, among themselves.

    Returns:
        (series, series). Correlations that can hold together come back unchanged.
    """
    roots = np.clip(persistences, -1 + 1e-9, 1 - 1e-9)
    to_innovations = 1 - np.outer(roots, roots)
    to_innovations /= np.sqrt(np.outer(np.diag(to_innovations), np.diag(to_innovations)))
    diagonal = np.eye(len(has_priority), dtype=bool)
    measured = np.where(diagonal, 1.0, np.nan_to_num(correlation))
    innovations = measured * to_innovations
    if has_priority.any():
        block = np.ix_(has_priority, has_priority)
        innovations[block] = _nearest_positive_definite(innovations[block], diagonal[block])
    innovations = _nearest_positive_definite(
        innovations, diagonal | np.outer(has_priority, has_priority)
    )
    return np.where(
        innovations == measured * to_innovations, measured, innovations / to_innovations
    )
