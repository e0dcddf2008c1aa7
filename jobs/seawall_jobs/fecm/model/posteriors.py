"""A model's chains, as a series of stages, and what is read from their draws."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.fecm.model.fitted import Fitted
from seawall_jobs.fecm.spec import FecmSpec
from seawall_jobs.protocol import Arrays, Stage
from simcore.fecm import constant, draws, sampler
from simcore.fecm.draws import Kept
from simcore.fecm.forecast import Posterior
from simcore.fecm.priors import Model
from simcore.fecm.sampler import State
from simcore.random import generator, stream_key

# Beyond this share of explosive draws, the rest are too few to stand for the model.
MOST_EXPLOSIVE = 0.9


def kept_sweeps(burn_in: int, count: int, thin: int) -> range:
    return range(burn_in + thin - 1, burn_in + count * thin, thin)


@dataclass(frozen=True)
class Segment(Stage):
    """Some sweeps of each chain of one model. It knows of no scenario and of no other model."""

    name = "chains"

    model: Model
    key: int
    chains: int
    number: int
    sweeps: tuple[int, int]
    keep: tuple[int, int, int]
    """The burn-in, the number of draws and the thinning."""
    rows: tuple[int, ...]
    """Those whose parameters are kept too."""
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
        sweeps, keep = range(*self.sweeps), kept_sweeps(*self.keep)
        state, kept = draws.run(self.model, state, random, sweeps, keep, self.rows)
        # The last state is of no use, and would be most of a short chain's output.
        unfinished = state._asdict() if sweeps.stop <= keep[-1] else {}
        return {name: np.asarray(value) for name, value in (unfinished | kept._asdict()).items()}


def _joined(parts: Sequence[Kept]) -> Kept:
    """With a first axis for the chains, but for the sums."""
    by_draw = (np.concatenate([part[field] for part in parts], axis=1) for field in range(4))
    shocks = np.sum([part.shocks.sum(axis=0) for part in parts], axis=0)
    failures = np.sum([part.failures.sum(axis=0) for part in parts], axis=0)
    return Kept._make((*by_draw, shocks, failures))


def sample_chains(
    spec: FecmSpec, models: Sequence[Fitted], rows: Sequence[tuple[int, ...]]
) -> Generator[Sequence[Stage], Sequence[Arrays], list[Kept]]:
    """A part of a plan: every model's chains, segment after segment."""
    states: list[Arrays | None] = [None] * len(models)
    parts: list[list[Kept]] = [[] for _ in models]
    for number, first in enumerate(range(0, spec.sweeps, spec.shard_sweeps)):
        outputs = yield [
            Segment(
                fitted.model,
                stream_key(spec.seed, "fecm chains", fitted.name),
                spec.chains,
                number,
                (first, min(first + spec.shard_sweeps, spec.sweeps)),
                (spec.burn_in, spec.draws, spec.thin),
                its_rows,
                state,
            )
            for fitted, its_rows, state in zip(models, rows, states, strict=True)
        ]
        states = [{key: x[key] for key in State._fields if key in x} for x in outputs]
        for kept, output in zip(parts, outputs, strict=True):
            kept.append(Kept._make(output[field] for field in Kept._fields))
    return [_joined(kept) for kept in parts]


def roots(fitted: Fitted, flat: NDArray[np.float64]) -> NDArray[np.float64]:
    """The largest root of each of (draws, values)."""
    last = draws.unpack(fitted.model, flat).last
    return draws.largest_roots(fitted.model.sample, last, fitted.target is not None)


def forecasting(explosive: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The draws that make forecasts."""
    return ~explosive if explosive.mean() <= MOST_EXPLOSIVE else np.ones_like(explosive)


def constant_model(fitted: Fitted) -> Posterior:
    """The constant FECM of a target, in the form that forecasts take."""
    fit = constant.fit(fitted.model.sample, fitted.model.rank)
    one = draws.without_doubt(fit)
    shocks = (fit.errors @ np.append(one.last.last_row[0], 1.0)) * fit.sample.used
    return Posterior(fitted.name, fit.sample, one, shocks)


def posterior(
    fitted: Fitted,
    flat: NDArray[np.float64],
    explosive: NDArray[np.bool_],
    shocks: NDArray[np.float64],
) -> Posterior:
    kept = draws.unpack(fitted.model, np.ascontiguousarray(flat[forecasting(explosive)]))
    return Posterior(fitted.name, fitted.model.sample, kept, shocks)
