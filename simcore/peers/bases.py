"""The basis functions that curves are built from."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.interpolate import BSpline

from simcore.arrays import Floats

Family = Literal["bspline", "fourier"]

_DEGREE = 3
# Gauss-Legendre quadrature on [-1, 1].
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def fourier(times: Floats, size: int, period: float, derivative: int = 0) -> Floats:
    """The Fourier functions 1, sin wt, cos wt, sin 2wt and so on, with w = 2 pi / period.

    Args:
        times: Where to evaluate them, in any shape.
        size: The number of functions.
        period: The time after which they repeat.
        derivative: The order of the derivative to take. -1 gives an antiderivative.

    Returns:
        The functions' values, `(*times.shape, size)`.
    """
    indices = np.arange(1, size)
    frequencies = 2 * np.pi / period * ((indices + 1) // 2)
    phases = np.pi / 2 * (derivative + 1 - indices % 2)
    waves = frequencies**derivative * np.sin(np.multiply.outer(times, frequencies) + phases)
    constant = times if derivative < 0 else np.full_like(times, derivative == 0)
    return np.concatenate((constant[..., None], waves), axis=-1)


@dataclass(frozen=True)
class Basis:
    """`size` functions on [0, periods - 1].

    B-splines are cubic, with even knots. A Fourier series has an odd size, and repeats after
    `periods`, so that the first and the last observation are not tied to one value.
    """

    family: Family
    size: int
    periods: int

    def _breakpoints(self) -> Floats:
        pieces = self.size - _DEGREE if self.family == "bspline" else 2 * self.size
        return np.linspace(0, self.periods - 1, pieces + 1)

    def at(self, times: Floats, derivative: int = 0) -> Floats:
        """Evaluates the functions.

        Args:
            times: The times in periods, `(times,)`.
            derivative: The order of the derivative to take.

        Returns:
            The values, `(times, size)`.
        """
        times = np.asarray(times, np.float64)
        if self.family == "fourier":
            return fourier(times, self.size, self.periods, derivative)
        knots = np.pad(self._breakpoints(), _DEGREE, mode="edge")
        return BSpline(knots, np.eye(self.size), _DEGREE)(times, derivative)

    def gram_root(self, derivative: int = 0) -> Floats:
        """A square root R of the Gram matrix, by Gauss-Legendre quadrature on each piece.

        It is exact for splines, and exact to rounding for Fourier functions.

        Args:
            derivative: The order of the derivative whose Gram matrix it is.

        Returns:
            R, `(size, size)`. For a curve with the coefficients c, |R c|^2 is the mean square of
            that derivative over time.
        """
        breaks = self._breakpoints()
        times = (breaks[:-1, None] + np.diff(breaks)[:, None] * (_NODES + 1) / 2).ravel()
        shares = np.resize(_WEIGHTS, len(times)) / (2 * (len(breaks) - 1))
        return np.linalg.qr(np.sqrt(shares)[:, None] * self.at(times, derivative)).R


def grid(periods: int) -> Floats:
    """The evenly spaced times at which curves are compared and their suprema sought.

    Args:
        periods: The number of periods, at least 2.

    Returns:
        Times from 0 to `periods - 1`, `(points,)`: each period and points between, or 101 points
        if that is fewer.
    """
    steps = min((periods - 1) * max(50 // (periods - 1), 1), 100)
    return np.linspace(0, periods - 1, steps + 1)
