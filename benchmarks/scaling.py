"""Whole runs through the driver: two workers against one, Ray against threads, and memory."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.kernels import BANKS, CONFIGS, HORIZONS, QUARTERS, SECTORS, simulated_economy
from benchmarks.timing import header, row
from benchmarks.whole_run import whole_run

ROUNDS = 3


def deposits_config() -> dict[str, Any]:
    """The example's pooled model in levels."""
    data = CONFIGS / "data" / "portugal-deposits.csv"
    settings = {"scale": "level", "start": 1e7, "horizons": HORIZONS, "refits": 0}
    return {"kind": "deposits", "data": data} | settings


def solvency_config() -> dict[str, Any]:
    """The simulated banks of the kernel's benchmark."""
    banks, sectors, _ = simulated_economy()
    names, loans = [f"bank {n:03}" for n in range(BANKS)], [f"sector {n}" for n in range(SECTORS)]
    positions = {
        "capital": banks.capital,
        "rwa": banks.rwa,
        "annual_income": 4 * banks.income[:, 0],
    }
    exposures = {name: getattr(banks, name).ravel() for name in ("loans", "npl", "lgd")}
    cells = pd.MultiIndex.from_product([names, loans], names=["bank", "sector"])
    return {
        "kind": "solvency",
        "data": pd.DataFrame({"bank": names} | positions),
        "exposures": pd.DataFrame(exposures, cells).reset_index(),
        "sectors": {
            name: {
                "equation": {"link": "logit", "intercept": intercept},
                "write_off_rate": 0.22,
                "shock": {"sd": 0.4, "persistence": 0.6},
            }
            for name, intercept in zip(loans, sectors.predictor.mean(axis=0), strict=True)
        },
        "correlation": 0.5,
        "frequency": "quarterly",
        "horizon": QUARTERS,
        "income_basis": "pre_provision",
        "tax_rate": 0.2,
        "hurdle": 0.105,
        "rwa_rule": "less_npl_inflow",
    }


def main() -> None:
    jobs = {"deposits": (deposits_config(), 10**8), "solvency": (solvency_config(), 1_500_000)}
    runners = [{"workers": 1}, {"workers": 2}, {"workers": 2, "ray": "local"}]
    header(
        "million paths a second",
        "1 thread",
        "2 threads",
        "2 Ray actors",
        "2 over 1",
        "Ray over threads",
    )
    for name, (config, paths) in jobs.items():
        rounds = [
            [
                whole_run(config | {"paths": 4 * paths}, **options).paths_per_second
                for options in runners
            ]
            for _ in range(ROUNDS)
        ]
        one, two, ray = np.max(rounds, axis=0) / 1e6
        row(
            name,
            *(f"{rate:.3g}" for rate in (one, two, ray)),
            f"{two / one:.2f}",
            f"{ray / two:.2f}",
        )

    header(
        "job", "paths", "peak MiB", "ten times the paths: peak MiB", "ratio", "its seconds, in all"
    )
    for name, (config, paths) in jobs.items():
        small, large = (whole_run(config | {"paths": n}, workers=2) for n in (paths, 10 * paths))
        peaks = (
            f"{small.peak_bytes / 2**20:.0f}",
            f"{large.peak_bytes / 2**20:.0f}",
            f"{large.peak_bytes / small.peak_bytes:.2f}",
        )
        row(name, f"{paths:,}", *peaks, f"{large.seconds:.0f}")


if __name__ == "__main__":
    main()
