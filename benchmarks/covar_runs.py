"""Whole covar runs on 320 weeks of simulated returns, with the defaults, on two threads."""

import numpy as np
import pandas as pd

from benchmarks.timing import header, row
from benchmarks.whole_run import whole_run

WEEKS = 320


def returns(banks: int) -> pd.DataFrame:
    shocks = 0.02 * np.random.default_rng(0).standard_t(5, (WEEKS, banks + 1))
    dates = pd.date_range("2015-01-02", periods=WEEKS, freq="W-FRI", name="date")
    return pd.DataFrame(shocks[:, :1] + shocks[:, 1:], dates, [f"bank {n}" for n in range(banks)])


def main() -> None:
    header("banks", "pairs of banks", "seconds", "CPU seconds", "peak MiB")
    for banks in (32, 100):
        config = {"kind": "covar", "holds": "log_returns", "data": returns(banks)}
        cost = whole_run(config, workers=2)
        figures = cost.seconds, cost.cpu_seconds, cost.peak_bytes / 2**20
        row(banks, f"{banks * (banks - 1):,}", *(f"{x:,.0f}" for x in figures))


if __name__ == "__main__":
    main()
