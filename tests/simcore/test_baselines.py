"""The benchmarks' NumPy versions do the same work as the kernels, with other random numbers."""

import numpy as np
import pytest

from benchmarks import numpy_baselines
from benchmarks.kernels import HORIZONS, portuguese_model, simulated_economy
from simcore import deposits, solvency, summaries
from simcore.solvency import paths as outcome


def assert_same_means(baseline, ours, order):
    found = summaries.means(ours)
    error = np.sqrt(2) * found.std_error[order]
    # A series with a few rare events has a rough error, so it is judged at the floor as well.
    assert np.all(
        np.abs(baseline.means() - found.value[order]) <= 5 * error + 10 * baseline.floors + 1e-9
    )
    for counts in baseline.counts:
        assert counts is None or counts.sum() == baseline.paths


@pytest.mark.parametrize("logs", [False, True])
def test_the_numpy_baseline_simulates_the_same_deposits(logs):
    model = portuguese_model(logs)
    ours = deposits.summarise(model, HORIZONS, 0, 2**17)[0]
    assert_same_means(numpy_baselines.deposits(model, HORIZONS, 2**17, 8192), ours, slice(None))


def test_the_numpy_baseline_simulates_the_same_banks():
    economy = simulated_economy()
    order = [*np.arange(101 * outcome.OUTCOMES).reshape(101, -1).T.ravel(), -3, -2]
    assert_same_means(
        numpy_baselines.solvency(economy, 2**14, 256),
        solvency.summarise(economy, 0, 2**14)[0],
        order,
    )
