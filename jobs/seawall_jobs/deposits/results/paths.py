"""The result tables that come from the simulated paths."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seawall_jobs import simulation
from seawall_jobs.deposits.model.cases import Cases
from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.deposits.stages.paths import DISTRIBUTIONS, figures, refit_figures
from seawall_jobs.errors import Notice, listing
from seawall_jobs.protocol import Arrays
from seawall_jobs.summary import Axis, tidy
from simcore import deposits
from simcore.deposits import BALANCE, MAX_DRAWDOWN, DepositModel
from simcore.deposits.outcomes import CEILING
from simcore.deposits.system import SystemModel, member_model


def simulated_figures(
    spec: DepositsSpec, cases: Cases, paths: Arrays
) -> tuple[pd.DataFrame, list[Notice]]:
    """The summary's rows for every case, and a warning if some paths exploded."""
    rows = figures(simulation.Statistics.of(spec), spec.confidence)
    measures = {"measure": [x.measure for x in rows], "statistic": [x.statistic for x in rows]}
    table = tidy(paths["figures"], [cases.labels, {"horizon": cases.horizons}, measures])
    exploded = paths["largest_balance"] >= CEILING * cases.balances[:, None]
    if not exploded.any():
        return table, []
    # What depends on the size of the ceiling means nothing.
    unbounded = table.measure.eq("balance") & table.statistic.isin(["mean", "sd"])
    table.loc[
        np.repeat(exploded, len(rows)) & unbounded, ["value", "std_error", "lower", "upper"]
    ] = np.nan
    models = sorted({str(cases.labels["model"][case]) for case in np.nonzero(exploded)[0]})
    message = (
        f"Some paths of {listing(models)} explode, and are held at {CEILING:g} times their "
        "start. The mean and deviation of those balances are left blank; quantiles short of "
        "them stand."
    )
    return table, [Notice("explosive_paths", message)]


def estimation_error(
    spec: DepositsSpec, cases: Cases, simulated: pd.DataFrame, refits: Sequence[Arrays]
) -> pd.DataFrame:
    """The headline figures, with the range of their refits."""
    measures, statistics = zip(*refit_figures(spec.confidence), strict=True)
    intervals = np.concatenate([np.ravel(stage["intervals"]) for stage in refits] or [np.empty(0)])
    axes: list[Axis] = [
        cases.labels if refits else {key: [] for key in cases.labels},
        {"horizon": cases.horizons},
        {"measure": measures, "statistic": statistics},
    ]
    table = tidy(intervals, axes, ("lower", "upper"))
    keys = list(table.columns[:-2])
    return table.merge(simulated[[*keys, "value"]], on=keys)[[*keys, "value", "lower", "upper"]]


def _periods(
    model: DepositModel | SystemModel, horizon: int, path: int, labels: Axis
) -> pd.DataFrame:
    outcomes = deposits.simulate(model, range(1, horizon + 1), path, 1)
    values = np.vstack(([model.start[-1], 0.0], outcomes[[BALANCE, MAX_DRAWDOWN], :, 0].T))
    axes: list[Axis] = [{**labels, "path": [path]}, {"horizon": range(horizon + 1)}]
    return tidy(values, axes, ("balance", "max_drawdown"))


def one_path(cases: Cases, case: int, path: int) -> pd.DataFrame:
    """A case's balance and maximum drawdown in every period of one path."""
    labels = {key: [values[case]] for key, values in cases.labels.items()}
    return _periods(cases.model(case), cases.horizons[-1], int(path), labels)


def member_paths(cases: Cases, case: int, path: int) -> list[pd.DataFrame]:
    """The banks that make up a path of a system, or none if the case is a bank."""
    if not (system := cases.system(case)):
        return []
    model, horizon = system.model(cases.seed), cases.horizons[-1]
    return [
        _periods(
            member_model(model, n), horizon, int(path), {"model": [system.name], "entity": [x.name]}
        )
        for n, x in enumerate(system.starts)
    ]


def chart_tables(
    spec: DepositsSpec, cases: Cases, focus: Sequence[int], paths: Arrays, fans: Arrays
) -> dict[str, pd.DataFrame]:
    """The tables `fan`, `distributions`, `worst_paths` and `paths`."""
    fan_axes: list[Axis] = [
        {key: [values[case] for case in focus] for key, values in cases.labels.items()},
        {"measure": ["balance"]},
        {"horizon": range(1, cases.horizons[-1] + 1)},
        {"statistic": simulation.FAN_STATISTICS},
    ]
    bin_axes: list[Axis] = [
        cases.labels,
        {"measure": list(DISTRIBUTIONS)},
        {"horizon": cases.horizons},
        {"bin": range(simulation.BINS)},
    ]
    ranks: list[Axis] = [cases.labels, {"rank": simulation.worst_ranks(spec)}]
    worst = [one_path(cases, case, path) for case in focus for path in paths["worst"][case]]
    return {
        "fan": tidy(fans["fan"], fan_axes),
        "distributions": tidy(paths["bins"], bin_axes, ("left", "right", "probability")),
        "worst_paths": tidy(paths["worst_scores"], ranks, ["max_drawdown"]).assign(
            path=paths["worst"].ravel()
        ),
        "paths": pd.concat(worst, ignore_index=True),
    }
