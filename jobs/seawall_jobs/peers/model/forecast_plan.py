"""How far ahead a run forecasts, by which models, and from which origins it tests them."""

import re
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from seawall_jobs import limits
from seawall_jobs.errors import InputError, Notice, check_known, listing
from seawall_jobs.peers.inputs.history import FEWEST_BANKS, History
from seawall_jobs.peers.inputs.regressors import Regressor, functional_design
from seawall_jobs.peers.model.sample import screen
from seawall_jobs.peers.spec import PeersSpec
from simcore.peers import arx
from simcore.peers.calibration import FEWEST_ORIGINS

_FEWEST_DEGREES_OF_FREEDOM = 3
_FEWEST_PERIODS_FOR_NO_CHANGE = 3
_LONGEST_DEFAULT_HORIZON = 12
_COLLINEAR = 1e-8
_CAPITAL = re.compile(r"capital.?(ratio|adequacy)|tier.?1|cet.?1|^car$", re.IGNORECASE)


@dataclass(frozen=True)
class ForecastPlan:
    """The forecasting keys of a spec, resolved against its history. The default forecasts none."""

    horizon: int = 0
    ratios: tuple[int, ...] = ()
    """The indices of the ratios to forecast. The first leads the report."""
    regressors: tuple[Regressor, ...] = ()
    kernel_memory: int = 0
    """The longest lag of the functional regression's kernels, in periods."""
    min_periods: Mapping[str, int] = field(default_factory=dict)
    """For each model that the run uses, the periods that it needs before it can be fitted."""
    origins: tuple[int, ...] = ()
    """The number of periods that are known at each origin of the backtest, rising."""
    test_periods: int = 0
    """The periods that are forecast from each origin."""

    @property
    def models(self) -> tuple[str, ...]:
        return tuple(self.min_periods)


def _ratio_indices(spec: PeersSpec, history: History) -> tuple[int, ...]:
    check_known(spec.forecast, history.ratios, "forecast: the run has no ratio")
    names = spec.forecast or sorted(history.ratios, key=lambda name: not _CAPITAL.search(name))
    return tuple(history.ratios.index(name) for name in names)


def _arx_obstacle(regressors: list[Regressor], history: History) -> str:
    """Why an ARX cannot use the regressors over this history, or an empty string if it can.

    Each regressor must add something to a constant and to those before it.
    """
    columns, end = [np.ones(history.periods - arx.LOST_PERIODS)], history.periods - 1
    for regressor in regressors:
        steps = regressor.step_function(end)
        if not len(steps.values):
            return f"{regressor.name!r} has no value by {history.time(end)}."
        means = steps.means(history.periods)[arx.LOST_PERIODS :]
        columns.append(means / (np.abs(means).max() or 1))
        if np.linalg.matrix_rank(np.array(columns), rtol=_COLLINEAR) < len(columns):
            return (
                f"up to {history.time(end)}, {regressor.name!r} is constant or a sum of "
                "the other regressors, so its effect cannot be estimated. Leave it out."
            )
    return ""


def _functional_obstacle(
    spec: PeersSpec, regressors: list[Regressor], memory: int, history: History
) -> str:
    """Why the functional regression cannot be fitted to this history, or an empty string."""
    size = spec.kernel_size
    if history.periods < (needed := 1 + size * len(regressors) + _FEWEST_DEGREES_OF_FREEDOM):
        return f"it needs {needed} periods, and has {history.periods}. Use fewer regressors"
    for regressor in regressors:
        steps = regressor.step_function(history.periods - 1)
        design = functional_design(spec, [steps], history.periods, memory)
        tolerance = _COLLINEAR * np.linalg.norm(design, 2)
        if np.linalg.matrix_rank(np.diff(design, axis=0), tolerance) < size:
            return (
                f"{regressor.name!r} moves too seldom to shape a kernel of {size} terms. Use a "
                "longer `kernel_memory`"
            )
    return ""


def _origin_obstacle(spec: PeersSpec, history: History, min_periods: int) -> str:
    """Why the backtest cannot forecast from the end of this history, or an empty string."""
    needed = max(min_periods, spec.smoothing.size or 0, (spec.acf_lags or 0) + 1)
    if history.periods < needed:
        return f"they would be fitted to {history.periods} periods, and need {needed}"
    screening, end = screen(spec, history), history.time(history.periods - 1)
    if not screening.can_be_grouped:
        return f"under {FEWEST_BANKS} banks have enough values up to {end}"
    if np.isnan(screening.values[screening.included, :, -1]).all():
        return f"they would start from {end}, in which no bank reports"
    return ""


def _shortest_usable(history: History, least: int, obstacle: Callable[[History], str]) -> int:
    """The fewest opening periods of the history, `least` or more, that present no obstacle."""
    lengths = range(least, history.periods + 1)
    return least + bisect_left(lengths, True, key=lambda n: not obstacle(history.truncate(n)))


