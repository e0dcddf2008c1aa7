"""The draws that make a model's forecasts: from a chain, a run's tables or a constant fit."""

import numpy as np

from seawall_jobs.fecm.model.fitted import Fitted
from seawall_jobs.fecm.model.parameters import parameter_names
from seawall_jobs.protocol import Tables
from seawall_jobs.summary import matching
from simcore.arrays import Flags, Floats
from simcore.fecm import constant, draws
from simcore.fecm.forecast import Posterior

# Beyond this share of explosive draws, the rest are too few to stand for the model.
MOST_EXPLOSIVE = 0.9


def largest_roots(fitted: Fitted, flat: Floats) -> Floats:
    """The largest root of each draw in `flat`, which is (draws, values)."""
    last = draws.unpack(fitted.model, flat).last
    return draws.largest_roots(fitted.model.sample, last, given_factors=fitted.target is not None)


def make_posterior(fitted: Fitted, flat: Floats, is_explosive: Flags, shocks: Floats) -> Posterior:
    """A model's posterior without its explosive draws, unless that would leave too few.

    Args:
        fitted: The model.
        flat: (draws, values).
        is_explosive: (draws,).
        shocks: (rows,): the target's own standardised shocks in the sample.
    """
    if is_explosive.mean() <= MOST_EXPLOSIVE:
        flat = flat[~is_explosive]
    unpacked = draws.unpack(fitted.model, np.array(flat, order="C"))
    return Posterior(fitted.name, fitted.model.sample, unpacked, shocks)


def stored_posterior(fitted: Fitted, tables: Tables, max_root: float) -> Posterior:
    """A model's posterior from a run's tables, so that a replay has just what the run had."""
    rows, shocks = matching(tables["draws"], **fitted.labels), np.empty(0)
    if fitted.target:
        shocks = matching(tables["observations"], **fitted.labels).shock.to_numpy()[1:]
    flat = rows[parameter_names(fitted)].to_numpy()
    return make_posterior(fitted, flat, rows.root.to_numpy() > max_root, shocks)


def constant_model(fitted: Fitted) -> Posterior:
    """The constant FECM of the same sample and rank, as a posterior of one draw."""
    fit = constant.fit(fitted.model.sample, fitted.model.rank)
    only_draw = draws.from_constant_fit(fit)
    shocks = (fit.errors @ np.append(only_draw.last.last_row[0], 1.0)) * fit.sample.used
    return Posterior(fitted.name, fit.sample, only_draw, shocks)
