"""The functions that curves are built from."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.interpolate import BSpline

from simcore.arrays import Floats

Family = Literal["bspline", "fourier"]

_DEGREE = 3
_NODES = 8


def fourier(times: Floats, size: int, period: float, derivative: int = 0) -> Floats:
    """1, sin wt, cos wt, sin 2wt and so on, as columns, with w = 2 pi / period.

    The derivative of order -1 is an antiderivative.
    """
    places = np.arange(1, size)
    speeds = 2 * np.pi / period * ((places + 1) // 2)
    phases = np.pi / 2 * (derivative + 1 - places % 2)
    waves = speeds**derivative * np.sin(np.multiply.outer(times, speeds) + phases)
    level = times if derivative < 0 else np.full_like(times, derivative == 0)
    return np.concatenate((level[..., None], waves), axis=-1)


@dataclass(frozen=True)
class Basis:
    """`size` functions on [0, periods - 1].

    B-splines are cubic, with even knots. A Fourier series has an odd size, and repeats after
    `periods`, so that the first and the last observation are not tied to one value.
    """

    family: Family
    size: int
    periods: int

    def _breaks(self) -> Floats:
        pieces = self.size - _DEGREE if self.family == "bspline" else 2 * self.size
        return np.linspace(0, self.periods - 1, pieces + 1)

    def at(self, times: Floats, derivative: int = 0) -> Floats:
        """A row for each time, and a column for each function."""
        times = np.asarray(times, np.float64)
        if self.family == "fourier":
            return fourier(times, self.size, self.periods, derivative)
        knots = np.pad(self._breaks(), _DEGREE, mode="edge")
        return BSpline(knots, np.eye(self.size), _DEGREE)(times, derivative)

    def root(self, derivative: int = 0) -> Floats:
        """A square R for which |R c|^2 is the mean square, over time, of that derivative of c.

        Gauss's rule on each piece makes it exact for splines, and exact to rounding for waves.
        """
        breaks = self._breaks()
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        times = (breaks[:-1, None] + np.diff(breaks)[:, None] * (nodes + 1) / 2).ravel()
        shares = np.resize(weights, len(times)) / (2 * (len(breaks) - 1))
        return np.linalg.qr(np.sqrt(shares)[:, None] * self.at(times, derivative)).R


def grid(periods: int) -> Floats:
    """Where suprema are sought: each period and points between, or 101 points if that is fewer."""
    steps = min((periods - 1) * max(50 // (periods - 1), 1), 100)
    return np.linspace(0, periods - 1, steps + 1)