def _choose_test_periods(
    spec: PeersSpec, history: History, horizon: int, min_periods: int
) -> tuple[int, list[Notice]]:
    """The periods to forecast from each origin, or 0 and a warning if no backtest is possible."""
    default = min(horizon, max(history.periods - min_periods, 1))
    test_periods = default if spec.test_periods is None else spec.test_periods
    if not test_periods:
        return 0, []
    training = history.truncate(max(history.periods - test_periods, 0))
    if not (obstacle := _origin_obstacle(spec, training, min_periods)):
        return test_periods, []
    if spec.test_periods:
        raise InputError(
            f"test_periods: forecasts cannot be tested on {test_periods}, as {obstacle}."
        )
    return 0, [Notice("no_backtest", f"The forecasts are untested, as {obstacle}.")]


def _choose_models(
    spec: PeersSpec, training: History, regressors: list[Regressor], memory: int, least: int
) -> tuple[dict[str, int], list[Notice]]:
    """The periods that each usable model needs, and a warning if one is left out.

    `training` is the history before the last test periods, and an ARX needs `least` periods.
    """
    if obstacle := _arx_obstacle(regressors, training):
        raise InputError(f"regressors: {obstacle}")
    arx_periods = _shortest_usable(training, least, partial(_arx_obstacle, regressors))
    min_periods, notices = {"top_down": arx_periods, "bottom_up": arx_periods}, []
    if regressors:
        functional_obstacle = partial(_functional_obstacle, spec, regressors, memory)
        if obstacle := functional_obstacle(training):
            message = (
                f"The functional regression is left out: {obstacle}, or a smaller `kernel_size`."
            )
            notices.append(Notice("few_observations", message))
        else:
            min_periods["functional"] = _shortest_usable(training, arx_periods, functional_obstacle)
    return min_periods | {"no_change": _FEWEST_PERIODS_FOR_NO_CHANGE}, notices


def _choose_origins(
    spec: PeersSpec, history: History, last: int, min_periods: int
) -> tuple[int, ...]:
    """Origins spread evenly back from the `last`, over the last two thirds of the history.

    They reach further if more are asked for than fit there, but not to where the models would have
    too few past errors to calibrate their intervals.
    """
    first = min(history.periods // 3, last - spec.test_origins + 1)
    first = max(first, min_periods + FEWEST_ORIGINS)
    spread = np.linspace(last, min(first, last), spec.test_origins).round().astype(int)
    return tuple(
        origin
        for origin in np.unique(spread).tolist()
        if not _origin_obstacle(spec, history.truncate(origin), min_periods)
    )


def plan_forecasts(
    spec: PeersSpec, history: History, regressors: list[Regressor]
) -> tuple[ForecastPlan, list[Notice]]:
    """Resolves the spec's forecasting keys, and returns the plan with its warnings.

    What the config asks for and the history cannot give is refused. A default that the history
    cannot give is left out, with a warning.
    """
    ratios, periods = _ratio_indices(spec, history), history.periods
    default_horizon = int(np.clip(periods // 6, 1, _LONGEST_DEFAULT_HORIZON))
    horizon = default_horizon if spec.horizon is None else spec.horizon
    if not horizon:
        unused = [key for key in ("forecast", "regressors", "test_periods") if getattr(spec, key)]
        message = f"With a horizon of 0 nothing is forecast, so {listing(unused)} has no effect."
        return ForecastPlan(), [Notice("unused_input", message)] if unused else []
    needed = arx.LOST_PERIODS + 2 + len(regressors) + _FEWEST_DEGREES_OF_FREEDOM
    if periods < needed:
        problem = f"The forecasts need {needed} periods, and the data has {periods}."
        if spec.horizon or spec.forecast or spec.test_periods or regressors:
            fewer = ", use fewer regressors" if regressors else ""
            raise InputError(f"{problem} Give a longer history{fewer}, or set `horizon: 0`.")
        return ForecastPlan(), [Notice("few_observations", f"{problem} There are none.")]
    limits.check_result_rows(len(history.banks) * len(ratios) * horizon, "Shorten the `horizon`.")

    test_periods, test_notices = _choose_test_periods(spec, history, horizon, needed)
    default_memory = periods - 1 + horizon if spec.kernel_fit == "levels" else periods // 6
    memory = spec.kernel_memory or max(default_memory, spec.kernel_size)
    training = history.truncate(periods - test_periods)
    min_periods, model_notices = _choose_models(spec, training, regressors, memory, needed)
    origins: tuple[int, ...] = ()
    if test_periods:
        origins = _choose_origins(spec, history, training.periods, max(min_periods.values()))
    rows = len(origins) * len(ratios) * spec.most_groups * len(min_periods) * test_periods
    limits.check_result_rows(rows, "Lower `test_origins` or `test_periods`.")
    plan = ForecastPlan(
        horizon, ratios, tuple(regressors), memory, min_periods, origins, test_periods
    )
    return plan, test_notices + model_notices
