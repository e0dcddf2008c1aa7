"""Samples each model's chains, in segments that a stopped run can resume from."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np

from seawall_jobs.fecm.model.fitted import Fitted
from seawall_jobs.fecm.model.impulses import Impulses
from seawall_jobs.fecm.spec import FecmSpec
from seawall_jobs.protocol import Arrays, Stage
from simcore.fecm import draws, sampler
from simcore.fecm.draws import Chain
from simcore.fecm.priors import Model
from simcore.fecm.sampler import State
from simcore.random import generator, stream_key


def recorded_sweeps(burn_in: int, count: int, thin: int) -> range:
    """The numbers of the `count` sweeps that become draws."""
    return range(burn_in + thin - 1, burn_in + count * thin, thin)


@dataclass(frozen=True)
class Segment(Stage):
    """Some sweeps of one model, with a group for each chain. No scenario is among its inputs."""

    name = "chains"

    model: Model
    key: int
    chains: int
    number: int
    """The segment's position in the chain, from 0."""
    sweeps: tuple[int, int]
    """The first sweep, and the one after the last."""
    keep: tuple[int, int, int]
    """The burn-in, the number of draws and the thinning."""
    rows: tuple[int, ...]
    """The rows of the sample whose parameters are recorded for impulse responses."""
    states: Arrays | None
    """Where the segment before left the chains."""

    def shape(self) -> tuple[int, int]:
        return self.chains, 1

    def run(self, group: int, shard: int) -> Arrays:
        random = generator(self.key, group, self.number)
        if self.states is None:
            state = sampler.init(self.model, random)
        else:
            parts = {name: np.array(self.states[name][group]) for name in State._fields}
            state = State(**parts | {"rho": float(parts["rho"])})  # type: ignore[arg-type]
        sweeps, keep = range(*self.sweeps), recorded_sweeps(*self.keep)
        state, chain = draws.run(self.model, state, random, sweeps, keep, self.rows)
        # The last state is of no use, and would be most of a short chain's output.
        unfinished = state._asdict() if sweeps.stop <= keep[-1] else {}
        return {name: np.asarray(value) for name, value in (unfinished | chain._asdict()).items()}


def _join_segments(segments: Sequence[Arrays]) -> Chain:
    """A model's whole chains. The draws have a first axis for the chains, and the sums do not."""

    def joined(name: str) -> np.ndarray:
        return np.concatenate([segment[name] for segment in segments], axis=1)

    def summed(name: str) -> np.ndarray:
        return np.sum([segment[name].sum(axis=0) for segment in segments], axis=0)

    return Chain(
        draws=joined("draws"),
        dated_parameters=joined("dated_parameters"),
        volatility=joined("volatility"),
        error_correction=joined("error_correction"),
        shocks=summed("shocks"),
        failures=summed("failures"),
    )


def sample_chains(
    spec: FecmSpec, models: Sequence[Fitted], impulses: Impulses | None
) -> Generator[Sequence[Stage], Sequence[Arrays], list[Chain]]:
    """The part of a plan that samples all models, segment after segment, and returns the chains."""
    states: list[Arrays | None] = [None] * len(models)
    segments: list[list[Arrays]] = [[] for _ in models]
    for number, first in enumerate(range(0, spec.sweeps, spec.shard_sweeps)):
        outputs = yield [
            Segment(
                model=fitted.model,
                key=stream_key(spec.seed, "fecm chains", fitted.name),
                chains=spec.chains,
                number=number,
                sweeps=(first, min(first + spec.shard_sweeps, spec.sweeps)),
                keep=(spec.burn_in, spec.draws, spec.thin),
                rows=impulses.rows(fitted) if impulses else (),
                states=state,
            )
            for fitted, state in zip(models, states, strict=True)
        ]
        states = [{name: x[name] for name in State._fields if name in x} for x in outputs]
        for model_segments, output in zip(segments, outputs, strict=True):
            model_segments.append({name: output[name] for name in Chain._fields})
    return [_join_segments(model_segments) for model_segments in segments]
