"""The error correction model with constant coefficients, by Johansen's maximum likelihood.

With rank 0 it is the FAVAR in changes, and for one series at rank 1 an autoregression in levels.
statsmodels fits the same, but cannot leave rows out.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore.fecm.sample import Sample, advance, start

# The critical values of the trace test are tabulated this far.
MOST_SERIES = 12


def _residuals(values: NDArray[np.float64], on: NDArray[np.float64]) -> NDArray[np.float64]:
    return values - on @ np.linalg.lstsq(on, values)[0]


def johansen(
    changes: NDArray[np.float64], levels: NDArray[np.float64], others: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The eigenvalues, falling, and the cointegrating vectors, as columns.

    They are the squared canonical correlations of the changes and the levels, given the others.
    """
    left = np.linalg.qr(_residuals(changes, others))[0]
    right, triangle = np.linalg.qr(_residuals(levels, others))
    vectors, correlations, _ = np.linalg.svd(right.T @ left, full_matrices=False)
    return np.minimum(correlations**2, 1 - 1e-12), np.linalg.lstsq(triangle, vectors)[0]


def _used(sample: Sample) -> list[NDArray[np.float64]]:
    return [part[sample.used] for part in (sample.changes, sample.levels, sample.others)]


def lags_by_bic(longest: Sample, with_levels: bool = True, least: int = 0) -> int:
    """How many of the sample's lagged changes Schwarz's criterion keeps, all on the same rows."""
    changes, levels, others = _used(longest)
    rows, n = changes.shape
    always = np.hstack((levels[:, : n * with_levels], others[:, n * longest.lags :]))
    scores = []
    for lags in range(least, longest.lags + 1):
        errors = _residuals(changes, np.hstack((always, others[:, : n * lags])))
        scores.append(np.linalg.slogdet(errors.T @ errors)[1] + lags * n * n * np.log(rows) / rows)
    return least + int(np.argmin(scores))


class Fit(NamedTuple):
    """In the sample's units, with a row for each equation."""

    sample: Sample
    pi: NDArray[np.float64]
    phi: NDArray[np.float64]
    errors: NDArray[np.float64]
    """For every row of the sample, used or not."""
    covariance: NDArray[np.float64]
    """Allowing for the number of regressors."""


def fit(sample: Sample, rank: int) -> Fit:
    changes, levels, others = _used(sample)
    beta = johansen(changes, levels, others)[1][:, :rank]
    found: NDArray[Any] = np.linalg.lstsq(np.hstack((levels @ beta, others)), changes)[0].T
    pi, phi = found[:, :rank] @ beta.T, found[:, rank:]
    errors = sample.changes - sample.levels @ pi.T - sample.others @ phi.T
    covariance = errors[sample.used].T @ errors[sample.used] / (len(changes) - found.shape[1])
    return Fit(sample, pi, phi, errors, covariance)


def forecast(model: Fit, horizon: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The mean and deviation, (horizon, series) in the data's units, with known coefficients."""
    sample, n = model.sample, model.sample.size
    position, total = start(sample, columns=1 + n), np.zeros((horizon, n, 1 + n))
    for step in range(horizon):
        change = model.pi @ position.levels + model.phi @ position.others
        if step == 0:
            change[:, 1:] = np.eye(n)
        position = advance(sample, position, change)
        total[step:] += change
    means = total[..., 0] + np.outer(np.arange(1, horizon + 1), sample.drift)
    variances = np.sum(total[..., 1:] @ model.covariance * total[..., 1:], axis=-1).cumsum(axis=0)
    return sample.last + sample.scale * means, sample.scale * np.sqrt(variances)
