"""The twelve dissimilarities between banks' histories.

`describe` reduces each bank to what a distance needs, once. `condensed` then gives any run of rows
of the matrix, in the order of scipy's `pdist`. A pair's bits do not depend on that run.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.special import expit

from simcore.arrays import Floats
from simcore.lanes import WIDTH
from simcore.peers import pair_kernels
from simcore.peers.bases import grid
from simcore.peers.components import principal_components
from simcore.peers.smoothing import Curves

Distance = Literal[
    "euclidean",
    "euclidean_differences",
    "cort",
    "cid",
    "acf",
    "dtw",
    "hausdorff",
    "basis",
    "derivative",
    "fpca",
    "hoelder",
    "sup",
]
DISTANCES: tuple[Distance, ...] = get_args(Distance)
EUCLIDEAN: tuple[Distance, ...] = ("euclidean", "acf", "basis", "derivative", "fpca")
"""Those that are distances between points, as Ward's, centroid and median linkage assume."""
ON_CURVES = DISTANCES[DISTANCES.index("hausdorff") :]
"""Those that use the curves. The others need only the observations."""

_KERNELS = {
    "dtw": pair_kernels.warping,
    "hausdorff": pair_kernels.hausdorff,
    "hoelder": pair_kernels.hoelder,
}
_SINGULAR = 1e-6


@dataclass(frozen=True)
class Tuning:
    """The constants in the formulas."""

    cort_weight: float = 2.0
    hoelder_exponent: float = 0.5
    acf_lags: int | None = None
    """By default a third of the periods, and at most 10."""
    components: int = 3


@dataclass(frozen=True)
class Features:
    """What one distance needs: arrays with a row for each bank, and constants."""

    distance: Distance
    parts: tuple[Floats, ...]
    constants: Floats

    def __len__(self) -> int:
        return len(self.parts[0])

    def take(self, banks: NDArray[np.intp]) -> Self:
        return replace(self, parts=tuple(part[banks] for part in self.parts))


def autocorrelations(values: Floats, lags: int) -> Floats:
    """At lags 1 and up, along the last axis. Those of a constant series are 0."""
    centred = values - values.mean(axis=-1, keepdims=True)
    products = [np.sum(centred[..., k:] * centred[..., :-k], axis=-1) for k in range(1, lags + 1)]
    squares = np.where(np.ptp(values, axis=-1) > 0, np.sum(centred**2, axis=-1), np.inf)
    return np.stack(products, axis=-1) / squares[..., None]


def _whitened(changes: Floats) -> Floats:
    """Q^(-1/2) times each bank's changes, with directions in which it never moves left at 0."""
    left, sizes, right = np.linalg.svd(changes, full_matrices=False)
    return (left * (sizes > _SINGULAR * sizes[:, :1])[:, None, :]) @ right


def _complexities(changes: Floats) -> Floats:
    """A bank that never moves counts as the calmest one that does."""
    lengths = np.sqrt(np.sum(changes**2, axis=(1, 2)))
    return np.maximum(lengths, lengths[lengths > 0].min() if lengths.any() else 1.0)


