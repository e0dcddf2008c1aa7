"""The outcomes that are kept of a path of deposits, for one bank or for a system."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcore.lanes import aligned, columns_for
from simcore.random import check_paths

# The first axis of what `simulate` returns.
BALANCE, MAX_DRAWDOWN, LOWEST_SHARE = range(3)
# An explosive path is reported at this multiple of its start, so that it stays a finite number.
CEILING = 1e12
# The deepest drawdown that is not depletion, which a path in logs never reaches.
ALMOST_ALL = math.nextafter(1.0, 0.0)


class BlockSimulator(ABC):
    """Simulates blocks of paths, reusing its buffers from block to block.

    Args:
        horizons: The periods at which outcomes are kept: positive, and rising.
        capacity: The most paths in a block.
    """

    def __init__(self, horizons: Sequence[int], capacity: int) -> None:
        self._horizons = np.array([*map(operator.index, horizons)], np.int64)
        if not len(self._horizons) or np.any(np.diff(self._horizons, prepend=0) <= 0):
            raise ValueError(f"horizons must be positive and rising, not {list(horizons)}")
        self._out = aligned(3, len(self._horizons), columns_for(capacity))

    @abstractmethod
    def _fill(self, first: int, count: int) -> None:
        """Writes the paths' outcomes into the buffer."""

    def block(self, first: int, count: int) -> NDArray[np.float64]:
        """The outcomes of `count` paths from number `first`.

        Returns:
            (3, horizons, columns), of which only the first `count` columns are valid. The next call
            overwrites it.
        """
        check_paths(first, count)
        if count > self._out.shape[-1]:
            raise ValueError(f"{count} paths do not fit in a block of {self._out.shape[-1]}")
        self._fill(first, count)
        return self._out


def max_drawdown(balances: ArrayLike) -> float:
    """The deepest fall of a series from an earlier peak, as a share of that peak.

    It is the maximum over t of 1 - x[t] / max(x[0], ..., x[t]).

    Args:
        balances: (periods,), all finite. Periods before the first positive balance are ignored.

    Returns:
        The share, which is 0 for a series that is empty or never falls.
    """
    series = np.asarray(balances, np.float64)
    if series.ndim != 1 or not np.isfinite(series).all():
        raise ValueError("balances must be one series of finite numbers")
    peaks = np.maximum.accumulate(series)
    return float(np.max(1 - series[peaks > 0] / peaks[peaks > 0], initial=0.0))
