"""How far ahead a run looks, and which models its history is long enough for."""

import re
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from seawall_jobs import limits
from seawall_jobs.errors import InputError, Notice, check_known, listing
from seawall_jobs.peers.inputs.history import FEWEST_BANKS, History
from seawall_jobs.peers.inputs.regressors import Regressor, held_regressors, kernel_terms
from seawall_jobs.peers.model.sample import screen
from seawall_jobs.peers.spec import PeersSpec
from simcore.peers import arx
from simcore.peers.calibration import FEWEST_ORIGINS

_SPARE_PERIODS = _FEWEST_FOR_NO_CHANGE = 3
_LONGEST_USUAL_HORIZON = 12
_COLLINEAR = 1e-8
_CAPITAL = re.compile(r"capital.?(ratio|adequacy)|tier.?1|cet.?1|^car$", re.IGNORECASE)


@dataclass(frozen=True)
class Outlook:
    horizon: int = 0
    ratios: tuple[int, ...] = ()
    regressors: tuple[Regressor, ...] = ()
    memory: int = 0
    """Of the functional regression's kernels."""
    fewest: Mapping[str, int] = field(default_factory=dict)
    """The periods that each model needs before it can be fitted."""
    origins: tuple[int, ...] = ()
    """The number of periods that are known at each origin of the backtest, rising."""
    test_periods: int = 0
    """The periods that are forecast from each origin."""

    @property
    def models(self) -> tuple[str, ...]:
        return tuple(self.fewest)


def _ratios(spec: PeersSpec, history: History) -> tuple[int, ...]:
    check_known(spec.forecast, history.ratios, "forecast: the run has no ratio")
    names = spec.forecast or sorted(history.ratios, key=lambda name: not _CAPITAL.search(name))
    return tuple(history.ratios.index(name) for name in names)


def _why_unusable(regressors: list[Regressor], history: History) -> str:
    """Each regressor must add something to a constant and those before it, over this history."""
    columns = [np.ones(history.periods - arx.LOST_PERIODS)]
    for each in regressors:
        if not len((steps := each.known_at(history.periods - 1)).values):
            return f"{each.name!r} has no value by {history.times()[-1]}."
        means = steps.means(history.periods)[arx.LOST_PERIODS :]
        columns.append(means / (np.abs(means).max() or 1))
        if np.linalg.matrix_rank(np.array(columns), rtol=_COLLINEAR) < len(columns):
            return (
                f"up to {history.times()[-1]}, {each.name!r} is constant or a sum of "
                "the other regressors, so its effect cannot be told. Leave it out."
            )
    return ""


def _why_no_kernels(
    spec: PeersSpec, regressors: list[Regressor], history: History, memory: int
) -> str:
    size = spec.kernel_size
    if history.periods < (needed := 1 + size * len(regressors) + _SPARE_PERIODS):
        return f"it needs {needed} periods, and has {history.periods}. Use fewer regressors"
    for each in regressors:
        terms = kernel_terms(spec, [each.known_at(history.periods - 1)], history.periods, memory)
        tolerance = _COLLINEAR * np.linalg.norm(terms, 2)
        if np.linalg.matrix_rank(np.diff(terms, axis=0), tolerance) < size:
            return (
                f"{each.name!r} moves too seldom to shape a kernel of {size} terms. Use a longer "
                "`kernel_memory`"
            )
    return ""


def _why_no_origin(spec: PeersSpec, before: History, needed: int) -> str:
    needed = max(needed, spec.smoothing.size or 0, (spec.acf_lags or 0) + 1)
    if before.periods < needed:
        return f"they would be fitted to {before.periods} periods, and need {needed}"
    if not (screened := screen(spec, before)).can_be_grouped:
        return f"under {FEWEST_BANKS} banks have enough values up to {before.times()[-1]}"
    if np.isnan(screened.values[screened.kept, :, -1]).all():
        return f"they would start from {before.times()[-1]}, in which no bank reports"
    return ""


def _fewest_periods(history: History, least: int, why_not: Callable[[History], str]) -> int:
    """The shortest start of the history, from `least` periods, against which there is no reason."""
    lengths = range(least, history.periods + 1)
    return least + bisect_left(lengths, True, key=lambda n: not why_not(history.until(n)))


