"""The models of the network, by Gibbs chains that run as a series of stages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seawall_jobs.covar.spec import NetworkOptions
from seawall_jobs.errors import Notice, listing
from seawall_jobs.protocol import Arrays, Stage
from seawall_jobs.summary import FIGURES, Axis, tidy
from simcore.arrays import Floats
from simcore.convergence import FEWEST_EFFECTIVE_DRAWS, WORST_R_HAT, convergence
from simcore.intervals import ENDS
from simcore.network import relations
from simcore.network.relations import CHECKS, VARIANCES, State, Ties
from simcore.random import generator, stream_key

SWEEPS_IN_A_SEGMENT = 1500
_POSTERIOR = (*FIGURES, "r_hat", "ess_bulk", "ess_tail")
# A replicated matrix costs more than a sweep, and so many settle a p-value well enough.
_CHECKS_IN_A_CHAIN = 250


@dataclass(frozen=True)
class Segment(Stage):
    """So many more sweeps of each chain. Its output has the chains' states, and the kept draws."""

    name = "network chains"

    ties: Ties
    rank: int
    key: int
    chains: int
    number: int
    sweeps: int
    kept: tuple[int, ...]
    checked: tuple[int, ...]
    """Which of its sweeps are kept, and which of those give replicated data."""
    states: Arrays

    def shape(self) -> tuple[int, int]:
        return self.chains, 1

    def run(self, group: int, shard: int) -> Arrays:
        ties, kept, checked = self.ties, set(self.kept), set(self.checked)
        random, for_checks = (generator(self.key, group, self.number, use) for use in (0, 1))
        state = relations.init(ties, self.rank, random)
        if self.states:
            state = State(*(self.states[name][group] for name in State._fields))
        draws, checks, product = [], [], np.zeros(ties.y.shape)
        for sweep in range(self.sweeps):
            state = relations.step(state, ties, random)
            if sweep in kept:
                draws.append(
                    np.concatenate(
                        (state.beta, relations.variances(state, ties), *state.additive.T)
                    )
                )
                product += state.product
            if sweep in checked:
                checks.append(relations.checks(relations.simulate(state, ties, for_checks)))
        return state._asdict() | {
            "draws": np.reshape(draws, (-1, len(ties.x) + len(VARIANCES) + 2 * len(ties.y))),
            "checks": np.reshape(checks, (-1, len(CHECKS))),
            "product": product,
        }


def _posterior(draws: Floats) -> Floats:
    """From (chains, draws, quantities) to (quantities, the columns of `_POSTERIOR`)."""
    pooled = draws.reshape(-1, draws.shape[-1])
    ends = np.quantile(pooled, ENDS, axis=0)
    return np.column_stack((pooled.mean(0), pooled.std(0, ddof=1), *ends, *convergence(draws)[:3]))