def describe(
    distance: Distance, values: Floats, curves: Sequence[Curves], tuning: Tuning | None = None
) -> Features:
    """`values` is banks by ratios by periods, and `curves` holds each ratio's smoothing of them."""
    tuning, (banks, ratios, periods) = tuning or Tuning(), values.shape
    flat, changes, times = values.reshape(banks, -1), np.diff(values), grid(periods)

    def features(*parts: Floats, constants: Any = ()) -> Features:
        whole = tuple(np.ascontiguousarray(part, np.float64) for part in parts)
        return Features(distance, whole, np.array(constants, np.float64))

    def on_grid(derivative: int) -> Floats:
        return np.stack([each.at(times, derivative) for each in curves], axis=1)

    match distance:
        case "euclidean":
            return features(flat)
        case "euclidean_differences":
            return features(flat, changes.reshape(banks, -1))
        case "cort":
            sweeps = 1 if ratios < 3 else 3 + ratios.bit_length()
            return features(flat, _whitened(changes), constants=(sweeps, tuning.cort_weight))
        case "cid":
            return features(flat, _complexities(changes))
        case "acf":
            lags = tuning.acf_lags or int(np.clip(periods // 3, 1, 10))
            return features(autocorrelations(values, lags).reshape(banks, -1))
        case "dtw":
            return features(values)
        case "hausdorff":
            return features(on_grid(0), constants=(times / times[-1]) ** 2)
        case "basis" | "derivative":
            return features(np.hstack([x.coordinates(int(distance != "basis")) for x in curves]))
        case "fpca":
            found = (
                principal_components(x.basis, x.coefficients, tuning.components) for x in curves
            )
            return features(np.hstack([np.zeros((banks, 1)), *(x.scores for x in found)]))
        case "hoelder":
            weights = np.append(0, times[1:] ** -tuning.hoelder_exponent)
            return features(on_grid(0), constants=weights)
        case "sup":
            both = np.stack((on_grid(0), on_grid(1)), axis=2)
            return features(*both.reshape(banks, 2 * ratios, -1).swapaxes(0, 1))
    raise ValueError(f"{distance!r} is not a distance")


def _rectangles(features: Features) -> Callable[[slice, int], Floats]:
    """Gives some rows against all banks from one on, which must start a tile."""
    name, parts = features.distance, features.parts
    tiles = pair_kernels.tiled(parts[-1]) if name == "cort" or name in _KERNELS else None

    def rectangle(rows: slice, first: int) -> Floats:
        def plain(part: int, metric: Any = "euclidean") -> Floats:
            return cdist(parts[part][rows], parts[part][first:], metric)

        def looped(loop: Any) -> Floats:
            assert tiles is not None
            others = tiles[first // WIDTH :]
            out = pair_kernels.pairwise(loop, parts[-1][rows], others, features.constants)
            return out[:, : len(features) - first]

        if name in _KERNELS:
            return looped(_KERNELS[name])
        if name == "euclidean_differences":
            return plain(0) + plain(1)
        if name == "cort":
            return 2 * expit(-features.constants[1] * looped(pair_kernels.correlation)) * plain(0)
        if name == "cid":
            own, others = parts[1][rows, None], parts[1][first:]
            return np.maximum(own, others) / np.minimum(own, others) * plain(0)
        if name == "sup":
            levels = range(0, len(parts), 2)
            each = (plain(part, "chebyshev") + plain(part + 1, "chebyshev") for part in levels)
            return np.sqrt(sum(x * x for x in each))
        return plain(0)

    return rectangle


def pairs_before(row: Any, banks: int) -> Any:
    """Where a row starts in a condensed matrix."""
    return row * (2 * banks - row - 1) // 2


def condensed(features: Features, start: int = 0, stop: int | None = None) -> Floats:
    """The distances from each bank in `start:stop` to every later bank."""
    banks = len(features)
    stop = banks if stop is None else stop
    offset, rectangle = pairs_before(start, banks), _rectangles(features)
    out = np.empty(pairs_before(stop, banks) - offset)
    for first in range(start // WIDTH * WIDTH, stop, WIDTH):
        rows = range(max(first, start), min(first + WIDTH, stop))
        for row, found in zip(rows, rectangle(slice(rows.start, rows.stop), first), strict=True):
            place = pairs_before(row, banks) - offset
            out[place : place + banks - row - 1] = found[row + 1 - first :]
    return out


def block_edges(banks: int, pairs: int) -> tuple[int, ...]:
    """The rows that split a condensed matrix into blocks of about so many pairs, or of one row."""
    starts = pairs_before(np.arange(banks), banks)
    blocks = int(np.clip(-(-starts[-1] // pairs), 1, banks - 1))
    edges = np.searchsorted(starts, np.arange(blocks) * starts[-1] // blocks)
    return (*np.unique(edges[edges < banks - 1]).tolist(), banks)


def nearest(distances: Floats, banks: int, count: int) -> tuple[NDArray[np.intp], Floats]:
    """For each bank, the `count` others that are nearest, in order, and how far they are."""
    starts = pairs_before(np.arange(banks), banks)
    columns = starts - np.arange(banks) - 1
    peers, gaps = np.empty((banks, count), np.intp), np.empty((banks, count))
    for bank in range(banks):
        later = distances[starts[bank] : starts[bank] + banks - bank - 1]
        row = np.concatenate((distances[columns[:bank] + bank], [np.inf], later))
        close = np.flatnonzero(row <= np.partition(row, count - 1)[count - 1])
        peers[bank] = close[np.argsort(row[close], kind="stable")[:count]]
        gaps[bank] = row[peers[bank]]
    return peers, gaps
