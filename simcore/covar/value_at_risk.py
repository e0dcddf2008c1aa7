"""Value at risk and expected shortfall of returns, which keep the sign of a return."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.special import ndtri

from simcore.arrays import Floats

METHODS = ("historical", "normal", "cornish_fisher")
# The expansion must rise between these many deviations, beyond which 0.003% of a normal lies.
_REACH = 4.0
_VALUES_AT_ONCE = 2**20


def _historical(returns: Floats, level: float) -> tuple[Floats, Floats]:
    ordered, count = np.sort(returns), returns.shape[-1]
    place, fraction = divmod((count - 1) * level, 1)
    below, above = ordered[..., int(place)], ordered[..., min(int(place) + 1, count - 1)]
    weights = np.clip(level * count - np.arange(count), 0, 1)
    return below + fraction * (above - below), (ordered * weights).sum(-1) / (level * count)


def expansion_rises(skewness: Floats, kurtosis: Floats, reach: float = _REACH) -> Floats:
    """Whether the Cornish-Fisher quantile rises with z from -reach to reach."""
    a, b = kurtosis / 8 - skewness**2 / 6, skewness / 3
    c = 1 - kurtosis / 8 + 5 * skewness**2 / 36
    lowest = np.clip(-b / np.where(a > 0, 2 * a, np.inf), -reach, reach)
    return np.all([(a * z + b) * z + c > 0 for z in (-reach, lowest, reach)], axis=0)


def value_at_risk(returns: ArrayLike, level: float) -> Floats:
    """The VaR and the expected shortfall over the last axis, by each of `METHODS`: (..., 3, 2).

    The historical VaR is interpolated, and its shortfall gives the boundary a fractional weight.
    With skewness S and excess kurtosis K, Cornish and Fisher's VaR (Zangari, 1996) is

        mean + sd * (z + (z^2 - 1) S / 6 + (z^3 - 3z) K / 24 - (2z^3 - 5z) S^2 / 36)

    and its shortfall is the mean of that below z. Both are NaN where it is not a rising function
    of z, and so no quantile.
    """
    returns = np.asarray(returns, np.float64)
    if returns.ndim == 0 or returns.shape[-1] < 2 or not 0 < level < 1:
        raise ValueError("there must be two returns or more, and a level between 0 and 1")
    mean, sd = returns.mean(-1), returns.std(-1, ddof=1)
    centred = returns - mean[..., None]
    squares = centred * centred
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = squares.mean(-1)
        s, k = (squares * centred).mean(-1) / variance**1.5, (squares**2).mean(-1) / variance**2 - 3
    z = ndtri(level)
    tail = -np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / level
    expanded = z + (z**2 - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s**2 / 36
    expanded_tail = tail * (1 + z * s / 6 + (z**2 - 1) * k / 24 - (2 * z**2 - 1) * s**2 / 36)
    valid_sd = np.where(expansion_rises(s, k, max(_REACH, abs(z) + 1)), sd, np.nan)
    figures = (
        _historical(returns, level),
        (mean + sd * z, mean + sd * tail),
        (mean + valid_sd * expanded, mean + valid_sd * expanded_tail),
    )
    return np.moveaxis(np.array(figures), (0, 1), (-2, -1))


def rolling_value_at_risk(returns: Floats, level: float, window: int) -> Floats:
    """For each return, from the `window` that ends with it: (returns, 3, 2), NaN at first."""
    out = np.full((len(returns), len(METHODS), 2), np.nan)
    if len(returns) >= window:
        windows, step = sliding_window_view(returns, window), _VALUES_AT_ONCE // window + 1
        for first in range(0, len(windows), step):
            found = value_at_risk(windows[first : first + step], level)
            out[window - 1 + first :][:step] = found
    return out
