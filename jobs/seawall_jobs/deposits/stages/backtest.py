"""Forecasts of the maximum drawdown from past origins, each fitted on earlier data alone."""

from dataclasses import dataclass

import numpy as np

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.inputs.starts import start_at
from seawall_jobs.deposits.model.fitted import fit_model
from seawall_jobs.deposits.spec import DepositsSpec, Settings
from seawall_jobs.errors import InputError
from seawall_jobs.protocol import Arrays, Stage
from simcore import deposits
from simcore.arrays import Floats, Integers

LEVELS = (0.95, 0.99)
POOLED = Settings(
    estimator="pooled",
    lags=2,
    scale="log",
    shocks="bootstrap",
    block_length=1,
    parameter_uncertainty=False,
    absorbing=True,
)
_PATHS, _ORIGINS_IN_A_SHARD = 2000, 5
_FEWEST_CHANGES, _FEWEST_BANKS, _FEWEST_ORIGINS, _MOST_ORIGINS = 6, 100, 5, 20
# Measured costs, in paths of the run: of fitting a row, of a forecast, and of a run's fixed work.
_ROW_COST, _FORECAST_COST, _FIXED_COST = 7, 3500, 40_000_000
_SHARE_OF_THE_RUN = 1 / 3


@dataclass(frozen=True)
class Backtest(Stage):
    """Its output has a row for each bank and origin.

    `rows` are their places in the history, and `drawdowns` what came next. `quantiles` has the
    shape (rows, models, levels), with the pooled model last, and NaN where a model has no
    forecast. `vanished` has, for each origin, the banks whose data ended within the horizon.
    """

    name = "backtest"

    history: History
    models: dict[str, Settings]
    groups: dict[int, str]
    origins: tuple[int, ...]
    """As steps of the history."""
    horizon: int
    window: int | None
    most_banks: int
    named: tuple[int, ...]
    """The banks that the config names, which are always tested."""
    seed: int

    def shape(self) -> tuple[int, int]:
        return 1, -(-len(self.origins) // _ORIGINS_IN_A_SHARD)

    def run(self, group: int, shard: int) -> Arrays:
        places = range(len(self.origins))[shard * _ORIGINS_IN_A_SHARD :][:_ORIGINS_IN_A_SHARD]
        parts = [self._from_origin(place) for place in places]
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    def merge(self, total: Arrays, part: Arrays) -> Arrays:
        return {key: np.concatenate((total[key], part[key])) for key in total}

    def _from_origin(self, place: int) -> Arrays:
        history, origin, horizon = self.history, self.origins[place], self.horizon
        rows = np.flatnonzero((history.step == origin) & (history.value > 0))
        last_steps = history.step[history.is_last][history.bank[rows]]
        vanished = np.sum(last_steps < origin + horizon)
        ends = np.minimum(rows + horizon, len(history.time) - 1)
        rows = rows[(ends == rows + horizon) & (history.earlier_in_spell[ends] > horizon)]
        if len(rows) > self.most_banks:
            by_size = rows[np.argsort(history.value[rows], kind="stable")]
            spread = np.linspace(0, len(rows) - 1, self.most_banks).round().astype(int)
            rows = np.union1d(by_size[spread], rows[np.isin(history.bank[rows], self.named)])
        settings = [*self.models.values(), POOLED]
        quantiles = {x: self._forecast(x, rows, place) for x in dict.fromkeys(settings)}
        drawdowns = [deposits.max_drawdown(history.value[row : row + horizon + 1]) for row in rows]
        return {
            "rows": rows,
            "drawdowns": np.array(drawdowns, np.float64),
            "quantiles": np.stack([quantiles[x] for x in settings], axis=1),
            "vanished": np.array([vanished]),
        }

    def _forecast(self, settings: Settings, rows: Integers, place: int) -> Floats:
        history, origin = self.history, self.origins[place]
        is_known = history.step <= origin
        if self.window:
            is_known &= history.step > origin - self.window
        if settings.scale == "log":
            is_known &= history.value > 0
        starts = {
            start: position
            for position, row in enumerate(rows)
            if (start := start_at(history, row, settings.start_balances))
            and settings.bank in (None, start.name)
        }
        quantiles = np.full((len(rows), len(LEVELS)), np.nan)
        try:
            fits = fit_model("", settings, history.take(is_known), self.groups, list(starts))
        except InputError:
            # The history is still too short for this model.
            return quantiles
        # On average, a share `level` of the distribution lies below the draw of this rank.
        ranks = [round(level * (_PATHS + 1)) - 1 for level in LEVELS]
        for fitted in fits:
            for start in fitted.starts:
                model = fitted.model(start, self.seed)
                outcomes = deposits.simulate(model, [self.horizon], place * _PATHS, _PATHS)
                quantiles[starts[start]] = np.sort(outcomes[deposits.MAX_DRAWDOWN, 0])[ranks]
        return quantiles


def _origins(history: History, horizon: int, most: int) -> tuple[int, ...]:
    """Evenly spaced periods, from a third of the way through the data to a horizon from its end."""
    first, end = int(history.step.min()), int(history.step[history.time <= history.end].max())
    earliest = first + max(_FEWEST_CHANGES, horizon, (end - first) // 3)
    candidates = range(end - horizon, earliest - 1, -1)
    return tuple(candidates[:: -(-len(candidates) // most) or 1][::-1]) if most else ()


def plan_backtest(
    spec: DepositsSpec, history: History, groups: dict[int, str], paths: int
) -> Backtest | None:
    """The backtest of a run that simulates so many `paths`, or None if its data is too short."""
    config, models = spec.backtest, spec.settings
    horizon = config.horizon or min(round(history.periods_per_year), spec.reported_horizons[-1])
    budget = _SHARE_OF_THE_RUN * (paths + _FIXED_COST) / (len(models) + 1)
    fit_cost, fewest_banks = _ROW_COST * len(history.value), min(len(history.names), _FEWEST_BANKS)
    affordable = budget // (fit_cost + _FORECAST_COST * fewest_banks)
    usual = int(np.clip(affordable, _FEWEST_ORIGINS, _MOST_ORIGINS))
    origins = _origins(history, horizon, usual if config.origins is None else config.origins)
    if not origins:
        return None
    banks = max(int((budget / len(origins) - fit_cost) / _FORECAST_COST), _FEWEST_BANKS)
    names = {*(spec.banks or ()), *(x.bank for x in models.values() if x.bank)}
    return Backtest(
        *(history, models, groups, origins, horizon, config.window),
        most_banks=config.max_banks or banks,
        named=tuple(number for number, name in enumerate(history.names) if name in names),
        seed=spec.seed,
    )
