"""Reverse stress: the two searches of Čihák (2007), over standard normal shocks z.

`margins` maps shocks (size, candidates) to (periods, candidates): how far a ratio is above its
hurdle. The least of the periods has a kink wherever two of them cross, so each period is searched
by itself, by sequential quadratic programming. The searches are local.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

Floats = NDArray[np.float64]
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


def nearest_breach(margins: Margins, size: int) -> Floats | None:
    """The shortest shocks that take a margin to zero, or None if none up to `FURTHEST` is found."""
    surface, origin = _Surface(margins, size), np.zeros(size)
    values, slopes = surface.at(origin)
    if values.min() <= 0:
        return origin
    found = []
    for period, scale in enumerate(np.linalg.norm(slopes, axis=1)):
        start = _first_breach(lambda z, t=period: margins(z)[[t]], -slopes[period])  # type: ignore[misc]
        if not scale > 0:
            continue
        start = -slopes[period] / scale * FURTHEST if start is None else start
        margin, gradient = surface.of(period, -scale)
        best = optimize.minimize(
            lambda z: (z @ z / 2, z),
            start,
            jac=True,
            method="SLSQP",
            bounds=[(-FURTHEST, FURTHEST)] * size,
            constraints={"type": "ineq", "fun": margin, "jac": gradient},
            options=_OPTIONS,
        )
        found += [_first_breach(margins, x) for x in (start, best.x)]
    return min((z for z in found if z is not None), key=lambda z: z @ z, default=None)


def worst_within(margins: Margins, size: int, radius: float) -> Floats:
    """The shocks no longer than `radius` that give the least margin."""
    surface, found = _Surface(margins, size), [np.zeros(size)]
    slopes = surface.at(found[0])[1]
    for period, scale in enumerate(np.linalg.norm(slopes, axis=1)):
        if not scale > 0:
            continue
        start = -slopes[period] / scale * radius
        margin, gradient = surface.of(period, scale)
        best = optimize.minimize(
            margin,
            start,
            jac=gradient,
            method="SLSQP",
            bounds=[(-radius, radius)] * size,
            constraints={
                "type": "ineq",
                "fun": lambda z: radius**2 - z @ z,
                "jac": lambda z: -2 * z,
            },
            options=_OPTIONS,
        )
        found += [start, best.x * radius / max(float(np.linalg.norm(best.x)), radius)]
    return found[np.nanargmin(margins(np.column_stack(found)).min(axis=0))]
