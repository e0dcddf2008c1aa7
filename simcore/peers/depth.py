"""How central each curve is among others. Curves are given at evenly spaced times."""

import math
from typing import Literal, get_args

import numpy as np
from scipy.spatial.distance import cdist, pdist
from scipy.stats import rankdata

from simcore.arrays import Floats

Depth = Literal["modal", "integrated", "projection", "projection_derivative"]
DEPTHS: tuple[Depth, ...] = get_args(Depth)
PROJECTIONS = 50
_BANDWIDTH_QUANTILE = 0.15
_MOST_BANKS_FOR_A_BANDWIDTH = 2000
_BANKS_IN_A_BLOCK = 256
_HALF_PLANES = 12
# How far a boxplot's fences lie beyond its box, in widths of the box.
_FENCE = 1.5


def _trapezoid_weights(points: int) -> Floats:
    weights = np.ones(points)
    weights[[0, -1]] = 0.5
    return weights / (points - 1)


def _coordinates(curves: Floats) -> Floats:
    """A row for each bank, such that the rows' inner products are the curves'."""
    return (curves * np.sqrt(_trapezoid_weights(curves.shape[2]))).reshape(len(curves), -1)


def _project(curves: Floats, directions: Floats) -> Floats:
    return _coordinates(curves) @ _coordinates(directions).T


def _centrality(values: Floats) -> Floats:
    """1 - |1/2 - F| down the first axis. F is the mid-rank, so that high and low count alike."""
    # Rounding keeps equal values tied, whatever smoothing did to their last bits.
    return 1 - np.abs(0.5 - (rankdata(values.round(10), axis=0) - 0.5) / len(values))


def integrated(curves: Floats) -> Floats:
    """Fraiman and Muniz's depth: 1 - |1/2 - F| for the mid-rank F, averaged over time and ratios.

    Args:
        curves: The curves, `(banks, ratios, times)`.

    Returns:
        The depths, `(banks,)`.
    """
    return (_centrality(curves) @ _trapezoid_weights(curves.shape[2])).mean(axis=1)


def modal(curves: Floats) -> Floats:
    """The mean of exp(-d^2 / 2h^2) over all curves, with h the 15th percentile of distances d.

    Args:
        curves: The curves, `(banks, ratios, times)`.

    Returns:
        The depths, `(banks,)`. They are all 1 if the curves are identical.
    """
    points = _coordinates(curves)
    distances = pdist(points[:: math.ceil(len(points) / _MOST_BANKS_FOR_A_BANDWIDTH)])
    distances = distances[distances > 1e-10]
    if not len(distances):
        return np.ones(len(points))
    bandwidth = np.quantile(distances, _BANDWIDTH_QUANTILE)
    means = [
        np.exp(cdist(block, points, "sqeuclidean") / (-2 * bandwidth**2)).mean(axis=1)
        for block in np.array_split(points, math.ceil(len(points) / _BANKS_IN_A_BLOCK))
    ]
    return np.concatenate(means)


def projection(curves: Floats, directions: Floats) -> Floats:
    """The mean depth of the curves' inner products with each of the directions.

    Args:
        curves: The curves, `(banks, ratios, times)`.
        directions: The functions to project on, `(directions, ratios, times)`.

    Returns:
        The depths, `(banks,)`.
    """
    return _centrality(_project(curves, directions)).mean(axis=1)


def projection_derivative(curves: Floats, slopes: Floats, directions: Floats) -> Floats:
    """The mean depth, in the plane, of the projections of each curve and of its derivative.

    The depth in the plane is Tukey's, over twelve half-planes, with both axes standardised.

    Args:
        curves: The curves, `(banks, ratios, times)`.
        slopes: Their derivatives, in the same shape.
        directions: The functions to project on, `(directions, ratios, times)`.

    Returns:
        The depths, `(banks,)`.
    """
    planes = np.stack([_project(curves, directions), _project(slopes, directions)], axis=-1)
    planes /= np.maximum(planes.std(axis=0), 1e-6)
    angles = np.pi * np.arange(_HALF_PLANES) / _HALF_PLANES
    return _centrality(planes @ np.array([np.cos(angles), np.sin(angles)])).min(axis=2).mean(axis=1)


def depths(curves: Floats, slopes: Floats, random: np.random.Generator) -> Floats:
    """All four depths of each curve.

    Args:
        curves: The curves, `(banks, ratios, times)`.
        slopes: Their derivatives, in the same shape.
        random: Draws the directions of the projections, which are white noise.

    Returns:
        The depths, `(banks, 4)`, in the order of `DEPTHS`.
    """
    directions = random.standard_normal((PROJECTIONS, *curves.shape[1:]))
    return np.column_stack(
        (
            modal(curves),
            integrated(curves),
            projection(curves, directions),
            projection_derivative(curves, slopes, directions),
        )
    )


def boxplot_excess(curves: Floats, depth: Floats, least_width: float = 0.0) -> Floats:
    """How far each bank's curve of each ratio passes the fences of a functional boxplot.

    The box is the envelope of the deepest half, and the fences lie 1.5 times its width beyond it
    (Sun and Genton, 2011).

    Args:
        curves: The curves, `(banks, ratios, times)`.
        depth: The depth that orders the banks, `(banks,)`.
        least_width: A floor on the box's width, in the curves' units.

    Returns:
        The largest excess in widths of the box, `(banks, ratios)`. It is positive only for a
        curve that leaves the fences.
    """
    deepest = curves[np.argsort(-depth.round(12), kind="stable")[: math.ceil(len(curves) / 2)]]
    low, high = deepest.min(axis=0), deepest.max(axis=0)
    width = np.maximum(high - low, max(least_width, 1e-9))
    return (np.maximum(curves - high, low - curves) / width).max(axis=2) - _FENCE
