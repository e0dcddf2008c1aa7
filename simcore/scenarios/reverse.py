"""Reverse stress: the two searches of Čihák (2007), over standard normal shocks z.

`margins` maps shocks (size, candidates) to (periods, candidates): how far a ratio is above its
hurdle. The least of the periods has a kink wherever two of them cross, so each period is searched
by itself, by sequential quadratic programming. The searches are local, so they also try given
`directions`, in which a breach may lie that the slopes at the origin do not show.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from simcore.arrays import Floats

Margins = Callable[[Floats], Floats]

# The largest distance that is searched, in standard deviations.
FURTHEST = 40.0
# The step of the central differences.
_STEP = 1e-4
_OPTIONS = {"maxiter": 60, "ftol": 1e-11}
# How many times a bracket round a breach is narrowed, and into how many parts it is cut each time.
_NARROWINGS, _PARTS = 9, 32
_RADII = np.geomspace(1 / 64, FURTHEST, 64)


class _Surface:
    """Every period's margin and its slopes, from one call for each point."""

    def __init__(self, margins: Margins, size: int) -> None:
        self._margins, self._size, self._point = margins, size, b""
        self._steps = _STEP * np.hstack((np.zeros((size, 1)), np.eye(size), -np.eye(size)))

    def at(self, z: Floats) -> tuple[Floats, Floats]:
        """The margins at `z`, (periods,), and their gradients, (periods, size)."""
        if z.tobytes() != self._point:
            self._point, self._values = z.tobytes(), self._margins(z[:, None] + self._steps)
        value, above, below = np.hsplit(self._values, [1, 1 + self._size])
        return value[:, 0], (above - below) / (2 * _STEP)

    def of_period(self, period: int, scale: float) -> tuple[Callable[[Floats], float], Margins]:
        """One period's margin and gradient, in units of `scale`."""
        return lambda z: self.at(z)[0][period] / scale, lambda z: self.at(z)[1][period] / scale


def _first_breach(margins: Margins, direction: Floats) -> Floats | None:
    """The nearest point in this direction at which a margin is under zero."""
    if not 0 < (length := np.linalg.norm(direction)) < np.inf:
        return None
    unit, radii = direction / length, np.append(0.0, _RADII)
    # Narrowing a bracket ends on the breach's side, even where a failure makes the margin jump.
    for _ in range(_NARROWINGS):
        breaches = np.flatnonzero(margins(np.outer(unit, radii[1:])).min(axis=0) < 0)
        if not len(breaches):
            return None if radii[0] == 0 and radii[-1] == FURTHEST else unit * radii[-1]
        radii = np.linspace(radii[breaches[0]], radii[breaches[0] + 1], _PARTS + 1)
    return unit * radii[-1]


def towards_breach(margins: Margins, size: int) -> Floats:
    """The direction of the nearest breach, if the margins were linear in the shocks.

    Args:
        margins: Maps shocks (size, candidates) to margins (periods, candidates).
        size: The number of shocks.

    Returns:
        (size,), not of unit length. Zero if the margins are flat.
    """
    values, slopes = _Surface(margins, size).at(np.zeros(size))
    scales = np.linalg.norm(slopes, axis=1)
    distances = np.divide(values, scales, out=np.full_like(values, np.inf), where=scales > 0)
    return -slopes[np.argmin(distances)]


def _tightest(surface: _Surface, z: Floats) -> tuple[int, float]:
    """The period with the least margin, and the size of its slopes."""
    values, slopes = surface.at(z)
    return int(np.argmin(values)), float(np.linalg.norm(slopes[np.argmin(values)]))


def _nearer(surface: _Surface, start: Floats, period: int, scale: float) -> Floats:
    """The shortest shocks that breach in one period, by a local search from `start`."""
    margin, gradient = surface.of_period(period, -scale)
    return optimize.minimize(
        lambda z: (z @ z / 2, z),
        start,
        jac=True,
        method="SLSQP",
        bounds=[(-FURTHEST, FURTHEST)] * len(start),
        constraints={"type": "ineq", "fun": margin, "jac": gradient},
        options=_OPTIONS,
    ).x


def _shortest(candidates: Sequence[Floats | None]) -> Floats | None:
    return min((z for z in candidates if z is not None), key=lambda z: z @ z, default=None)


def nearest_breach(margins: Margins, size: int, directions: Sequence[Floats] = ()) -> Floats | None:
    """The shortest shocks that take a margin to zero.

    Args:
        margins: Maps shocks (size, candidates) to margins (periods, candidates).
        size: The number of shocks.
        directions: Each (size,), to be tried besides the slopes at the origin.

    Returns:
        (size,); zeros if a margin is at or under zero already; or None if no breach is found within
        `FURTHEST`.
    """
    surface, origin = _Surface(margins, size), np.zeros(size)
    values, slopes = surface.at(origin)
    if values.min() <= 0:
        return origin
    candidates = []
    for period, scale in enumerate(np.linalg.norm(slopes, axis=1)):
        if not scale > 0:
            continue
        start = _first_breach(lambda z, t=period: margins(z)[[t]], -slopes[period])  # type: ignore[misc]
        start = -slopes[period] / scale * FURTHEST if start is None else start
        candidates += [
            _first_breach(margins, x) for x in (start, _nearer(surface, start, period, scale))
        ]
    if (
        start := _shortest([_first_breach(margins, direction) for direction in directions])
    ) is not None:
        candidates.append(start)
        period, scale = _tightest(surface, start)
        if scale > 0:
            candidates.append(_first_breach(margins, _nearer(surface, start, period, scale)))
    return _shortest(candidates)


def _worse(surface: _Surface, start: Floats, period: int, scale: float, radius: float) -> Floats:
    """The shocks within `radius` with one period's least margin, by a local search."""
    margin, gradient = surface.of_period(period, scale)
    best = optimize.minimize(
        margin,
        start,
        jac=gradient,
        method="SLSQP",
        bounds=[(-radius, radius)] * len(start),
        constraints={"type": "ineq", "fun": lambda z: radius**2 - z @ z, "jac": lambda z: -2 * z},
        options=_OPTIONS,
    )
    return best.x * radius / max(float(np.linalg.norm(best.x)), radius)


def worst_within(
    margins: Margins, size: int, radius: float, directions: Sequence[Floats] = ()
) -> Floats:
    """The shocks no longer than `radius` that give the least margin.

    Args:
        margins: Maps shocks (size, candidates) to margins (periods, candidates).
        size: The number of shocks.
        radius: The largest distance, in standard deviations.
        directions: Each (size,), to be tried besides the slopes at the origin.

    Returns:
        (size,), or zeros if no move lowers the margin. A point with a NaN margin is passed over.
    """

    def worst(points: Sequence[Floats]) -> Floats:
        least = margins(np.column_stack(points)).min(axis=0)
        return points[int(np.argmin(np.where(np.isnan(least), np.inf, least)))]

    surface, candidates = _Surface(margins, size), [np.zeros(size)]
    slopes = surface.at(candidates[0])[1]
    for period, scale in enumerate(np.linalg.norm(slopes, axis=1)):
        if scale > 0:
            start = -slopes[period] / scale * radius
            candidates += [start, _worse(surface, start, period, scale, radius)]
    lengths = zip(directions, map(np.linalg.norm, directions), strict=True)
    if ends := [x * radius / length for x, length in lengths if 0 < length < np.inf]:
        start = worst(ends)
        candidates.append(start)
        period, scale = _tightest(surface, start)
        if scale > 0:
            candidates.append(_worse(surface, start, period, scale, radius))
    return worst(candidates)
