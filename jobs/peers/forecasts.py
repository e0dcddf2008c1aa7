"""Forecasts of each group's mean from one sample, and their test on the periods after it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from jobs.peers.grouping import Grouping
from jobs.peers.outlook import Outlook
from jobs.peers.regressors import kernel_terms
from jobs.summary import SYSTEM, Axis, tidy
from simcore.arrays import Floats
from simcore.peers import arx, convolution
from simcore.peers.arx import Forecast
from simcore.peers.resampling import overlaps
from simcore.peers.tree import OUTLIER


class Projection(NamedTuple):
    """One ratio of one group, forecast by every model."""

    ratio: int
    group: int
    members: NDArray[np.intp]
    """Those of the group's banks that report the ratio in the last period."""
    past: Floats
    """Their mean in each period."""
    of_mean: dict[str, Forecast]
    of_banks: Forecast
    top_down: arx.Fit
    bottom_up: arx.Fit
    functional: convolution.Fit | None


def _widening(periods: int, seen: Floats) -> Floats:
    """Filled values hold no shock, so the squared changes are those of the `seen` ones alone."""
    return np.sqrt((periods - 1) / np.maximum(seen - 1, 1))


def _widened(fit: arx.Fit, factors: Floats) -> arx.Fit:
    return fit._replace(residuals=fit.residuals * np.reshape(factors, (-1, 1)))


def project(
    grouping: Grouping, outlook: Outlook, horizon: int, known: float
) -> Iterator[Projection]:
    """Models are fitted to the sample, and start from its last observations.

    Regressors are known until the time `known`, and then stay as they are. The outliers come last,
    for their banks' sake: their mean stands for nothing.
    """
    sample, periods = grouping.sample, grouping.sample.history.periods
    steps = [each.known_at(known) for each in outlook.regressors]
    means = np.reshape([each.means(periods + horizon) for each in steps], (-1, periods + horizon)).T
    terms, levels = None, sample.spec.kernel_fit == "levels"
    if "functional" in outlook.models:
        terms = kernel_terms(sample.spec, steps, periods + horizon, outlook.memory)
    fitted_to = sample.smoothed if sample.spec.forecast_from == "smoothed" else sample.filled
    for ratio in outlook.ratios:
        reports = ~np.isnan(sample.observed[:, ratio, -1])
        for group in (*range(grouping.count), OUTLIER):
            if not len(members := np.flatnonzero(reports & (grouping.labels == group))):
                continue
            curves, values = fitted_to[members, ratio], sample.filled[members, ratio]
            curve, past = curves.mean(axis=0), values.mean(axis=0)
            seen = np.sum(~np.isnan(sample.observed[members, ratio]), axis=1)
            wider = _widening(periods, seen.mean())
            top_down = _widened(arx.fit(curve[None], means[:periods], past[None]), wider)
            bottom_up = _widened(arx.fit(curves, means[:periods], values), _widening(periods, seen))
            of_mean, functional = {}, None
            of_mean["top_down"] = arx.forecast(top_down, past[-1:], means[periods:])[1]
            of_banks, of_mean["bottom_up"] = arx.forecast(bottom_up, values[:, -1], means[periods:])
            if terms is not None:
                functional = convolution.fit(curve, terms, past, levels)
                functional = functional._replace(
                    sigma=float(wider * functional.sigma), influence=wider * functional.influence
                )
                of_mean["functional"] = convolution.forecast(functional, past[-1], terms, horizon)
            naive = arx.no_change(past, horizon)
            of_mean["no_change"] = naive._replace(std_error=wider * naive.std_error)
            yield Projection(
                ratio, group, members, past, of_mean, of_banks, top_down, bottom_up, functional
            )


def forecast_rows(grouping: Grouping, each: Projection, group: str) -> pd.DataFrame:
    """A row for each model and horizon."""
    history = grouping.sample.history
    figures = np.array([forecast.figures() for forecast in each.of_mean.values()])
    labels = {"ratio": [history.ratios[each.ratio]], "group": [group]}
    return tidy(figures, [labels, {"model": list(each.of_mean)}, ahead(grouping, figures.shape[1])])


def ahead(grouping: Grouping, horizon: int) -> Axis:
    history = grouping.sample.history
    times = history.times(history.periods, history.periods + horizon)
    return {"horizon": range(1, horizon + 1), "time": times}


def _earlier_names(earlier: Grouping, final: Grouping) -> list[str]:
    """Each earlier group takes the name of the final one that it matches, one to one."""
    later = np.full(len(final.sample.history.banks), OUTLIER)
    later[final.sample.screened.kept] = final.labels
    shared = overlaps(earlier.labels, later[earlier.sample.screened.kept], earlier.count)
    names = [f"Earlier group {label + 1}" for label in range(earlier.count)]
    for old, new in zip(*linear_sum_assignment(shared, maximize=True), strict=True):
        if shared[old, new] > 0:
            names[old] = final.names[new]
    return names


def _actual(each: Projection, earlier: Grouping, final: Grouping) -> Floats:
    """The group's mean in the test periods, moved by the banks that report, and by them alone."""
    origin, screened = earlier.sample.history.periods, final.sample.screened
    banks = earlier.sample.screened.kept[each.members]
    seen = np.where(screened.is_extreme, np.nan, screened.values)[banks, each.ratio, origin:]
    changes = seen - earlier.sample.filled[each.members, each.ratio, -1:]
    return each.past[-1] + pd.DataFrame(changes).mean().to_numpy()


def backtest(earlier: Grouping, final: Grouping, outlook: Outlook) -> pd.DataFrame | None:
    """Forecasts as they would have been made before the test periods, beside what followed.

    The banks are screened, filled, normalised, smoothed and grouped without those periods.
    """
    origin = earlier.sample.history.periods
    test, names = final.sample.history.periods - origin, _earlier_names(earlier, final)
    known = origin - 1 if final.sample.spec.test_regressors == "held" else np.inf
    parts = [
        forecast_rows(earlier, each, names[each.group]).assign(
            actual=np.tile(_actual(each, earlier, final), len(each.of_mean)),
            banks=len(each.members),
        )
        for each in project(earlier, outlook, test, known)
        if each.group != OUTLIER
    ]
    return pd.concat(parts, ignore_index=True) if parts else None


def scores(tested: pd.DataFrame) -> pd.DataFrame:
    """Errors on the observed dates, of each group and of all of them together."""
    tested = tested.dropna(subset="actual")
    both = pd.concat([tested.assign(group=SYSTEM), tested])
    errors = (both.value - both.actual).abs()
    covered = both.actual.between(both.lower, both.upper)
    table = (
        both.assign(error=errors, square=errors**2, covered=covered)
        .groupby(["ratio", "group", "model"], sort=False, as_index=False)
        .agg(
            rmse=("square", "mean"),
            mae=("error", "mean"),
            covered=("covered", "sum"),
            observations=("error", "size"),
        )
    )
    return table.assign(rmse=np.sqrt(table.rmse))
