"""Forecasts from past origins, each from the data up to it, scored beside simpler models'."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from seawall_jobs.errors import InputError
from seawall_jobs.fecm.inputs.history import FEWEST_PERIODS, History, Target
from seawall_jobs.fecm.model import fitted
from seawall_jobs.fecm.model import posteriors as chains
from seawall_jobs.fecm.model.fitted import Economy, Fitted, Rules, UnfitError
from seawall_jobs.fecm.model.forecaster import Forecaster, measures, total_signs, with_total
from seawall_jobs.fecm.spec import RollingOrigins
from seawall_jobs.fecm.spec.names import GIVEN_MACRO, MODEL, RIVALS
from seawall_jobs.protocol import Arrays, Stage
from seawall_jobs.summary import Axis, tidy
from simcore.fecm import constant, draws, sampler, scores
from simcore.fecm.conditions import Conditions, conditions
from simcore.fecm.factors import link
from simcore.fecm.forecast import Posterior
from simcore.random import generator, stream_key

_MODELS = (MODEL, GIVEN_MACRO, *RIVALS)
_SCORED = ("outcome", "mean", "lower", "upper", "crps")


def find_origins(settings: RollingOrigins, history: History, rules: Rules) -> tuple[int, ...]:
    """Their places in the history."""
    first = history.place(settings.first_origin, "backtest.first_origin")
    last = len(history.usable) - 1 - min(settings.horizons)
    if settings.last_origin:
        last = min(last, history.place(settings.last_origin, "backtest.last_origin"))
    if history.usable[: first + 1].sum() < FEWEST_PERIODS or first > last:
        raise InputError(
            f"backtest.first_origin is {settings.first_origin}, but an origin needs "
            f"{FEWEST_PERIODS} periods up to it, and the last is {history.labels([last])[0]}."
        )
    try:
        fitted.fit_factors(history, rules, fitted.find_economy(history, rules, first + 1))
    except InputError as error:
        raise InputError(f"backtest.first_origin is too early. {error}") from None
    return tuple(range(first, last + 1, settings.every))


@dataclass(frozen=True)
class Backtest(Stage):
    """One entity, with a shard for each origin."""

    name = "backtest"

    history: History
    adjusted: NDArray[np.float64]
    """The whole panel, of which only the forecast that is given the macro outcome may know."""
    targets: tuple[Target, ...]
    signs: Mapping[str, float]
    rules: Rules
    settings: RollingOrigins
    origins: tuple[int, ...]
    band: tuple[float, float]
    max_root: float
    seed: int

    @property
    def series(self) -> list[str]:
        return [target.series for target in self.targets]

    @property
    def horizons(self) -> list[int]:
        return sorted(set(self.settings.horizons))

    def shape(self) -> tuple[int, int]:
        return len(self.origins), 1

    def paths(self, shard: int) -> int:
        return self.settings.paths

    def _sample(self, model: Fitted, origin: int) -> tuple[Posterior, NDArray[np.int64]]:
        """And the counts of its draws, of the explosive ones, and of failed factorisations."""
        keep = chains.kept_sweeps(self.settings.burn_in, self.settings.draws, self.settings.thin)
        random = generator(stream_key(self.seed, "fecm backtest chains", model.name), origin)
        state = sampler.init(model.model, random)
        kept = draws.run(model.model, state, random, range(keep[-1] + 1), keep)[1]
        explosive = chains.roots(model, kept.draws) > self.max_root
        counts = np.array([len(explosive), explosive.sum(), kept.failures.sum()])
        return chains.posterior(model, kept.draws, explosive, kept.shocks), counts

    def _rivals(
        self, economy: Economy, values: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The means and deviations, (rivals, periods ahead), in the order of `RIVALS`."""
        rules, horizon = self.rules, self.horizons[-1]
        both = fitted.with_factors(self.history, rules, economy, values)
        alone, free = replace(both, values=both.values[:, -1:], factors=0), rules.by_bic
        fits = (
            constant.fit(alone.sample(alone.lags(free), True), 1),
            constant.fit(both.sample(both.lags(free, with_levels=False), rules.constant), 0),
            constant.fit(*fitted.form(both, replace(rules, min_lags=0))),
        )
        found = [scores.random_walk(alone.values[:, 0], alone.usable, horizon)]
        found += [(m[:, -1], s[:, -1]) for m, s in (constant.forecast(x, horizon) for x in fits)]
        means, deviations = np.swapaxes(found, 0, 1)
        return means + both.season_ahead(self.history.periods_in_a_year or 1, horizon), deviations

    def _macro_outcome(self, economy: Economy) -> Conditions:
        """How the panel went on. As in the fits, a period that is left out says nothing."""
        periods, horizon, kept = len(economy.usable), self.horizons[-1], economy.kept
        changes = np.diff(self.adjusted[:, kept], axis=0)
        changes[~self.history.usable[1:]] = np.nan
        ahead = np.pad(changes, ((0, horizon), (0, 0)), constant_values=np.nan)[periods - 1 :]
        past = np.diff(economy.adjusted[:, kept], axis=0)
        return conditions(link(past, economy.factors.values, economy.usable), ahead[:horizon])

    def _simulate(
        self, economy: Economy, models: Sequence[Fitted], origin: int
    ) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """The paths, free and given the macro outcome: (measures, paths, 2, periods ahead)."""
        every = [fitted.fit_factors(self.history, self.rules, economy), *models]
        (factors, *posteriors), counts = zip(*(self._sample(x, origin) for x in every), strict=True)
        pairs, year = list(zip(models, posteriors, strict=True)), self.history.periods_in_a_year
        seed = stream_key(self.seed, "fecm backtest paths", str(origin))
        forecaster = Forecaster.of(factors, pairs, self.signs, year or 1, self.horizons[-1], seed)
        cases = None, self._macro_outcome(economy)
        paths = [forecaster.simulate(self.settings.paths, given)[0] for given in cases]
        return np.transpose(paths, (2, 1, 0, 3)), np.sum(counts, axis=0)

    def run(self, group: int, shard: int) -> Arrays:
        history, origin, models = self.history, self.origins[group], []
        economy = fitted.find_economy(history, self.rules, origin + 1)
        for target in self.targets:
            with contextlib.suppress(UnfitError):
                models.append(fitted.fit_target(history, self.rules, economy, target))
        names, ahead = measures(self.series, self.signs), np.array(self.horizons) - 1
        scored = np.full((len(names), len(_MODELS), len(ahead), len(_SCORED)), np.nan)
        if not models:
            return {"scored": scored, "counts": np.zeros(3, np.int64)}
        paths, counts = self._simulate(economy, models, origin)
        values = np.array([target.values for target in self.targets])
        values = with_total(values, total_signs(self.series, self.signs))
        outcomes = np.pad(values, ((0, 0), (0, ahead[-1] + 1)), constant_values=np.nan)
        made = measures([x.target.series for x in models if x.target], self.signs)
        for name, own in zip(made, paths[..., ahead], strict=True):
            row = names.index(name)
            outcome = outcomes[row, origin + 1 + ahead]
            with contextlib.suppress(UnfitError):
                means, deviations = (x[:, ahead] for x in self._rivals(economy, values[row]))
                ends = (means + ndtri(level) * deviations for level in self.band)
                crps = scores.crps_of_normal(means, deviations, outcome)
                scored[row, 2:, :, 1:] = np.stack((means, *ends, crps), axis=-1)
                band, crps = np.quantile(own, self.band, axis=0), scores.crps_of_paths(own, outcome)
                scored[row, :2, :, 1:] = np.stack((own.mean(axis=0), *band, crps), axis=-1)
                scored[row, :, :, 0] = outcome
        return {"scored": scored, "counts": counts}

    def forecasts(self, output: Arrays) -> pd.DataFrame:
        axes: list[Axis] = [
            {"entity": [self.targets[0].entity]},
            {"origin": self.history.labels(self.origins)},
            {"measure": measures(self.series, self.signs)},
            {"model": _MODELS},
            {"horizon": self.horizons},
        ]
        return tidy(output["scored"], axes, _SCORED).dropna(subset="outcome")


def score_table(forecasts: pd.DataFrame, every: int) -> pd.DataFrame:
    """The scores over all origins. `crps_ratio` is to the random walk's."""
    keys, rows = ["entity", "measure", "horizon"], list[Sequence[object]]()
    for (entity, measure, horizon), case in forecasts.groupby(keys, sort=False):
        walk = case.crps[case.model == RIVALS[0]].to_numpy()
        for model, x in case.groupby("model", sort=False):
            crps = x.crps.to_numpy()
            ratio = crps.mean() / walk.mean()
            error = scores.mean_error(crps - ratio * walk, horizon // every) / walk.mean()
            rmse = np.sqrt(np.mean((x["mean"] - x.outcome) ** 2))
            band = x.outcome.between(x.lower, x.upper).mean(), np.mean(x.upper - x.lower)
            rows.append(
                (entity, measure, horizon, model, len(x), rmse, crps.mean(), ratio, error, *band)
            )
    figures = ["origins", "rmse", "crps", "crps_ratio", "std_error", "coverage", "width"]
    return pd.DataFrame(rows, columns=[*keys, "model", *figures])
