"""Prints a hash of each table of small runs, which between them use every kernel that has lanes."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd

from simcore.lanes import WIDTH
from simcore.summaries import Tally
from tests.support.in_memory import run_in_memory

CONFIGS = Path(__file__).parents[2] / "configs"
# No width divides it, so that the last tile is partly filled.
PATHS = 1003
DEPOSITS = {"kind": "deposits", "data": CONFIGS / "data" / "portugal-deposits.csv", "paths": PATHS}
SHORT_CHAINS = {"burn_in": 20, "draws": 40, "thin": 1, "paths": PATHS}
RUNS = {
    "deposits and their system": (DEPOSITS, {}),
    "deposits in levels and logs": (CONFIGS / "deposits.yaml", {"paths": PATHS}),
    "solvency": (CONFIGS / "solvency.yaml", {"paths": PATHS}),
    "fecm": (CONFIGS / "fecm.yaml", SHORT_CHAINS | {"backtest": None}),
    "covar": (CONFIGS / "covar.yaml", {"models": ["forest"], "replicates": 0, "network": None}),
    "peers": (CONFIGS / "peers.yaml", {"distance": "dtw"}),
    "study": (
        CONFIGS / "study.yaml",
        {f"steps.{step}.paths": PATHS for step in ("deposits", "portugal", "stress")}
        | {f"steps.revenue.{key}": value for key, value in SHORT_CHAINS.items()}
        | {"steps.market.replicates": 0, "steps.stress.macro.paths": "bootstrap"},
    ),
}


def _digest(arrays):
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def _summary():
    """Of values with both signs, a point mass and signed zeros, in blocks of uneven sizes."""
    normal = np.random.default_rng(0).normal(size=9000)
    values = np.array([normal, np.exp(3 * normal), np.maximum(normal, 0), 0 * normal])
    tally = Tally([1e-6] * len(values), 0.5)
    for block in np.split(values, [1, 12, 45, 300, 5000], axis=1):
        tally.add(block)
    return tally.summary()


def main():
    digests = {"width": WIDTH, "summary": _digest(_summary())}
    for name, (config, overrides) in RUNS.items():
        for title, table in run_in_memory(config, overrides).tables.items():
            digests[f"{name}: {title}"] = _digest([pd.util.hash_pandas_object(table).to_numpy()])
    print(json.dumps(digests))
