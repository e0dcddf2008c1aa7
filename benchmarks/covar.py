"""The estimators of CoVaR on one core, beside quantile-forest, statsmodels and R."""

import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from quantile_forest import RandomForestQuantileRegressor
from statsmodels.regression.quantile_regression import QuantReg
from threadpoolctl import threadpool_limits

from benchmarks.timing import best_seconds, header, row
from simcore.arrays import Floats
from simcore.covar import forest_quantiles
from simcore.quantile_regression import quantile_regression

LEVEL, TREES, LEAF_SIZE = 0.05, 100, 10
_R_TIMER = """
data <- as.matrix(read.csv("{file}", header = FALSE)); y <- data[, 1]; x <- data[, -1, drop = FALSE]
work <- function() {call}
once <- function() system.time(for (i in seq_len({repeats})) work())[["elapsed"]] / {repeats}
invisible(work()); cat(min(replicate(5, once())))
"""
_R_QUANTREG = f"quantreg::rq.fit.br(x, y, tau = {LEVEL})"
_R_RANGER = (
    f"predict(ranger::ranger(x = x, y = y, num.trees = {TREES}, mtry = ncol(x), num.threads = 1, "
    f"min.node.size = {2 * LEAF_SIZE}, quantreg = TRUE), x, type = 'quantiles', "
    f"quantiles = {LEVEL}, num.threads = 1)"
)


def _returns(rows: int, features: int) -> tuple[Floats, Floats]:
    random = np.random.default_rng(0)
    x = random.standard_t(5, (rows, features))
    return x, 0.7 * x[:, 0] + 0.7 * random.standard_t(5, rows)


def _r_seconds(call: str, x: Floats, y: Floats, repeats: int) -> float | None:
    """The seconds that one R call takes, or None if R or its package is not installed."""
    if not (program := shutil.which("Rscript")):
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(file := Path(folder, "data.csv"), np.c_[y, x], delimiter=",")
        script = _R_TIMER.format(file=file, call=call, repeats=repeats)
        process = subprocess.run([program, "-"], input=script, capture_output=True, text=True)
    return None if process.returncode else float(process.stdout)


def _peer_forest(x: Floats, y: Floats) -> Floats:
    forest = RandomForestQuantileRegressor(TREES, min_samples_leaf=LEAF_SIZE, max_samples_leaf=None)
    return forest.fit(x, y).predict(x, LEVEL, weighted_leaves=True)


def _rows(job: str, ours: float, peers: dict[str, float | None]) -> None:
    for peer, seconds in peers.items():
        if seconds:
            row(job, f"{ours * 1e3:.3g}", peer, f"{seconds * 1e3:.3g}", f"{seconds / ours:.1f}")
        else:
            row(job, f"{ours * 1e3:.3g}", peer, "not installed", "")


def main() -> None:
    threadpool_limits(1)
    header("job", "Seawall, ms", "peer", "peer, ms", "ratio")
    for rows in (320, 2500):
        x, y = _returns(rows, 4)
        ours = partial(forest_quantiles, x, y, x, [LEVEL], trees=TREES, leaf_size=LEAF_SIZE)
        seconds = best_seconds({"ours": ours, "quantile-forest": partial(_peer_forest, x, y)}, 7)
        peers = {"R's ranger": _r_seconds(_R_RANGER, x, y, 2)}
        _rows(f"forest, {rows:,} rows", seconds.pop("ours"), seconds | peers)
    for features in (1, 4):
        x, y = _returns(320, features)
        x = np.c_[np.ones(len(x)), x]
        rivals = {
            "ours": partial(quantile_regression, x, y, LEVEL),
            "statsmodels' QuantReg": partial(QuantReg(y, x).fit, LEVEL),
        }
        # Runs of calls, as a bootstrap makes them.
        runs = {name: lambda f=f: [f() for _ in range(20)] for name, f in rivals.items()}
        seconds = {name: time / 20 for name, time in best_seconds(runs, 9).items()}
        peers = {"R's quantreg": _r_seconds(_R_QUANTREG, x, y, 500)}
        _rows(f"regression, 320 rows by {features + 1}", seconds.pop("ours"), seconds | peers)


if __name__ == "__main__":
    main()
