"""The work of a covar job, pair by pair and bank by bank."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from seawall_jobs.covar.model.pairs import Models, Overlap, Pairs
from seawall_jobs.covar.stages.base import BootstrapStage, ItemStage
from seawall_jobs.protocol import Arrays
from simcore.arrays import Floats, Integers
from simcore.covar import MEASURES, Linear, backtest, best_leaf_size, covar, static_covar
from simcore.covar.capital import marginal_shortfall
from simcore.covar.measures import source_quantiles
from simcore.covar.value_at_risk import rolling_value_at_risk, value_at_risk
from simcore.verdicts import dickey_fuller, jarque_bera

DESCRIPTIONS = (
    *("mean", "sd", "lowest", "highest", "skewness", "excess_kurtosis"),
    *("jarque_bera", "jarque_bera_p_value", "adf", "adf_p_value"),
)


@dataclass(frozen=True)
class Descriptions(ItemStage):
    name = "descriptions"

    returns: Floats

    def figures(self, item: int) -> Floats:
        known = self.returns[item][~np.isnan(self.returns[item])]
        moments = known.mean(), known.std(ddof=1), known.min(), known.max()
        shape = stats.skew(known), stats.kurtosis(known)
        return np.array([*moments, *shape, *jarque_bera(known), *dickey_fuller(known)])


@dataclass(frozen=True)
class OwnRisk(BootstrapStage):
    """Each series' VaR and expected shortfall, by each method."""

    name = "value at risk"

    returns: Floats
    level: float

    def periods(self, item: int) -> Integers:
        return np.flatnonzero(~np.isnan(self.returns[item]))

    def figures(self, item: int, copies: Integers) -> Floats:
        known = self.returns[item, self.periods(item)]
        return np.array([value_at_risk(np.repeat(known, times), self.level) for times in copies])


@dataclass(frozen=True)
class LeafSizes(ItemStage):
    """For the forest of the source's VaR, which exists only with states, and for the target's."""

    name = "leaf sizes"

    pairs: Pairs
    models: Models

    def figures(self, item: int) -> Integers:
        data, forest = self.pairs.overlap(item), self.models.forest(self.pairs, item)
        target = source = best_leaf_size(forest, data.features, data.target, self.models.level)
        if data.states.size:
            source = best_leaf_size(forest, data.states, data.source, self.models.distress_level)
        return np.array([source, target])


@dataclass(frozen=True)
class Backtests(ItemStage):
    """Forecasts by no model, by each model, and by each with the states: (models, periods)."""

    name = "backtests"

    pairs: Pairs
    models: Models

    def figures(self, item: int) -> Floats:
        data, level = self.pairs.overlap(item), self.models.level
        start, y = backtest.first_tested(len(data.periods)), data.target
        found = [backtest.forecasts(None, data.features, y, level)]
        variants = [(data.source[:, None], self.models)]
        if data.states.size:
            variants.append((data.features, self.models.unscaled))
        for x, models in variants:
            leaf_size = self.models.options.leaf_size or 1
            if self.models.chooses_leaves:
                forest = self.models.forest(self.pairs, item)
                leaf_size = best_leaf_size(forest, x[:start], y[:start], level)
            for name in models.names:
                if name == "scaled":
                    # All models are judged on the same periods, even those of a long start-up.
                    quantiles = self.models.scaled(data).forecasts(level)
                    found.append(np.where(np.isnan(quantiles), found[0], quantiles))
                else:
                    estimator = self.models.estimator(name, self.pairs, item, leaf_size)
                    found.append(backtest.forecasts(estimator, x, y, level))
        out = np.full((len(found), self.pairs.returns.shape[1]), np.nan)
        out[:, data.periods[start:]] = found
        return out


@dataclass(frozen=True)
class _PairStage(BootstrapStage):
    pairs: Pairs

    def periods(self, item: int) -> Integers:
        return self.pairs.overlap(item).periods


