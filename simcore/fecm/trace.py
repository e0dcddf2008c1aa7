"""Johansen's trace test of the rank, with critical values from a wild bootstrap.

Tables hold for long samples with one variance, and each for one case: series that drift, series
that do not, or levels that are not centred. So each null rank's own fit is simulated instead, on
the sample's lags, rows and volatility (Cavaliere, Rahbek and Taylor, 2014).
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from simcore.arrays import Floats
from simcore.fecm import constant
from simcore.fecm.sample import Sample
from simcore.random import generator

CriticalValue: TypeAlias = Callable[[Sample, int], float]

DRAWS = 399
# The rank follows from the data alone, so that a run's seed cannot change the model's form.
_KEY = 0
# Keeps a draw that explodes from making its moments singular.
_RIDGE = 1e-10


def eigenvalues(sample: Sample) -> Floats:
    """Johansen's eigenvalues on the rows that are used, the largest first."""
    return constant.johansen(*constant.used_rows(sample))[0]


def statistics(sample: Sample) -> Floats:
    """The trace statistic for each null that the rank is at most 0, 1 and so on."""
    return -sample.used.sum() * np.cumsum(np.log1p(-eigenvalues(sample))[::-1])[::-1]


def _histories(sample: Sample, rank: int, draws: int) -> Floats:
    """Bootstrap samples under the null of this rank.

    Each period's errors take a random sign. A change that is not fitted stays as it was.

    Returns:
        (draws, used rows, columns): the short-run regressors, the levels and then the changes.
    """
    (rows, n), count, used = sample.changes.shape, sample.short_run.shape[1], sample.used.sum()
    # The series may drift even where the model has no constant, and the null must do so too.
    ones = np.ones((rows, int(not sample.constant)))
    model = constant.fit(sample._replace(short_run=np.hstack((sample.short_run, ones))), rank)
    phi, drift, lagged = model.phi[:, :count], model.phi[:, count:].sum(axis=1), sample.lags * n
    errors = model.errors * np.sqrt(used / (used - rank - model.phi.shape[1]))
    signs = generator(_KEY, rank).choice([-1.0, 1.0], (rows, 1, draws))
    shocks = drift[:, None] + errors[..., None] * signs
    weights, moves = np.hstack((phi, model.pi)), np.diff(sample.levels, axis=0)
    columns = np.hstack((sample.short_run, sample.levels, sample.changes))
    histories = np.repeat(columns[..., None], draws, axis=-1)
    short_run, levels, changes = np.split(histories, [-2 * n, -n], axis=1)
    for t in range(rows):
        if sample.used[t]:
            changes[t] = weights @ histories[t, :-n] + shocks[t]
        if t + 1 < rows:
            departure = changes[t] - sample.changes[t, :, None]
            levels[t + 1] = (
                levels[t] + moves[t, :, None] + sample.level_per_change[:, None] * departure
            )
            if lagged:
                short_run[t + 1, :n] = changes[t]
                short_run[t + 1, n:lagged] = short_run[t, : lagged - n]
    levels -= levels.mean(axis=0)
    return np.ascontiguousarray(histories[sample.used].transpose(2, 0, 1))


def critical_value(sample: Sample, rank: int, draws: int = DRAWS) -> float:
    """The trace statistic's critical value at 5%, for the null that the rank is at most `rank`."""
    histories, n = _histories(sample, rank, draws), sample.size
    moments = histories.mT @ histories
    moments *= 1 + _RIDGE * np.eye(moments.shape[-1])
    # The factor's last rows split the changes into what the levels explain and what nothing does.
    explained, residual = np.split(np.linalg.cholesky(moments)[:, -n:, -2 * n :], 2, axis=-1)
    ratios = np.linalg.svd(np.linalg.solve(residual, explained), compute_uv=False) ** 2
    null = sample.used.sum() * np.log1p(ratios[:, rank:]).sum(axis=1)
    return float(np.quantile(null, 0.95, method="weibull"))


def tabulated_value(sample: Sample, rank: int) -> float:
    """The critical value at 5% in MacKinnon, Haug and Michelis (1999), which the thesis uses."""
    from statsmodels.tsa.coint_tables import c_sjt

    return float(c_sjt(sample.size - rank, 0 if sample.constant else -1)[1])


def chosen_rank(sample: Sample, critical: CriticalValue = critical_value) -> int:
    """The first rank that the test does not reject at 5%."""
    for rank, statistic in enumerate(statistics(sample)):
        if statistic <= critical(sample, rank):
            return rank
    return sample.size
