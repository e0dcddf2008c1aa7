"""Reverse stress: the two searches of Čihák (2007), over standard normal shocks z.

`margins` maps shocks (size, candidates) to (periods, candidates): how far a ratio is above its
hurdle. The least of the periods has a kink wherever two of them cross, so each period is searched
by itself, by sequential quadratic programming. The searches are local, so they also try `leads`:
directions in which a breach may lie that the slopes at the origin do not show.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from simcore.arrays import Floats

Margins = Callable[[Floats], Floats]

FURTHEST = 40.0
_STEP = 1e-4
_OPTIONS = {"maxiter": 60, "ftol": 1e-11}
_RADII = np.geomspace(1 / 64, FURTHEST, 64)


class _Surface:
    """Every period's margin and its slopes, from one call for each point."""

    def __init__(self, margins: Margins, size: int) -> None:
        self._margins, self._size, self._point = margins, size, b""
        self._steps = _STEP * np.hstack((np.zeros((size, 1)), np.eye(size), -np.eye(size)))

    def at(self, z: Floats) -> tuple[Floats, Floats]:
        if z.tobytes() != self._point:
            self._point, self._found = z.tobytes(), self._margins(z[:, None] + self._steps)
        value, above, below = np.hsplit(self._found, [1, 1 + self._size])
        return value[:, 0], (above - below) / (2 * _STEP)

    def of(self, period: int, scale: float) -> tuple[Callable[[Floats], float], Margins]:
        """One period's margin and gradient, in units of `scale`."""
        return lambda z: self.at(z)[0][period] / scale, lambda z: self.at(z)[1][period] / scale


def _first_breach(margins: Margins, direction: Floats) -> Floats | None:
    """The nearest point in this direction at which a margin is under zero."""
    if not 0 < (length := np.linalg.norm(direction)) < np.inf:
        return None
    unit, radii = direction / length, np.append(0.0, _RADII)
    # Narrowing a bracket ends on the breach's side, even where a failure makes the margin jump.
    for _ in range(9):
        breaches = np.flatnonzero(margins(np.outer(unit, radii[1:])).min(axis=0) < 0)
        if not len(breaches):
            return None if radii[0] == 0 and radii[-1] == FURTHEST else unit * radii[-1]
        radii = np.linspace(radii[breaches[0]], radii[breaches[0] + 1], 33)
    return unit * radii[-1]


def towards_breach(margins: Margins, size: int) -> Floats:
    """The direction of the nearest breach if the margins were linear. Zero if they are flat."""
    values, slopes = _Surface(margins, size).at(np.zeros(size))
    scales = np.linalg.norm(slopes, axis=1)
    distances = np.divide(values, scales, out=np.full_like(values, np.inf), where=scales > 0)
    return -slopes[np.argmin(distances)]


def _tightest(surface: _Surface, z: Floats) -> tuple[int, float]:
    """The period with the least margin, and the size of its slopes."""
    values, slopes = surface.at(z)
    return int(np.argmin(values)), float(np.linalg.norm(slopes[np.argmin(values)]))


def _nearer(surface: _Surface, start: Floats, period: int, scale: float) -> Floats:
    margin, gradient = surface.of(period, -scale)
    return optimize.minimize(
        lambda z: (z @ z / 2, z),
        start,
        jac=True,
        method="SLSQP",
        bounds=[(-FURTHEST, FURTHEST)] * len(start),
        constraints={"type": "ineq", "fun": margin, "jac": gradient},
        options=_OPTIONS,
    ).x


def _shortest(found: Sequence[Floats | None]) -> Floats | None:
    return min((z for z in found if z is not None), key=lambda z: z @ z, default=None)


def nearest_breach(margins: Margins, size: int, leads: Sequence[Floats] = ()) -> Floats | None:
    """The shortest shocks that take a margin to zero, or None if none up to `FURTHEST` is found."""
    surface, origin = _Surface(margins, size), np.zeros(size)
    values, slopes = surface.at(origin)
    if values.min() <= 0:
        return origin
    found = []
    for period, scale in enumerate(np.linalg.norm(slopes, axis=1)):
        if not scale > 0:
            continue
        start = _first_breach(lambda z, t=period: margins(z)[[t]], -slopes[period])  # type: ignore[misc]
        start = -slopes[period] / scale * FURTHEST if start is None else start
        found += [
            _first_breach(margins, x) for x in (start, _nearer(surface, start, period, scale))
        ]
    if (start := _shortest([_first_breach(margins, lead) for lead in leads])) is not None:
        found.append(start)
        period, scale = _tightest(surface, start)
        if scale > 0:
            found.append(_first_breach(margins, _nearer(surface, start, period, scale)))
    return _shortest(found)


def _worse(surface: _Surface, start: Floats, period: int, scale: float, radius: float) -> Floats:
    margin, gradient = surface.of(period, scale)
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
    margins: Margins, size: int, radius: float, leads: Sequence[Floats] = ()
) -> Floats:
    """The shocks no longer than `radius` that give the least margin."""

    def worst(points: Sequence[Floats]) -> Floats:
        least = margins(np.column_stack(points)).min(axis=0)
        return points[int(np.argmin(np.where(np.isnan(least), np.inf, least)))]

    surface, found = _Surface(margins, size), [np.zeros(size)]
    slopes = surface.at(found[0])[1]
    for period, scale in enumerate(np.linalg.norm(slopes, axis=1)):
        if scale > 0:
            start = -slopes[period] / scale * radius
            found += [start, _worse(surface, start, period, scale, radius)]
    if ends := [x * radius / length for x in leads if 0 < (length := np.linalg.norm(x)) < np.inf]:
        found.append(start := worst(ends))
        period, scale = _tightest(surface, start)
        if scale > 0:
            found.append(_worse(surface, start, period, scale, radius))
    return worst(found)
