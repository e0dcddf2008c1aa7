"""How central each curve is among others. Curves are banks by ratios by evenly spaced times."""

from typing import Literal, get_args

import numpy as np
from scipy.spatial.distance import cdist, pdist
from scipy.stats import rankdata

from simcore.arrays import Floats

Depth = Literal["modal", "integrated", "projection", "projection_derivative"]
DEPTHS: tuple[Depth, ...] = get_args(Depth)
PROJECTIONS = 50
_BANDWIDTH_QUANTILE = 0.15
_BANKS_FOR_A_BANDWIDTH, _BLOCK = 2000, 256
_HALF_PLANES = 12
_FENCE = 1.5


def _trapezoid(points: int) -> Floats:
    weights = np.ones(points)
    weights[[0, -1]] = 0.5
    return weights / (points - 1)


def _coordinates(curves: Floats) -> Floats:
    return (curves * np.sqrt(_trapezoid(curves.shape[2]))).reshape(len(curves), -1)


def _centrality(values: Floats) -> Floats:
    """1 - |1/2 - F| down the first axis. F is the mid-rank, so that high and low count alike."""
    # Rounding keeps equal values tied, whatever smoothing did to their last bits.
    return 1 - np.abs(0.5 - (rankdata(values.round(10), axis=0) - 0.5) / len(values))


def integrated(curves: Floats) -> Floats:
    """Fraiman and Muniz's depth, averaged over time and ratios."""
    return (_centrality(curves) @ _trapezoid(curves.shape[2])).mean(axis=1)


def modal(curves: Floats) -> Floats:
    """The mean of exp(-d^2 / 2h^2) over all curves, with h the 15th percentile of distances d."""
    points = _coordinates(curves)
    some = pdist(points[:: -(-len(points) // _BANKS_FOR_A_BANDWIDTH)])
    if not len(apart := some[some > 1e-10]):
        return np.ones(len(points))
    width = np.quantile(apart, _BANDWIDTH_QUANTILE)
    blocks = np.array_split(points, -(-len(points) // _BLOCK))
    return np.concatenate(
        [np.exp(cdist(x, points, "sqeuclidean") / (-2 * width**2)).mean(axis=1) for x in blocks]
    )


def projection(curves: Floats, directions: Floats) -> Floats:
    """The mean depth of the curves' inner products with each of the directions."""
    return _centrality(_coordinates(curves) @ _coordinates(directions).T).mean(axis=1)


def projection_derivative(curves: Floats, slopes: Floats, directions: Floats) -> Floats:
    """The mean depth, in the plane, of the projections of each curve and of its derivative.

    The depth in the plane is Tukey's, over twelve half-planes, with both axes standardised.
    """
    planes = np.stack([_coordinates(x) @ _coordinates(directions).T for x in (curves, slopes)], -1)
    planes /= np.maximum(planes.std(axis=0), 1e-6)
    angles = np.pi * np.arange(_HALF_PLANES) / _HALF_PLANES
    return _centrality(planes @ np.array([np.cos(angles), np.sin(angles)])).min(axis=2).mean(axis=1)


def depths(curves: Floats, slopes: Floats, random: np.random.Generator) -> Floats:
    """A column for each of `DEPTHS`. Directions are white noise."""
    directions = random.standard_normal((PROJECTIONS, *curves.shape[1:]))
    return np.column_stack(
        (
            modal(curves),
            integrated(curves),
            projection(curves, directions),
            projection_derivative(curves, slopes, directions),
        )
    )


def straying(curves: Floats, depth: Floats, least_width: float = 0.0) -> Floats:
    """How far each bank's curve of each ratio passes the fences of a functional boxplot.

    The box is the envelope of the deepest half, and the fences lie 1.5 times its width beyond it
    (Sun and Genton, 2011). The result is in widths, and positive only for a curve that strays.
    """
    deepest = curves[np.argsort(-depth.round(12), kind="stable")[: -(-len(curves) // 2)]]
    low, high = deepest.min(axis=0), deepest.max(axis=0)
    width = np.maximum(high - low, max(least_width, 1e-9))
    return (np.maximum(curves - high, low - curves) / width).max(axis=2) - _FENCE
