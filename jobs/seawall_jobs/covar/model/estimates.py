"""What the stages of a covar job estimate from the returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from simcore.arrays import Floats, Integers


@dataclass(frozen=True)
class Estimates:
    """The stages' outputs, along the series, pairs and models of the `Design`.

    A last axis of 4 holds an estimate, its standard error and the ends of its 95% interval. The
    measures are `simcore.covar.MEASURES`.
    """

    descriptions: Floats
    """Each series' moments and tests, (series, descriptions)."""
    value_at_risk: Floats
    """Each series' VaR and expected shortfall, (series, methods, 2, 4)."""
    mes: Floats
    """Each bank's marginal expected shortfall, (exposures, 4)."""
    leaf_sizes: Sequence[Integers]
    """For each of the `forest_pairs`, the source's and the target's leaf size, (pairs, 2)."""
    static: Floats
    """CoVaR over the whole sample, (pairs, models, measures, 4)."""
    latest: Floats | None
    """The scaled model's CoVaR for the period after the data, (pairs, measures, 4)."""
    ties: Floats
    """Delta-CoVaR over the whole sample, with the system as last node, (models, nodes, nodes)."""
    replicate_ties: Floats
    """The ties in each bootstrap replicate, (models, replicates, nodes, nodes)."""
    through_time: Mapping[str, Floats]
    """By the model's label, CoVaR in each period, (detailed pairs, periods, measures, 4)."""
    state_means: Floats | None
    """The mean over time of CoVaR with states, (detailed pairs, unscaled models, measures, 4)."""
    coefficients: Mapping[str, Floats]
    """For each of the `regressions`, its coefficients, (detailed pairs, levels, terms, 4)."""
    forecasts: Floats | None
    """The backtest's forecasts, the unconditional first, (detailed pairs, forecasts, periods)."""
