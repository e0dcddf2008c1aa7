"""What may explain a tie: numbers about its source, its target or the pair, and shared groups."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs.covar.spec import NetworkOptions
from seawall_jobs.errors import InputError, suggestion
from seawall_jobs.tables import Inputs
from seawall_jobs.tables.refusals import refuse
from simcore.arrays import Floats


def _node_terms(options: NetworkOptions, inputs: Inputs, names: Sequence[str]) -> dict[str, Floats]:
    assert options.nodes is not None
    numbers, bank_groups = options.node_covariates or (), options.node_groups or ()
    table = inputs.records(
        "network.nodes", options.nodes, keys=["bank", *bank_groups], numbers=numbers
    )
    frame, terms = table.frame, {}
    refuse(table, "bank", frame.bank.duplicated(), "That bank has a second row. Remove one.")
    rows = pd.Index(frame.bank).get_indexer(names)
    if (rows < 0).any():
        name = names[np.flatnonzero(rows < 0)[0]]
        hint = suggestion(name, set(frame.bank) - set(names) or frame.bank)
        raise InputError(f"{table.where()} has no row for {name!r}. {hint}")
    for column in numbers:
        values = frame[column].to_numpy()[rows]
        if len(blank_rows := rows[np.isnan(values)]):
            raise InputError(f"{table.where(blank_rows[0], column)} is blank. Fill it in.")
        as_source, as_target = np.meshgrid(values, values, indexing="ij")
        terms[f"source: {column}"], terms[f"target: {column}"] = as_source, as_target
    for column in bank_groups:
        codes = pd.factorize(frame[column])[0][rows]
        terms[f"same: {column}"] = (codes[:, None] == codes).astype(np.float64)
    return terms


def _pair_terms(
    options: NetworkOptions, inputs: Inputs, names: Sequence[str], dyads: NDArray[np.bool_]
) -> dict[str, Floats]:
    assert options.pairs is not None
    numbers, terms = options.pair_covariates or (), {}
    table = inputs.records(
        "network.pairs", options.pairs, keys=["source", "target"], numbers=numbers
    )
    for column in numbers:
        square = table.frame.pivot(index="source", columns="target", values=column)
        values = square.reindex(index=names, columns=names).to_numpy(np.float64)
        if len(missing := np.argwhere(dyads & np.isnan(values))):
            source, target = missing[0]
            raise InputError(
                f"{table.where()} has no {column!r} from {names[source]!r} to {names[target]!r}. "
                "Give it for each pair, in both directions."
            )
        terms[f"pair: {column}"] = np.nan_to_num(values)
    return terms


def read_covariates(
    options: NetworkOptions, inputs: Inputs, names: Sequence[str], is_known: NDArray[np.bool_]
) -> dict[str, Floats]:
    """Reads the covariates of the network's models, and refuses any that is redundant.

    Args:
        options: The network's options, which name the tables and their columns.
        inputs: The job's reader of tables.
        names: The nodes' names.
        is_known: Whether each tie will be known, (nodes, nodes).

    Returns:
        A matrix for each term, such as `source: size`, (nodes, nodes).
    """
    terms = _node_terms(options, inputs, names) if options.nodes else {}
    if options.pairs:
        terms |= _pair_terms(options, inputs, names, is_known | is_known.T)
    columns = []
    for name, values in terms.items():
        known = values[is_known]
        columns.append((known - known.mean()) / (known.std() if np.ptp(known) else np.inf))
        if np.linalg.matrix_rank(np.array(columns), rtol=1e-8) < len(columns):
            raise InputError(
                f"network: the term {name!r} is constant, or follows from the terms before it. "
                "Use fewer covariates."
            )
    return terms
