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
    numbers, groups = options.node_covariates or (), options.node_groups or ()
    table = inputs.records("network.nodes", options.nodes, keys=["bank", *groups], numbers=numbers)
    frame, terms = table.frame, {}
    refuse(table, "bank", frame.bank.duplicated(), "That bank has a second row. Remove one.")
    rows = pd.Index(frame.bank).get_indexer(names)
    for name in np.array(names, object)[rows < 0][:1]:
        hint = suggestion(name, set(frame.bank) - set(names) or frame.bank)
        raise InputError(f"{table.where()} has no row for {name!r}. {hint}")
    for column in numbers:
        values = frame[column].to_numpy()[rows]
        for row in rows[np.isnan(values)][:1]:
            raise InputError(f"{table.where(row, column)} is blank. Fill it in.")
        terms[f"source: {column}"], terms[f"target: {column}"] = np.meshgrid(values, values)[::-1]
    for column in groups:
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
        for source, target in np.argwhere(dyads & np.isnan(values))[:1]:
            raise InputError(
                f"{table.where()} has no {column!r} from {names[source]!r} to {names[target]!r}. "
                "Give it for each pair, in both directions."
            )
        terms[f"pair: {column}"] = np.nan_to_num(values)
    return terms


def read_covariates(
    options: NetworkOptions, inputs: Inputs, names: Sequence[str], tied: NDArray[np.bool_]
) -> dict[str, Floats]:
    """A (nodes, nodes) matrix for each term. `tied` says which ties will be known."""
    terms = _node_terms(options, inputs, names) if options.nodes else {}
    terms |= _pair_terms(options, inputs, names, tied | tied.T) if options.pairs else {}
    columns = []
    for name, values in terms.items():
        known = values[tied]
        columns.append((known - known.mean()) / (known.std() if np.ptp(known) else np.inf))
        if np.linalg.matrix_rank(np.array(columns), rtol=1e-8) < len(columns):
            raise InputError(
                f"network: the term {name!r} is constant, or follows from the terms before it. "
                "Use fewer covariates."
            )
    return terms
