"""The tables that one model's chains give."""

import numpy as np
import pandas as pd

from seawall_jobs.fecm.inputs.history import History
from seawall_jobs.fecm.model.fitted import Fitted
from seawall_jobs.fecm.model.impulses import Impulses
from seawall_jobs.fecm.model.parameters import derived_names, identified_names, parameter_names
from seawall_jobs.fecm.stages.review import BAND_COLUMNS, COEFFICIENT_COLUMNS
from seawall_jobs.protocol import Arrays
from seawall_jobs.summary import Axis, tidy
from simcore.arrays import Floats
from simcore.fecm.draws import Chain
from simcore.fecm.sampler import BLOCKS


def chain_tables(
    history: History, fitted: Fitted, chain: Chain, review: Arrays, max_root: float
) -> dict[str, pd.DataFrame]:
    """A model's draws and diagnostics, and a target's paths through the sample.

    Args:
        history: The sample's calendar.
        fitted: The model.
        chain: Its chains.
        review: The arrays of the one group of its `Review`.
        max_root: The root above which a draw is explosive.
    """
    (chains, count, _), model, roots = chain.draws.shape, fitted.axis, review["roots"]
    values = np.column_stack((roots, review["derived"], chain.draws.reshape(len(roots), -1)))
    names = ["root", *derived_names(fitted), *parameter_names(fitted)]
    parameters: Axis = {"parameter": identified_names(fitted)}
    coefficients = tidy(review["coefficients"], [model, parameters], COEFFICIENT_COLUMNS)
    diagnostics = {
        "draws": len(roots),
        "explosive": int(np.sum(roots > max_root)),
        "failures": int(chain.failures.sum()),
        "r_hat": coefficients.r_hat.max(),
        "ess_bulk": coefficients.ess_bulk.min(),
        "ess_tail": coefficients.ess_tail.min(),
    }
    tables = {
        "draws": tidy(values, [model, {"chain": range(chains)}, {"draw": range(count)}], names),
        "coefficients": coefficients,
        "chains": tidy(np.empty(0), [model], ()).assign(**diagnostics),
        "failures": tidy(chain.failures, [model, {"block": list(BLOCKS)}], ["count"]),
    }
    if fitted.target is None:
        return tables
    levels, times = fitted.levels, history.labels()[fitted.levels.start :]
    shocks = np.append(0.0, chain.shocks / len(roots))
    observed = np.column_stack((fitted.target.values[levels.start :], levels.season, shocks))
    tables["observations"] = tidy(observed, [model, {"time": times}], ("value", "season", "shock"))
    for name in ("volatility", "error_correction"):
        tables[name] = tidy(review[name], [model, {"time": times[1:]}], BAND_COLUMNS)
    return tables


def response_table(
    history: History, fitted: Fitted, impulses: Impulses, bands: Floats
) -> pd.DataFrame:
    """A target's impulse responses, from their (dates, impulses, horizon + 1, 3) bands."""
    sizes = impulses.link.change_sd.tolist()
    axes: list[Axis] = [
        fitted.axis,
        {"time": history.labels(fitted.levels.start + 1 + row for row in impulses.rows(fitted))},
        {"impulse": impulses.series, "size": sizes, "logged": impulses.logged},
        {"horizon": range(impulses.horizon + 1)},
    ]
    return tidy(bands, axes, BAND_COLUMNS)
