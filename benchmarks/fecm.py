"""The FECM's sampler on one core, beside statsmodels' simulation smoothers."""

import sys
import time

import numpy as np
from statsmodels.tsa.statespace.mlemodel import MLEModel
from threadpoolctl import threadpool_limits

from benchmarks.timing import best_seconds, header, row
from simcore.convergence import convergence
from simcore.fecm import draws, sampler
from simcore.fecm.forecast import central_paths
from simcore.fecm.priors import NAMED_PRIORS, Model, make_model
from simcore.fecm.sample import make_sample
from simcore.random import generator

# The thesis's size, with no constant: 54 coefficients.
SERIES, RANK, QUARTERS = 6, 3, 100
MODELS, BURN_IN, SWEEPS = 9, 10_000, 30_000


def simulated_model(priors: str, seed: int = 0) -> Model:
    """Three random walks, and three series that each keep near a mixture of them."""
    random = np.random.default_rng(seed)
    trends = random.normal(size=(QUARTERS + 1, SERIES - RANK)).cumsum(axis=0)
    tied = trends @ random.normal(0, 0.5, (SERIES - RANK, RANK))
    values = np.hstack((trends, tied + random.normal(size=tied.shape)))
    sample = make_sample(values, np.ones(len(values), bool), 1, False, SERIES - 1)
    return make_model(sample, RANK, NAMED_PRIORS[priors])


def coefficient_block(model: Model, state: sampler.State) -> MLEModel:
    """The same state space model as the sampler's first block, at the given state."""
    sample, size = model.sample, len(model.coefficients.first_sd)
    regressors = np.hstack(((state.vectors @ sample.levels[..., None])[..., 0], sample.short_run))
    impact, root = draws.Parameters(*state[:4]).impact, state.coefficients_root[:, :size]
    peer = MLEModel(sample.changes, k_states=size)
    peer["design"] = np.stack([np.kron(z, np.eye(SERIES)) for z in regressors], axis=-1)
    peer["obs_cov"] = (impact @ impact.mT).transpose(1, 2, 0)
    peer["transition"] = peer["selection"] = np.eye(size)
    peer["state_cov"] = root.T @ root
    peer.ssm.initialize_known(np.zeros(size), np.diag(model.coefficients.first_sd**2))
    return peer


def sweeps() -> None:
    model, random, count = simulated_model("thesis"), generator(0), 20
    state = draws.run(model, sampler.init(model, random), random, range(200), range(0))[0]
    peer = coefficient_block(model, state)
    smoothers = {name: peer.simulation_smoother(method=name) for name in ("cfa", "kfs")}

    def ours() -> None:
        draws.run(model, state, random, range(count), range(0))

    rivals = {f"statsmodels `{name}`, one block": x.simulate for name, x in smoothers.items()}
    seconds = best_seconds(rivals | {"Seawall, a whole sweep": ours}, rounds=15)
    seconds["Seawall, a whole sweep"] /= count
    header("one draw", "ms", "times a whole sweep")
    for name, duration in seconds.items():
        row(name, f"{1000 * duration:.2f}", f"{duration / seconds['Seawall, a whole sweep']:.1f}")


def chain(model: Model, number: int, keep: range) -> draws.Chain:
    random = generator(1, number)
    return draws.run(model, sampler.init(model, random), random, range(keep.stop), keep)[1]


def effective_draws() -> None:
    """Effective draws a second of the last period's parameters and of the forecasts."""
    header("priors", "worst R-hat", "effective draws a second: least", "median")
    for priors in NAMED_PRIORS:
        model, start = simulated_model(priors), time.process_time()
        flat = np.array([chain(model, number, range(1000, 5000, 4)).draws for number in range(2)])
        seconds = time.process_time() - start
        last = draws.unpack(model, flat.reshape(-1, flat.shape[-1])).last
        parts = last.pi, last.phi, last.log_sd, central_paths(model.sample, last, 9)[:, -1]
        diagnostics = convergence(np.dstack([part.reshape(*flat.shape[:2], -1) for part in parts]))
        rates = (f"{size / seconds:.0f}" for size in np.quantile(diagnostics.ess_bulk, (0, 0.5)))
        row(priors, f"{diagnostics.r_hat.max():.3f}", *rates)


def thesis(models: int) -> None:
    start = time.process_time()
    for number in range(models):
        chain(simulated_model("thesis", number), number, range(BURN_IN, SWEEPS, 10))
    header("models", "sweeps each", "seconds of one core")
    row(models, f"{SWEEPS:,}", f"{time.process_time() - start:.0f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        sweeps()
        effective_draws()
        thesis(int(sys.argv[1]) if sys.argv[1:] else MODELS)
