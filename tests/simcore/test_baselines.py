"""The benchmarks' NumPy versions do the same work as the kernels, with other random numbers."""

import numpy as np
import pytest

from benchmarks import numpy_baselines
from benchmarks.kernels import HORIZONS, portuguese_model
from benchmarks.simulated_banks import plain_case, simulated_economy
from simcore import deposits, summaries
from simcore.solvency.reduce import summarise
from simcore.solvency.series import series_of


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
    model, draw = plain_case(economy)
    rows = np.arange(len(series_of(model)) * model.entities).reshape(-1, model.entities)
    rows = dict(zip(series_of(model), rows, strict=True))
    names = "loss", "capital_ratio", "min_capital_ratio", "capital_shortfall", "tax", "rwa_effect"
    order = [*np.concatenate([rows[name] for name in names]), rows["credit_loss"][-1], -2]
    ours = summarise(model, draw, 0, 2**14)[0]
    assert_same_means(numpy_baselines.solvency(economy, 2**14, 256), ours, order)
