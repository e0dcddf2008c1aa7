"""The tables of the network's models, from their chains and in the units of the data."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from seawall_jobs.covar.stages.chains import Chains
from seawall_jobs.summary import FIGURES, Axis, stacked, tidy
from simcore.arrays import Floats
from simcore.convergence import convergence
from simcore.intervals import ENDS
from simcore.network.ame import CHECKS, VARIANCES, check_statistics

_POSTERIOR = (*FIGURES, "r_hat", "ess_bulk", "ess_tail")


def model_tables(nodes: Sequence[str], samplers: Sequence[Chains]) -> dict[str, pd.DataFrame]:
    """The tables whose names start with `network_`, from the finished chains of each model."""
    return stacked(part for chains in samplers for part in _tables_of_model(nodes, chains))


def _tables_of_model(nodes: Sequence[str], chains: Chains) -> Iterator[tuple[str, pd.DataFrame]]:
    model = {"model": [chains.model.name]}
    terms = ["intercept", *chains.model.covariates, *VARIANCES]
    posterior = _posterior(_draws_in_units(chains, len(nodes)))
    effects = posterior[len(terms) :]
    if not chains.model.rank:
        terms.remove("multiplicative_variance")
    yield "network_models", tidy(posterior[: len(terms)], [model, {"term": terms}], _POSTERIOR)
    measures = {"measure": ["row_effect", "column_effect"]}
    yield "network_effects", tidy(effects, [model, measures, {"entity": nodes}], _POSTERIOR)
    yield "network_checks", _predictive_checks(chains)
    if chains.model.rank:
        yield "network_factors", _factors(nodes, chains)


def _draws_in_units(chains: Chains, nodes: int) -> Floats:
    """Undoes the standardisation of all the kept draws, (chains, draws, parameters)."""
    sd, covariate_sds = chains.sds[0], chains.sds[1:]
    coefficient_units = [sd, *sd / covariate_sds]
    variance_units = [sd**2 if "variance" in name else 1 for name in VARIANCES]
    effect_units = [sd] * (2 * nodes)
    units = coefficient_units + variance_units + effect_units
    draws = np.concatenate(chains.draws, axis=1) * units
    draws[..., 0] += chains.means[0]
    return draws


def _posterior(draws: Floats) -> Floats:
    """Reduces (chains, draws, parameters) to (parameters, the columns of `_POSTERIOR`)."""
    pooled = draws.reshape(-1, draws.shape[-1])
    ends = np.quantile(pooled, ENDS, axis=0)
    return np.column_stack((pooled.mean(0), pooled.std(0, ddof=1), *ends, *convergence(draws)[:3]))


def _predictive_checks(chains: Chains) -> pd.DataFrame:
    """The data's `CHECKS` beside those of the simulated matrices, with two-sided p-values."""
    units = [chains.sds[0], chains.sds[0], 1, 1]
    observed = check_statistics(chains.standardised.y) * units
    simulated = np.concatenate(chains.checks, axis=1).reshape(-1, len(CHECKS)) * units
    share_above = np.where(np.isnan(observed), np.nan, np.mean(simulated >= observed, axis=0))
    p_values = 2 * np.minimum(share_above, 1 - share_above)
    ends = np.quantile(simulated, ENDS, axis=0)
    figures = np.column_stack((observed, simulated.mean(axis=0), *ends, p_values))
    names = ("observed", "value", "lower", "upper", "p_value")
    return tidy(figures, [{"model": [chains.model.name]}, {"check": CHECKS}], names)


def _factors(nodes: Sequence[str], chains: Chains) -> pd.DataFrame:
    """The factors of the mean of u . v, since u and v are not identified apart."""
    rank, draws = chains.model.rank, chains.options.chains * chains.options.draws
    left, singular_values, right = np.linalg.svd(chains.product_sum * (chains.sds[0] / draws))
    # A factor's sign is free, so its largest element as source is made positive.
    signs = np.sign(left[np.abs(left).argmax(axis=0), np.arange(len(left))])
    factors = np.stack((left, right.T), axis=-1) * (signs * np.sqrt(singular_values))[:, None]
    axes: list[Axis] = [
        {"model": [chains.model.name]},
        {"entity": nodes},
        {"factor": range(1, rank + 1)},
    ]
    return tidy(factors[:, :rank], axes, ("as_source", "as_target"))
