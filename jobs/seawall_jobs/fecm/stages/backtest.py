"""Forecasts from past origins, each from the data up to it, scored beside simpler models'."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from seawall_jobs.errors import InputError
from seawall_jobs.fecm.inputs.history import FEWEST_PERIODS, History, Target
from seawall_jobs.fecm.model.economy import Economy, find_economy
from seawall_jobs.fecm.model.fitted import (
    CannotModelError,
    Fitted,
    fit_factors,
    fit_target,
    sample_and_rank,
    target_levels,
)
from seawall_jobs.fecm.model.forecaster import Forecaster
from seawall_jobs.fecm.model.posteriors import largest_roots, make_posterior
from seawall_jobs.fecm.model.ppnr import measure_names, ppnr_weights, with_ppnr
from seawall_jobs.fecm.model.rules import Rules
from seawall_jobs.fecm.spec import RollingOrigins
from seawall_jobs.fecm.spec.names import BENCHMARKS, GIVEN_MACRO, MODEL
from seawall_jobs.fecm.stages.chains import recorded_sweeps
from seawall_jobs.protocol import Arrays, Stage
from simcore.arrays import Floats, Integers
from simcore.fecm import constant, draws, sampler, scores
from simcore.fecm.conditions import Conditions, make_conditions
from simcore.fecm.factors import fit_link
from simcore.fecm.forecast import Posterior
from simcore.random import generator, stream_key

SCORED_MODELS = (MODEL, GIVEN_MACRO, *BENCHMARKS)
SCORE_COLUMNS = ("outcome", "mean", "lower", "upper", "crps")


def find_origins(settings: RollingOrigins, history: History, rules: Rules) -> tuple[int, ...]:
    """The origins' indices in the history. The first must have enough data to fit the factors."""
    first = history.index(settings.first_origin, "backtest.first_origin")
    last = len(history.usable) - 1 - min(settings.horizons)
    if settings.last_origin:
        last = min(last, history.index(settings.last_origin, "backtest.last_origin"))
    if history.usable[: first + 1].sum() < FEWEST_PERIODS or first > last:
        raise InputError(
            f"backtest.first_origin is {settings.first_origin}, but an origin needs "
            f"{FEWEST_PERIODS} periods up to it, and the last is {history.label(last)}."
        )
    try:
        fit_factors(history, rules, find_economy(history, rules, first + 1))
    except InputError as error:
        raise InputError(f"backtest.first_origin is too early. {error}") from None
    return tuple(range(first, last + 1, settings.every))


