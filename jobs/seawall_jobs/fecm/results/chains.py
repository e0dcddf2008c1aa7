"""The tables that the chains and the paths give."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs.fecm.inputs.history import History
from seawall_jobs.fecm.model.fitted import Fitted
from seawall_jobs.fecm.model.parameters import (
    BAND,
    REVIEWED,
    derived_names,
    identified,
    parameter_names,
)
from seawall_jobs.fecm.model.scenarios import Scenarios
from seawall_jobs.protocol import Arrays
from seawall_jobs.summary import Axis, tidy
from simcore.fecm.draws import Kept
from simcore.fecm.sampler import BLOCKS


def chain_tables(
    history: History, fitted: Fitted, kept: Kept, review: Arrays, max_root: float
) -> dict[str, pd.DataFrame]:
    (chains, count, _), labels, roots = kept.draws.shape, fitted.labels, review["roots"]
    values = np.column_stack((roots, review["derived"], kept.draws.reshape(len(roots), -1)))
    names = ["root", *derived_names(fitted), *parameter_names(fitted)]
    reviewed = tidy(review["reviewed"], [labels, {"parameter": identified(fitted)}], REVIEWED)
    overall = {
        "draws": len(roots),
        "explosive": int(np.sum(roots > max_root)),
        "failures": int(kept.failures.sum()),
        "r_hat": reviewed.r_hat.max(),
        "ess_bulk": reviewed.ess_bulk.min(),
        "ess_tail": reviewed.ess_tail.min(),
    }
    tables = {
        "draws": tidy(values, [labels, {"chain": range(chains)}, {"draw": range(count)}], names),
        "coefficients": reviewed,
        "chains": tidy(np.empty(0), [labels], ()).assign(**overall),
        "failures": tidy(kept.failures, [labels, {"block": list(BLOCKS)}], ["count"]),
    }
    if fitted.target is None:
        return tables
    series, times = fitted.series, history.labels()[fitted.series.start :]
    shocks = np.append(0.0, kept.shocks / len(roots))
    observed = np.column_stack((fitted.target.values[series.start :], series.season, shocks))
    tables["observations"] = tidy(observed, [labels, {"time": times}], ("value", "season", "shock"))
    for name in ("volatility", "error_correction"):
        tables[name] = tidy(review[name], [labels, {"time": times[1:]}], BAND)
    return tables


def scenario_tables(
    history: History, scenarios: Scenarios, factors: NDArray[np.float64]
) -> dict[str, pd.DataFrame]:
    """How much of each scenario the factors' mean changes, (scenarios, horizon, factors), express.

    That is one less the sum of squares of what they miss of a variable's path, over that of the
    path's distance from its usual drift. A null variable is all of them, each in its deviations.
    """
    link, given = scenarios.link, np.array(list(scenarios.changes.values())).cumsum(axis=1)
    periods = np.arange(1, given.shape[1] + 1)[:, None]
    expressed = (link.drift + factors @ link.loadings.T).cumsum(axis=1)
    missed, moved, usual = (
        np.nansum(x**2, axis=1)
        for x in (
            (given - expressed) / link.deviation,
            (given - periods * link.drift) / link.deviation,
            np.sqrt(periods) + 0 * given,
        )
    )
    missed, moved, usual = (np.column_stack((x.sum(axis=1), x)) for x in (missed, moved, usual))
    with np.errstate(divide="ignore", invalid="ignore"):
        shares, sizes = np.maximum(1 - missed / moved, 0.0), np.sqrt(moved / usual)
    r_squared = np.broadcast_to(np.append(link.r_squared.mean(), link.r_squared), shares.shape)
    variables, names = scenarios.variables, {"scenario": list(scenarios.changes)}
    series = [None if x.column is None else history.series[x.column] for x in variables]
    labels: Axis = {
        "variable": [x.name for x in variables],
        "logged": [x.logged for x in variables],
    }
    return {
        "scenario_fit": tidy(
            np.stack((shares, sizes, r_squared), axis=-1),
            [names, {"variable": [None, *labels["variable"]], "series": [None, *series]}],
            ("expressed", "size", "r_squared"),
        ).astype({"series": "str"}),
        "scenario_paths": tidy(
            np.stack((given, expressed), axis=-1),
            [names, {"horizon": periods.ravel().tolist()}, labels],
            ("given", "expressed"),
        ),
    }
