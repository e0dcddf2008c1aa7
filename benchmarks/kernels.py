"""The path kernels on one core, with random numbers and summaries, beside NumPy and arch."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from arch.univariate import ARX
from threadpoolctl import threadpool_limits

from benchmarks import numpy_baselines
from benchmarks.timing import best_seconds, header, row
from seawall_jobs.deposits.job import DepositsJob
from seawall_jobs.deposits.model.cases import Cases
from seawall_jobs.prepared import prepare_config
from simcore import deposits, solvency
from simcore.solvency.bridge import ALL_LINE_ITEMS, Bridge
from simcore.solvency.draws import common_shocks
from simcore.solvency.full import Conditions, FullTest
from simcore.solvency.losses import Credit
from simcore.solvency.ratios import Ratios
from simcore.solvency.reduce import summarise_full_test

CONFIGS = Path(__file__).parents[1] / "configs"
HORIZONS = [5, 10, 30]
BANKS, SECTORS, QUARTERS = 100, 7, 12


def portuguese_model(logs: bool) -> deposits.DepositModel:
    """The pooled AR(2) of the example."""
    table = pd.read_csv(CONFIGS / "data" / "portugal-deposits.csv")
    values = np.log(table.deposits) if logs else table.deposits
    lagged = pd.concat([values.groupby(table.bank).shift(lag) for lag in range(3)], axis=1).dropna()
    y, x = lagged.to_numpy()[:, 0], np.c_[np.ones(len(lagged)), lagged.to_numpy()[:, 1:]]
    coefficients = np.linalg.lstsq(x, y)[0]
    return deposits.deposit_model(coefficients, 1e7, residuals=y - x @ coefficients, logs=logs)


def scaled_cases() -> Cases:
    """The default model of the example's banks, and their system."""
    config = {"kind": "deposits", "data": CONFIGS / "data" / "portugal-deposits.csv"}
    job = prepare_config(config).job
    assert isinstance(job, DepositsJob)
    return job.cases


def simulated_economy() -> solvency.Economy:
    """Simulated banks, of which about a tenth breach their hurdle on a typical path."""
    random = np.random.default_rng(0)
    loans = random.lognormal(7, 1, (BANKS, SECTORS))
    rwa, not_given = 0.9 * loans.sum(axis=1), np.full((BANKS, QUARTERS), np.nan)
    banks = solvency.Banks(
        capital=rwa * random.uniform(0.11, 0.18, BANKS),
        rwa=rwa,
        hurdle=np.full(BANKS, 0.105),
        tax_rate=np.full(BANKS, 0.2),
        loans=loans,
        npl=0.04 * loans,
        lgd=random.uniform(0.3, 0.5, loans.shape),
        income=np.outer(0.004 * rwa, np.ones(QUARTERS)),
        market_loss=np.outer(0.0003 * rwa, np.ones(QUARTERS)),
        given_credit_loss=not_given,
        given_npl_inflow=not_given,
        given_tax=not_given,
        given_rwa=not_given,
        npl_weight=1.0,
    )
    sectors = solvency.Sectors(
        predictor=random.normal(-3, 0.3, (QUARTERS, SECTORS)),
        logistic=np.ones(SECTORS, bool),
        rate=np.full(SECTORS, solvency.Rate.DEFAULT_RATE),
        span=np.full(SECTORS, 0.25),
        write_off=np.full(SECTORS, 0.06),
        opening_ratio=np.zeros(SECTORS),
    )
    names = [f"sector {number}" for number in range(SECTORS)]
    return solvency.Economy(banks, sectors, solvency.sector_shocks(names, 0.4, 0.5, 0.6))


def as_full_test(economy: solvency.Economy) -> tuple[FullTest, Callable[[int, int], Conditions]]:
    """The same economy for the full engine, with every further risk off."""
    banks, sectors, shocks = economy
    size, periods = banks.income.shape
    adjustments = np.zeros((size, periods, ALL_LINE_ITEMS, 2))
    adjustments[..., 0] = 1.0
    nothing = np.zeros((size + 1, 1))
    test = FullTest(
        banks=banks,
        sectors=sectors,
        years=0.25,
        line_items={"income": "income", "market_loss": "loss"},
        credit=Credit(np.tile([0.0, 1.0], (size, 1)), banks.loans, banks.lgd),
        bridge=Bridge(adjustments, *np.zeros((4, size))),
        ratios=Ratios(nothing, nothing, np.append(banks.hurdle, 0.0)[:, None], nothing),
        ratio_names=(),
    )
    lines = {"income": banks.income[..., None], "market_loss": banks.market_loss[..., None]}

    def conditions(first: int, count: int) -> Conditions:
        drawn = common_shocks(shocks, first, count, periods)
        return Conditions(sectors.predictor[..., None] + drawn, lines)

    return test, conditions


def _compare(job: str, ours: partial, peers: dict[str, partial], steps: int, rounds: int) -> None:
    seconds = best_seconds({"ours": ours} | peers, rounds)
    own = seconds.pop("ours")
    peer = min(seconds, key=seconds.__getitem__)
    nanoseconds = (f"{time / steps * 1e9:.2f}" for time in (own, seconds[peer]))
    row(job, next(nanoseconds), peer, next(nanoseconds), f"{seconds[peer] / own:.1f}")


def main() -> None:
    threadpool_limits(1)
    header("job", "Seawall, ns a step", "peer", "peer, ns a step", "ratio")
    paths = 2**21
    cases = scaled_cases()
    models = {
        "deposits in levels": portuguese_model(False),
        "deposits in logs": portuguese_model(True),
        "deposits, scaled": cases.banks[0][0].model(cases.banks[0][1], 0),
    }
    for job, model in models.items():
        peers = {
            f"NumPy, blocks of {block}": partial(
                numpy_baselines.deposits, model, HORIZONS, paths, block
            )
            for block in (8192, 16384, 32768)
        }
        ours = partial(deposits.summarise, model, HORIZONS, 0, paths)
        _compare(job, ours, peers, paths * 30, 7)

    # arch holds every path in memory and takes one series, so it gets fewer paths and one bank.
    table, paths = pd.read_csv(CONFIGS / "data" / "portugal-deposits.csv"), 2**18
    series = np.tile(table.deposits[table.bank == "Bank 5"].to_numpy() / 1e6, 8)
    fitted = ARX(series, lags=2, rescale=False).fit(disp="off")
    forecast = partial(fitted.forecast, horizon=30, method="bootstrap", simulations=paths)
    ours = partial(deposits.summarise, portuguese_model(False), HORIZONS, 0, paths)
    _compare("deposits in levels", ours, {"arch, paths alone": forecast}, paths * 30, 5)

    economy, paths = simulated_economy(), 2**17
    peers = {
        f"NumPy, blocks of {block}": partial(numpy_baselines.solvency, economy, paths, block)
        for block in (128, 256, 512)
    }
    ours = partial(solvency.summarise, economy, 0, paths)
    _compare("solvency", ours, peers, paths * BANKS * QUARTERS, 7)
    ours = partial(summarise_full_test, *as_full_test(economy), 0, paths)
    _compare("solvency, by the full engine", ours, peers, paths * BANKS * QUARTERS, 3)


if __name__ == "__main__":
    main()
