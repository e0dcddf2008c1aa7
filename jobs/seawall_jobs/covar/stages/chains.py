"""The Gibbs chains of the network's models, which run as a series of stages."""

from dataclasses import dataclass

import numpy as np

from seawall_jobs.covar.model.network import NetworkModel
from seawall_jobs.covar.spec import NetworkOptions
from seawall_jobs.protocol import Arrays, Stage
from simcore.arrays import Floats
from simcore.network import ame, gibbs
from simcore.network.ame import CHECKS, VARIANCES, State, Ties
from simcore.random import generator, stream_key

SWEEPS_IN_A_SEGMENT = 1500
# A simulated matrix costs more than a sweep, and so many settle a p-value well enough.
_CHECKS_IN_A_CHAIN = 250


def count_segments(options: NetworkOptions) -> int:
    """How many stages a chain takes."""
    return -(-options.sweeps // SWEEPS_IN_A_SEGMENT)


@dataclass(frozen=True)
class Segment(Stage):
    """A run of sweeps of one model's chains, with a shard group for each chain.

    A chain's output has the fields of its last `State`, and:
        draws: beta, the `VARIANCES`, a and b in each kept sweep, (kept sweeps, parameters).
        checks: The `CHECKS` of a simulated matrix in each checked sweep, (checked sweeps, checks).
        product: The sum of u . v over the kept sweeps, (nodes, nodes).
    """

    name = "network chains"

    ties: Ties
    rank: int
    key: int
    chains: int
    number: int
    """The segment's position in the chain, from 0."""
    sweeps: int
    kept_sweeps: tuple[int, ...]
    """The sweeps whose draws are kept, counted from the segment's start."""
    checked_sweeps: tuple[int, ...]
    """The kept sweeps that also simulate a matrix for the posterior predictive checks."""
    states: Arrays
    """The chains' states after the segment before. The first segment has none."""

    def shape(self) -> tuple[int, int]:
        return self.chains, 1

    def run(self, group: int, shard: int) -> Arrays:
        ties, kept_sweeps = self.ties, set(self.kept_sweeps)
        checked_sweeps = set(self.checked_sweeps)
        random = generator(self.key, group, self.number, 0)
        random_for_checks = generator(self.key, group, self.number, 1)
        # A later segment discards this state, but its stream goes on from after these draws.
        state = gibbs.init(ties, self.rank, random)
        if self.states:
            state = State(*(self.states[name][group] for name in State._fields))
        draws, checks, product = [], [], np.zeros(ties.y.shape)
        for sweep in range(self.sweeps):
            state = gibbs.step(state, ties, random)
            if sweep in kept_sweeps:
                variances = ame.variances(state, ties)
                draws.append(np.concatenate((state.beta, variances, *state.additive.T)))
                product += state.product
            if sweep in checked_sweeps:
                checks.append(ame.check_statistics(ame.simulate(state, ties, random_for_checks)))
        return state._asdict() | {
            "draws": np.reshape(draws, (-1, len(ties.x) + len(VARIANCES) + 2 * len(ties.y))),
            "checks": np.reshape(checks, (-1, len(CHECKS))),
            "product": product,
        }


class Chains:
    """Makes the segments of one model's chains, and collects their outputs.

    The chains see standardised data, so their outputs are not in the data's units.

    Attributes:
        means: The means of the ties and then of each covariate, (1 + covariates,).
        sds: Their standard deviations, (1 + covariates,).
        standardised: The ties and the covariates, less their means and over their `sds`.
        draws: The `draws` of each segment so far, with the chains as first axis.
        checks: The `checks` of each segment so far, with the chains as first axis.
        product_sum: The sum of u . v over all the kept sweeps so far, (nodes, nodes).
    """

    def __init__(
        self, model: NetworkModel, ties: Floats, options: NetworkOptions, seed: int
    ) -> None:
        self.model, self.options = model, options
        self._key = stream_key(seed, "network chains", model.name)
        known = ~np.isnan(ties)
        matrices = [ties, *model.covariates.values()]
        self.means, self.sds = np.array([(x[known].mean(), x[known].std()) for x in matrices]).T
        y, *x = (np.array(matrices) - self.means[:, None, None]) / self.sds[:, None, None]
        self.standardised = Ties(y, np.array([np.ones_like(y), *x]))
        self.draws: list[Floats] = []
        self.checks: list[Floats] = []
        self.product_sum = np.zeros(ties.shape)
        self._states: Arrays = {}

    def segment(self, number: int) -> Segment:
        """The stage with this number. The output of the one before must have been added."""
        options, first = self.options, number * SWEEPS_IN_A_SEGMENT
        sweeps = min(SWEEPS_IN_A_SEGMENT, options.sweeps - first)
        since_burn_in = np.arange(first, first + sweeps) + 1 - options.burn_in

        def every(step: int) -> tuple[int, ...]:
            return tuple(np.flatnonzero((since_burn_in > 0) & (since_burn_in % step == 0)).tolist())

        return Segment(
            ties=self.standardised,
            rank=self.model.rank,
            key=self._key,
            chains=options.chains,
            number=number,
            sweeps=sweeps,
            kept_sweeps=every(options.thin),
            checked_sweeps=every(options.thin * max(options.draws // _CHECKS_IN_A_CHAIN, 1)),
            states=self._states,
        )

    def add(self, output: Arrays) -> None:
        """Takes in the output of the latest segment."""
        self._states = {name: output[name] for name in State._fields}
        self.draws.append(output["draws"])
        self.checks.append(output["checks"])
        self.product_sum = self.product_sum + output["product"].sum(axis=0)
