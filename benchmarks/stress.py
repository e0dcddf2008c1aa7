"""Whole solvency runs on simulated banks: two large ones, and what each further risk costs."""

import argparse
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

import seawall
from benchmarks.timing import best_seconds, header, row
from benchmarks.whole_run import whole_run
from seawall_jobs.prepared import prepare_config
from seawall_jobs.solvency.stages.simulation import Paths

SECTORS, QUARTERS, PATHS = 7, 12, 10_000
# Banks and scenarios.
LARGE_RUNS = ((100, 1000), (5000, 10))


def config(banks: int, scenarios: int) -> dict[str, Any]:
    random, names = np.random.default_rng(0), [f"Bank {n:04}" for n in range(banks)]
    sectors = [f"sector {n}" for n in range(SECTORS)]
    loans = pd.DataFrame(random.lognormal(7, 1, (banks, SECTORS)), names, sectors)
    rwa = 0.9 * loans.sum(axis=1).to_numpy()
    exposures = loans.rename_axis(index="bank", columns="sector").stack().reset_index(name="loans")
    quarters = pd.period_range("2026Q1", periods=QUARTERS, freq="Q").astype(str)
    index = pd.MultiIndex.from_product(
        [[f"scenario {n:04}" for n in range(scenarios)], quarters], names=["scenario", "quarter"]
    )
    jobless = 6 + random.normal(0.1, 0.5, (scenarios, QUARTERS)).cumsum(axis=1)
    equation = {"link": "logit", "terms": [{"variable": "jobless", "coefficient": 0.1}]}
    sector = {"lgd": 0.4, "write_off_rate": 0.2, "shock": {"sd": 0.4, "persistence": 0.6}}
    data = {"capital": rwa * random.uniform(0.11, 0.18, banks), "annual_income": 0.016 * rwa}
    return {
        "kind": "solvency",
        "data": pd.DataFrame({"bank": names, "rwa": rwa} | data),
        "exposures": exposures.assign(npl=0.04 * exposures.loans),
        "scenarios": pd.DataFrame({"jobless": jobless.ravel()}, index).reset_index(),
        "sectors": {
            name: sector | {"equation": equation | {"intercept": random.normal(-3.7, 0.3)}}
            for name in sectors
        },
        "correlation": 0.5,
        "income_basis": "pre_provision",
        "tax_rate": 0.2,
        "hurdle": 0.105,
        "paths": PATHS,
    }


def _features(plain: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The keys that turn each on."""
    data, random = plain["data"], np.random.default_rng(1)
    quarters = pd.period_range(end="2025Q4", periods=100, freq="Q").astype(str)
    history = pd.DataFrame(
        {"quarter": quarters, "jobless": 6 + random.normal(0, 0.3, 100).cumsum()}
    )
    fees = {"link": "linear", "role": "income", "share_of": "rwa", "intercept": 0.002}
    fees = {"equation": fees | {"lags": [0.5], "start": [0.004]}, "shock": {"sd": 0.001}}
    irb = {"asset_class": "corporate", "pd": 0.03}
    linked = data.assign(interbank_assets=0.1 * data.rwa, interbank_liabilities=0.1 * data.rwa)
    macro = {"variables": {"jobless": "difference"}, "paths": "normal"}
    return {
        "none": {},
        "an allowance and payouts": {
            "data": data.assign(allowance=0.02 * data.rwa),
            "allowance": {"periods": 4},
            "payout_ratio": 0.3,
        },
        "two further ratios": {"data": data.assign(tier1=data.capital, leverage_exposure=data.rwa)},
        "macro paths": {"history": history, "macro": macro},
        "IRB weights": {"rwa_rule": "irb"} | {f"sectors.{x}.irb": irb for x in plain["sectors"]},
        "a line of earnings, with each bank's own shocks": {
            "earnings": {"fees": fees | {"bank_correlation": 0.5}}
        },
        "a cascade": {"data": linked, "interbank": {"lgd": 0.45, "failure_ratio": 0.045}},
        "clearing": {"data": linked, "interbank": {"method": "clearing"}},
    }


def features() -> None:
    """One shard of each, on one core."""
    plain, stages = config(100, 1), {}
    for name, keys in _features(plain).items():
        batch = next(prepare_config(plain, keys | {"paths_per_shard": PATHS}).job.plan())
        stages[name] = next(stage for stage in batch if isinstance(stage, Paths))
    seconds = best_seconds({name: lambda x=x: x.run(0, 0) for name, x in stages.items()}, 5)
    header("further risk, for 100 banks", "ns a step", "times none")
    for name, elapsed in seconds.items():
        row(
            name,
            f"{elapsed / PATHS / 100 / QUARTERS * 1e9:.2f}",
            f"{elapsed / seconds['none']:.1f}",
        )


def large_runs(sizes: Iterable[Sequence[int]], workers: int | None) -> None:
    header("banks", "scenarios", "paths", "quarters", "seconds", "CPU seconds", "peak memory, GB")
    for banks, scenarios in sizes:
        cost = whole_run(config(banks, scenarios), workers=workers)
        counts = (f"{x:,}" for x in (banks, scenarios, PATHS, QUARTERS))
        row(
            *counts,
            f"{cost.seconds:.0f}",
            f"{cost.cpu_seconds:.0f}",
            f"{cost.peak_bytes / 1e9:.2f}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", nargs="*", type=int, help="banks and scenarios, for one run alone")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", seawall.SeawallWarning)
    if not arguments.size:
        features()
    large_runs([arguments.size] if arguments.size else LARGE_RUNS, arguments.workers)


if __name__ == "__main__":
    main()