@dataclass(frozen=True)
class MarginalShortfalls(_PairStage):
    """For pairs whose source is the system."""

    name = "marginal shortfalls"

    level: float

    def figures(self, item: int, copies: Integers) -> Floats:
        data = self.pairs.overlap(item)
        return marginal_shortfall(data.target, data.source, copies, self.level)


@dataclass(frozen=True)
class Coefficients(_PairStage):
    """Of the `linear` or the `scaled` model: (levels, terms)."""

    name = "coefficients"

    models: Models
    model: str
    levels: tuple[float, ...]

    def figures(self, item: int, copies: Integers) -> Floats:
        data, levels = self.pairs.overlap(item), np.array(self.levels)
        if self.model == "scaled":
            return self.models.scaled(data).coefficients(copies, levels)
        return Linear().coefficients(data.features, data.target, copies, levels)


@dataclass(frozen=True)
class Static(_PairStage):
    """(models, measures); and each replicate's Delta-CoVaR, for ranks and for the network.

    If the scaled model is run, its latest figures follow the models' as one more row.
    """

    name = "covar"

    models: Models
    leaf_sizes: Integers

    def figures(self, item: int, copies: Integers) -> Floats:
        data, levels = self.pairs.overlap(item), (self.models.level, self.models.distress_level)
        rows, latest = [], []
        for name in self.models.names:
            if name == "scaled":
                figures = self.models.scaled(data).mean_and_latest(copies, *levels)
                rows.append(figures[:, 0])
                latest.append(figures[:, 1])
            else:
                estimator = self.models.estimator(name, self.pairs, item, self.leaf_sizes[item, 1])
                rows.append(static_covar(data.source, data.target, *levels, estimator, copies))
        return np.stack(rows + latest, axis=1)

    def finish(self, group: int, total: Arrays) -> Arrays:
        replicates = total["samples"][
            :, 1:, : len(self.models.names), MEASURES.index("delta_covar")
        ]
        return super().finish(group, total) | {"replicates": replicates.astype(np.float32)}


@dataclass(frozen=True)
class ScaledThroughTime(_PairStage):
    """The scaled model at each period's volatility and correlation: (periods, measures)."""

    name = "scaled covar through time"

    models: Models

    def figures(self, item: int, copies: Integers) -> Floats:
        data, models = self.pairs.overlap(item), self.models
        pair = models.scaled(data)
        out = np.full((len(copies), self.resampling.periods, len(MEASURES)), np.nan)
        figures = pair.through_time(copies, models.level, models.distress_level)
        out[:, data.periods[pair.start :]] = figures
        return out


@dataclass(frozen=True)
class ThroughTime(_PairStage):
    """The unscaled models: (models, the periods and then their mean, measures).

    Without states, the static model is read at the source's rolling VaR and median.
    """

    name = "covar through time"

    models: Models
    leaf_sizes: Integers
    window: int

    def figures(self, item: int, copies: Integers) -> Floats:
        data, models = self.pairs.overlap(item), self.models
        periods = data.periods if data.states.size else data.periods[self.window - 1 :]
        shape = len(copies), len(models.names), self.resampling.periods + 1, len(MEASURES)
        out = np.full(shape, np.nan)
        for place, name in enumerate(models.names):
            for_source, for_target = (
                models.estimator(name, self.pairs, item, size) for size in self.leaf_sizes[item]
            )
            if data.states.size:
                given = data.source, data.states, copies, models.distress_level
                conditions = source_quantiles(for_source, *given)
            elif len(periods):
                conditions = self._rolling(data)
            else:
                break
            found = covar(for_target, *data[1:], copies, conditions, models.level)
            out[:, place, periods], out[:, place, -1] = found, found.mean(axis=1)
        return out

    def _rolling(self, data: Overlap) -> Floats:
        levels = self.models.distress_level, 0.5
        found = [rolling_value_at_risk(data.source, x, self.window)[:, 0, 0] for x in levels]
        return np.column_stack(found)[None, self.window - 1 :]
