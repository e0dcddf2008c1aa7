"""Convergence diagnostics of Markov chains (Vehtari and others, 2021), computed by ArviZ."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# The authors ask for 1.01 and 400. A warning is for chains that are clearly short of that.
WORST_R_HAT, FEWEST_EFFECTIVE_DRAWS = 1.05, 100


class Convergence(NamedTuple):
    """Diagnostics with the shape of one draw. They are NaN for a quantity that never moves."""

    r_hat: NDArray[np.float64]
    """The rank-normalised, split and folded R-hat."""
    ess_bulk: NDArray[np.float64]
    """The effective sample size of the rank-normalised draws."""
    ess_tail: NDArray[np.float64]
    """The lesser of the effective sample sizes of the 5% and 95% quantiles."""
    std_error: NDArray[np.float64]
    """The Monte Carlo standard error of the mean."""


def convergence(draws: NDArray[np.float64]) -> Convergence:
    """R-hat, the effective sample sizes and the standard error of each sampled quantity.

    Args:
        draws: (chains, draws, ...). A single chain is judged by its two halves.

    Returns:
        Arrays of the shape (...).
    """
    from arviz_stats.base import array_stats

    if len(draws) == 1:
        half = draws.shape[1] // 2
        draws = np.concatenate((draws[:, :half], draws[:, half : 2 * half]))
    moves = np.ptp(draws, axis=(0, 1)) > 0
    chains = np.moveaxis(draws, (0, 1), (-2, -1))[moves]
    figures = np.full((4, *moves.shape), np.nan)
    if len(chains):
        with np.errstate(divide="ignore", invalid="ignore"):
            figures[:, moves] = (
                array_stats.rhat(chains),
                array_stats.ess(chains, method="bulk"),
                array_stats.ess(chains, method="tail", prob=(0.05, 0.95)),
                array_stats.mcse(chains),
            )
    return Convergence(*figures)
