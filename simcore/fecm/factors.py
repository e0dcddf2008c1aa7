"""Principal components of a panel in levels, how many to take, and how other series load on them.

`usable` marks the periods whose level, and whose change from the period before, may enter a fit.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Basis = Literal["levels", "changes"]


class Factors(NamedTuple):
    values: NDArray[np.float64]
    """(periods, factors), in levels: centred, and with changes of unit deviation."""
    shares: NDArray[np.float64]
    """Of the variance of the standardised levels or changes, whichever gave the weights."""


def _standard(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return (values - values.mean(axis=0)) / values.std(axis=0)


def principal_components(
    panel: NDArray[np.float64], usable: NDArray[np.bool_], count: int, basis: Basis = "levels"
) -> Factors:
    """Weighted sums of the levels, with weights from the standardised levels or changes.

    Each factor's largest weight is positive. Raises ValueError if the panel has too low a rank.
    """
    rows = panel[usable] if basis == "levels" else np.diff(panel, axis=0)[usable[1:]]
    _, singular, weights = np.linalg.svd(_standard(rows), full_matrices=False)
    if (rank := int(np.sum(singular > 1e-7 * singular[0]))) < count:
        raise ValueError(f"its series span only {rank} dimensions")
    weights = weights[:count]
    weights *= np.sign(weights[np.arange(count), np.abs(weights).argmax(axis=1)])[:, None]
    values = (panel - panel[usable].mean(axis=0)) / rows.std(axis=0) @ weights.T
    scale = np.diff(values, axis=0)[usable[1:]].std(axis=0)
    return Factors(values / scale, singular[:count] ** 2 / np.sum(singular**2))


def _unexplained(values: NDArray[np.float64], most: int) -> NDArray[np.float64]:
    """The mean squared residual with 0 to `most + 1` components."""
    eigenvalues = np.append(np.linalg.svd(values, compute_uv=False) ** 2 / values.size, [0, 0])
    return np.maximum(np.cumsum(eigenvalues[::-1])[::-1][: most + 2], 1e-14)


def criteria(
    panel: NDArray[np.float64], usable: NDArray[np.bool_], most: int
) -> dict[str, NDArray[np.float64]]:
    """Each criterion's value for 0 to `most` factors. The least wins, but for `er` and `gr`.

    `pc` and `ic` are Bai and Ng's (2002), and `er` and `gr` Ahn and Horenstein's (2013), all on
    standardised changes. `ipc` is Bai's (2004), on levels in the same units, and counts the
    integrated factors alone.
    """
    changes = np.diff(panel, axis=0)[usable[1:]]
    levels = (panel[usable] - panel[usable].mean(axis=0)) / changes.std(axis=0)
    k, n, t = np.arange(most + 1), panel.shape[1], len(changes)
    size, least = (n + t) / (n * t), min(n, t)
    penalties = (-size * np.log(size), size * np.log(least), np.log(least) / least)
    left = _unexplained(_standard(changes), most)
    found = {f"pc{i}": left[:-1] + k * left[most] * g for i, g in enumerate(penalties, 1)}
    found |= {f"ic{i}": np.log(left[:-1]) + k * g for i, g in enumerate(penalties, 1)}
    with np.errstate(divide="ignore", invalid="ignore"):
        for name, gains in ("er", -np.diff(left)), ("gr", -np.diff(np.log(left))):
            found[name] = np.append(np.nan, gains[:-1] / gains[1:])
    t, left = len(levels), _unexplained(levels, most)
    size, growth = (n + t) / (n * t), t / (4 * np.log(np.log(t)))
    last = (n + t - k) / (n * t) * np.log(n * t)
    for i, g in enumerate((-size * np.log(size), size * np.log(min(n, t)), last), 1):
        found[f"ipc{i}"] = left[:-1] + k * left[most] * growth * g
    return found


def choice(name: str, values: NDArray[np.float64]) -> int:
    """The number of factors that a criterion picks."""
    return int(np.nanargmax(values) if name in {"er", "gr"} else np.argmin(values))


class Link(NamedTuple):
    """A series' change is its drift, plus its loadings times the factors' changes, plus noise."""

    drift: NDArray[np.float64]
    loadings: NDArray[np.float64]
    """(series, factors)"""
    noise: NDArray[np.float64]
    """The covariance of what the factors leave."""
    deviation: NDArray[np.float64]
    """Of the changes themselves."""

    @property
    def r_squared(self) -> NDArray[np.float64]:
        return 1 - np.diag(self.noise) / self.deviation**2


def link(
    changes: NDArray[np.float64], factors: NDArray[np.float64], usable: NDArray[np.bool_]
) -> Link:
    """Regresses changes, (periods - 1, series) with NaN for missing, on the factors' changes."""
    design = np.column_stack((np.ones(len(changes)), np.diff(factors, axis=0)))
    known = usable[1:, None] & ~np.isnan(changes)
    fits, errors = np.zeros((changes.shape[1], design.shape[1])), np.zeros(changes.shape)
    for column, rows in enumerate(known.T):
        fits[column] = np.linalg.lstsq(design[rows], changes[rows, column])[0]
        errors[rows, column] = changes[rows, column] - design[rows] @ fits[column]
    errors /= np.sqrt(known.sum(axis=0))
    deviation = np.nanstd(np.where(known, changes, np.nan), axis=0)
    return Link(fits[:, 0], fits[:, 1:], errors.T @ errors, deviation)
