"""How far ahead a run looks, and which models its history is long enough for."""

import re
from typing import NamedTuple

import numpy as np

from jobs import limits
from jobs.errors import InputError, Notice, check_known, listing
from jobs.peers.history import FEWEST_BANKS, History
from jobs.peers.regressors import Regressor, held_regressors, kernel_terms
from jobs.peers.sample import Sample, screen
from jobs.peers.spec import PeersSpec
from simcore.peers import arx

_SPARE_PERIODS = 3
_LONGEST_USUAL_HORIZON = 12
_COLLINEAR = 1e-8
_CAPITAL = re.compile(r"capital.?(ratio|adequacy)|tier.?1|cet.?1|^car$", re.IGNORECASE)


class Outlook(NamedTuple):
    horizon: int = 0
    ratios: tuple[int, ...] = ()
    regressors: tuple[Regressor, ...] = ()
    models: tuple[str, ...] = ()
    memory: int = 0
    """Of the functional regression's kernels."""
    earlier: Sample | None = None
    """The sample as it stood before the test periods, if there are any."""


def _ratios(spec: PeersSpec, history: History) -> tuple[int, ...]:
    check_known(spec.forecast, history.ratios, "forecast: the run has no ratio")
    names = spec.forecast or sorted(history.ratios, key=lambda name: not _CAPITAL.search(name))
    return tuple(history.ratios.index(name) for name in names)


def _check_regressors(regressors: list[Regressor], history: History) -> None:
    """Each must add something to a constant and those before it, over this history."""
    columns = [np.ones(history.periods - arx.LOST_PERIODS)]
    for each in regressors:
        if not len((steps := each.known_at(history.periods - 1)).values):
            raise InputError(f"regressors: {each.name!r} has no value by {history.times()[-1]}.")
        means = steps.means(history.periods)[arx.LOST_PERIODS :]
        columns.append(means / (np.abs(means).max() or 1))
        if np.linalg.matrix_rank(np.array(columns), rtol=_COLLINEAR) < len(columns):
            raise InputError(
                f"regressors: up to {history.times()[-1]}, {each.name!r} is constant or a sum of "
                "the other regressors, so its effect cannot be told. Leave it out."
            )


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


def _earlier(spec: PeersSpec, history: History, test: int, needed: int) -> Sample | str:
    """The sample before the test periods, or why there is none."""
    before = history.until(max(history.periods - test, 0))
    needed = max(needed, spec.smoothing.size or 0, (spec.acf_lags or 0) + 1)
    if before.periods < needed:
        return f"they would be fitted to {before.periods} periods, and need {needed}"
    if len((screened := screen(spec, before)).kept) < FEWEST_BANKS:
        return f"under {FEWEST_BANKS} banks have enough values up to {before.times()[-1]}"
    if np.isnan(screened.values[screened.kept, :, -1]).all():
        return f"they would start from {before.times()[-1]}, in which no bank reports"
    return Sample(spec, before, screened)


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

    notices, earlier = held_regressors(regressors, history, horizon), None
    if regressors and spec.forecast_from == "smoothed":
        message = (
            "The forecasts are fitted to smoothed curves, which lack a ratio's quick response to "
            "the regressors, and so understate a scenario. Compare `forecast_from: observed`."
        )
        notices.append(Notice("smoothed_response", message))
    test = spec.test_periods
    if test := min(horizon, max(periods - needed, 1)) if test is None else test:
        if isinstance(found := _earlier(spec, history, test, needed), Sample):
            earlier = found
        elif spec.test_periods:
            raise InputError(f"test_periods: forecasts cannot be tested on {test}, as {found}.")
        else:
            notices.append(Notice("no_backtest", f"The forecasts are untested, as {found}."))
    shortest = earlier.history if earlier else history
    _check_regressors(regressors, shortest)

    models = ["top_down", "bottom_up"]
    usual = periods - 1 + horizon if spec.kernel_fit == "levels" else periods // 6
    memory = spec.kernel_memory or max(usual, spec.kernel_size)
    if regressors and (why := _why_no_kernels(spec, regressors, shortest, memory)):
        message = f"The functional regression is left out: {why}, or a smaller `kernel_size`."
        notices.append(Notice("few_observations", message))
    elif regressors:
        models.append("functional")
    models.append("no_change")
    return Outlook(horizon, ratios, tuple(regressors), tuple(models), memory, earlier), notices
