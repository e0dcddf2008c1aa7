"""Checks of the network: its nodes, a given matrix, and the chains of its models."""

import numpy as np
import pandas as pd

from seawall_jobs import limits
from seawall_jobs.covar.inputs.matrix import GivenMatrix
from seawall_jobs.covar.model.network import FEWEST_NODES, Network
from seawall_jobs.covar.spec import CovarSpec, NetworkOptions
from seawall_jobs.errors import InputError, Notice, listing
from seawall_jobs.protocol import Tables
from simcore.convergence import FEWEST_EFFECTIVE_DRAWS, WORST_R_HAT


def check_nodes(spec: CovarSpec, network: Network) -> None:
    """Refuses a network that the config asks for, if it has too few nodes."""
    nodes = len(network.nodes)
    if not network.exists:
        has_options = spec.network != NetworkOptions(chains=spec.network.chains)
        if has_options or spec.holds == "delta_covar":
            raise InputError(
                f"A network needs {FEWEST_NODES} banks with ties, and there are {nodes}. Give more "
                "banks, or remove `network`."
            )
    elif 2 * network.rank >= nodes:
        raise InputError(f"network.rank is {network.rank}. Give less than half the {nodes} nodes.")


def check_draws(network: Network) -> None:
    """Refuses chains whose draws of the row and column effects would be too many to hold."""
    options = network.options
    draws = len(network.models) * options.chains * options.draws * 2 * len(network.nodes)
    limits.check_result_rows(draws, "Keep fewer network.draws, and raise network.thin.")


def check_infomap(network: Network) -> list[Notice]:
    """Warns that Louvain alone will find the communities, if Infomap is not installed."""
    if network.infomap_version or not network.exists:
        return []
    message = (
        "The package infomap is not installed, so communities are found by Louvain alone, which "
        "ignores the direction of ties. To add Infomap, install `seawall[infomap]`."
    )
    return [Notice("no_infomap", message)]


def check_matrix(matrix: GivenMatrix) -> list[Notice]:
    """Refuses a given matrix of the wrong sign, and warns of percentages and of missing ties."""
    known = matrix.ties[~np.isnan(matrix.ties)]
    # A sparse matrix is mostly zeros, which tell neither its sign nor its unit.
    typical = np.median(known[known != 0]) if known.any() else 0
    if typical > 0:
        raise InputError(
            f"{matrix.origin} is mostly positive, and Delta-CoVaR has the sign of a return. "
            "If these are losses, add the step `scale: {by: -1}` to data.prepare."
        )
    notices = []
    if typical < -1:
        message = (
            f"The typical Delta-CoVaR in {matrix.origin} is {typical:g}, and is read "
            "as a fraction. If it is in percent, add `scale: {by: 0.01}` to data.prepare."
        )
        notices.append(Notice("implausible_rate", message))
    banks = len(matrix.banks)
    if missing := banks * (banks - 1) - len(known):
        message = (
            f"{missing:,} ordered pairs have no value. They count as unknown, but as no tie in "
            "finding communities."
        )
        notices.append(Notice("missing_ties", message))
    return notices


def check_convergence(tables: Tables) -> list[Notice]:
    """Warns of the network models whose chains have not converged."""
    if "network_models" not in tables:
        return []
    rows = pd.concat([tables["network_models"], tables["network_effects"]])
    effective_draws = rows[["ess_bulk", "ess_tail"]].min(axis=1)
    poor = rows[(rows.r_hat > WORST_R_HAT) | (effective_draws < FEWEST_EFFECTIVE_DRAWS)]
    if poor.empty:
        return []
    message = (
        f"The chains of the network model {listing(list(poor.model.unique()))} have not converged: "
        f"R-hat reaches {rows.r_hat.max():.2f}, and effective draws fall to "
        f"{effective_draws.min():.0f}. Raise network.thin or network.draws, or lower network.rank."
    )
    return [Notice("poor_convergence", message)]