@dataclass(frozen=True)
class Backtest(Stage):
    """One entity's backtest, with a group for each origin.

    A group's `scores` are (measures, SCORED_MODELS, horizons, SCORE_COLUMNS), with NaN where there
    is no forecast. Its `counts` are of draws, explosive draws and failed factorisations.
    """

    name = "backtest"

    history: History
    adjusted: Floats
    """The panel to the sample's end. Only the forecast given the macro outcome may look at it."""
    targets: tuple[Target, ...]
    signs: Mapping[str, float]
    rules: Rules
    settings: RollingOrigins
    origins: tuple[int, ...]
    band: tuple[float, float]
    max_root: float
    seed: int

    @property
    def measures(self) -> list[str]:
        """The names of the targets, and then PPNR's if they make one up."""
        return measure_names([target.series for target in self.targets], self.signs)

    @property
    def horizons(self) -> list[int]:
        """The periods ahead that are scored, rising."""
        return sorted(set(self.settings.horizons))

    def shape(self) -> tuple[int, int]:
        return len(self.origins), 1

    def paths(self, shard: int) -> int:
        return self.settings.paths

    def _sample(self, fitted: Fitted, origin: int) -> tuple[Posterior, Integers]:
        """A model's posterior from one chain, and that chain's `counts`."""
        keep = recorded_sweeps(self.settings.burn_in, self.settings.draws, self.settings.thin)
        random = generator(stream_key(self.seed, "fecm backtest chains", fitted.name), origin)
        state = sampler.init(fitted.model, random)
        chain = draws.run(fitted.model, state, random, range(keep[-1] + 1), keep)[1]
        is_explosive = largest_roots(fitted, chain.draws) > self.max_root
        counts = np.array([len(is_explosive), is_explosive.sum(), chain.failures.sum()])
        return make_posterior(fitted, chain.draws, is_explosive, chain.shocks), counts

    def _benchmarks(self, economy: Economy, values: Floats) -> tuple[Floats, Floats]:
        """The means and standard deviations of the `BENCHMARKS`, as (models, periods ahead)."""
        rules, by_bic, horizon = self.rules, self.rules.for_benchmarks, self.horizons[-1]
        levels = target_levels(self.history, rules, economy, values)
        alone = replace(levels, values=levels.values[:, -1:], factors=0)
        ar = constant.fit(alone.sample(alone.choose_lags(by_bic), True), rank=1)
        favar_lags = levels.choose_lags(by_bic, with_levels=False)
        favar = constant.fit(levels.sample(favar_lags, rules.constant), rank=0)
        fecm = constant.fit(*sample_and_rank(levels, replace(rules, min_lags=0)))
        forecasts = [scores.random_walk(alone.values[:, 0], alone.usable, horizon)]
        for fit in (ar, favar, fecm):
            mean, sd = constant.forecast(fit, horizon)
            forecasts.append((mean[:, -1], sd[:, -1]))
        means, sds = np.swapaxes(forecasts, 0, 1)
        return means + levels.season_ahead(self.history.periods_in_a_year or 1, horizon), sds

    def _macro_outcome(self, economy: Economy) -> Conditions:
        """The panel's actual changes after the origin, but for the periods that are left out."""
        periods, horizon, used = len(economy.usable), self.horizons[-1], economy.in_factors
        changes = np.diff(self.adjusted[:, used], axis=0)
        changes[~self.history.usable[1:]] = np.nan
        future = np.pad(changes, ((0, horizon), (0, 0)), constant_values=np.nan)[periods - 1 :]
        past = np.diff(economy.adjusted[:, used], axis=0)
        link = fit_link(past, economy.factors.values, economy.usable)
        return make_conditions(link, future[:horizon])

    def _simulate(
        self, economy: Economy, models: Sequence[Fitted], origin: int
    ) -> tuple[Floats, Integers]:
        """Samples the models and forecasts with them, freely and given the macro outcome.

        Returns:
            The paths, (measures, paths, 2, periods ahead), and the `counts`.
        """
        all_models = [fit_factors(self.history, self.rules, economy), *models]
        sampled = (self._sample(fitted, origin) for fitted in all_models)
        (factors, *posteriors), counts = zip(*sampled, strict=True)
        pairs, year = list(zip(models, posteriors, strict=True)), self.history.periods_in_a_year
        seed = stream_key(self.seed, "fecm backtest paths", str(origin))
        forecaster = Forecaster.of(factors, pairs, self.signs, year or 1, self.horizons[-1], seed)
        paths = [
            forecaster.simulate(self.settings.paths, conditions)[0]
            for conditions in (None, self._macro_outcome(economy))
        ]
        return np.transpose(paths, (2, 1, 0, 3)), np.sum(counts, axis=0)

    def _score(self, economy: Economy, values: Floats, paths: Floats) -> Floats:
        """One measure's `scores`, from all its observed values and its (paths, 2, horizons)."""
        ahead = np.array(self.horizons) - 1
        padded = np.pad(values, (0, self.horizons[-1]), constant_values=np.nan)
        outcome = padded[len(economy.usable) + ahead]
        table = np.empty((len(SCORED_MODELS), len(ahead), len(SCORE_COLUMNS)))
        table[:, :, 0] = outcome
        ends, crps = np.quantile(paths, self.band, axis=0), scores.crps_of_paths(paths, outcome)
        table[:2, :, 1:] = np.stack((paths.mean(axis=0), *ends, crps), axis=-1)
        means, sds = (part[:, ahead] for part in self._benchmarks(economy, values))
        lower, upper = (means + ndtri(level) * sds for level in self.band)
        crps = scores.crps_of_normal(means, sds, outcome)
        table[2:, :, 1:] = np.stack((means, lower, upper, crps), axis=-1)
        return table

    def run(self, group: int, shard: int) -> Arrays:
        history, origin, models = self.history, self.origins[group], []
        economy = find_economy(history, self.rules, origin + 1)
        for target in self.targets:
            with contextlib.suppress(CannotModelError):
                models.append(fit_target(history, self.rules, economy, target))
        shape = len(self.measures), len(SCORED_MODELS), len(self.horizons), len(SCORE_COLUMNS)
        table = np.full(shape, np.nan)
        if not models:
            return {"scores": table, "counts": np.zeros(3, np.int64)}
        paths, counts = self._simulate(economy, models, origin)
        weights = ppnr_weights([target.series for target in self.targets], self.signs)
        observed = with_ppnr(np.array([target.values for target in self.targets]), weights)
        forecast = measure_names([x.target.series for x in models if x.target], self.signs)
        scored_paths = paths[..., np.array(self.horizons) - 1]
        for measure, measure_paths in zip(forecast, scored_paths, strict=True):
            row = self.measures.index(measure)
            with contextlib.suppress(CannotModelError):
                table[row] = self._score(economy, observed[row], measure_paths)
        return {"scores": table, "counts": counts}
