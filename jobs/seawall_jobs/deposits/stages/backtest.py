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
"""The quantiles of the maximum drawdown that are tested."""
BENCHMARK = Settings(
    estimator="pooled",
    lags=2,
    scale="log",
    shocks="bootstrap",
    block_length=1,
    parameter_uncertainty=False,
    absorbing=True,
)
"""The pooled AR(2) in logs, with which every model is compared."""
_PATHS = 2000
_ORIGINS_IN_A_SHARD = 5
# The history that the first origin needs.
_FEWEST_CHANGES = 6
# The bounds of the defaults, which otherwise follow from the size of the run.
_FEWEST_BANKS = 100
_FEWEST_ORIGINS, _MOST_ORIGINS = 5, 20
# Measured costs, in paths of the run: of fitting a row, of a forecast, and of a run's fixed work.
_ROW_COST, _FORECAST_COST, _FIXED_COST = 7, 3500, 40_000_000
_SHARE_OF_THE_RUN = 1 / 3


@dataclass(frozen=True)
class Backtest(Stage):
    """Forecasts from past origins, beside the drawdowns that followed.

    It has one shard group, whose output has:
        rows: (forecasts,). The history's row of each bank at each origin.
        drawdowns: (forecasts,). The maximum drawdown that followed.
        quantiles: (forecasts, models + 1, levels), with the benchmark last, and NaN where a model
            has no forecast.
        vanished: (origins,). The number of banks whose data ended within the horizon.
    """

    name = "backtest"

    history: History
    models: dict[str, Settings]
    bank_groups: dict[int, str]
    origins: tuple[int, ...]
    """The origins, as values of `history.step`."""
    horizon: int
    window: int | None
    """The periods that each origin is fitted on, or None for all up to it."""
    most_banks: int
    """The most banks to test at one origin, besides the named ones."""
    named: tuple[int, ...]
    """The numbers of the banks that the config names, which are always tested."""
    seed: int

    def shape(self) -> tuple[int, int]:
        return 1, -(-len(self.origins) // _ORIGINS_IN_A_SHARD)

    def run(self, group: int, shard: int) -> Arrays:
        places = range(len(self.origins))[shard * _ORIGINS_IN_A_SHARD :][:_ORIGINS_IN_A_SHARD]
        parts = [self._from_origin(place) for place in places]
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    def merge(self, total: Arrays, part: Arrays) -> Arrays:
        return {key: np.concatenate((total[key], part[key])) for key in total}

    def _tested_rows(self, at_origin: Integers) -> Integers:
        """The rows to forecast from, among those whose bank has an unbroken horizon ahead."""
        history, horizon = self.history, self.horizon
        ends = np.minimum(at_origin + horizon, len(history.time) - 1)
        rows = at_origin[(ends == at_origin + horizon) & (history.earlier_in_spell[ends] > horizon)]
        if len(rows) <= self.most_banks:
            return rows
        by_size = rows[np.argsort(history.value[rows], kind="stable")]
        evenly_spaced = np.linspace(0, len(rows) - 1, self.most_banks).round().astype(int)
        return np.union1d(by_size[evenly_spaced], rows[np.isin(history.bank[rows], self.named)])

    def _from_origin(self, place: int) -> Arrays:
        """The part of the output that belongs to `origins[place]`."""
        history, horizon = self.history, self.horizon
        origin = self.origins[place]
        at_origin = np.flatnonzero((history.step == origin) & (history.value > 0))
        last_steps = history.step[history.is_last][history.bank[at_origin]]
        rows = self._tested_rows(at_origin)
        models = [*self.models.values(), BENCHMARK]
        # Models with equal settings share one forecast.
        quantiles = {model: self._forecast(model, rows, place) for model in dict.fromkeys(models)}
        drawdowns = [deposits.max_drawdown(history.value[row : row + horizon + 1]) for row in rows]
        return {
            "rows": rows,
            "drawdowns": np.array(drawdowns, np.float64),
            "quantiles": np.stack([quantiles[model] for model in models], axis=1),
            "vanished": np.array([np.sum(last_steps < origin + horizon)]),
        }

    def _forecast(self, settings: Settings, rows: Integers, place: int) -> Floats:
        """One model's quantiles of the maximum drawdown: (rows, levels), NaN where it has none."""
        history, origin = self.history, self.origins[place]
        is_known = history.step <= origin
        if self.window:
            is_known &= history.step > origin - self.window
        if settings.scale == "log":
            is_known &= history.value > 0
        positions = {
            start: position
            for position, row in enumerate(rows)
            if (start := start_at(history, row, settings.start_balances))
            and settings.bank in (None, start.name)
        }
        quantiles = np.full((len(rows), len(LEVELS)), np.nan)
        try:
            fits = fit_model(
                "", settings, history.take(is_known), self.bank_groups, list(positions)
            )
        except InputError:
            # The history is still too short for this model.
            return quantiles
        # On average, a share `level` of the distribution lies below the draw of this rank.
        ranks = [round(level * (_PATHS + 1)) - 1 for level in LEVELS]
        for fitted in fits:
            for start in fitted.starts:
                model = fitted.model(start, self.seed)
                outcomes = deposits.simulate(model, [self.horizon], place * _PATHS, _PATHS)
                quantiles[positions[start]] = np.sort(outcomes[deposits.MAX_DRAWDOWN, 0])[ranks]
        return quantiles


def _origins(history: History, horizon: int, most: int) -> tuple[int, ...]:
    """Evenly spaced periods, from a third of the way through the data to a horizon from its end."""
    first = int(history.step.min())
    end = int(history.step[history.time <= history.end].max())
    earliest = first + max(_FEWEST_CHANGES, horizon, (end - first) // 3)
    latest_first = range(end - horizon, earliest - 1, -1)
    if not most or not latest_first:
        return ()
    spacing = -(-len(latest_first) // most)
    return tuple(reversed(latest_first[::spacing]))


def plan_backtest(
    spec: DepositsSpec, history: History, bank_groups: dict[int, str], run_paths: int
) -> Backtest | None:
    """The run's backtest, or None if it is turned off or the data is too short.

    By default it is sized to cost about a third of the run, which simulates `run_paths` in all.
    """
    config, models = spec.backtest, spec.settings
    horizon = config.horizon or min(round(history.periods_per_year), spec.reported_horizons[-1])
    budget_per_model = _SHARE_OF_THE_RUN * (run_paths + _FIXED_COST) / (len(models) + 1)
    fit_cost = _ROW_COST * len(history.value)
    most_origins = config.origins
    if most_origins is None:
        origin_cost = fit_cost + _FORECAST_COST * min(len(history.names), _FEWEST_BANKS)
        most_origins = int(np.clip(budget_per_model // origin_cost, _FEWEST_ORIGINS, _MOST_ORIGINS))
    origins = _origins(history, horizon, most_origins)
    if not origins:
        return None
    affordable_banks = int((budget_per_model / len(origins) - fit_cost) / _FORECAST_COST)
    names = {*(spec.banks or ()), *(model.bank for model in models.values() if model.bank)}
    return Backtest(
        history=history,
        models=models,
        bank_groups=bank_groups,
        origins=origins,
        horizon=horizon,
        window=config.window,
        most_banks=config.max_banks or max(affordable_banks, _FEWEST_BANKS),
        named=tuple(number for number, name in enumerate(history.names) if name in names),
        seed=spec.seed,
    )
