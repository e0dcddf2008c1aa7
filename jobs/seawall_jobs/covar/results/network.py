"""The tables of the network's ties, effects and communities."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seawall_jobs.covar.inputs.matrix import GivenMatrix
from seawall_jobs.covar.model.lead import GIVEN
from seawall_jobs.covar.model.network import strengths
from seawall_jobs.covar.stages.communities import Partitions
from seawall_jobs.summary import tidy
from simcore.arrays import Floats, Integers
from simcore.covar.bootstrap import intervals, rank_intervals
from simcore.network.communities import jaccard_overlap, modularity
from simcore.network.effects import anova, effects
from simcore.partitions import adjusted_rand

_OVERALL_MEASURES = ("grand_mean", "effect_correlation", "dyadic_correlation")


def given_rows(matrix: GivenMatrix) -> pd.DataFrame:
    """The summary's rows for the known ties of a given matrix."""
    ties = tidy(matrix.ties, [{"entity": matrix.banks}, {"counterparty": matrix.banks}], ["value"])
    return ties.dropna().assign(measure="delta_covar", model=GIVEN, statistic="value")


def effect_rows(nodes: Sequence[str], ties: Floats, replicates: Floats) -> pd.DataFrame:
    """The summary's rows for the row and column effects, their ranks and their correlations.

    Args:
        nodes: The nodes' names.
        ties: Delta-CoVaR, (nodes, nodes).
        replicates: Its bootstrap replicates, which give the intervals, (replicates, nodes, nodes).
    """
    samples = [effects(matrix.astype(np.float64)) for matrix in (ties, *replicates)]
    by_node = np.array([(sample.rows, sample.columns) for sample in samples])
    overall = np.array(
        [[getattr(sample, name) for name in _OVERALL_MEASURES] for sample in samples]
    )
    entities = {"entity": nodes}
    parts = [
        tidy(intervals(by_node), [{"measure": ["row_effect", "column_effect"]}, entities]),
        tidy(rank_intervals(by_node), [{"measure": ["row_rank", "column_rank"]}, entities]),
        tidy(intervals(overall), [{"measure": _OVERALL_MEASURES}]),
    ]
    return pd.concat(parts).assign(statistic="value")


def anova_table(ties: Floats) -> pd.DataFrame:
    """The table `anova`, for a matrix of Delta-CoVaR, (nodes, nodes)."""
    table = pd.DataFrame(anova(ties))
    table.insert(0, "term", ["rows", "columns", "residual"])
    return table


def community_tables(
    nodes: Sequence[str], stage: Partitions, partitions: Integers
) -> dict[str, pd.DataFrame]:
    """The tables `communities` and `partitions`.

    Args:
        nodes: The nodes' names.
        stage: The stage that found the communities.
        partitions: Its output, (1 + replicates, methods, nodes).
    """
    weights = strengths(stage.ties, stage.threshold)
    node_rows, method_rows = [], []
    for estimate, *replicates in partitions.swapaxes(0, 1):
        overlaps, agreement = np.full(len(nodes), np.nan), np.nan
        if replicates:
            overlaps = np.mean([jaccard_overlap(estimate, x) for x in replicates], axis=0)
            agreement = sum(adjusted_rand(estimate, x) for x in replicates) / len(replicates)
        node_rows.append(np.column_stack((estimate + 1, overlaps)))
        method_rows.append([estimate.max() + 1, modularity(weights, estimate), agreement])
    methods = {"method": stage.methods}
    by_node = tidy(np.array(node_rows), [methods, {"entity": nodes}], ("community", "stability"))
    by_method = tidy(np.array(method_rows), [methods], ("communities", "modularity", "stability"))
    return {
        "communities": by_node.astype({"community": "int64"}),
        "partitions": by_method.astype({"communities": "int64"}),
    }
