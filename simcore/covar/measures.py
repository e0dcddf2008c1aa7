"""CoVaR and its relatives, for a source in distress and a target that it may drag down.

    VaR          the source's quantile at the distress level, given the states
    CoVaR        the target's quantile at the level, given the states and source = VaR
    CoES         the target's mean below that
    Delta-CoVaR  CoVaR, less the same with the source at its median; likewise Delta-CoES

All keep the sign of a return. For normal returns, Delta-CoVaR is rho * sd(target) * z(distress).
"""

import numpy as np
from numpy.typing import ArrayLike

from simcore.arrays import Floats
from simcore.covar.estimators import Counts, Estimator, Linear

MEASURES = ("var", "covar", "delta_covar", "coes", "delta_coes")


def sample_quantiles(values: Floats, copies: Counts, levels: Floats) -> Floats:
    """Each sample's quantiles, interpolated as NumPy's default does: (samples, levels)."""
    order = np.argsort(values, kind="stable")
    ends = np.cumsum(copies[:, order], axis=1)
    place = (ends[:, -1:] - 1) * levels
    below, above = (
        values[order][np.count_nonzero(ends[:, None] <= rank[..., None], axis=-1)]
        for rank in (np.floor(place), np.ceil(place))
    )
    return below + (place % 1) * (above - below)


def source_quantiles(
    estimator: Estimator, source: Floats, states: Floats, copies: Counts, distress_level: float
) -> Floats:
    """The source's VaR and median: (samples, periods, 2), with one period if there is no state."""
    levels = np.array([distress_level, 0.5])
    if not states.shape[1]:
        return sample_quantiles(source, copies, levels)[:, None]
    return estimator.quantiles(states, source, copies, states[None], levels, np.arange(len(source)))


def covar(
    estimator: Estimator,
    source: Floats,
    target: Floats,
    states: Floats,
    copies: Counts,
    conditions: Floats,
    level: float,
) -> Floats:
    """The `MEASURES`: (samples, periods, 5).

    `states` is (rows, variables), already lagged, and may have no variable. `conditions` holds the
    source's VaR and median, as (samples or 1, periods, 2); with states, a period is a row.
    """
    samples, periods, _ = conditions.shape
    queries, own = conditions.reshape(samples, 2 * periods, 1), None
    if states.shape[1]:
        own = np.repeat(np.arange(periods), 2)
        beside = np.broadcast_to(states[own], (samples, 2 * periods, states.shape[1]))
        queries = np.concatenate((queries, beside), axis=-1)
    quantile, mean = estimator.tail(np.c_[source, states], target, copies, queries, level, own)
    figures = [np.broadcast_to(conditions[..., 0], (len(copies), periods))]
    for each in (quantile, mean):
        figures += [each[:, ::2], each[:, ::2] - each[:, 1::2]]
    return np.stack(figures, axis=-1)


def static_covar(
    source: ArrayLike,
    target: ArrayLike,
    level: float = 0.05,
    distress_level: float | None = None,
    estimator: Estimator | None = None,
    copies: ArrayLike | None = None,
) -> Floats:
    """The `MEASURES` over a whole sample of returns: (5,), or (samples, 5) with `copies`.

    The source's VaR and median are historical. By default its level is the target's, and the
    estimator is linear.
    """
    source, target = np.asarray(source, np.float64), np.asarray(target, np.float64)
    distress_level = level if distress_level is None else distress_level
    if source.ndim != 1 or source.shape != target.shape or not 0 < distress_level <= 0.5:
        raise ValueError("the returns must be as long as each other, and distress at most 0.5")
    samples = np.atleast_2d(np.ones(len(source)) if copies is None else copies).astype(np.int64)
    estimator, states = estimator or Linear(), np.empty((len(source), 0))
    conditions = source_quantiles(estimator, source, states, samples, distress_level)
    figures = covar(estimator, source, target, states, samples, conditions, level)[:, 0]
    return figures[0] if copies is None else figures