def _origins(spec: PeersSpec, history: History, last: int, fewest: int) -> tuple[int, ...]:
    """Origins spread evenly back from the `last`, over the last two thirds of the history.

    They reach further if more are asked for than fit there, but not to where the models would have
    too few past errors to calibrate their intervals.
    """
    first = max(min(history.periods // 3, last - spec.test_origins + 1), fewest + FEWEST_ORIGINS)
    spread = np.linspace(last, min(first, last), spec.test_origins).round().astype(int)
    origins = np.unique(spread).tolist()
    return tuple(n for n in origins if not _why_no_origin(spec, history.until(n), fewest))


def plan_outlook(
    spec: PeersSpec, history: History, regressors: list[Regressor]
) -> tuple[Outlook, list[Notice]]:
    """What was asked for and cannot be done is refused. A default that cannot is warned of."""
    ratios, periods = _ratios(spec, history), history.periods
    usual = int(np.clip(periods // 6, 1, _LONGEST_USUAL_HORIZON))
    horizon = usual if spec.horizon is None else spec.horizon
    if not horizon:
        idle = [key for key in ("forecast", "regressors", "test_periods") if getattr(spec, key)]
        message = f"With a horizon of 0 nothing is forecast, so {listing(idle)} has no effect."
        return Outlook(), [Notice("unused_input", message)] if idle else []
    needed = arx.LOST_PERIODS + 2 + len(regressors) + _SPARE_PERIODS
    if periods < needed:
        lack = f"The forecasts need {needed} periods, and the data has {periods}."
        if spec.horizon or spec.forecast or spec.test_periods or regressors:
            fewer = ", use fewer regressors" if regressors else ""
            raise InputError(f"{lack} Give a longer history{fewer}, or set `horizon: 0`.")
        return Outlook(), [Notice("few_observations", f"{lack} There are none.")]
    limits.check_result_rows(len(history.banks) * len(ratios) * horizon, "Shorten the `horizon`.")

    notices = held_regressors(regressors, history, horizon)
    if regressors and spec.forecast_from == "smoothed":
        message = (
            "The forecasts are fitted to smoothed curves, which lack a ratio's quick response to "
            "the regressors, and so understate a scenario. Compare `forecast_from: observed`."
        )
        notices.append(Notice("smoothed_response", message))
    test = (
        min(horizon, max(periods - needed, 1)) if spec.test_periods is None else spec.test_periods
    )
    if test and (why := _why_no_origin(spec, history.until(max(periods - test, 0)), needed)):
        if spec.test_periods:
            raise InputError(f"test_periods: forecasts cannot be tested on {test}, as {why}.")
        notices.append(Notice("no_backtest", f"The forecasts are untested, as {why}."))
        test = 0
    before_test = history.until(periods - test)
    if why := _why_unusable(regressors, before_test):
        raise InputError(f"regressors: {why}")

    for_arx = _fewest_periods(before_test, needed, partial(_why_unusable, regressors))
    fewest = {"top_down": for_arx, "bottom_up": for_arx}
    usual = periods - 1 + horizon if spec.kernel_fit == "levels" else periods // 6
    memory = spec.kernel_memory or max(usual, spec.kernel_size)
    why_no_kernels = partial(_why_no_kernels, spec, regressors, memory=memory)
    if regressors and (why := why_no_kernels(before_test)):
        message = f"The functional regression is left out: {why}, or a smaller `kernel_size`."
        notices.append(Notice("few_observations", message))
    elif regressors:
        fewest["functional"] = _fewest_periods(before_test, for_arx, why_no_kernels)
    fewest["no_change"] = _FEWEST_FOR_NO_CHANGE
    origins = _origins(spec, history, periods - test, max(fewest.values())) if test else ()
    rows = len(origins) * len(ratios) * spec.most_groups * len(fewest) * test
    limits.check_result_rows(rows, "Lower `test_origins` or `test_periods`.")
    return Outlook(horizon, ratios, tuple(regressors), memory, fewest, origins, test), notices
