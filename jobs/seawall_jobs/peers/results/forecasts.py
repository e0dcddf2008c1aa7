"""The result tables of the forecasts."""

import numpy as np
import pandas as pd

from seawall_jobs.peers.model.forecasts import Projection, project
from seawall_jobs.peers.model.grouping import Grouping, group_name
from seawall_jobs.peers.model.outlook import Outlook
from seawall_jobs.protocol import Tables
from seawall_jobs.summary import Axis, matching, stacked, tidy
from simcore.peers import arx, convolution
from simcore.peers.tree import OUTLIER


def _labels(grouping: Grouping, each: Projection) -> Axis:
    ratio = grouping.sample.history.ratios[each.ratio]
    return {"ratio": [ratio], "group": [group_name(each.group)]}


def _banks(grouping: Grouping, each: Projection) -> Axis:
    return {"bank": [grouping.sample.with_outliers.banks[place] for place in each.members]}


def _ahead(grouping: Grouping, horizon: int) -> Axis:
    history = grouping.sample.history
    times = history.times(history.periods, history.periods + horizon)
    return {"horizon": range(1, horizon + 1), "time": times}


def _leader(tested: Tables, ratio: str, level: str) -> str:
    """No change leads unless the backtest shows a model to beat it."""
    if "leading_models" not in tested:
        return "no_change"
    rows = matching(tested["leading_models"], ratio=ratio, level=level)
    return str(next(iter(rows.model), "no_change"))


def _mean_forecasts(grouping: Grouping, each: Projection, tested: Tables) -> pd.DataFrame:
    labels = _labels(grouping, each)
    figures = np.array([forecast.figures() for forecast in each.of_mean.values()])
    ahead = _ahead(grouping, figures.shape[1])
    table = tidy(figures, [labels, {"model": list(each.of_mean)}, ahead])
    return table.assign(
        leading=table.model == _leader(tested, labels["ratio"][0], "groups"),
        calibrated=table.model.isin(each.calibrated_means),
    )


def _bank_forecasts(grouping: Grouping, each: Projection, tested: Tables) -> pd.DataFrame:
    labels, model = _labels(grouping, each), str(grouping.sample.spec.bank_model)
    if model == "best":
        model = _leader(tested, labels["ratio"][0], "banks")
    figures, models = each.bank_figures(model), np.where(each.falls_back, "no_change", model)
    table = tidy(figures, [labels, _banks(grouping, each), _ahead(grouping, figures.shape[1])])
    table["model"] = pd.array(np.repeat(models, figures.shape[1]), dtype="str")
    return table.assign(calibrated=table.model.isin(each.calibrated_banks))


def _coefficients(fit: arx.Fit, axes: list[Axis], outlook: Outlook, model: str) -> pd.DataFrame:
    terms = ["lag_1", "intercept", *(each.name for each in outlook.regressors)]
    figures = arx.Forecast(fit.coefficients, fit.std_errors, fit.freedom).figures()
    figures[fit.held, 0, 1:] = np.nan
    table = tidy(figures, [{"model": [model]}, *axes, {"term": terms}])
    return table.assign(held=np.repeat(fit.held, len(terms)))


def _of_one(
    grouping: Grouping, outlook: Outlook, each: Projection, tested: Tables
) -> dict[str, pd.DataFrame]:
    history, labels, banks = (
        grouping.sample.history,
        _labels(grouping, each),
        _banks(grouping, each),
    )
    of_banks = {
        "bank_forecasts": _bank_forecasts(grouping, each, tested),
        "coefficients": _coefficients(each.bottom_up, [labels, banks], outlook, "bottom_up"),
    }
    if each.group == OUTLIER:
        return of_banks
    past = tidy(each.past, [labels, {"time": history.times()}], ["value"])
    nobody = {"bank": pd.array([None], dtype="str")}
    fits = (
        _coefficients(each.top_down, [labels, nobody], outlook, "top_down"),
        of_banks["coefficients"],
    )
    tables = {
        "forecasts": _mean_forecasts(grouping, each, tested),
        "forecast_history": past.assign(banks=len(each.members)),
        "bank_forecasts": of_banks["bank_forecasts"],
        "coefficients": pd.concat(fits).astype({"bank": "str"}),
    }
    if each.functional:
        lags, size = np.arange(outlook.memory + 1), grouping.sample.spec.kernel_size
        kernels = convolution.kernels(
            each.functional, size, outlook.memory, lags.astype(np.float64)
        )
        names = {"regressor": [regressor.name for regressor in outlook.regressors]}
        tables["kernels"] = tidy(kernels.figures(), [labels, names, {"lag": lags.tolist()}])
    return tables


def forecast_tables(
    grouping: Grouping, outlook: Outlook, tested: Tables
) -> dict[str, pd.DataFrame]:
    """The forecasts, followed by `tested`, which holds the backtest's tables if there was one."""
    parts = (_of_one(grouping, outlook, each, tested) for each in project(grouping, outlook))
    tables = stacked(x for part in parts for x in part.items())
    return {**tables, **tested} if "forecasts" in tables else {}