@dataclass
class Chains:
    """One model's chains so far. They see standardised data; the tables are in the data's units."""

    model: str
    ties: Floats
    covariates: Mapping[str, Floats]
    rank: int
    options: NetworkOptions
    seed: int
    _states: Arrays = field(default_factory=dict)
    _draws: list[Floats] = field(default_factory=list)
    _checks: list[Floats] = field(default_factory=list)
    _product: Floats | float = 0.0

    def __post_init__(self) -> None:
        known = ~np.isnan(self.ties)
        matrices = [self.ties, *self.covariates.values()]
        self._means, self._sds = np.array([(x[known].mean(), x[known].std()) for x in matrices]).T
        y, *x = (np.array(matrices) - self._means[:, None, None]) / self._sds[:, None, None]
        self._standard = Ties(y, np.array([np.ones_like(y), *x]))

    def segment(self, number: int) -> Segment:
        options, first = self.options, number * SWEEPS_IN_A_SEGMENT
        sweeps = min(SWEEPS_IN_A_SEGMENT, total_sweeps(options) - first)
        after = np.arange(first, first + sweeps) + 1 - options.burn_in
        kept, checked = (
            tuple(np.flatnonzero((after > 0) & (after % (options.thin * every) == 0)).tolist())
            for every in (1, max(options.draws // _CHECKS_IN_A_CHAIN, 1))
        )
        key = stream_key(self.seed, "network chains", self.model)
        place = options.chains, number, sweeps
        return Segment(self._standard, self.rank, key, *place, kept, checked, self._states)

    def add(self, output: Arrays) -> None:
        self._states = {name: output[name] for name in State._fields}
        self._draws.append(output["draws"])
        self._checks.append(output["checks"])
        self._product = self._product + output["product"].sum(axis=0)

    def tables(self, nodes: Sequence[str]) -> dict[str, pd.DataFrame]:
        sd, model = self._sds[0], {"model": [self.model]}
        terms = ["intercept", *self.covariates, *VARIANCES]
        units = [sd, *sd / self._sds[1:], *(sd**2 if "variance" in x else 1 for x in VARIANCES)]
        draws = np.concatenate(self._draws, axis=1) * [*units, *[sd] * 2 * len(nodes)]
        draws[..., 0] += self._means[0]
        found, shown = _posterior(draws), len(terms) - (not self.rank)
        sides = {"measure": ["row_effect", "column_effect"]}
        tables = {
            "network_models": tidy(found[:shown], [model, {"term": terms[:shown]}], _POSTERIOR),
            "network_effects": tidy(
                found[len(terms) :], [model, sides, {"entity": nodes}], _POSTERIOR
            ),
            "network_checks": self._check_table(),
        }
        if self.rank:
            tables["network_factors"] = self._factors(nodes)
        return tables

    def _check_table(self) -> pd.DataFrame:
        units = [self._sds[0], self._sds[0], 1, 1]
        observed = relations.checks(self._standard.y) * units
        replicated = np.concatenate(self._checks, axis=1).reshape(-1, len(CHECKS)) * units
        above = np.where(np.isnan(observed), np.nan, np.mean(replicated >= observed, axis=0))
        ends = np.quantile(replicated, ENDS, axis=0)
        figures = observed, replicated.mean(axis=0), *ends, 2 * np.minimum(above, 1 - above)
        names = ("observed", "value", "lower", "upper", "p_value")
        return tidy(np.column_stack(figures), [{"model": [self.model]}, {"check": CHECKS}], names)

    def _factors(self, nodes: Sequence[str]) -> pd.DataFrame:
        """u and v are not identified apart, so these are the factors of their product's mean."""
        mean = np.multiply(self._product, self._sds[0] / (self.options.chains * self.options.draws))
        left, sizes, right = np.linalg.svd(mean)
        signs = np.sign(left[np.abs(left).argmax(axis=0), np.arange(len(left))])
        found = (np.stack((left, right.T), axis=-1) * (signs * np.sqrt(sizes))[:, None])[
            :, : self.rank
        ]
        axes: list[Axis] = [
            {"model": [self.model]},
            {"entity": nodes},
            {"factor": range(1, self.rank + 1)},
        ]
        return tidy(found, axes, ("as_source", "as_target"))


def total_sweeps(options: NetworkOptions) -> int:
    return options.burn_in + options.draws * options.thin


def about_convergence(tables: Mapping[str, pd.DataFrame]) -> list[Notice]:
    rows = pd.concat([tables["network_models"], tables["network_effects"]])
    fewest = rows[["ess_bulk", "ess_tail"]].min(axis=1)
    poor = rows[(rows.r_hat > WORST_R_HAT) | (fewest < FEWEST_EFFECTIVE_DRAWS)]
    message = (
        f"The chains of the network model {listing(list(poor.model.unique()))} have not converged: "
        f"R-hat reaches {rows.r_hat.max():.2f}, and effective draws fall to {fewest.min():.0f}. "
        "Raise network.thin or network.draws, or lower network.rank."
    )
    return [Notice("poor_convergence", message)] if len(poor) else []
