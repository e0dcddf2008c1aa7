"""The result tables of the forecasts."""

import numpy as np
import pandas as pd

from jobs.peers.forecasts import Projection, ahead, backtest, forecast_rows, project, scores
from jobs.peers.grouping import Grouping, group_name
from jobs.peers.outlook import Outlook
from jobs.summary import Axis, stacked, tidy
from simcore.peers import arx, convolution
from simcore.peers.tree import OUTLIER


def _labels(grouping: Grouping, each: Projection) -> Axis:
    ratio = grouping.sample.history.ratios[each.ratio]
    return {"ratio": [ratio], "group": [group_name(each.group)]}


def _banks(grouping: Grouping, each: Projection) -> Axis:
    return {"bank": [grouping.sample.banks[place] for place in each.members]}


def _coefficients(fit: arx.Fit, axes: list[Axis], outlook: Outlook, model: str) -> pd.DataFrame:
    terms = ["lag_1", "intercept", *(each.name for each in outlook.regressors)]
    figures = arx.Forecast(fit.coefficients, fit.std_errors, fit.freedom).figures()
    figures[fit.held, 0, 1:] = np.nan
    table = tidy(figures, [{"model": [model]}, *axes, {"term": terms}])
    return table.assign(held=np.repeat(fit.held, len(terms)))


def _of_one(grouping: Grouping, outlook: Outlook, each: Projection) -> dict[str, pd.DataFrame]:
    history, labels, banks = (
        grouping.sample.history,
        _labels(grouping, each),
        _banks(grouping, each),
    )
    of_banks = {
        "bank_forecasts": tidy(
            each.of_banks.figures(), [labels, banks, ahead(grouping, outlook.horizon)]
        ),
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
        "forecasts": forecast_rows(grouping, each, grouping.names[each.group]),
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
    grouping: Grouping, earlier: Grouping | None, outlook: Outlook
) -> dict[str, pd.DataFrame]:
    projections = project(grouping, outlook, outlook.horizon, np.inf)
    tables = stacked(x for each in projections for x in _of_one(grouping, outlook, each).items())
    if "forecasts" not in tables:
        return {}
    tested = earlier and backtest(earlier, grouping, outlook)
    if tested is not None:
        tables |= {"backtest": tested, "forecast_scores": scores(tested)}
    return tables
